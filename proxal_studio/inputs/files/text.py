"""Text files, whichever way they were saved."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ...network import Finding
from ...network.limits import read_limited
from ..names import folded

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1254",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
    "cp949",
)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# Zero-width and direction marks that copying brings along, and the end-of-file mark of DOS.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
_CODE_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_SAMPLE_BYTES = 100_000


def read_text(path: Path, known_names: Sequence[str] = ()) -> tuple[str, list[Finding]]:
    """The text with plain line ends, and a warning if its code page had to be assumed.

    `known_names` are folded names that the text may hold, by which its code page is recognised.
    """
    data, findings = read_limited(path), []
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: byte {error.start:,} is not valid {encoding}.") from None
        recognised = _code_page(data, known_names)
        text = data.decode(recognised or "cp1252", errors="replace")
        if not recognised:
            _refuse_unless_western(data, error.start, path)
            message = (
                f"{path.name} is not UTF-8, and was read as Western European (Windows-1252). "
                "If a name looks wrong, save the file as UTF-8."
            )
            findings.append(Finding("warning", "files", message))
    text = _INVISIBLE.sub("", text).rstrip("\0").replace("\N{NO-BREAK SPACE}", " ")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if found := _BINARY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: {found[0]!r} is not text. Is this the right file?")
    return _CODE_FENCE.sub("", text), findings


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows in the zero half of each Latin character.
    start = data[:1000]
    for encoding, zeros, letters in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[zeros::2].count(0) > len(start) / 4 > 4 * start[letters::2].count(0):
            return encoding
    return None


def _code_page(data: bytes, known_names: Sequence[str]) -> str | None:
    def names_found(encoding: str) -> int:
        text = folded(data[:_SAMPLE_BYTES].decode(encoding, errors="replace"))
        return sum(name in text for name in known_names)

    best = max(_CODE_PAGES, key=names_found)
    return best if names_found(best) else None


def _refuse_unless_western(data: bytes, first_fault: int, path: Path) -> None:
    """Western text has its accented letters alone or in pairs, and none of them reads as UTF-8."""
    if _OTHER_SCRIPT.search(data):
        line = data.count(b"\n", 0, first_fault) + 1
        raise InputError(
            f"{path}, line {line}: the text is not UTF-8 here, and its code page cannot be told. "
            "Save the file as UTF-8 (in Excel, as CSV UTF-8)."
        )
