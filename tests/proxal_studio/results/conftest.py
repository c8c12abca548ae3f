import pytest

from tests.acceptance.networks import every_feature_study
from tests.acceptance.solving import solve


@pytest.fixture(scope="package")
def result():
    return solve(every_feature_study(), "full", tol=1e-8)
