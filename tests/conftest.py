"""What every test shares: its own folders, one BLAS thread, and repeatable property tests."""

import os
from collections.abc import Iterator

import pytest
from hypothesis import HealthCheck, settings

# BLAS reads these once, when NumPy is first imported.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_folders(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """No test, nor any process that it starts, touches the user's own runs or cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PROXAL_STUDIO_WORKSPACE", str(tmp_path_factory.mktemp("workspace")))
        patch.setenv("PROXAL_STUDIO_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
