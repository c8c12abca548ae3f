"""Fixed static generators that trip.

Fixed powers are the same in every state of a period, and only units can be switched off. So a fixed
static generator that a contingency names becomes a unit whose limits are both its power.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import list_some
from ...network import Finding, Network
from ...network.tables import INJECTIONS, UNITS, make_table, stack_tables
from ...solver.data.problem import Bools
from ..profiles.schedule import Schedule

_SHARES = [column for column in INJECTIONS if "_share_" in column]


def tripping_injections(network: Network, tripped: Collection[str]) -> Bools:
    injections = network.injections
    return injections.index.isin(list(tripped)) & (injections["table"] == "sgen").to_numpy()


def network_with_units(network: Network, moved: Bools) -> Network:
    """The new units come last, so that all positions among the others still hold."""
    if not moved.any():
        return network
    fixed = network.injections[moved]
    p_mw, q_mvar = fixed["p_mw"], fixed["q_mvar"]
    units = make_table(
        UNITS,
        fixed.index,
        **{column: fixed[column] for column in UNITS if column in INJECTIONS},
        element=fixed.index,
        min_p_mw=p_mw,
        max_p_mw=p_mw,
        min_q_mvar=q_mvar,
        max_q_mvar=q_mvar,
        rated_mw=p_mw.abs(),
        ramp_mw_per_min=np.inf,
        droop=0.0,
    )
    return replace(
        network,
        units=stack_tables(UNITS, [network.units, units]),
        injections=network.injections[~moved],
        findings=(*network.findings, *_findings(fixed)),
    )


def schedule_with_units(schedule: Schedule, moved: Bools) -> Schedule:
    """Each keeps the powers that it had as an injection, whichever profile gave them."""
    if not moved.any():
        return schedule
    p_mw, q_mvar = schedule.injection_p_mw, schedule.injection_q_mvar
    return replace(
        schedule,
        injection_p_mw=p_mw[:, ~moved],
        injection_q_mvar=q_mvar[:, ~moved],
        min_p_mw=np.hstack([schedule.min_p_mw, p_mw[:, moved]]),
        max_p_mw=np.hstack([schedule.max_p_mw, p_mw[:, moved]]),
        min_q_mvar=np.hstack([schedule.min_q_mvar, q_mvar[:, moved]]),
        max_q_mvar=np.hstack([schedule.max_q_mvar, q_mvar[:, moved]]),
        peak_mw=np.r_[schedule.peak_mw, np.full(moved.sum(), np.nan)],
    )


def _findings(fixed: pd.DataFrame) -> list[Finding]:
    varying = fixed.index[(fixed[_SHARES] != 0).any(axis=1)].tolist()
    text = "Unlike in runpp, a static generator that trips has its power whatever the voltage"
    return [Finding("warning", "voltage dependence", f"{text}: {list_some(varying)}.")] * bool(
        varying
    )
