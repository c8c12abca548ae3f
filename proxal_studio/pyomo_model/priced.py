"""Violations that have a price. Each kind is a block, which exists only if its price is set."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from ..labels import BASE
from ..solver.data.violation_prices import PriceBlocks
from .catalogue import Catalogue, Model, bounds


def add_priced_violations(m: Model, names: Catalogue) -> None:
    problem, prices = names.problem, names.problem.violation_prices
    if prices.unserved:
        load = names.mva * problem.demand.load.real
        most = {(t, k, i): load[t - 1, names.bus[i]] for t, k, i in m.live_buses}
        m.unserved = _priced(names, prices.unserved, names.mva, most)
    if prices.spill:
        m.spill = _priced(names, prices.spill, names.mva, _most_generation(m, names))
    if prices.mismatch:
        sides = m.live_buses * ["p", "q"] * ["short", "over"]
        m.mismatch = _priced(names, prices.mismatch, names.mva, dict.fromkeys(sides, math.inf))
    if prices.overload:
        rated = [(t, k, b) for t, k, b in m.live_branches if names.ratings(t, k, b)]
        m.overload = _priced(names, prices.overload, names.mva, dict.fromkeys(rated, math.inf))
    if prices.voltage:
        limited = [at for at in m.live_buses if at not in m.held_voltage]
        m.voltage = _priced(names, prices.voltage, 1.0, dict.fromkeys(limited, math.inf))
        _price_voltage_limits(m, limited)


def priced_blocks(m: Model, names: Catalogue) -> dict[str, Model]:
    """By name: those of the kinds that have a price."""
    prices = vars(names.problem.violation_prices)
    return {name: m.component(name) for name, blocks in prices.items() if blocks}


def violation(block: Model | None, at: tuple[object, ...]) -> Model:
    return block.amount[at] if block is not None and at in block.amount else 0


def _most_generation(m: Model, names: Catalogue) -> dict[tuple[int, str, str], float]:
    problem, most = names.problem, defaultdict[tuple[int, str, str], float](float)
    for t, k, i in m.live_buses:
        most[t, k, i] += names.mva * problem.demand.generation[t - 1, names.bus[i]]
    for t, k, g in m.p:
        if names.unit_on(t, k, g):
            bus = names.bus_labels[problem.units.bus[names.unit[g]]]
            most[t, k, bus] += names.mva * max(problem.units.p_max[t - 1, names.unit[g]], 0)
    return most


def _priced(names: Catalogue, prices: PriceBlocks, unit: float, most: Mapping[Any, float]) -> Model:
    """Prices rise from block to block, so the cheaper ones fill first without being told to."""
    widths, parts = {}, defaultdict(list)
    for at, left in most.items():
        for number, width in enumerate((unit * prices.width).tolist(), 1):
            if left > 0:
                widths[*at, number] = min(width, left)
                parts[at].append(number)
                left = left - width if math.isfinite(width) else 0
    block, weight = pyo.Block(concrete=True), names.problem.formulation.weight_ctgs
    block.part = pyo.Var(list(widths), bounds=lambda _, *at: bounds(0, widths[at]), initialize=0.0)
    block.amount = pyo.Expression(
        list(parts), rule=lambda _, *at: sum(block.part[*at, number] for number in parts[at])
    )
    block.cost = pyo.Expression(
        expr=sum(
            (1 if k == BASE else weight) * float(prices.price[number - 1]) / unit * part
            for (_, k, *_, number), part in block.part.items()
        )
    )
    return block


def _price_voltage_limits(m: Model, limited: list[tuple[int, str, str]]) -> None:
    """The bounds become constraints that the violation eases."""
    m.voltage.limit = pyo.Constraint(limited, ["min", "max"])
    for at in limited:
        vm, amount = m.vm[at], m.voltage.amount[at]
        m.voltage.limit[*at, "min"] = vm + amount >= vm.lb
        if vm.ub is not None:
            m.voltage.limit[*at, "max"] = vm - amount <= vm.ub
        vm.bounds = (0, None)
