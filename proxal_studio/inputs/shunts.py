"""Continuous shunts as decisions. Each becomes a unit that has no active power.

Its reactive limits are those at 1 per unit of voltage, and scale with the voltage's square.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..network import Network
from ..network.tables import SHUNTS, UNITS, make_table, stack_tables
from .profiles.schedule import Schedule


def network_with_shunts(network: Network, shunts: pd.DataFrame) -> Network:
    """The new units come last, so that all positions among the others still hold."""
    if shunts.empty:
        return network
    units = make_table(
        UNITS,
        shunts.index,
        **{column: shunts[column] for column in UNITS if column in SHUNTS},
        **dict.fromkeys(("min_p_mw", "max_p_mw", "rated_mw", "droop"), 0.0),
        element=shunts.index,
        controls_voltage=shunts["responds"],
        q_mvar=shunts["b_mvar"],
        min_q_mvar=shunts["min_b_mvar"],
        max_q_mvar=shunts["max_b_mvar"],
        ramp_mw_per_min=np.inf,
    )
    moved = np.bincount(shunts["node"], shunts["b_mvar"], len(network.nodes)) / network.base_mva
    return replace(
        network,
        units=stack_tables(UNITS, [network.units, units]),
        nodes=network.nodes.assign(shunt=network.nodes["shunt"] + 1j * moved),
    )


def schedule_with_shunts(schedule: Schedule, shunts: pd.DataFrame) -> Schedule:
    if shunts.empty:
        return schedule
    none = np.zeros((len(schedule.min_p_mw), len(shunts)))
    return replace(
        schedule,
        min_p_mw=np.hstack([schedule.min_p_mw, none]),
        max_p_mw=np.hstack([schedule.max_p_mw, none]),
        min_q_mvar=np.hstack([schedule.min_q_mvar, none + shunts["min_b_mvar"].to_numpy()]),
        max_q_mvar=np.hstack([schedule.max_q_mvar, none + shunts["max_b_mvar"].to_numpy()]),
        peak_mw=np.r_[schedule.peak_mw, np.full(len(shunts), np.nan)],
    )
