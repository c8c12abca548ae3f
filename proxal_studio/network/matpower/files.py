"""A case from either of MATPOWER's file formats, or from PYPOWER's dictionary."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..encoding import decode
from ..limits import read_limited
from ..model import Network
from .case import Case, read_case
from .convert import convert_case
from .expressions import Value
from .mat_file import read_mat_file
from .script import run_script

_TABLES = ("bus", "gen", "branch", "gencost", "dcline", "dclinecost")


def read_case_file(path: Path) -> Network:
    data, suffix = read_limited(path), path.suffix.lower()
    with np.errstate(all="ignore"):
        return convert_case(load_case(data, suffix, str(path))).finish(path.stem, data, suffix)


def load_case(data: bytes, suffix: str, where: str) -> Case:
    if suffix == ".mat":
        return read_case(read_mat_file(data, where), where)
    return read_case(run_script(decode(data), where), where)


def read_ppc(ppc: Mapping[Any, Any], where: str = "The case") -> Network:
    """Its source is the same case as an .m file."""
    fields = {f"mpc.{name}": _value(str(name), value, where) for name, value in ppc.items()}
    with np.errstate(all="ignore"):
        case = read_case(fields, where)
        return convert_case(case).finish("case", _as_script(case).encode(errors="replace"), ".m")


def _value(name: str, value: Any, where: str) -> Value:
    if name in (*_TABLES, "baseMVA", "freq"):
        try:
            numbers = np.array([] if value is None else value, complex, ndmin=2)
        except (ValueError, TypeError, OverflowError):
            numbers = np.zeros(0)
        if numbers.ndim != 2:
            raise InputError(f"{where}: '{name}' must be numbers, in rows of one length.")
        return numbers
    if name.endswith("_name") and isinstance(value, list | tuple | np.ndarray):
        return [str(cell) for cell in np.ravel(np.array(value, object))]
    return str(value) if name == "version" else []


def _as_script(case: Case) -> str:
    lines = ["function mpc = network", "mpc.version = '2';", f"mpc.baseMVA = {case.base_mva!r};"]
    lines += [f"mpc.freq = {case.frequency_hz!r};"] * (case.frequency_hz is not None)
    for name in _TABLES:
        table = getattr(case, name)
        rows = (" ".join(map(repr, row)) for row in getattr(table, "values", table).tolist())
        lines += [f"mpc.{name} = [", *rows, "];"]
        if any(case.names[name]):
            cells = (" ".join(cell.split()).replace("'", "''") for cell in case.names[name])
            lines += [f"mpc.{name}_name = {{", *(f"'{cell}';" for cell in cells), "};"]
    return "\n".join(lines) + "\n"
