"""Contingency files: tables, ProxAL's .Ctgs and MATPOWER's change tables."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding
from ...network.matpower.columns import CONSTANTS
from ..context import Context, blame
from ..files.change_table import read_change_table
from ..files.frames import frame_table
from ..files.reading import CONTINGENCY_SHEET, TABLE_SUFFIXES, read_tables
from ..files.text import read_text
from ..limits import MAX_CONTINGENCIES
from .psse import con_rows
from .selection import Contingency, ContingencyList
from .tables import lists_contingencies, table_contingencies

FILE_SUFFIXES = (*TABLE_SUFFIXES, ".con", ".ctgs", ".m", ".xls")

# A change table's table and column, for each kind of element that can be switched off.
_STATUS_COLUMNS = {("CT_TBRCH", "BR_STATUS"): "branch", ("CT_TGEN", "GEN_STATUS"): "gen"}


def read_contingency_file(path: Path, context: Context) -> ContingencyList:
    suffix = path.suffix.lower()
    if suffix == ".con":
        return _in_service(con_rows(read_text(path)[0], str(path), context.network), path, context)
    if suffix in (".ctgs", ".m"):
        if not context.network.conventions.counts_rows:
            raise InputError(
                f"{path}: this file counts the rows of a MATPOWER case, and the network is not "
                "one. List the contingencies by name, such as 'line 2'."
            )
        read = _proxal_rows if suffix == ".ctgs" else _change_table
        return _in_service(read(read_text(path)[0], str(path)), path, context)
    tables, findings = read_tables(path, context.names.outside_ascii())
    titled = [table for table in tables if CONTINGENCY_SHEET.search(table.sheet)] or tables
    table = next((one for one in titled if lists_contingencies(one, context.names)), titled[0])
    if len(tables) > 1:
        message = f"The contingencies are those on sheet '{table.sheet}' of {path.name}."
        findings.append(Finding("info", "files", message))
    listed = table_contingencies(table, context.names)
    return ContingencyList(listed.entries, (*findings, *listed.findings))


def read_contingency_frame(frame: pd.DataFrame, context: Context) -> ContingencyList:
    return table_contingencies(frame_table(frame, "the contingency table"), context.names)


def _proxal_rows(text: str, where: str) -> Iterable[tuple[str, Contingency]]:
    """Branch rows from 1. Those on one line go out together, and 0 pads a short line."""
    for number, line in enumerate(text.split("\n"), 1):
        place = f"{where}, line {number}"
        words = re.findall(r"[^\s,;]+", re.split("[#%]", line)[0])
        for word in words:
            if not re.fullmatch(r"[0-9]{1,9}(\.0*)?", word):
                raise InputError(f"{place}: '{word[:60]}' is not the number of a branch.")
        rows = dict.fromkeys(int(float(word)) for word in words)
        if elements := tuple(f"branch {row}" for row in rows if row):
            yield place, Contingency(" + ".join(elements), elements)
        elif words:
            raise InputError(f"{place}: branches are counted from 1.")


def _change_table(text: str, where: str) -> Iterable[tuple[str, Contingency]]:
    """Rows with one label go out together. Any change but switching off is refused."""
    rows = read_change_table(text, where).tolist()
    kinds = {(CONSTANTS[t], CONSTANTS[c]): kind for (t, c), kind in _STATUS_COLUMNS.items()}
    by_label: dict[float, list[str]] = {}
    for number, (label, _, table, row, column, change, value) in enumerate(rows, 1):
        zeroed = change in (CONSTANTS["CT_REP"], CONSTANTS["CT_REL"]) and value == 0
        if (table, column) not in kinds or not zeroed or not 1 <= row < 1e9 or row % 1:
            raise InputError(
                f"{where}, row {number} of the table: only setting one branch's BR_STATUS or one "
                "generator's GEN_STATUS to 0 is a contingency here."
            )
        by_label.setdefault(label, []).append(f"{kinds[table, column]} {int(row)}")
    for label, listed in by_label.items():
        elements = tuple(dict.fromkeys(listed))
        yield f"{where}, label {label:g}", Contingency(" + ".join(elements), elements)


def _in_service(
    rows: Iterable[tuple[str, Contingency]], path: Path, context: Context
) -> ContingencyList:
    """Such files list a case's rows wholesale, those already out of service included."""
    entries, idle, names = [], [], context.names
    for count, (place, entry) in enumerate(rows, 1):
        if count > MAX_CONTINGENCIES:
            raise InputError(f"{place}: the limit is {MAX_CONTINGENCIES:,} contingencies.")
        idle += [element for element in entry.elements if names.is_inactive(element)]
        with blame(place):
            active = tuple(names.label(e) for e in entry.elements if not names.is_inactive(e))
        if active:
            entries.append(Contingency(entry.name, active))
    if not entries and not idle:
        raise InputError(f"{path}: the file lists no contingency.")
    message = f"{path.name} trips elements that are already out of service: {list_some(idle)}."
    findings = [Finding("info", "files", f"Read {count:,} contingencies from {path.name}.")]
    findings += [Finding("warning", "contingencies", message)] * bool(idle)
    return ContingencyList(tuple(entries), tuple(findings))
