"""Each limit, broken alone by a known amount, is found in its place."""

from dataclasses import replace

import numpy as np
import pytest

from proxal_studio.solver.audit import audit, verdict
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.solution import LIMIT_KINDS
from proxal_studio.solver.solve import solve
from tests.solver.problems import changed, varied_problem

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
