"""The decomposed methods against Pyomo, on a study with every kind of element."""

import pytest

from .networks import every_feature_study
from .solving import solve


@pytest.mark.parametrize("method", ["schur", "proxal"])
def test_every_kind_of_element(method):
    expected = solve(every_feature_study(), "pyomo").generation_cost
    result = solve(every_feature_study(), method, tol=None)
    assert result.generation_cost == pytest.approx(expected, rel=1e-4)
    assert (result.summary()["hidden_cost"] is None) == (method == "schur")
