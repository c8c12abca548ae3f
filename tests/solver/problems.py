"""Small seeded problems that use every feature of the solver."""

from dataclasses import replace

import numpy as np

from proxal_studio.solver.data.problem import (
    Branches,
    Buses,
    Costs,
    DcLines,
    Demand,
    Formulation,
    Problem,
    Response,
    Storage,
    Topologies,
    Units,
)
from proxal_studio.solver.data.taps import NO_BRANCH, TapPart, Taps
from proxal_studio.solver.data.violation_prices import PriceBlocks, ViolationPrices

RING, CHORDS = 7, [(0, 3), (1, 5), (0, 3)]
EMERGENCY = 0.5  # ratings after an outage, so low that the links bind
SPUR = RING  # a bus at the end of a single branch
GENERATORS = 4  # then a store, a DC line's two ends, and a unit that cannot move


def varied_problem(seed=0, periods=3, states=5, limit_current=False, **formulation):
    """A ring with chords and a spur. States: base, a line, a generator, half a line, the spur."""
    random = np.random.default_rng(seed)
    buses = RING + 1
    branches = _branches(random, limit_current)
    shape = 1 + 0.22 * np.sin(1.7 * np.arange(periods))[:, None]
    load = shape * random.uniform(0.25, 0.4, buses) * (1 + 0.25j)
    load[:, SPUR] *= 0.2
    return Problem(
        base_mva=100.0,
        period_hours=0.5,
        buses=Buses(np.full(buses, 0.92), np.full(buses, 1.08), np.ones(buses), np.zeros(buses)),
        branches=branches,
        demand=Demand(0.8 * load, 0.1 * load, 0.1 * load - 0.01j),
        units=_units(periods),
        costs=_costs(random),
        topologies=_topologies(len(branches.from_bus), states),
        formulation=Formulation(**formulation),
        dc_lines=DcLines(np.array([5]), np.array([6]), np.array([0.97]), np.array([0.002])),
        storage=Storage(np.array([4]), *np.array([[0.0], [0.1], [0.02], [0.02], [0.95], [0.9]])),
    )


def with_demand(problem, factor):
    """Constant-power demand times `factor`, which is a number or one for each period."""
    power = problem.demand.power * np.reshape(factor, (-1, 1))
    return replace(problem, demand=replace(problem.demand, power=power))


def changed(problem, part, **values):
    return replace(problem, **{part: replace(getattr(problem, part), **values)})


def _branches(random, limit_current):
    ends = [(bus, (bus + 1) % RING) for bus in range(RING)] + CHORDS + [(SPUR, 2)]
    start, end = np.array(ends).T
    series = 1 / (
        random.uniform(0.005, 0.02, len(ends)) + 1j * random.uniform(0.05, 0.1, len(ends))
    )
    ratio = np.ones(len(ends), complex)
    ratio[1] = 1.02 * np.exp(0.02j)
    ytt = series + 0.01j
    rating = np.full((len(ends), 2), 0.9)
    rating[2], rating[3, 0] = np.inf, np.inf
    angle = np.where(np.arange(len(ends)) % 3 == 0, 0.3, np.inf)
    admittances = (ytt / abs(ratio) ** 2, -series / ratio.conj(), -series / ratio, ytt)
    return Branches(
        start, end, *admittances, rating, EMERGENCY * rating, -angle, angle, limit_current
    )


def _units(periods):
    p_min = np.array([0.0, 0.0, 0.1, 0.0, -0.15, -0.2, -0.1, 0.05])
    p_max = np.array([2.0, 1.5, 1.5, 0.15, 0.15, 0.0, 0.2, 0.05])
    q_max = np.array([1.5, 1.0, 1.0, 0.3, 0.0, 0.1, 0.1, 0.0])
    rotating = np.arange(len(p_max)) < GENERATORS
    ramp = np.where(rotating, 0.11 * p_max, np.inf)
    response = np.full(len(p_max), Response.LINKED)
    response[5:7] = Response.HELD
    return Units(
        np.array([0, 2, 4, 4, 5, 1, 6, 3]),
        *(np.tile(bound, (periods, 1)) for bound in (p_min, p_max, -q_max, q_max)),
        p_start=p_min,
        q_start=0 * q_max,
        ramp=ramp,
        band=np.where(rotating, 0.2 * ramp, 0.01),
        alpha=-p_max * rotating / 0.04,
        response=response,
        p_initial=np.where(np.arange(len(p_max)) == 1, 0.7, np.nan),
    )


def _costs(random):
    quadratic, linear = np.zeros((2, 2, 8))
    quadratic[0, :GENERATORS] = random.uniform(100, 300, GENERATORS)
    linear[0, :GENERATORS] = [1000, 1500, 0, 2500]
    quadratic[1, 0] = 20
    return Costs(
        quadratic,
        linear,
        constant=np.full(8, 5.0),
        segment_unit=np.array([2, 2, 1, 1]),
        segment_reactive=np.array([0, 0, 1, 1]),
        segment_slope=np.array([1200.0, 2200.0, -30.0, 30.0]),
        segment_intercept=np.array([0.0, -500.0, 0.0, 0.0]),
    )


