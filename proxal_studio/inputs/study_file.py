"""Reading a study file into the arguments of a Study."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, did_you_mean
from ..network import Finding
from ..network.limits import check_nesting, too_deep
from ..setting_rules import quoted
from ..settings import ARGUMENTS, SECTIONS, SETTINGS
from .context import blame
from .files.text import read_text
from .limits import MAX_STUDY_FILE_BYTES, format_bytes
from .names import folded

FORMAT_VERSION = 1

_TYPOGRAPHY = re.compile("[\u2018\u2019\u201c\u201d\u201e\u2212]")
_HINTS = (
    (_TYPOGRAPHY, "A word processor has put in a curly quote or a long minus."),
    (re.compile(r'"[^"]*\\'), "Write a path with / between its folders, or in single quotes."),
    (re.compile(r"=\s*(True|False|TRUE|FALSE)\b"), "Write true and false in lower case."),
    (re.compile(r"=\s*-?\d+,\d"), "Write decimals with a point."),
    (re.compile(r"[=,\[]\s*-?\.\d"), "Write a zero before the decimal point."),
    (re.compile(r"=\s*\[?\s*[A-Za-z]"), "Text goes in double quotes."),
    (re.compile(r"^\s*\[[^\]\"]* [^\]\"]*\]"), 'Quote a name with a space: [generators."gen 1"].'),
    (re.compile(r"^[^=\"]*:"), "Write key = value."),
)
# Dotted keys nest without brackets, and the parser's time grows with the square of their number.
_DEEP_KEY = re.compile(
    r"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){64}""", re.M
)


def read_study_file(path: Path) -> tuple[dict[str, Any], str, list[Finding]]:
    """The arguments, the file's text, and what was assumed in reading it."""
    if path.stat().st_size > MAX_STUDY_FILE_BYTES:
        raise InputError(
            f"{path}: the study file is {format_bytes(path.stat().st_size)}; the limit is "
            f"{format_bytes(MAX_STUDY_FILE_BYTES)}. Put long series in a profiles file."
        )
    text, findings = read_text(path)
    content = _parse(text, path)
    with blame(str(path)):
        check_version(content.pop("format_version", FORMAT_VERSION), "study file")
    try:
        arguments = _flatten(content)
    except InputError as error:
        raise located(error, path, text) from None
    if not isinstance(arguments.get("network"), str):
        message = 'it needs a line such as network = "grid.json" or network = "pandapower:case39"'
        raise InputError(f"{path}: {message}.", setting="network")
    return arguments, text, findings


def check_version(version: Any, noun: str, supported: int = FORMAT_VERSION) -> None:
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"format_version must be a whole number, not {quoted(version)}.")
    if version > supported:
        raise InputError(
            f"this {noun} has format version {quoted(version)}, and this release reads up to "
            f"{supported}. Upgrade ProxAL Studio to open it."
        )


def located(error: InputError, path: Path, text: str) -> InputError:
    """The error with the study file's name in front, and the line of the key at fault."""
    key = re.escape((error.setting or "")[:100])
    starts = [
        found.start() for found in re.finditer(rf'(?im)^[ \t\[]*+"?{key}"?[ \t]*[=.\]]', text)
    ]
    if numbered := re.match(r"Edit (\d+): ", str(error)):  # each has a heading of its own
        starts = starts[int(numbered[1]) - 1 :]
    line = f", line {text.count(chr(10), 0, starts[0]) + 1}" if key and starts else ""
    return InputError(f"{path}{line}: {error}", setting=error.setting)


def _parse(text: str, path: Path) -> dict[str, Any]:
    check_nesting(text, str(path))
    if _DEEP_KEY.search(text):
        raise too_deep(str(path))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep(str(path)) from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1][:1000] if number else ""
        hint = next((f" {hint}" for pattern, hint in _HINTS if pattern.search(line)), "")
        raise InputError(f"{path}: this is not valid TOML. {str(error)[:200]}.{hint}") from None


def _flatten(content: Mapping[str, Any]) -> dict[str, Any]:
    """A setting may stand in its own section or at the top, as it does in `Study(...)`."""
    arguments: dict[str, Any] = {}
    for title, value in content.items():
        section = _key(title)
        if section in SECTIONS and not isinstance(value, dict):
            hint = " Did you mean 'num_periods'?" * (section == "periods")
            raise InputError(f"'{title}' is a section: write [{section}].{hint}", setting=title)
        is_section = section in SECTIONS
        for spelling, item in value.items() if is_section else [(title, value)]:
            key = _key(spelling)
            _check_key(key, spelling, section if is_section else "")
            if key in arguments:
                raise InputError(f"{key} is given twice.", setting=key)
            arguments[key] = item
    return arguments


def _key(spelling: str) -> str:
    return folded(spelling).replace(" ", "_").replace("-", "_")


def _check_key(key: str, spelling: str, section: str) -> None:
    if key in ARGUMENTS:
        if section:
            raise InputError(f"{key} belongs at the top, before [{section}].", setting=key)
    elif key not in SETTINGS:
        hint = did_you_mean(key, [*SETTINGS, *ARGUMENTS, *SECTIONS, "format_version"])
        raise InputError(f"There is no key {quoted(spelling)}.{hint}", setting=spelling)
    elif section and section != SETTINGS[key].section:
        message = f"{key} belongs under [{SETTINGS[key].section}], not [{section}]."
        raise InputError(message, setting=key)
