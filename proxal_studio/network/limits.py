"""Limits on the files that users bring, checked before anything large is allocated."""

import io
import lzma
import re
import stat
import zipfile
import zlib
from pathlib import Path

import numpy as np

from ..errors import InputError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_UNPACKED_BYTES = 1_000 * MEGABYTE
MAX_ARCHIVE_PARTS = 2_000
MAX_LINES = 2_000_000
MAX_XML_ELEMENTS = 10_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_NESTING = 64

# What zipfile raises for a damaged archive, one with a password, or an unknown compression.
ARCHIVE_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(OSError, EOFError, ValueError, RuntimeError),
)

_QUOTED = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
# A cell that holds something, or a row, with its address.
_ADDRESS = re.compile(
    rb"""<(?:\w{1,9}:)?(?:c|row)\s(?:[^<>]{0,200}?\s)?r\s*=\s*["']\$?([A-Za-z]{0,3})\$?(\d{1,20})"""
    rb"""(?:[^<>]{0,200}+(?<!/)>(?!</)|(?<=\d{8}))"""
)
_CHUNK_BYTES = 4 * MEGABYTE
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def read_limited(path: Path) -> bytes:
    """The bytes of a regular file within the size limit."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not a file.")
        if status.st_size > MAX_FILE_BYTES:
            raise InputError(_too_large(f"{path}: the file is", status.st_size, MAX_FILE_BYTES))
        return Path(path).read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: the file cannot be read ({reason}).") from None


def check_unpacked_size(size: int, where: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(_too_large(f"{where}: the file unpacks to", size, MAX_UNPACKED_BYTES))


def check_workbook(data: bytes, where: str) -> None:
    """Refuse what is not an .xlsx workbook, or would take too much memory to open."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            if len(parts) > MAX_ARCHIVE_PARTS:
                raise InputError(f"{where}: the workbook has over {MAX_ARCHIVE_PARTS:,} parts.")
            # These sizes can be trusted, since zipfile stops reading at them.
            check_unpacked_size(sum(part.file_size for part in parts), where)
            cells = sum(_cells_spanned(archive, part) for part in parts)
    except InputError:
        raise
    except ARCHIVE_ERRORS:
        raise InputError(
            f"{where}: this is not an .xlsx workbook, or it is damaged or has a password. "
            "Save it from Excel as an .xlsx file."
        ) from None
    if cells > MAX_SHEET_CELLS:
        raise InputError(
            f"{where}: the sheets span {cells:,} cells; the limit is {MAX_SHEET_CELLS:,}. "
            "Look for a stray value far from the tables."
        )


def _cells_spanned(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """Readers fill in the rectangle up to the last cell, so a tiny file can ask for billions."""
    rows, columns, tail = 0, 1, b""
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            found = _ADDRESS.findall(tail + chunk)
            rows = max([rows, *map(int, {row for _, row in found})])
            columns = max([columns, *map(_column_number, {letters for letters, _ in found})])
            tail = chunk[-512:]
    return rows * columns


def _column_number(letters: bytes) -> int:
    return sum((code - ord("@")) * 26**place for place, code in enumerate(letters.upper()[::-1]))


def check_nesting(text: str, where: str) -> None:
    """Refuse brackets, outside double quotes, deeper than a recursive parser should follow."""
    brackets = _QUOTED.sub("", text).encode(errors="replace").translate(None, _NOT_BRACKETS)
    opening = np.isin(np.frombuffer(brackets, np.uint8), list(b"[{"))
    depth = np.cumsum(2 * opening.astype(np.int8) - 1, dtype=np.int32)
    if depth.max(initial=0) > MAX_NESTING:
        raise too_deep(where)


def too_deep(where: str) -> InputError:
    return InputError(f"{where}: the content is nested more than {MAX_NESTING} levels deep.")


def _too_large(subject: str, size: int, limit: int) -> str:
    return f"{subject} {size / MEGABYTE:,.0f} MB; the limit is {limit / MEGABYTE:,.0f} MB."
