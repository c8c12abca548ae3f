"""The folder that holds a user's runs and uploads. No name given to it leads outside it."""

from __future__ import annotations

import itertools
import os
import re
import shutil
import tempfile
import time
import unicodedata
from contextlib import suppress
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from ..atomic import replacing
from ..errors import InputError, did_you_mean
from .record import RunRecord

Opened = TypeVar("Opened", bound=RunRecord)

_UPLOADS = ".uploads"
_UPLOAD_LIFE_SECONDS = 7 * 24 * 3600  # a run keeps its own copy of its inputs
_MAX_NAME_BYTES = 200
_UNSAFE = re.compile(r'[<>:"|?*\x00-\x1f\x7f\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


class WorkspaceFolder:
    """Where a workspace is, and its uploads. `Workspace` adds the runs."""

    def __init__(self, folder: str | Path | None = None) -> None:
        folder = folder or os.environ.get("PROXAL_STUDIO_WORKSPACE") or _default_folder()
        self.folder = Path(folder).expanduser().resolve()
        if self.folder.is_file():
            raise InputError(f"{self.folder}: a workspace is a folder, and this is a file.")

    def __repr__(self) -> str:
        return f"Workspace({str(self.folder)!r})"

    def upload_folder(self) -> Path:
        """A new, empty folder for files that belong together. It is removed after a week."""
        uploads = self.folder / _UPLOADS
        try:
            uploads.mkdir(parents=True, exist_ok=True)
            for old in uploads.iterdir():
                with suppress(OSError):
                    if time.time() - old.lstat().st_mtime > _UPLOAD_LIFE_SECONDS:
                        shutil.rmtree(old)
            return Path(tempfile.mkdtemp(prefix="", dir=uploads))
        except OSError as error:
            raise InputError(f"{uploads}: uploads cannot be stored ({error.strerror}).") from error

    def store_upload(self, name: str, data: bytes, folder: Path | None = None) -> Path:
        """Write a file into an upload folder, or a new one, under the last part of `name`."""
        file_name = _file_name(name)
        folder = Path(folder or self.upload_folder()).resolve()
        if folder.parent != (self.folder / _UPLOADS).resolve():
            raise InputError(f"{folder}: this is not one of the workspace's upload folders.")
        try:
            folder.mkdir(exist_ok=True)
            with replacing(folder / file_name, durable=False) as file:
                file.write(data)
        except OSError as error:
            raise InputError(f"{file_name}: it cannot be stored ({error.strerror}).") from error
        return folder / file_name


def list_runs(workspace: WorkspaceFolder, kind: type[Opened]) -> list[Opened]:
    """Newest first, without those that cannot be opened."""
    runs = []
    for name in _folder_names(workspace):
        with suppress(InputError):
            runs.append(kind(workspace.folder / name))
    return sorted(runs, key=lambda run: (run.created, run.name), reverse=True)


def run_folder(workspace: WorkspaceFolder, name: str) -> Path:
    names = _folder_names(workspace)
    if name not in names:
        hint = did_you_mean(name, names)
        raise InputError(f"There is no run '{name[:200]}' in {workspace.folder}.{hint}")
    return workspace.folder / name


def _folder_names(workspace: WorkspaceFolder) -> list[str]:
    """Links are not followed, since they could lead anywhere."""
    try:
        with os.scandir(workspace.folder) as entries:
            names = [entry.name for entry in entries if entry.is_dir(follow_symlinks=False)]
    except OSError:
        return []
    return [name for name in names if name != _UPLOADS]


def new_run_folder(workspace: WorkspaceFolder, title: str) -> Path:
    letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    words = "-".join(re.findall("[a-z0-9]+", letters))[:40].rstrip("-")
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{words or 'run'}"
    workspace.folder.mkdir(parents=True, exist_ok=True)
    for count in itertools.count(1):
        path = workspace.folder / (stem if count == 1 else f"{stem}-{count}")
        with suppress(FileExistsError):
            path.mkdir()
            break
    return path


def _default_folder() -> Path:
    from platformdirs import user_data_path

    return user_data_path("proxal-studio", appauthor=False) / "runs"


def _file_name(name: str) -> str:
    """The name without its folders, and valid on every system."""
    last = _UNSAFE.sub("_", PureWindowsPath(name).name).strip().rstrip(". ")
    if not last:
        raise InputError(f"{name[:200]!r} cannot be a file's name.")
    if len(last.encode()) > _MAX_NAME_BYTES:
        raise InputError(f"{last[:40]}...: the name is longer than {_MAX_NAME_BYTES} bytes.")
    return f"_{last}" if _WINDOWS_DEVICE.match(last) else last
