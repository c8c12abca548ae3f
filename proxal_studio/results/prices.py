"""Nodal prices and the shadow prices of limits, from the solver's multipliers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..labels import every, identity
from ..solver.data.problem import Floats, Response
from ..solver.data.solution import Prices
from ..solver.data.sparse import ByState
from ..solver.model.merit_order import system_price
from ..solver.rolling.slicing import at_periods
from .limits import KINDS, Entries, entry_table, measure, own_sign, user_units
from .solved import Solved

# A multiplier below this share of the system price is what an interior-point method leaves behind.
NEGLIGIBLE = 1e-4


def nodal_prices(solved: Solved, periods: slice = np.s_[:]) -> pd.DataFrame:
    problem, buses, prices = solved.problem, solved.network.buses, solved.prices
    if prices is None:
        numbers, active, reactive = np.arange(0), *np.zeros((2, 0, problem.bus_count))
    else:
        numbers = np.arange(problem.period_count)[periods]
        known = solved.solved_periods[periods, None]
        active, reactive = (
            np.where(known, at_periods(part, numbers).sum_by_period(), np.nan)
            for part in (prices.p_balance, prices.q_balance)
        )
    period, bus = every(len(numbers), len(buses))
    node, mwh = buses["node"].to_numpy(), problem.base_mva * problem.period_hours
    return solved.table(
        numbers[period],
        None,
        **identity(buses, "bus", bus),
        p_price_per_mwh=active[:, node].ravel() / mwh,
        q_price_per_mvarh=reactive[:, node].ravel() / mwh,
    )


def binding_limits(solved: Solved) -> pd.DataFrame:
    prices = solved.prices
    multipliers = (
        _multipliers(solved, prices) if prices else {"flow": ByState.of(np.zeros((0, 0, 0)))}
    )
    parts = [_binding(solved, kind, values) for kind, values in multipliers.items()]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _multipliers(solved: Solved, prices: Prices) -> dict[str, ByState]:
    return {
        "flow": prices.flow,
        "voltage": prices.voltage,
        "angle": prices.angle,
        "ramp": ByState.of(prices.ramp[:, None]),
        "link": replace(
            prices.link,
            values=prices.link.values * (solved.problem.units.response == Response.LINKED),
        ),
        "frequency": ByState.of(_frequency_multipliers(solved, prices)),
    }


def _frequency_multipliers(solved: Solved, prices: Prices) -> Floats:
    """Where omega is at its limit, the pull of the links that its own cost does not balance."""
    problem, omega = solved.problem, solved.point.omega
    form, units = problem.formulation, problem.units
    multipliers = np.zeros(omega.shape)
    period, state, island = np.nonzero(abs(omega) >= form.omega_max * (1 - 1e-3))
    inside = problem.topologies.at(period, state).island[:, units.bus] == island[:, None]
    alpha = np.where(units.response == Response.LINKED, problem.alpha(state), 0)
    pull = (prices.link[period, state] * inside * alpha).sum(axis=1)
    at = (period, state, island)
    multipliers[at] = pull - 2 * form.weight_freq_ctrl * omega[at]
    return multipliers


def _binding(solved: Solved, kind: str, multipliers: ByState) -> pd.DataFrame:
    price = system_price(solved.problem)
    row, element = np.nonzero(abs(multipliers.values) > NEGLIGIBLE * price)
    entries = Entries(kind, multipliers.period[row], multipliers.state[row], element)
    multiplier = multipliers.values[row, element]
    value, low, high = measure(solved, entries)
    limit = np.where(multiplier > 0, high, low)
    # Of a multiplier and its limit's slack one vanishes, so the larger tells which it is.
    binds = abs(multiplier) / price > np.sign(multiplier) * (limit - value)
    # A state outside the working set has a price only on a linearised limit that binds.
    binds = np.where(solved.point.held[entries.period, entries.state], binds, kind != "link")
    sign, scale = own_sign(solved, entries), user_units(solved, kind)
    table = entry_table(
        solved,
        entries,
        side=np.where(multiplier * sign > 0, "upper", "lower").astype(object),
        limit=limit * sign * scale + 0.0,
        unit=KINDS[kind].unit,
        shadow_price=abs(multiplier) / (scale * solved.problem.period_hours),
    )
    return table[binds].sort_values("shadow_price", ascending=False, kind="stable")
