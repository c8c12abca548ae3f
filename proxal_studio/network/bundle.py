"""A network that comes as several files, in a folder or a zip archive."""

import io
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath

from ..errors import InputError
from . import limits

Bundle = dict[str, bytes]  # each file's content, by its name

_MAX_ARCHIVE_NESTING = 3


def read_bundle(paths: Iterable[Path], suffixes: tuple[str, ...]) -> Bundle:
    """The files with these suffixes, among the paths and in the archives that they lead to."""
    unpacker = _Unpacker(suffixes)
    for path in paths:
        if path.suffix.lower() in (*suffixes, ".zip"):
            unpacker.add(path.name, limits.read_limited(path), str(path))
    return unpacker.files


def from_archive(data: bytes, suffixes: tuple[str, ...], where: str) -> Bundle:
    unpacker = _Unpacker(suffixes)
    unpacker.add("files.zip", data, where)
    return unpacker.files


def files_in(folder: Path, suffixes: tuple[str, ...], stem: str | None = None) -> list[Path]:
    """A link to another folder is refused, since only this one is known to be open to reading."""
    try:
        paths = [
            path
            for path in sorted(folder.iterdir())
            if path.suffix.lower() in suffixes and not path.name.startswith(".")
            if stem is None or path.stem.casefold() == stem.casefold()
        ]
        outside = [path for path in paths if path.resolve().parent != folder.resolve()]
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{folder}: the folder cannot be read ({reason}).") from None
    if outside:
        raise InputError(f"{outside[0]}: this is a link to another folder. Copy the file here.")
    return paths


def as_archive(files: Mapping[str, bytes]) -> bytes:
    """The same bytes for the same files, as no date goes in."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name in sorted(files):
            archive.writestr(zipfile.ZipInfo(name), files[name], zipfile.ZIP_DEFLATED, 1)
    return data.getvalue()


class _Unpacker:
    """Nothing is written to disk, and the limits hold for all archives together."""

    def __init__(self, suffixes: tuple[str, ...]) -> None:
        self.files: Bundle = {}
        self._suffixes, self._size, self._parts = (*suffixes, ".zip"), 0, 0

    def add(self, name: str, data: bytes, where: str, depth: int = 0) -> None:
        if not depth:
            self._count(len(data), where)
        if not name.lower().endswith(".zip"):
            if self.files.setdefault(name, data) != data:
                raise InputError(f"{where}: there are two different files called {name}.")
            return
        if depth == _MAX_ARCHIVE_NESTING:
            raise InputError(f"{where}: archives are nested more than {depth} deep.")
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                self._add_parts(archive, where, depth)
        except InputError:
            raise
        except limits.ARCHIVE_ERRORS:
            raise InputError(
                f"{where}: this is not a zip archive, or it is damaged or has a password."
            ) from None

    def _add_parts(self, archive: zipfile.ZipFile, where: str, depth: int) -> None:
        self._parts += len(archive.infolist())
        if self._parts > limits.MAX_ARCHIVE_PARTS:
            raise InputError(f"{where}: the archive has over {limits.MAX_ARCHIVE_PARTS:,} parts.")
        for part in archive.infolist():
            name = PurePosixPath(part.filename.replace("\\", "/")).name
            # macOS adds a hidden twin of each file.
            if name.lower().endswith(self._suffixes) and not name.startswith("."):
                self._count(part.file_size, where)
                with archive.open(part) as stream:
                    self.add(name, stream.read(part.file_size + 1), where, depth + 1)

    def _count(self, size: int, where: str) -> None:
        self._size += size
        limits.check_unpacked_size(self._size, where)
