"""What the units do from period to period, and what outages cut off."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..errors import list_some
from ..labels import BASE, every, identity, labelled
from ..solver.data.problem import Floats, Ints
from .costs import unit_costs
from .solved import Solved
from .states import States


def dispatch(solved: Solved) -> pd.DataFrame:
    units, p, scale = solved.problem.units, solved.point.p[:, 0], solved.unit_scale
    period, unit = every(*p.shape)
    on = solved.problem.committed
    before = np.where(on, np.vstack([units.p_initial, np.where(on, p, np.nan)[:-1]]), np.nan)

    def span(low_name: str, high_name: str, low: Floats, high: Floats) -> dict[str, Floats]:
        ends = np.where(scale > 0, [low, high], [high, low]) * scale + 0.0
        ends = np.where(np.isfinite(ends), ends, np.nan)
        return {low_name: ends[0].ravel(), high_name: ends[1].ravel()}

    lowest, highest = solved.summary.lowest_p.value, solved.summary.highest_p.value
    return solved.table(
        period,
        None,
        **identity(solved.network.units, "generator", unit),
        p_mw=(p * scale + 0.0).ravel(),
        q_mvar=(solved.point.q[:, 0] * scale + 0.0).ravel(),
        cost=unit_costs(solved).ravel(),
        **span("min_p_mw", "max_p_mw", units.p_min, units.p_max),
        **span("ramp_min_mw", "ramp_max_mw", before - units.ramp, before + units.ramp),
        **span("contingency_min_mw", "contingency_max_mw", lowest, highest),
    )


def storage(solved: Solved) -> pd.DataFrame:
    stores, base_mva = solved.problem.storage, solved.problem.base_mva
    period, store = every(solved.problem.period_count, len(stores.unit))
    p = solved.point.p[:, 0, stores.unit]
    both = _simultaneous(solved)
    energy = solved.point.energy
    capacity = np.where(stores.energy_max > 0, stores.energy_max, np.nan)
    return solved.table(
        period,
        None,
        **identity(solved.network.units, "storage", stores.unit[store]),
        p_mw=(p * solved.unit_scale[stores.unit] + 0.0).ravel(),
        charge_mw=base_mva * (np.maximum(-p, 0) + both).ravel(),
        discharge_mw=base_mva * (np.maximum(p, 0) + both).ravel(),
        simultaneous_mw=base_mva * both.ravel(),
        energy_mwh=base_mva * energy.ravel(),
        soc_percent=(100 * energy / capacity).ravel(),
    )


def _simultaneous(solved: Solved) -> Floats:
    """The power that is charged and discharged at once. Without losses it nets out exactly."""
    stores, charge = solved.problem.storage, solved.point.charge
    both = np.minimum(charge, charge + solved.point.p[:, 0, stores.unit])
    lossy = stores.charge_efficiency * stores.discharge_efficiency < 1
    # An interior-point method stops a little inside the bound of zero.
    rating = abs(solved.problem.units.p_min[:, stores.unit])
    noise = 1e-3 * np.where(np.isfinite(rating), rating, 1)
    return np.where(lossy & (both > noise), both, 0.0)


def dropped(solved: Solved) -> pd.DataFrame:
    problem, buses = solved.problem, solved.network.buses
    topologies, node = problem.topologies, buses["node"].to_numpy()
    units, at_bus = (
        problem.base_mva * solved.point.p[:, 0],
        np.zeros((2, *solved.fixed_generation.shape)),
    )
    # A controllable load counts as load, and so does a store while it charges.
    for total, sign in zip(at_bus, (-1, 1), strict=True):
        np.add.at(total.T, problem.units.bus, np.maximum(sign * units, 0).T)
    if len(topologies.bus_on.value):  # a year's loads are not worked out for nothing
        at_bus += [_base_case_load(solved), solved.fixed_generation]
    first, cutting = topologies.row(np.arange(len(units)), 0), np.unique(topologies.bus_on.state)
    listed, found = list[str](), []
    for base in np.unique(first):
        rows = cutting[(cutting >= base) & (cutting < base + problem.states_per_period)]
        off = ~topologies.bus_on[rows]
        off[rows > base] &= topologies.bus_on[base]
        rows, off = (part[off[:, node].any(axis=1)] for part in (rows, off))
        periods = np.flatnonzero(first == base)
        period, which = every(len(periods), len(rows))
        powers = (at_bus[:, periods] @ off.T.astype(float)).reshape(2, -1)
        found.append((periods[period], rows[which] - base, len(listed) + which, *powers))
        listed += [", ".join(map(str, buses.index[row])) for row in off[:, node]]
    columns = [np.concatenate(column) for column in zip(*found, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    period, state, which, load, generation = (column[order] for column in columns)
    return solved.table(
        period, state, buses=labelled(listed, which), load_mw=load, generation_mw=generation
    )


def _base_case_load(solved: Solved) -> Floats:
    """(T, B): the MW of load in the base cases, at nominal voltage where a bus has no supply."""
    base, demand = States(solved, states=slice(1)), solved.problem.demand
    nominal = solved.problem.base_mva * (demand.power + demand.current + demand.impedance).real
    return np.where(base.bus_on[:, 0], base.load_by_node()[:, 0], nominal + solved.fixed_generation)


def notes(solved: Solved) -> list[str]:
    found = []
    cuts = len(solved.problem.topologies.bus_on.value)
    if cuts and len(cut := dropped(solved).query(f"contingency != '{BASE}'")):
        found.append(
            f"Part of the network is cut off and dropped after the loss of "
            f"{list_some(list(cut['contingency'].unique()))}: up to "
            f"{cut['load_mw'].max():,.4g} MW of load and {cut['generation_mw'].max():,.4g} MW "
            "of generation."
        )
    return found


def wasted_energy(solved: Solved) -> Iterator[str]:
    """What a real store or DC line could not do, and the model does where wasting power pays."""
    problem, labels, windows = solved.problem, solved.network.units, solved.solution.windows
    is_answer = np.array(solved.solution.status in ("optimal", "relaxed"))
    is_answer = is_answer if windows is None else windows.solved_periods[:, None]
    for what, unit, waste in (
        ("Charging and discharging at once", problem.storage.unit, _simultaneous(solved)),
        ("Sending both ways at once, which loses more", *_beyond_own_losses(solved)),
    ):
        if (waste := np.where(is_answer, problem.base_mva * waste, 0.0)).any():
            named = list(labels["element"].iloc[unit[waste.any(axis=0)]])
            yield (
                f"{what}, by up to {waste.max():,.4g} MW in {waste.any(axis=1).sum()} of "
                f"{len(waste)} periods: {list_some(named)}. That wastes energy, which pays or is "
                "free when the price is zero or negative."
            )


def _beyond_own_losses(solved: Solved) -> tuple[Ints, Floats]:
    """The sending ends of two-way DC lines, and by period what each loses beyond its rule."""
    lines, two_way = solved.problem.dc_lines, solved.problem.dc_lines.two_way
    p = np.array(
        [solved.point.p[:, 0][:, end[two_way]] for end in (lines.sending, lines.receiving)]
    )
    loss = lines.fixed_loss[two_way] - (1 - lines.efficiency[two_way]) * p.min(axis=0)
    more = -p.sum(axis=0) - loss
    noise = max(1e-4, 2 * solved.solution.audit.link_tolerance)
    return lines.sending[two_way], np.where(more > noise, more, 0.0)
