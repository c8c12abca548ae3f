"""What each unit can and cannot do on its own, whatever the network does."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..inputs.parts import Parts
from ..solver.data.problem import Response
from .balance import is_priced
from .finding import CheckFinding, about


def unit_findings(parts: Parts) -> Iterator[CheckFinding]:
    yield from _unreachable_limits(parts)
    yield from _stores(parts)
    yield from _profile_driven(parts)
    yield from _negative_prices(parts)
    units = parts.units
    if parts.schedule.moves.sum() <= parts.network.nodes["island"].nunique():
        message = (
            "No active power can be chosen beyond what balances the load, so there is little to "
            "optimise. Make generators controllable, with limits and costs."
        )
        yield CheckFinding("warning", "units", message)
    unlimited = np.isinf(units["rated_mw"]) & (units["response"] == Response.FREE)
    own_ramp = np.isfinite(units["ramp_mw"])
    text = "A source with no stated limits has no ramp and no contingency link"
    yield from about("info", "units", text, unlimited & ~own_ramp)
    text = "A source with no stated limits has no contingency link"
    yield from about("info", "units", text, unlimited & own_ramp)
    concave = (units[["cp2", "cq2"]] < 0).any(axis=1) & units.index.isin(list(parts.overrides))
    text = "A negative quadratic cost is not convex, so the optimum found may be a poor one"
    yield from about("warning", "costs", text, concave)


def _unreachable_limits(parts: Parts) -> Iterator[CheckFinding]:
    units, schedule = parts.units, parts.schedule
    low = high = units["initial_p_mw"].to_numpy()
    own_ramp, stuck = units["ramp_mw"].to_numpy(), np.zeros(len(units), bool)
    ramped = parts.base_problem.ramped
    for least, most, holds in zip(schedule.min_p_mw, schedule.max_p_mw, ramped, strict=True):
        ramp = np.where(holds, own_ramp, np.inf)
        low, high = np.fmax(least, low - ramp), np.fmin(most, high + ramp)
        stuck |= low > high + 1e-9
    yield from about(
        "warning" if is_priced(parts, "theta_t") else "error",
        "ramps",
        "The ramp is too slow to get from the initial dispatch, or from one period's limits, to "
        "the next period's",
        pd.Series(stuck, units.index),
    )


def _stores(parts: Parts) -> Iterator[CheckFinding]:
    units, schedule, hours = parts.units, parts.schedule, parts.window.hours
    stores = units["max_e_mwh"].notna()
    if not stores.any():
        return
    energy, drained = units["initial_e_mwh"].to_numpy(), np.zeros(len(units), bool)
    charging, discharging, floor, ceiling = (
        units[column].to_numpy()
        for column in ("charge_efficiency", "discharge_efficiency", "min_e_mwh", "max_e_mwh")
    )
    for least in schedule.min_p_mw:  # the most that it can hold after each period
        energy = np.minimum(
            ceiling, energy - hours * least * np.where(least < 0, charging, 1 / discharging)
        )
        drained |= energy < floor - 1e-9
    short = drained | (units["final_e_mwh"] > energy + 1e-9)
    text = "Even charging as fast as it can, it cannot keep its minimum or final energy"
    yield from about("error", "storage", text, short)
    idle = stores & (schedule.min_p_mw >= 0).all(axis=0) & ~short
    yield from about("warning", "storage", "Its limits never let it charge", idle)


def _negative_prices(parts: Parts) -> Iterator[CheckFinding]:
    units, lines, offers = parts.units, parts.network.dc_lines, parts.offers
    if not (offers.terms[1][:, units["sign"].to_numpy()[offers.varying] > 0] < 0).any():
        return
    lossy = units["charge_efficiency"] * units["discharge_efficiency"] < 1
    lossy.iloc[lines["sending"][lines["two_way"] & (lines["efficiency"] < 1)]] = True
    text = "At a negative price these may waste power by working both ways at once"
    yield from about("warning", "prices", text, lossy)


def _profile_driven(parts: Parts) -> Iterator[CheckFinding]:
    units, schedule = parts.units, parts.schedule
    yield from about(
        "warning",
        "ramps",
        "Its available power changes faster than its ramp, so some will be curtailed; "
        "ramp_mw = inf frees it",
        units["peak_mw"].notna()
        & schedule.moves
        & (schedule.max_p_mw_step > units["ramp_mw"] + 1e-9),
    )
