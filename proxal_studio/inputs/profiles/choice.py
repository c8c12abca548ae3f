"""The arguments `profile_columns` and `profile_filter`: what to take from a table as it comes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...errors import InputError, did_you_mean, list_some
from ...setting_rules import quoted
from ..files.table import Table, cell_text
from ..names import folded

COLUMNS, FILTER = "profile_columns", "profile_filter"
SHEET = "sheet"  # a key of the filter that stands for the sheet's name

_EXAMPLES = {COLUMNS: '{"System MW": "shape"}', FILTER: '{"zone": "North"}'}

Entries = dict[str, list[str]]


@dataclass(frozen=True)
class Choice:
    columns: Entries = field(default_factory=dict)  # a title or a row's name, and what it means
    filter: Entries = field(default_factory=dict)  # a title, and the values whose rows are kept

    def __bool__(self) -> bool:
        return bool(self.columns or self.filter)

    @cached_property
    def column_keys(self) -> dict[str, str]:
        """By their plain spelling."""
        return {plain(key): key for key in self.columns}

    @cached_property
    def filter_keys(self) -> dict[str, str]:
        return {plain(key): key for key in self.filter}

    def arguments(self) -> dict[str, Any]:
        """Those that are set, in a form that gives this choice again."""
        return {
            name: {key: texts[0] if len(texts) == 1 else [*texts] for key, texts in entries.items()}
            for name, entries in ((COLUMNS, self.columns), (FILTER, self.filter))
            if entries
        }


def read_choice(arguments: Mapping[str, Any]) -> Choice:
    return Choice(*(_entries(arguments.get(name), name) for name in (COLUMNS, FILTER)))


def keys_for(keys: Mapping[str, str], table: Table, titles: Iterable[str]) -> list[str]:
    """The keys that name these columns, alone or after their file or sheet: `load.csv: MW`."""
    if not keys:
        return []
    sources = [table.sheet, table.name.split(", sheet '")[0]]
    prefixes = ["", *(f"{source}: " for source in sources if source)]
    spellings = (plain(prefix + title) for title in titles if title for prefix in prefixes)
    return [keys[spelling] for spelling in dict.fromkeys(spellings) if spelling in keys]


def plain(text: str) -> str:
    """A title or a value without the differences that typing and spreadsheets make."""
    return folded(text).removesuffix(".0").lstrip("# ").rstrip(".")


def not_found(key: str, known: Iterable[str], name: str, noun: str = "column") -> InputError:
    known = [text for text in dict.fromkeys(known) if text]
    listed = list_some([quoted(text) for text in known], 12)
    hint = did_you_mean(key, known) or (f" There are {listed}." if known else "")
    return InputError(f"{name}: the profiles have no {noun} {quoted(key)}.{hint}", setting=name)


def _entries(given: Any, name: str) -> Entries:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        message = f"{name} must be a mapping such as {_EXAMPLES[name]}, not {quoted(given)}."
        raise InputError(message, setting=name)
    entries = {}
    for key, value in given.items():
        if isinstance(value, Mapping) and set(value) <= {"element", "quantity"} and name == COLUMNS:
            value = " ".join(str(value[part]) for part in ("element", "quantity") if part in value)
        values = list(value) if isinstance(value, list | tuple) else [value]
        if not values or not all(isinstance(one, str | int | float) for one in values):
            raise InputError(
                f"{name}: {quoted(key)} needs text, as in {_EXAMPLES[name]}, not {quoted(value)}.",
                setting=name,
            )
        entries[cell_text(key).strip()] = [cell_text(one).strip() for one in values]
    return entries
