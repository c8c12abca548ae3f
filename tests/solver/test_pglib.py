"""A few of PGLib-OPF's published optima. `python -m benchmarks` runs them all."""

import pytest

from benchmarks.accuracy import baseline
from benchmarks.studies import pglib_case
from proxal_studio import Study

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
    # Solved directly, Ipopt ends at another local optimum, 35,952.
    assert ipopts.generation_cost == pytest.approx(ours.generation_cost, rel=1e-6)
    assert ours.generation_cost < 35_946
