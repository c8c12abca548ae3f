"""Each limit, broken alone by a known amount, is found in its place."""

from dataclasses import replace

import numpy as np
import pytest

from proxal_studio.solver.audit import Tally, audit, verdict
from proxal_studio.solver.audit.network import loadings
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.problem import Response
from proxal_studio.solver.data.solution import LIMIT_KINDS
from proxal_studio.solver.solve import solve
from tests.solver.problems import changed, operator_problem, varied_problem, with_prices

PROBLEM = varied_problem(link_form="frequency_penalty")


@pytest.fixture(scope="module")
def point():
    return solve(PROBLEM, Options("schur")).point


def found(problem, point, kind):
    """{(period, state, element): amount} for one kind of limit."""
    checked = audit(problem, point, 1e-5, 1e-5)
    assert verdict(problem, checked) is None
    broken = checked.violations
    chosen = broken.kind == list(LIMIT_KINDS).index(kind)
    places = zip(broken.period[chosen], broken.state[chosen], broken.element[chosen], strict=True)
    return dict(zip(places, broken.amount[chosen], strict=True))


def moved(point, name, place, by):
    values = np.array(getattr(point, name))
    values[place] += by
    return replace(point, **{name: values})


def test_the_solution_holds(point):
    assert verdict(PROBLEM, audit(PROBLEM, point, 1e-6, 1e-6)) == "optimal"


@pytest.mark.parametrize(
    ("name", "place", "by", "kind", "expected"),
    [
        ("p", (1, 3, 1), 0.01, "p_balance", {(1, 3, 2): -0.01}),
        ("q", (1, 3, 1), -0.01, "q_balance", {(1, 3, 2): 0.01}),
        ("p", (1, 3, 1), 0.01, "link", {(1, 3, 1): 0.01}),
        ("p", (0, 2, 3), 0.01, "p_limit", {(0, 2, 3): 0.01}),
        ("q", (0, 0, 4), 0.01, "q_limit", {(0, 0, 4): 0.01}),
        ("p", (2, 1, 5), -0.01, "dc_line", {(2, 1, 5): -0.01}),
        ("p", (2, slice(None), 6), 0.01, "dc_line", {(2, 0, 6): 0.01}),
        ("energy", (2, 0), 0.01, "energy", {(2, 0, 4): -0.01}),
    ],
)
def test_a_moved_value(point, name, place, by, kind, expected):
    assert found(PROBLEM, moved(point, name, place, by), kind) == pytest.approx(expected, abs=1e-6)


def test_tightened_limits(point):
    def worst(kind, part, **values):
        return max(map(abs, found(changed(PROBLEM, part, **values), point, kind).values()))

    branches, flows = PROBLEM.branches, abs(point.own_values().branch_powers(PROBLEM))
    flows, va = flows.reshape(3, 5, -1, 2), np.array(point.va)
    angles = (va[..., branches.from_bus] - va[..., branches.to_bus])[:, :, 1]
    only_second = np.where(np.arange(len(branches.yff)) == 1, angles.max() - 0.01, np.inf)
    assert worst("voltage", "buses", vm_max=np.full(8, 1.0)) == pytest.approx(
        point.vm.values.max() - 1
    )
    assert worst("flow", "branches", rating=0 * flows[0, 0]) == pytest.approx(flows[:, 0].max())
    assert worst("angle", "branches", angle_max=only_second) == pytest.approx(0.01)
    assert worst("frequency", "formulation", omega_max=0.0) == pytest.approx(abs(point.omega).max())
    steps = abs(np.diff(point.p[:, 0], axis=0)).max()
    assert worst("ramp", "units", ramp=np.zeros(8), p_initial=np.full(8, np.nan)) == pytest.approx(
        steps
    )


def test_a_nan_is_never_optimal(point):
    assert found(PROBLEM, moved(point, "vm", (0, 0, 3), np.nan), "voltage")


def test_only_what_the_study_softened_may_give_way(point):
    shifted = moved(point, "omega", (0, 1, 0), 1e-4)
    with_theta = changed(PROBLEM, "formulation", theta_c=2.0)
    checked = audit(with_theta, shifted, 1e-5, 1e-5)
    assert verdict(with_theta, checked) == "relaxed"
    assert checked.penalties["link"] == pytest.approx(
        2.0 * ((100 * 1e-4 * PROBLEM.units.alpha) ** 2).sum()
    )
    assert verdict(changed(PROBLEM, "formulation", allow_constr_infeas=True), checked) is None


