"""Network files as text."""

import codecs
import re

from ..errors import InputError
from . import limits


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 with a byte-order mark, or else the Western Windows code page."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def split_lines(text: str, where: str) -> list[str]:
    if max(text.count("\n"), text.count("\r")) > limits.MAX_LINES:
        raise InputError(f"{where}: the file has over {limits.MAX_LINES:,} lines.")
    return re.sub(r"\r+", _line_feeds, text.rstrip("\x1a\0")).split("\n")


def _line_feeds(found: re.Match[str]) -> str:
    """Returns end lines unless a line feed follows, however many a conversion left before it."""
    return "" if found.string.startswith("\n", found.end()) else "\n" * len(found[0])
