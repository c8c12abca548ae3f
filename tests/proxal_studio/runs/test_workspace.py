import os
import shutil

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from proxal_studio import InputError, Workspace
from proxal_studio.execution.workspace_folder import new_run_folder

PIECES = ["..", "/", "\\", ".", "~", "C:", "\x00", " ", "grid.m", "nul", "é", "\udcff", "x" * 150]
names = st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=6).map("".join)


def test_runs_are_listed_newest_first_without_what_is_not_a_run(workspace, ring):
    assert workspace.runs() == []
    for name in ("b", "c", "a"):
        ring.solve(out=workspace.folder / name)
    (workspace.folder / "notes").mkdir()
    (workspace.folder / "c" / "run.json").write_text("[]")
    workspace.store_upload("grid.m", b"")

    assert [run.name for run in workspace.runs()] == ["a", "b"]
    with pytest.raises(InputError, match="damaged"):
        workspace.run("c")


def test_no_run_name_reaches_outside(workspace, finished, tmp_path):
    outside = shutil.copytree(finished.folder, tmp_path / "outside")
    shutil.copytree(finished.folder, workspace.folder / "inside")
    (workspace.folder / "link").symlink_to(outside)

    for name in ("../outside", str(outside), "link", "inside/../../outside", "..", ".", "", "\0"):
        with pytest.raises(InputError, match="There is no run"):
            workspace.run(name)
    with pytest.raises(InputError, match="Did you mean 'inside'"):
        workspace.run("insid")
    assert [run.name for run in workspace.runs()] == ["inside"]


@given(names)
def test_any_title_gives_a_new_folder_inside(tmp_path_factory, title):
    workspace = Workspace(tmp_path_factory.mktemp("titles"))

    folders = {new_run_folder(workspace, title).resolve() for _ in range(2)}

    assert len(folders) == 2 and folders == set(workspace.folder.iterdir())


@given(names)
@example("../../grid.m")
@example("..\\..\\grid.m")
@example("/")
def test_an_upload_lands_in_its_folder_or_is_refused(tmp_path_factory, name):
    root = tmp_path_factory.mktemp("uploads")
    workspace = Workspace(root / "deep" / "workspace")
    folder = workspace.upload_folder()

    try:
        stored = [workspace.store_upload(name, b"data", folder)]
    except InputError:
        stored = []

    assert [path for path in root.rglob("*") if path.is_file()] == stored
    assert all(path.parent == folder and path.read_bytes() == b"data" for path in stored)


@pytest.mark.parametrize(
    ("given_name", "stored"),
    [("Nord Süd (2).json", "Nord Süd (2).json"), ("C:\\me\\a.m", "a.m"), ("NUL.csv", "_NUL.csv")],
)
def test_an_upload_keeps_its_name(workspace, given_name, stored):
    assert workspace.store_upload(given_name, b"").name == stored


def test_uploads_go_only_to_upload_folders(workspace, tmp_path):
    for folder in (tmp_path, workspace.folder, workspace.upload_folder() / ".." / ".."):
        with pytest.raises(InputError, match="not one of the workspace's upload folders"):
            workspace.store_upload("grid.m", b"", folder)


def test_old_uploads_are_cleared_away(workspace):
    old, recent = (workspace.store_upload("grid.m", b"") for _ in range(2))
    os.utime(old.parent, (0, 0))

    workspace.upload_folder()

    assert not old.exists() and recent.exists()
