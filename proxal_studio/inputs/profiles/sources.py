"""The `profiles` argument: files, DataFrames, mappings and SimBench's own."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding
from ...setting_rules import quoted
from ..context import Context, is_file
from ..files.frames import frame_table
from ..files.reading import CONTINGENCY_SHEET, read_tables
from ..files.table import cell_text
from ..limits import check_cells
from ..names import Names
from .header import header_row
from .model import SIMBENCH, Profiles
from .proxal import file_set, is_proxal_file, read_proxal_file
from .tables import table_profiles
from .timeline import order_by_timestamp
from .titles import parse_quantity, parse_title, table_named

_MOST_SOURCES = 10_000


def read_profiles(source: Any, context: Context) -> Profiles | None:
    if isinstance(source, Profiles):
        return _simbench(context) if source.from_network else source
    if source is None or (isinstance(source, str | list | tuple | dict) and not source):
        return None
    if isinstance(source, str) and source.strip().lower() == SIMBENCH:
        return _simbench(context)
    sources = source if isinstance(source, list | tuple) else [source]
    if len(sources) > _MOST_SOURCES:
        raise InputError(f"profiles lists {len(sources):,} items. Numbers go in load_factors.")
    parts: list[Profiles] = []
    for item in sources:
        parts += _read_item(item, context, alone=len(sources) == 1)
        check_cells(sum(part.values.size for part in parts), "profiles")
    return _merge(parts)


def _read_item(item: Any, context: Context, alone: bool) -> list[Profiles]:
    if isinstance(item, Profiles) and not item.from_network:
        return [item]
    if isinstance(item, str | os.PathLike):
        return _read_path(Path(item), context, alone)
    if isinstance(item, pd.Series):
        item = item.to_frame("factor" if item.name is None else item.name)
    elif isinstance(item, Mapping):
        return [
            part
            for frame in _mapping_frames(item, context.names)
            for part in _read_item(frame, context, alone)
        ]
    if isinstance(item, pd.DataFrame):
        if item.empty:
            raise InputError("The profile table is empty.")
        if all(str(title).isdigit() and str(title) not in context.names for title in item):
            raise InputError(
                "The columns of the profile table are numbers. Say of which table, as in "
                'profiles={"load": table} or {"load.p_mw": p, "load.q_mvar": q, "sgen": wind}.'
            )
        return [table_profiles(frame_table(item, "the profile table"), context)]
    raise InputError(
        f'profiles takes files, DataFrames or "simbench", not {quoted(item)}. '
        "Numbers go in load_factors."
    )


def _mapping_frames(mapping: Mapping[Any, Any], names: Names) -> list[pd.DataFrame]:
    """Columns by their title, or whole tables by what their columns hold."""
    frames, lists = [], {}
    for key, value in mapping.items():
        if isinstance(value, pd.DataFrame):
            titles = _titles(key, value.columns, names)
            frames += [value.set_axis(titles, axis=1)] * bool(titles)
        elif isinstance(value, pd.Series) and not isinstance(value.index, pd.RangeIndex):
            frames.append(value.to_frame(key))  # its index may hold its times
        elif isinstance(value, list | tuple) or np.ndim(value) == 1:
            lists[key] = pd.Series(list(value), dtype=object)
        else:
            raise InputError(f"profiles: {quoted(key)} needs a list with a value for each period.")
    if len({len(values) for values in lists.values()}) > 1:
        lengths = [f"{key} has {len(values)}" for key, values in lists.items()]
        raise InputError(f"profiles: the lists differ in length: {list_some(lengths)}.")
    if not frames and not lists:
        raise InputError("The profile table is empty.")
    return frames + [pd.DataFrame(lists)] * bool(lists)


def _titles(key: Any, columns: pd.Index, names: Names) -> list[str]:
    """The key is a table, a quantity or both: "load", "q_mvar", "load.p_mw", ("load", "p_mw")."""
    text = " ".join(map(str, key)) if isinstance(key, tuple) else str(key).strip()
    table, quantity = ("", text) if parse_quantity(text) else re.split("[. ]|$", text, maxsplit=1)
    if not parse_quantity(quantity) if quantity else not table_named(table):
        raise InputError(
            f"profiles: {quoted(key)} does not say what its table holds, as 'load', 'q_mvar' or "
            "'load.q_mvar' would."
        )

    def title(column: str) -> str:
        if column.isdigit():
            return f"{table} {column} {quantity}"
        known = parse_title(column, names)
        return column if known and known.role != "series" else f"{column} {quantity}"

    return [title(cell_text(column)) for column in columns]


def _read_path(given: Path, context: Context, alone: bool) -> list[Profiles]:
    path = context.location.path(given)
    is_stem = not is_file(path) and not is_proxal_file(path) and bool(given.name)
    if is_stem or (alone and path.suffix.lower() == ".pd"):
        parts = [read_proxal_file(file, context) for file in file_set(given, context)]
        if len(parts) > 1:
            names = list_some([Path(part.source).name for part in parts])
            return [
                _with_findings(
                    _merge(parts), [Finding("info", "files", f"Read together: {names}.")]
                )
            ]
        if parts:
            return parts
    if is_proxal_file(path):
        return [read_proxal_file(path, context)]
    tables, findings = read_tables(path, context.names.outside_ascii())
    if not tables:
        raise InputError(f"{path}: the file is empty.")
    chosen = [
        table
        for table in tables
        if not CONTINGENCY_SHEET.search(table.sheet)
        and header_row(table, context.names) is not None
    ] or tables[:1]
    if len(chosen) < len(tables):
        others = {table.sheet for table in tables} - {table.sheet for table in chosen}
        message = f"These sheets of {path.name} hold no profile: {list_some(sorted(others))}."
        findings.append(Finding("warning", "files", message))
    return [_with_findings(_merge([table_profiles(table, context) for table in chosen]), findings)]


def _with_findings(profiles: Profiles, findings: Sequence[Finding]) -> Profiles:
    return replace(profiles, findings=(*findings, *profiles.findings))


def _merge(parts: list[Profiles]) -> Profiles:
    timed = next((part for part in parts if part.timeline), parts[0])
    for part in parts:
        if len(part) != len(timed):
            raise InputError(
                f"{part.source} has {len(part):,} periods, but {timed.source} has {len(timed):,}."
            )
        if part.timeline and timed.timeline and not part.timeline.same_as(timed.timeline):
            raise InputError(f"{part.source} and {timed.source} have different timestamps.")
    if len(parts) == 1:
        return parts[0]
    return Profiles(
        list_some(list(dict.fromkeys(part.source for part in parts))),
        tuple(column for part in parts for column in part.columns),
        np.hstack([part.values for part in parts]),
        timed.timeline,
        tuple(dict.fromkeys(finding for part in parts for finding in part.findings)),
    )


def _simbench(context: Context) -> Profiles:
    factors = context.network.profiles
    if factors.empty:
        raise InputError('profiles = "simbench" needs a network with SimBench profiles.')
    source, texts = "the SimBench profiles", [str(time) for time in factors.index]
    timeline = None
    findings: list[Finding] = []
    if not texts[0].isdigit():
        order, timeline, findings = order_by_timestamp(
            texts, lambda row: f"{source}, row {row + 1}", "day_first"
        )
        if (np.diff(order) != 1).any():
            raise InputError(f"{source} are not in order of time.")
    return Profiles(source, (), np.empty((len(texts), 0)), timeline, tuple(findings))
