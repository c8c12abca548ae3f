"""A case's matrices, checked for shape and sense."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...solver.data.problem import Floats, Ints
from ..tables import without_huge_limits
from .columns import CONSTANTS, DC_LINE_COLUMNS, Matrix
from .expressions import Value

# The fewest columns, and the 1-based ones that are limits and so may be infinite.
_SHAPES = {
    "bus": (13, [12, 13]),
    "gen": (10, [4, 5, 7, 9, 10]),
    "branch": (11, [6, 7, 8]),
    "dcline": (17, [10, 11, 12, 13, 14, 15]),
    "gencost": (4, []),
    "dclinecost": (4, []),
}
_READ = {*_SHAPES, "baseMVA", "freq", "version", "bus_name", "gen_name", "branch_name"}
_OTHER_PHYSICS = {
    "three-phase data, and the model is balanced": {
        *("bus3p", "buslink", "gen3p", "line3p", "load3p", "shunt3p", "xfmr3p")
    },
    "a DC grid": {"busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"},
    "a table of switches": {"switch"},
}


@dataclass(frozen=True)
class Case:
    where: str
    base_mva: float
    frequency_hz: float | None
    bus: Matrix
    gen: Matrix
    branch: Matrix
    dcline: Matrix
    gencost: Floats
    dclinecost: Floats
    names: Mapping[str, list[str]]  # by table, where the case has them
    other_fields: list[str]

    def bus_rows(self, table: str, column: str) -> Ints:
        """The rows of the buses that a column names."""
        numbers = getattr(self, table)[column]
        rows = pd.Index(self.bus["BUS_I"]).get_indexer(pd.Index(numbers))
        for row in np.flatnonzero(rows < 0)[:1]:
            raise InputError(
                f"{self.where}, {table} row {row + 1}: there is no bus {numbers[row]:.15g}."
            )
        return np.asarray(rows, np.int64)


def read_case(variables: Mapping[str, Value], where: str) -> Case:
    """From a version 2 struct, or the loose variables of version 1."""
    fields = {name[4:]: value for name, value in variables.items() if name.startswith("mpc.")}
    fields = fields or {name: variables[name] for name in _READ if name in variables}
    _refuse_other_physics(fields, where)
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in fields:
            raise InputError(f"{where}: this is not a MATPOWER case, as it has no mpc.{name}.")
    matrices = {name: _matrix(fields, name, where) for name in _SHAPES}
    if _is_version_1(fields, matrices, loose="mpc.bus" not in variables):
        # Version 1 keeps a solution's results where version 2 has curves, ramps and angle limits.
        matrices |= {"gen": matrices["gen"][:, :10], "branch": matrices["branch"][:, :11]}
    _check_buses(Matrix(matrices["bus"]), where)
    return Case(
        where=where,
        base_mva=_positive(fields, "baseMVA", where),
        frequency_hz=_positive(fields, "freq", where) if "freq" in fields else None,
        bus=Matrix(matrices["bus"]),
        gen=Matrix(matrices["gen"]),
        branch=Matrix(matrices["branch"]),
        dcline=Matrix(matrices["dcline"], DC_LINE_COLUMNS),
        gencost=matrices["gencost"],
        dclinecost=matrices["dclinecost"],
        names={name: _names(fields.get(f"{name}_name"), len(matrices[name])) for name in _SHAPES},
        other_fields=_other_fields(fields),
    )


def _other_fields(fields: Mapping[str, Value]) -> list[str]:
    filled = [n for n, v in fields.items() if not (isinstance(v, np.ndarray) and v.size == 0)]
    return sorted({name.split(".")[0] for name in filled if name not in _READ})


def _refuse_other_physics(fields: Mapping[str, Value], where: str) -> None:
    for kind, names in _OTHER_PHYSICS.items():
        if found := [f"mpc.{name}" for name in _other_fields(fields) if name in names]:
            raise InputError(
                f"{where}, {list_some(found)}: this part of the network cannot be modelled, as it "
                f"is {kind}."
            )


def _is_version_1(fields: Mapping[str, Value], matrices: Mapping[str, Floats], loose: bool) -> bool:
    """As MATPOWER tells, except that a struct's 13 branch columns are too few to hold flows."""
    if matrices["gen"].shape[1] >= 21:
        return False
    if "version" in fields:
        return np.ravel(np.array(fields["version"], object)).tolist() in (["1"], [1])
    return loose or matrices["branch"].shape[1] != 13


def _positive(fields: Mapping[str, Value], name: str, where: str) -> float:
    value = fields[name]
    number = complex(value.item() if isinstance(value, np.ndarray) and value.size == 1 else 0)
    if number.imag or not 0 < number.real < np.inf:
        raise InputError(f"{where}: mpc.{name} must be one number above zero.")
    return number.real


def _matrix(fields: Mapping[str, Value], name: str, where: str) -> Floats:
    width, limits = _SHAPES[name]
    values = fields.get(name, np.zeros((0, 0)))
    if not isinstance(values, np.ndarray):
        raise InputError(f"{where}: mpc.{name} must be a table of numbers.")
    if values.size == 0:
        return np.zeros((0, width))
    if values.shape[1] < width:
        raise InputError(f"{where}: mpc.{name} has {values.shape[1]} columns, but needs {width}.")
    if np.iscomplexobj(values):
        for row, column in np.argwhere(values.imag != 0)[:1]:
            raise InputError(
                f"{where}, {name} row {row + 1}, column {column + 1}: "
                f"{values[row, column]} is not a real number."
            )
    values, at_limits = values.real.copy(), np.array(limits, int) - 1
    values[:, at_limits] = without_huge_limits(values[:, at_limits])
    may_be_infinite = np.isin(np.arange(1, width + 1), limits)
    faulty = np.isnan(values[:, :width]) | (np.isinf(values[:, :width]) & ~may_be_infinite)
    if name == "gen":
        faulty[:, CONSTANTS["MBASE"] - 1] = False  # unused, and NaN in pandapower's exports
    for row, column in np.argwhere(faulty)[:1]:
        raise InputError(
            f"{where}, {name} row {row + 1}, column {column + 1}: "
            f"{values[row, column]} is not a usable number."
        )
    return values


def _check_buses(bus: Matrix, where: str) -> None:
    if not len(bus):
        raise InputError(f"{where}: mpc.bus has no rows.")
    numbers = bus["BUS_I"]
    whole = (numbers == np.floor(numbers)) & (numbers >= 0) & (numbers < 2**53)
    for faulty, cause in (
        (~whole, "the bus number must be a whole number, and not negative"),
        (pd.Index(numbers).duplicated(), "an earlier row has the same bus number"),
        (~np.isin(bus["BUS_TYPE"], [0, 1, 2, 3, 4]), "the bus type must be 1, 2, 3 or 4"),
    ):
        for row in np.flatnonzero(faulty)[:1]:
            raise InputError(f"{where}, bus row {row + 1}: {cause}.")


def _names(cells: Value | None, count: int) -> list[str]:
    """The first of each row's cells, which is the name; some cases add a type and a fuel."""
    if not isinstance(cells, list) or not cells or not count or len(cells) % count:
        return [""] * count
    return [cell.strip() if isinstance(cell, str) else "" for cell in cells[:: len(cells) // count]]
