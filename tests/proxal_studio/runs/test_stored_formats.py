"""Runs and studies as each format stored them. They are never written again: see docs/runs.md."""

import json
import shutil

import pytest

from proxal_studio import Run, Study
from proxal_studio.cli import main
from proxal_studio.execution.folder import FORMAT_VERSION, RunFolder

from .support import FIXTURES
from .test_format import assert_same_record, edit_json

STORED_COST = 10051.570
every_format = pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))


def copy_of(version, name, tmp_path):
    return Run(shutil.copytree(FIXTURES / f"format-{version}" / name, tmp_path / "run"))


@every_format
def test_a_run_opens_whole_and_unchanged(version, tmp_path):
    run = copy_of(version, "run", tmp_path)
    before = {path: path.read_bytes() for path in run.folder.rglob("*") if path.is_file()}

    result = run.result()

    assert (run.title, run.status) == ("Ring", "optimal")
    assert result.generation_cost == pytest.approx(STORED_COST, rel=1e-6)
    assert result.costs.query("kind == 'generation'")["cost"].sum() == pytest.approx(STORED_COST)
    assert (len(result.buses), len(result.prices), len(run.live_generators())) == (36, 12, 9)
    assert len(run.progress()) >= result.iterations
    assert len(list(result.to_csv(tmp_path / "tables").iterdir())) > 10
    assert result.states["max_loading_percent"].notna().all()
    assert run.study.contingency_analysis().summary()["converged"] == 9
    assert {path: path.read_bytes() for path in run.folder.rglob("*") if path.is_file()} == before


@every_format
def test_a_run_solves_again(version, tmp_path):
    run = copy_of(version, "run", tmp_path)
    edit_json(run.folder / "state.json", status="interrupted", method=None)

    assert main(["resume", str(run.folder), "--quiet"]) == 0

    assert run.result().generation_cost == pytest.approx(STORED_COST, rel=1e-6)


@every_format
@pytest.mark.parametrize(("method", "stopped_at"), [("schur", 9), ("proxal", 6)])
def test_a_cancelled_run_goes_on_from_its_checkpoint(version, tmp_path, method, stopped_at):
    run = copy_of(version, f"cancelled-{method}", tmp_path)
    assert (run.status, run.result().iterations) == ("cancelled", stopped_at)
    assert run.study.contingencies == ("branch 1", "branch 4")

    assert main(["resume", str(run.folder), "--quiet"]) == 0

    result = run.result()
    assert (result.status, result.method) == ("optimal", method)
    assert result.generation_cost == pytest.approx(STORED_COST, rel=1e-5)
    assert f"Resuming from the checkpoint of iteration {stopped_at}." in run.notices
    assert 0 < result.iterations - stopped_at < run.study.solve().iterations


@every_format
def test_a_study_solves(version):
    result = Study.from_file(FIXTURES / f"format-{version}" / "study" / "study.toml").solve()

    assert result.generation_cost == pytest.approx(STORED_COST, rel=1e-6)


@pytest.mark.parametrize("method", ["schur", "proxal"])
def test_resuming_format_1_rebuilds_its_problem_from_its_study(tmp_path, method):
    """Format 1's arrays let a store follow the frequency, and name no slack."""
    run = copy_of(1, f"storage-{method}", tmp_path)
    files = RunFolder(run.folder)
    manifest = json.loads(files.manifest.read_text())
    assert not files.read_task().problem.units.slack.any()

    assert main(["resume", str(run.folder), "--quiet"]) == 0

    assert json.loads(files.manifest.read_text()) == manifest | {"format_version": FORMAT_VERSION}
    assert_same_record(files.read_task().problem, run.study.parts.problem)
    result = run.result()
    assert result.generation_cost == pytest.approx(run.study.solve().generation_cost, rel=1e-3)
    store = result.generators.query("generator == 'gen 3'").groupby("period")["p_mw"]
    assert (store.max() - store.min()).max() < 0.1
