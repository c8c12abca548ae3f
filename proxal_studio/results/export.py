"""A result's tables as CSV or Parquet files, and as a workbook."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from ..atomic import replacing
from ..errors import InputError, did_you_mean
from ..labels import BASE
from .long_tables import LONG_TABLES, pieces, row_count
from .solved import Solved

SHEET_ROWS = 1_048_576  # Excel's limit, with the heading
MOST_WORKBOOK_ROWS = 5_000_000  # of one table; more would take hours to write and never open
_LONG_HOURS = 24
_STATE_TABLES = ("buses", "generators", "branches", "frequency")
_OTHER_TABLES = (
    "states",
    "dispatch",
    "storage",
    "prices",
    "binding_limits",
    "contingency_costs",
    "costs",
    "dropped",
    "violations",
    "audit",
)
# A workbook has a sheet for these only where they have rows.
_FINDINGS = (
    "taps",
    "shunts",
    "replay_faults",
    "not_converged",
    "moved_set_points",
    "remedial_actions",
    "redispatch",
    "curtailment",
    "energy_by_cause",
    "out_of_service",
    "unsecured_limits",
    "unsecured_contingencies",
    "left_out",
)
_OVER_THE_HORIZON = ("windows", "duration_curves", "hours_at_limit", "monthly_totals")
# A spreadsheet runs a CSV field as a formula if it starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@")


Tables = Callable[[str], pd.DataFrame]  # a result's tables by name


def _pieces(solved: Solved, table: Tables, name: str) -> Iterator[pd.DataFrame]:
    """A table in pieces, so that the longest are never whole in memory."""
    return pieces(solved, name) if name in LONG_TABLES else iter([table(name)])


def _over_the_horizon(solved: Solved) -> tuple[str, ...]:
    """Those that a long study is written with. Any study gives them by name."""
    is_long = solved.problem.period_count * solved.problem.period_hours > _LONG_HOURS
    return _OVER_THE_HORIZON if is_long or solved.solution.windows else ()


def _chosen(solved: Solved, names: Iterable[str] | None) -> list[str]:
    known = [*_STATE_TABLES, *_OTHER_TABLES, *_FINDINGS]
    if names is None:
        return [*known, *_over_the_horizon(solved)]
    known += ["worst_loading", "worst_voltage", *_OVER_THE_HORIZON]
    chosen = [names] if isinstance(names, str) else list(names)
    for name in chosen:
        if name not in known:
            hint = did_you_mean(str(name), known) or f" The tables are {', '.join(known)}."
            raise InputError(f"There is no table {name!r}.{hint}")
    return chosen


@contextmanager
def _writing(path: Path) -> Iterator[BinaryIO]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, durable=False) as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_csv(solved: Solved, table: Tables, folder: Path, names: Iterable[str] | None) -> Path:
    for name in _chosen(solved, names):
        write_csv_file(folder / f"{name}.csv", _pieces(solved, table, name))
    return folder


def write_csv_file(path: Path, pieces: Iterable[pd.DataFrame]) -> None:
    import pyarrow
    from pyarrow import csv

    options = csv.WriteOptions(include_header=False)
    with _writing(path) as file:
        for part in map(_keyed, pieces):
            if not file.tell():
                file.write(",".join(part.columns).encode() + b"\n")
            arrays = [pyarrow.array(_csv_column(part[c]), from_pandas=True) for c in part]
            if len(part):
                csv.write_csv(pyarrow.table(arrays, names=list(part.columns)), file, options)


def write_parquet(solved: Solved, table: Tables, folder: Path, names: Iterable[str] | None) -> Path:
    import pyarrow
    from pyarrow import parquet

    for name in _chosen(solved, names):
        frames = _pieces(solved, table, name)
        parts = (pyarrow.Table.from_pandas(frame, preserve_index=False) for frame in frames)
        first = next(parts)
        with (
            _writing(folder / f"{name}.parquet") as file,
            parquet.ParquetWriter(file, first.schema) as writer,
        ):
            for part in chain([first], parts):
                writer.write_table(part)
    return folder


def _keyed(table: pd.DataFrame) -> pd.DataFrame:
    """Every file starts with period and contingency, which are `all` for the whole study."""
    keys = {"period": "all", "contingency": BASE if "period" in table else "all"}
    filled = table.assign(**{key: value for key, value in keys.items() if key not in table})
    return filled[[*keys, *(column for column in table if column not in keys)]]


def _csv_column(column: pd.Series) -> Any:
    if pd.api.types.is_numeric_dtype(column):
        return column
    codes, distinct = pd.factorize(column)
    texts = [_inert(str(value)) for value in distinct]
    return np.array([*texts, None], object)[codes]


def _inert(text: str) -> str:
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if runs else text


def write_excel(
    solved: Solved, table: Tables, summary: dict[str, Any], faults: pd.DataFrame | None, path: Path
) -> Path:
    import xlsxwriter

    too_long = [name for name in LONG_TABLES if row_count(solved, name) > MOST_WORKBOOK_ROWS]
    summary = {name: value for name, value in summary.items() if name != "left_out_load_mw"}
    summary["not in this workbook"] = [
        f"{name}: its {row_count(solved, name):,} rows are too many. Use CSV or Parquet."
        for name in too_long
    ]
    with _writing(path) as file:
        options = {"constant_memory": True, "use_zip64": True, "remove_timezone": True}
        workbook = xlsxwriter.Workbook(file, options)
        _write_table(workbook, "summary", iter([_summary_table(solved.parts.name, summary)]))
        if faults is not None and len(faults):
            _write_table(workbook, "faults", iter([faults]))
        for name in (*_OTHER_TABLES, *_over_the_horizon(solved), *_STATE_TABLES):
            if name not in too_long:
                _write_table(workbook, name, _pieces(solved, table, name))
        for name in _FINDINGS:
            if len(found := table(name)):
                _write_table(workbook, name, iter([found]))
        workbook.close()
    return path


def _summary_table(study_name: str, summary: dict[str, Any]) -> pd.DataFrame:
    rows = [("study", study_name)]
    for item, value in summary.items():
        if isinstance(value, dict):
            rows += value.items()
        else:
            rows += [(item, entry) for entry in (value if isinstance(value, list) else [value])]
    return pd.DataFrame(rows, columns=["item", "value"])


def _write_table(workbook: Any, name: str, parts: Iterator[pd.DataFrame]) -> None:
    """Rows beyond a sheet's last continue on `name 2`, `name 3` and so on."""
    dates = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm"})
    sheet, sheets, row = None, 0, 0
    for part in parts:
        sheet = sheet or _new_sheet(workbook, name, part.columns)
        for values in zip(*(part[column].tolist() for column in part), strict=True):
            row += 1
            if row == SHEET_ROWS:
                sheets, row = sheets + 1, 1
                sheet = _new_sheet(workbook, f"{name} {sheets + 1}", part.columns)
            for place, value in enumerate(values):
                _write_cell(sheet, row, place, value, dates)


def _new_sheet(workbook: Any, name: str, columns: pd.Index) -> Any:
    sheet, bold = workbook.add_worksheet(name), workbook.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for place, column in enumerate(columns):
        sheet.set_column(place, place, max(len(column) + 2, 16))
        sheet.write_string(0, place, column, bold)
    return sheet


def _write_cell(sheet: Any, row: int, place: int, value: Any, dates: Any) -> None:
    """By type, because the library's general `write` turns text into formulas and links."""
    if isinstance(value, bool):
        sheet.write_boolean(row, place, value)
    elif isinstance(value, float | int):
        if abs(value) < np.inf:
            sheet.write_number(row, place, value)
        elif value == value:
            sheet.write_string(row, place, str(value))
    elif isinstance(value, pd.Timestamp):
        sheet.write_datetime(row, place, value, dates)
    elif isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        # The library takes such text for its own markup, unless it comes in fragments.
        sheet.write_rich_string(row, place, value[:1], value[1:2], value[2:])
    elif value:
        sheet.write_string(row, place, str(value))
