"""Folders as zip files: studies and tables on their way out, and studies on their way in."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from proxal_studio import InputError

MOST_FILES = 200
MOST_BYTES = 2_000_000_000


def file_stem(title: str) -> str:
    """A title as a file name that every system takes."""
    return re.sub(r"[^\w]+", "-", title).strip("-")[:60] or "study"


def write_zip(fill: Callable[[Path], Any], path: Path) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, "files")
        fill(folder)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            for file in sorted(folder.rglob("*")):
                archive.write(file, file.relative_to(folder))


def holds_study(path: Path) -> bool:
    """Or else it is a network's own zip, such as CGMES, or broken: its reader says which."""
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(".toml") for name in archive.namelist())
    except zipfile.BadZipFile:
        return False


def unpack_study(path: Path, folder: Path) -> Path:
    """Unpacks a zipped study into `folder`, and nowhere else. Returns its study file."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            _check_members(path.name, members)
            for member in members:
                target = folder / member.filename
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{path.name} cannot be read as a zip file: {error}.") from None
    studies = [file for file in folder.rglob("*.toml") if not file.name.startswith(".")]
    if len(studies) != 1:
        raise InputError(f"{path.name} must hold one study file (.toml), and has {len(studies)}.")
    return studies[0]


def _check_members(name: str, members: list[zipfile.ZipInfo]) -> None:
    if len(members) > MOST_FILES or sum(member.file_size for member in members) > MOST_BYTES:
        limits = f"{MOST_FILES} files or {MOST_BYTES / 1e9:g} GB"
        raise InputError(f"{name} unpacks to more than {limits}, which is too much for a study.")
    for member in members:
        inside = PurePosixPath(member.filename)
        if inside.is_absolute() or ".." in inside.parts or re.search(r"[\\:]", member.filename):
            raise InputError(f"{name} holds '{member.filename}', which leads outside its folder.")
