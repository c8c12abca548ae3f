"""The `profiles` argument: files, DataFrames, mappings and the network's own."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding
from ...setting_rules import quoted
from ..context import Context, is_file
from ..files.frames import frame_table
from ..files.reading import CONTINGENCY_SHEET, read_tables
from ..limits import check_cells
from . import packed
from .choice import COLUMNS, FILTER, Choice
from .daily_rows import with_a_row_for_each_time
from .from_network import controller_table, simbench_profiles
from .header import Heading
from .load_changes import read_load_changes
from .mapped import Chooser
from .mappings import mapping_frames
from .merging import merge, with_shapes_scaled
from .model import CONTROLLERS, SIMBENCH, Origin, Profiles, TableFile
from .proxal import file_set, is_proxal_file, read_proxal_file
from .tables import table_profiles

_MOST_SOURCES = 10_000
# A change of these means that the tables must be read again.
_READING = (COLUMNS, FILTER, "date_order", "decimal_mark", "time_label", "period_hours")


def read_profiles(source: Any, choice: Choice, context: Context) -> Profiles | None:
    if isinstance(source, Profiles):
        if source.from_network:
            source = SIMBENCH
        elif not choice or choice == source.choice:
            return source
        else:
            source = source.origin or source
    is_missing = source is None or (isinstance(source, str | list | tuple | dict) and not source)
    is_simbench = isinstance(source, str) and source.strip().lower() == SIMBENCH
    if choice and (is_missing or is_simbench):
        name = COLUMNS if choice.columns else FILTER
        raise InputError(f"{name} needs profiles from a table.", setting=name)
    if is_missing or is_simbench:
        return None if is_missing else simbench_profiles(context)
    origin = source if isinstance(source, Origin) else load_profiles(source, context)
    profiles = with_shapes_scaled(merge(_interpret(origin, choice, context)))
    return replace(profiles, choice=choice, origin=origin)


def kept_profiles(
    profiles: Profiles | None, settings: Mapping[str, Any], changes: Mapping[str, Any]
) -> dict[str, Any]:
    """The arguments that a changed study takes over. New tables keep the choice of columns."""
    if profiles is None:
        return {}
    choice = profiles.choice.arguments()
    if "profiles" in changes or changes.get("load_factors") is not None:
        source = changes.get("profiles")
        is_read = source is None or isinstance(source, Profiles)
        return (
            {}
            if is_read or (isinstance(source, str) and source in (SIMBENCH, CONTROLLERS))
            else choice
        )
    before = {**settings, **choice}
    again = any(key in changes and not _same(changes[key], before.get(key)) for key in _READING)
    return {"profiles": (profiles.origin if again else None) or profiles, **choice}


def _same(one: Any, other: Any) -> bool:
    return type(one) is type(other) and bool(one == other)


def load_profiles(source: Any, context: Context) -> Origin:
    is_list = isinstance(source, list | tuple) and not isinstance(source, TableFile)
    sources = source if is_list else [source]
    if len(sources) > _MOST_SOURCES:
        raise InputError(f"profiles lists {len(sources):,} items. Numbers go in load_factors.")
    items, cells = [], 0
    for one in sources:
        for item in _load_item(one, context, alone=len(sources) == 1):
            items.append(item)
            if isinstance(item, Profiles):
                cells += item.values.size
            else:
                cells += sum(table.size for table in item.tables)
            check_cells(cells, "profiles")
    return Origin(tuple(items))


def _load_item(item: Any, context: Context, alone: bool) -> list[TableFile | Profiles]:
    if isinstance(item, TableFile) or (isinstance(item, Profiles) and not item.from_network):
        return [item]
    if isinstance(item, Profiles) or (isinstance(item, str) and item.strip().lower() == SIMBENCH):
        return [simbench_profiles(context)]
    if isinstance(item, str) and item.strip().lower() == CONTROLLERS:
        return [controller_table(context)]
    if isinstance(item, str | os.PathLike):
        return [_load_path(Path(item), context, alone)]
    if isinstance(item, pd.Series):
        item = item.to_frame("factor" if item.name is None else item.name)
    if not isinstance(item, Mapping | pd.DataFrame):
        raise InputError(
            f'profiles takes files, DataFrames, "simbench" or "controllers", not {quoted(item)}. '
            "Numbers go in load_factors."
        )
    frames = [item] if isinstance(item, pd.DataFrame) else mapping_frames(item, context.names)
    if any(frame.empty for frame in frames):
        raise InputError("The profile table is empty.")
    name = "the profile table"
    return [TableFile(name, [frame_table(frame, name)], []) for frame in frames]


def _load_path(given: Path, context: Context, alone: bool) -> TableFile | Profiles:
    path = context.location.path(given)
    is_stem = not is_file(path) and not is_proxal_file(path) and bool(given.name)
    is_set = is_stem or (alone and path.suffix.lower() == ".pd")
    if is_set and (files := file_set(given, context)):
        return merge([read_proxal_file(file, context) for file in files])
    if is_proxal_file(path):
        return read_proxal_file(path, context)
    if path.suffix.lower() == ".m":
        return read_load_changes(path, context)
    if path.suffix.lower() == packed.SUFFIX:
        return packed.unpack(path)
    return TableFile(path.name, *read_tables(path, context.names.outside_ascii()))


def _interpret(origin: Origin, choice: Choice, context: Context) -> list[Profiles]:
    headings = [
        [
            Heading(with_a_row_for_each_time(table, choice), choice, context.names)
            for table in getattr(item, "tables", ())
        ]
        for item in origin.items
    ]
    chooser = Chooser(choice, [heading for own in headings for heading in own], context)
    parts = []
    for item, own in zip(origin.items, headings, strict=True):
        if isinstance(item, Profiles):
            parts.append(item)
            continue
        likely = [h for h in own if h.is_known and not CONTINGENCY_SHEET.search(h.table.sheet)]
        chosen = chooser.sheets(own) or likely or own[:1]
        others = [heading.table.sheet for heading in own if heading not in chosen]
        message = f"These sheets of {item.name} are not read as profiles: {list_some(others)}."
        findings = item.findings + [Finding("warning", "files", message)] * bool(others)
        for heading in chosen:
            part = table_profiles(chooser.headed(heading), heading.header, context)
            parts.append(replace(part, findings=(*findings, *part.findings)))
    return parts