def _topologies(branch_count, states):
    share, unit_on = np.ones((5, branch_count)), np.ones((5, 8), bool)
    bus_on = np.ones((5, RING + 1), bool)
    share[1, 4], unit_on[2, 3], share[3, 0] = 0, False, 0.5
    share[4, -1], bus_on[4, SPUR] = 0, False
    reference = np.tile(np.arange(RING + 1) == 0, (5, 1))
    arrays = (share, unit_on, bus_on, reference, np.where(bus_on, 0, -1))
    return Topologies(*(array[:states] for array in arrays))


def operator_problem(seed=0, periods=2, emergency=0.5, **formulation):
    """With both switching rules, and so little room that units reach their limits.

    Buses 0, 2 and 4 are controlled, the last by two units. The DC line's ends keep their q.
    """
    rules = {"hold_voltages": True, "droop_saturation": True, "link_form": "frequency_equality"}
    problem = varied_problem(seed, periods, **rules | formulation)
    units, unit = problem.units, np.arange(8)
    q_max = units.q_max * np.array([1, 0.06, 0.04, 0.05, 1, 1, 1, 1])
    problem = changed(
        problem,
        "units",
        q_min=-q_max,
        q_max=q_max,
        p_max=units.p_max * np.where(unit == 1, 0.45, 1),
        ramp=3 * units.ramp,
        band=3 * units.band,
        p_initial=np.full(8, np.nan),
        response=np.where(unit == 4, Response.SCHEDULED, units.response),
        controls_voltage=unit < GENERATORS,
        slack=unit == 0,
    )
    return changed(problem, "branches", emergency_rating=emergency * problem.branches.rating)


def with_prices(problem, **blocks):
    """Each is a price or a list of (width, price), per unit. All demand is load."""
    tables = {
        name: np.array(given if isinstance(given, list) else [(np.inf, given)], float).T
        for name, given in blocks.items()
    }
    prices = ViolationPrices(**{name: PriceBlocks(*table) for name, table in tables.items()})
    load = problem.demand.power + problem.demand.current
    problem = changed(problem, "demand", load=load, generation=np.zeros(load.shape))
    return replace(problem, violation_prices=prices)


def heavily_loaded(seed=0, periods=2, **formulation):
    """It has to overload branches, leave voltage limits and shed load, each at a price."""
    problem = with_demand(operator_problem(seed, periods, 0.4, **formulation), 1.45)
    problem = changed(problem, "buses", vm_min=np.full(8, 1.02), vm_max=np.full(8, 1.04))
    overload = [(0.02, 1500.0), (np.inf, 4000.0)]
    return with_prices(problem, unserved=5e3, spill=1e4, overload=overload, voltage=2e4)


def with_shunts(problem, respond):
    """Two more units, which are shunts: one beside a generator, and one at a bus without."""
    units, periods = problem.units, problem.period_count
    more = {"bus": [2, 3], "q_min": [-0.02, -0.3], "q_max": [0.03, 0.3], "is_shunt": [True] * 2}
    more |= {"ramp": [np.inf] * 2, "p_initial": [np.nan] * 2, "controls_voltage": [respond] * 2}
    more["response"] = [Response.LINKED] * 2

    def widened(array, added=(0, 0)):
        added = np.broadcast_to(np.array(added, array.dtype), (*array.shape[:-1], 2))
        return np.concatenate([array, added], axis=-1)

    units = Units(**{name: widened(a, more.get(name, (0, 0))) for name, a in vars(units).items()})
    assert units.q_max.shape == (periods, 10)
    terms = ("quadratic", "linear", "constant")
    problem = changed(problem, "costs", **{n: widened(getattr(problem.costs, n)) for n in terms})
    unit_on = widened(problem.topologies.unit_on[:], (True, True))
    return replace(changed(problem, "topologies", unit_on=unit_on), units=units)


def with_taps(problem, positions=(7, 5, 4), **by_tap):
    """A tap changer on branch 1, a phase shifter on 4, which trips, and a lossy shunt at bus 3."""
    lines, up = problem.branches, [np.arange(count) - count // 2 for count in positions]

    def turned(branch, tap):
        y = [part[branch] for part in (lines.yff, lines.yft, lines.ytf, lines.ytt)]
        return np.column_stack(
            [y[0] / abs(tap) ** 2, y[1] / tap.conj(), y[2] / tap, y[3] + 0 * tap]
        )

    parts = [
        TapPart(0, 1, 0, turned(1, 1 + 0.0125 * up[0] + 0j)),
        TapPart(1, 4, 0, turned(4, np.exp(0.02j * up[1]))),
        TapPart(2, NO_BRANCH, 3, np.outer(np.arange(positions[2]) ** 1.2, [0.001 + 0.1j, 0, 0, 0])),
    ]
    fields = {"start": [count // 2 for count in positions], "before": np.nan, "price": 0.0} | by_tap
    arrays = {name: np.full(3, value, float) for name, value in fields.items()}
    arrays["responds"] = np.full(3, by_tap.get("responds", False), bool)
    arrays["whole_steps"] = by_tap.get("whole_steps", True)
    return replace(problem, taps=Taps.of(parts, **arrays))
