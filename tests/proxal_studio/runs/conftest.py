from collections.abc import Iterator
from pathlib import Path

import pytest

from proxal_studio import Result, Run, Study, Workspace

from .support import RING, Stage


@pytest.fixture(scope="session")
def ring() -> Study:
    return Study.from_file(RING)


@pytest.fixture(scope="session")
def finished(ring: Study, tmp_path_factory: pytest.TempPathFactory) -> Run:
    """The ring, solved undisturbed by one worker. Tests must not change it."""
    folder = tmp_path_factory.mktemp("finished") / "ring"
    assert ring.solve(out=folder).status == "optimal"
    return Run(folder)


@pytest.fixture(scope="session")
def answer(finished: Run) -> Result:
    return finished.result()


@pytest.fixture
def workspace(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Workspace:
    monkeypatch.setenv("PROXAL_STUDIO_WORKSPACE", str(tmp_path / "workspace"))
    return Workspace()


@pytest.fixture
def stage(tmp_path: Path, monkeypatch: pytest.MonkeyPatch, finished: Run) -> Iterator[Stage]:
    stage = Stage(tmp_path / "controls")
    stage.controls.mkdir()
    monkeypatch.setenv("TEST_CONTROLS", str(stage.controls))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "hooks"))
    monkeypatch.setenv("PROXAL_STUDIO_CHECKPOINT_SECONDS", "0")
    yield stage
    stage.clear()
