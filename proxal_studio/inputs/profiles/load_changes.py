"""MATPOWER's change tables of loads: each label is a period, changed from the case's own loads."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network import Finding
from ...network.matpower.columns import CONSTANTS
from ...solver.data.problem import Bools, Floats
from ..context import Context, blame
from ..files.change_table import read_change_table
from ..files.text import read_text
from ..limits import check_cells
from .model import Column, Profiles
from .proxal import bus_labels

_TITLES = ("label", "probability", "table", "row", "column", "change", "value")
_BY_AREA = (CONSTANTS["CT_TAREALOAD"], CONSTANTS["CT_TAREABUS"])
_OF_TOTALS = (CONSTANTS["CT_TLOAD"], CONSTANTS["CT_TAREALOAD"])
_OF_CELLS = (CONSTANTS["CT_TBUS"], CONSTANTS["CT_TAREABUS"])
_CELLS = (CONSTANTS["PD"], CONSTANTS["QD"])
_WITH_Q = (CONSTANTS["CT_LOAD_ALL_PQ"], CONSTANTS["CT_LOAD_FIX_PQ"])
_ALL_LOADS = (CONSTANTS["CT_LOAD_ALL_PQ"], CONSTANTS["CT_LOAD_ALL_P"])
_FIXED_LOADS = (*_WITH_Q, *_ALL_LOADS, CONSTANTS["CT_LOAD_FIX_P"])
_REPLACE, _SCALE, _ADD = (CONSTANTS[name] for name in ("CT_REP", "CT_REL", "CT_ADD"))


def read_load_changes(path: Path, context: Context) -> Profiles:
    where = str(path)
    if not context.network.conventions.counts_rows:
        raise InputError(f"{where}: this file changes a MATPOWER case, and the network is not one.")
    changes = pd.DataFrame(read_change_table(read_text(path)[0], where), columns=_TITLES)
    _check(changes, where)
    labels, changes["period"] = np.unique(changes["label"], return_inverse=True)
    loads = _Loads(changes, len(labels), where, context)
    # Within a label the order matters, so each step takes the next change of every label.
    changes["step"] = changes.groupby("period").cumcount()
    keys = ["step", "table", "row", "column", "change"]
    for (_, table, row, column, kind), rows in changes.groupby(keys):
        with blame(f"{where}, row {rows.index[0] + 1} of the table"):
            loads.change(
                table, row, column, kind, rows["period"].to_numpy(), rows["value"].to_numpy()
            )
    message = f"Read {len(changes):,} rows of {path.name}, as {len(labels):,} periods."
    columns, values = loads.series()
    return Profiles(where, columns, values, None, (Finding("info", "files", message),))


def _check(changes: pd.DataFrame, where: str) -> None:
    table, column = changes["table"], changes["column"]
    of_loads = table.isin(_OF_TOTALS) & column.abs().isin(_FIXED_LOADS)
    of_loads |= table.isin(_OF_CELLS) & column.isin(_CELLS)
    for faulty, cause in (
        (~(changes.abs() < 1e15).all(axis=1), "a value is not a usable number"),
        (~of_loads, "only a change of the fixed loads is a profile. Outages go in contingencies"),
        (~changes["change"].isin((_REPLACE, _SCALE, _ADD)), "the kind of change is not known"),
        ((changes["row"] < 0) | (changes["row"] % 1 > 0), "the row must be a whole number"),
    ):
        if faulty.any():
            raise InputError(f"{where}, row {faulty.argmax() + 1} of the table: {cause}.")


class _Loads:
    """P and Q by period, of whole areas where every change is to one, and else of single buses."""

    def __init__(self, changes: pd.DataFrame, periods: int, where: str, context: Context) -> None:
        network, self._regions = context.network, context.names.regions
        self._where, self._network = where, network
        loads = network.injections[network.injections["is_load"]]
        own = loads.groupby("bus")[["p_mw", "q_mvar"]].sum()
        areas = "area " + network.buses["area"][own.index]
        whole = (changes["table"] == _BY_AREA[0]) | (changes["row"] == 0)
        by_area = (whole & changes["table"].isin(_OF_TOTALS)).all() and (areas != "area ").all()
        totals = own.groupby(areas).sum()
        # An area whose loads cancel out has no total by which to share a change.
        by_area &= ((totals != 0) | (own.abs().groupby(areas).sum() == 0)).all(axis=None)
        own = totals if by_area else own.set_axis([f"bus {bus}" for bus in own.index])
        self._labels, self._areas = own.index, own.index if by_area else pd.Index(areas)
        check_cells(2 * periods * len(own), where)
        self._own = own.to_numpy().T
        self._powers = np.repeat(self._own[:, None], periods, axis=1)
        self._touched = np.zeros(len(own), bool)

    def change(
        self,
        table: float,
        row: float,
        column: float,
        kind: float,
        periods: np.ndarray,
        values: Floats,
    ) -> None:
        chosen = self._chosen(table, int(row))
        self._touched |= chosen
        block, values = np.ix_(periods, chosen), values[:, None]
        if table in _OF_CELLS:
            power = self._powers[_CELLS.index(int(column))]
            before = power[block]
            power[block] = {_REPLACE: values, _SCALE: before * values, _ADD: before + values}[
                int(kind)
            ]
            return
        units = self._network.units
        if abs(column) in _ALL_LOADS and ((units["min_p_mw"] < 0) & (units["max_p_mw"] == 0)).any():
            raise InputError("dispatchable loads cannot be scaled here. Use CT_LOAD_FIX_P or _PQ.")
        if kind != _SCALE:
            total = self._powers[0][block].sum(axis=1, keepdims=True)
            wanted = values + total * (kind == _ADD)
            if ((total == 0) & (wanted != 0)).any():
                raise InputError("there is no load to scale to this total.")
            values = np.divide(wanted, total, out=np.ones_like(total), where=total != 0)
        for power in self._powers[: 1 + (abs(column) in _WITH_Q)]:
            power[block] *= values

    def series(self) -> tuple[tuple[Column, ...], Floats]:
        """Q is given too, since MATPOWER leaves it alone where only P changes."""
        used = self._touched & (self._powers.any(axis=(0, 1)) | self._own.any(axis=0))
        if not used.any():
            raise InputError(f"{self._where}: the table changes no load of this network.")
        labels = self._labels[used]
        columns = tuple(Column(label, name) for name in ("p_mw", "q_mvar") for label in labels)
        return columns, np.hstack(list(self._powers[:, :, used]))

    def _chosen(self, table: float, row: int) -> Bools:
        if table in _BY_AREA:
            if f"area {row}" not in self._regions:
                raise InputError(f"the network has no area {row}.")
            return np.asarray(self._areas == f"area {row}")
        if not row:
            return np.ones(len(self._labels), bool)
        buses = bus_labels(self._network, self._where)
        if row > len(buses):
            raise InputError(f"the case has only {len(buses):,} rows of buses.")
        return np.asarray(self._labels == buses[row - 1])
