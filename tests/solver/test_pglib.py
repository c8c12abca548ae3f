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
