"""Contingencies from a list, a mapping, a DataFrame or a file."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError, did_you_mean, list_some
from ...network import Finding
from ...setting_rules import quoted
from ..context import Context, blame, is_file
from ..limits import MAX_CONTINGENCIES
from ..names import folded
from .files import FILE_SUFFIXES, read_contingency_file, read_contingency_frame
from .selection import BASE, N_1, Contingency, ContingencyList
from .text import is_n_1, named_contingency, parse_contingency


def read_contingencies(source: Any, context: Context) -> ContingencyList:
    if isinstance(source, ContingencyList):
        return source
    if source is None or (isinstance(source, str) and not source.strip()):
        return ContingencyList()
    single = isinstance(source, str | os.PathLike | Mapping | pd.DataFrame)
    if not single and not isinstance(source, Iterable):
        raise InputError(f'contingencies must be a list, a file or "n-1", not {quoted(source)}.')
    entries: list[Contingency] = []
    findings: list[Finding] = []
    for item in [source] if single else source:
        part = _read_item(item, context)
        entries += part.entries
        findings += part.findings
        if len(entries) > MAX_CONTINGENCIES:
            raise InputError(f"There are more than {MAX_CONTINGENCIES:,} contingencies, the limit.")
    return _without_repeats(entries, findings, context)


def _read_item(item: Any, context: Context) -> ContingencyList:
    if isinstance(item, pd.DataFrame):
        return read_contingency_frame(item, context)
    if isinstance(item, os.PathLike) or (isinstance(item, str) and _names_a_file(item, context)):
        return read_contingency_file(context.location.path(Path(item)), context)
    if isinstance(item, Mapping):
        entries = [e for name, value in item.items() for e in _mapped(str(name), value, context)]
        return ContingencyList(tuple(entries))
    if isinstance(item, str) and is_n_1(item):
        return ContingencyList((Contingency(N_1, ()),))
    text = _joined(item)
    try:
        return ContingencyList((parse_contingency(text, context.names),))
    except InputError as error:
        hint = "" if "Did you mean" in str(error) else did_you_mean(text, [N_1])
        raise InputError(f"Contingency {quoted(text)}: {error}{hint}") from None


def _names_a_file(text: str, context: Context) -> bool:
    if text in context.names or is_n_1(text):
        return False
    if text.strip().lower().endswith(FILE_SUFFIXES):
        return True
    return "+" not in text and len(text) < 250 and is_file(context.location.path(text))


def _mapped(name: str, elements: Any, context: Context) -> list[Contingency]:
    """One by its name, or pandapower's `{"line": {"index": [1, 2]}}`, which is one an index."""
    with blame(f"Contingency {quoted(name)}"):
        if isinstance(elements, Mapping) and list(elements) == ["index"]:
            listed = elements["index"]
            numbers = listed if pd.api.types.is_list_like(listed) else [listed]
            return [parse_contingency(f"{name} {number}", context.names) for number in numbers]
        return [named_contingency(name, [_joined(elements)], context.names)]


def _joined(item: Any) -> str:
    parts = item if isinstance(item, list | tuple) else [item]
    if len(parts) == 2 and isinstance(parts[0], str) and pd.api.types.is_integer(parts[1]):
        return f"{parts[0]} {quoted(int(parts[1]))}"  # a table and an index
    if not parts or not all(isinstance(part, str) for part in parts):
        raise InputError(f"A contingency is text such as 'line 2 + gen 1', not {quoted(item)}.")
    return " + ".join(parts)


def _without_repeats(
    entries: list[Contingency], findings: list[Finding], context: Context
) -> ContingencyList:
    kept: dict[str, Contingency] = {}
    repeated = []
    for entry in entries:
        if folded(entry.name) == BASE or (entry.elements and is_n_1(entry.name)):
            raise InputError(f"A contingency cannot be called '{entry.name}'.")
        if entry.name not in kept:
            kept[entry.name] = entry
            continue
        one, other = (
            sorted(map(context.names.label, e.elements)) for e in (entry, kept[entry.name])
        )
        if one != other:
            raise InputError(f"Two different contingencies are called '{entry.name}'.")
        repeated.append(entry.name)
    if repeated:
        message = f"Listed more than once, and studied once: {list_some(repeated)}."
        findings.append(Finding("info", "contingencies", message))
    return ContingencyList(tuple(kept.values()), tuple(findings))
