"""What a file leaves blank, filled in before pandapower's loader guesses or trips over it."""

import inspect
from collections.abc import Mapping, MutableMapping
from typing import Any

import pandapower as pp
import pandas as pd

from ...errors import InputError, list_some
from .circuit import BUS_COLUMNS, empty_net
from .elements import Elements

# pandapower casts a blank to bool, which makes NaN true and None false, whatever the default.
_TRUE_UNLESS_STATED = {"in_service", "closed"}
_CONTROLLABLE_UNLESS_STATED = {"gen", "dcline"}
_FORMER_FLAGS = {"controllable", "tap_phase_shifter"}
_CREATORS = {
    "line": "create_line_from_parameters",
    "trafo": "create_transformer_from_parameters",
    "trafo3w": "create_transformer3w_from_parameters",
    "pwl_cost": "create_pwl_cost",
    "poly_cost": "create_poly_cost",
}
_TABLES = ("bus", *BUS_COLUMNS, "poly_cost", "pwl_cost")


def settle_flags(tables: Mapping[str, Any], where: str) -> None:
    """Turn each flag's blanks and words into True or False, in the tables themselves."""
    for table in ("bus", *BUS_COLUMNS):
        frame = tables.get(table)
        if not isinstance(frame, pd.DataFrame):
            continue
        flags = {*empty_net()[table].select_dtypes(bool), *_FORMER_FLAGS}
        for column in [name for name in frame.select_dtypes(exclude=bool) if name in flags]:
            default = column in _TRUE_UNLESS_STATED or (
                column == "controllable" and table in _CONTROLLABLE_UNLESS_STATED
            )
            frame[column] = Elements(tables, table, where).flags(column, default)


def complete_sheets(sheets: MutableMapping[str, pd.DataFrame], where: str) -> None:
    """A workbook made by hand needs only what pandapower's `create_*` functions require."""
    for table in [name for name in _TABLES if name in sheets]:
        sheet, known = sheets[table], empty_net()[table].columns
        place = f"{where}, sheet '{table}'"
        if sheet.index.name in known:
            raise InputError(
                f"{place}: the first column must number the elements, but it is "
                f"'{sheet.index.name}'. Insert a column of indices before it."
            )
        creator = getattr(pp, _CREATORS.get(table, f"create_{table}"))
        defaults = {name: p.default for name, p in inspect.signature(creator).parameters.items()}
        required = [name for name in known if defaults.get(name) is inspect.Parameter.empty]
        sheet = sheet.dropna(how="all")
        if missing := [name for name in required if name not in sheet and len(sheet)]:
            raise InputError(f"{place}: it needs a column for {list_some(missing)}.")
        sheet = sheet.reindex(columns=known.union(sheet.columns, sort=False))
        for name in required:
            for index in sheet.index[sheet[name].isna()][:1]:
                raise InputError(f"{place}, index {index}: {name} is blank.")
        numbers = {n: defaults[n] for n in known if type(defaults.get(n)) in (int, float)}
        sheets[table] = sheet.fillna(numbers)
