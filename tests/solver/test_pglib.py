"""A few of PGLib-OPF's published optima. `python -m benchmarks` runs them all."""

from dataclasses import replace

import pytest

from benchmarks.accuracy import baseline
from benchmarks.agreement import random_study
from benchmarks.studies import pglib_case
from proxal_studio import Study
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.solve import solve
from proxal_studio.solver.stages import second_start
from tests.solver.test_methods import Recorder

# Congestion, tight angles, phase shifters with short branches, and a cost near zero.
CASES = ["case14_ieee__sad", "case30_ieee__api", "case89_pegase", "case197_snem", "case300_ieee"]


@pytest.mark.parametrize("method", ["schur", "full"])
@pytest.mark.parametrize("case", CASES)
def test_published_cost(case, method):
    result = Study(pglib_case(case), method=method, workers=1).solve()
    assert result.status == "optimal"
    assert result.generation_cost == pytest.approx(baseline(300)[case], rel=2e-4)


def test_both_engines_find_the_same_optimum_under_preventive_links():
    study = Study(
        pglib_case("case5_pjm"),
        load_factors=[0.8, 0.9],
        contingencies="n-1",
        ramp_scale=0.3,
        ctgs_link_constr_type="preventive_equality",
        workers=1,
    )
    ours, ipopts = (study.replace(method=method).solve() for method in ("schur", "full"))
    assert ours.status == ipopts.status == "optimal"
    # BatchOutcome directly, Ipopt ends at another local optimum, 35,952.
    assert ipopts.generation_cost == pytest.approx(ours.generation_cost, rel=1e-6)
    assert ours.generation_cost < 35_946


def test_a_slight_infeasibility_is_found_long_before_the_iteration_limit():
    study = Study(pglib_case("case73_ieee_rts"), load_factors=[0.93], contingencies=["branch 106"])
    result = study.replace(ctgs_link_constr_type="corrective_inequality", workers=1).solve()
    assert (result.status, result.method) == ("infeasible", "schur")
    assert result.iterations < 100


def test_proxal_starts_again_from_a_feasible_point_when_a_cold_start_fails():
    study = Study(pglib_case("case162_ieee_dtc"), load_factors=[0.7777], workers=1)
    ours, ipopts = (study.replace(method=method).solve() for method in ("proxal", "full"))
    assert ours.status == "optimal" and "began again" in ours.notes[-1]
    assert ours.generation_cost == pytest.approx(ipopts.generation_cost, rel=1e-5)


def test_proxal_is_as_accurate_where_nearly_free_units_meet_the_demand():
    study = Study(pglib_case("case197_snem"), load_factors=[0.8, 0.95, 0.85], ramp_scale=0.1)
    ours, ipopts = (study.replace(method=m, workers=1).solve() for m in ("proxal", "full"))
    assert ours.status == ipopts.status == "optimal" and ours.iterations > 1
    assert ours.generation_cost == pytest.approx(ipopts.generation_cost, rel=1e-4)


def test_proxal_does_not_give_up_where_units_at_their_limits_ignore_their_prices():
    study = random_study(66)
    ours, ipopts = (study.replace(method=m).solve() for m in ("proxal", "full"))
    assert ours.status == ipopts.status == "optimal"
    assert ours.generation_cost == pytest.approx(ipopts.generation_cost, rel=1e-3)


def test_preventive_links_get_a_second_start(monkeypatch):
    starts, as_given = [], second_start._as_given
    monkeypatch.setattr(second_start, "_as_given", lambda p: starts.append(p) or as_given(p))
    study = Study("pandapower:case9", contingencies=["line 1"], slack_voltage="free", workers=1)
    assert study.replace(ctgs_link_constr_type="preventive_equality").solve().status == "optimal"
    assert len(starts) == 1


def test_a_second_start_finds_the_cheaper_of_two_local_optima():
    """Paying for output rewards losses, and those can be raised in several ways."""
    problem = Study(pglib_case("case24_ieee_rts")).parts.problem
    problem = replace(problem, costs=replace(problem.costs, linear=-problem.costs.linear))
    monitor = Recorder()
    first, best = solve(problem, Options(iterlim=200)), solve(problem, Options(), monitor=monitor)
    assert (first.status, first.notes, best.status) == ("optimal", (), "optimal")
    assert first.statistics["dual_residual"] < 1e-6
    gain = first.audit.total_cost - best.audit.total_cost
    assert f"cheaper than the first by {gain:,.2f}" in best.notes[0]
    assert monitor.progress[-1].generation_cost == best.audit.generation_cost