@pytest.fixture(scope="module")
def held():
    problem = operator_problem(emergency=0.6)
    return problem, solve(problem, Options("schur", screening=False)).point


def kinds_broken(problem, point):
    checked = audit(problem, point, 1e-5, 1e-5)
    return {list(LIMIT_KINDS)[kind] for kind in checked.violations.kind}


def rebalanced(problem, point, **changes):
    """The point with some powers or voltages moved in state (0, 1), and the demand to suit.

    The demand's change would show in the period's other states, so only that state is audited.
    """
    values = point.at(np.array([0]), np.array([1]))
    for name, (element, by) in changes.items():
        getattr(values, name)[0, element] += by
    power = problem.demand.power.copy()
    power[0] -= loadings(problem, values).mismatch[0]
    problem, tally = changed(problem, "demand", power=power), Tally(1e-5, 1e-5)
    tally.add_limits(problem, values, loadings(problem, values))
    tally.add_links(problem, values, point)
    return {list(LIMIT_KINDS)[kind] for kind in tally.violations().kind}


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("link", {"p": (0, 1e-3)}),
        ("schedule", {"p": (4, 1e-3)}),
        ("dc_line", {"p": (6, -1e-3)}),
        ("q_link", {"q": (5, -1e-3)}),
        ("set_point", {"vm": (0, -1e-4)}),
        ("reference", {"va": (slice(None), 0.1)}),
    ],
)
def test_a_state_that_breaks_one_tie_to_its_base_case_alone(held, kind, change):
    assert rebalanced(*held) == set()
    assert rebalanced(*held, **change) == {kind}


def test_a_point_that_breaks_one_limit_alone(held):
    problem, point = held
    values, units, branches = point.own_values(), problem.units, problem.branches
    one_more = {"p_balance": 0.01, "q_balance": 0.01j}
    tighter = {
        kind: changed(problem, "demand", power=problem.demand.power + more)
        for kind, more in one_more.items()
    }
    is_slack, is_spur = np.arange(8) == 0, np.arange(8) == 7
    tighter |= {
        "voltage": changed(problem, "buses", vm_min=np.where(is_spur, 1.079, 0.92)),
        "flow": changed(problem, "branches", rating=0.1 * branches.rating),
        "angle": changed(problem, "branches", angle_max=np.zeros(len(branches.yff))),
        "p_limit": changed(problem, "units", p_max=units.p_max - 0.01 * is_spur),
        "q_limit": changed(
            problem, "units", q_min=np.where(is_slack, values.q[:, 0].min() + 0.01, units.q_min)
        ),
        "ramp": changed(problem, "units", ramp=0 * units.p_start),
        "frequency": changed(problem, "formulation", omega_max=1e-9),
        "energy": changed(problem, "storage", energy_initial=problem.storage.energy_initial + 0.01),
    }
    assert kinds_broken(problem, point) == set()
    for kind, broken in tighter.items():
        assert kinds_broken(broken, point) == {kind}


def test_a_store_that_cycles_beyond_its_ratings_alone(held):
    """Without losses, charging and discharging at once changes neither power nor energy."""
    problem, point = held
    whole = np.ones(1)
    problem = changed(problem, "storage", charge_efficiency=whole, discharge_efficiency=whole)
    point = solve(problem, Options("schur")).point
    assert kinds_broken(problem, replace(point, charge=point.charge + 1)) == {"storage_power"}


def test_shedding_more_than_the_load_is_an_imbalance(held):
    problem = with_prices(changed(held[0], "formulation", hold_voltages=False), unserved=1.0)
    problem = changed(problem, "demand", power=problem.demand.power + 1 + 0.25j)
    shed = replace(held[1], unserved=np.ones((2, 5, 8)))
    assert kinds_broken(problem, shed) == {"unserved", "p_balance", "q_balance"}


def test_frequency_is_no_freedom_beside_a_free_source(held):
    problem, point = held
    free = np.where(problem.units.slack, Response.FREE, problem.units.response)
    assert kinds_broken(changed(problem, "units", response=free), point) == {"frequency"}
