"""Limits on the files that users bring, checked before anything large is allocated."""

import io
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
MAX_WORKBOOK_PARTS = 2_000
MAX_NESTING = 64

_QUOTED = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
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
    """Refuse what is not an .xlsx workbook, or unpacks to too much.

    The sizes in the archive's directory can be trusted, since zipfile stops reading at them.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError, zlib.error):
        raise InputError(
            f"{where}: this is not an .xlsx workbook, or it is damaged or has a password. "
            "Save it from Excel as an .xlsx file."
        ) from None
    if len(parts) > MAX_WORKBOOK_PARTS:
        raise InputError(
            f"{where}: the workbook has {len(parts):,} parts; the limit is {MAX_WORKBOOK_PARTS:,}."
        )
    check_unpacked_size(sum(part.file_size for part in parts), where)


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
