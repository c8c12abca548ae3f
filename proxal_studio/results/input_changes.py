"""What separates the grids of several studies: their edits, and their networks' own data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.edits.actions import EDIT_ACTIONS, LINE_BASE_MVA, Edit
from ..inputs.edits.wording import describe, subject
from ..inputs.parts import Parts
from ..network import Network

Rows = dict[str, list[Any]]

_MOST_ROWS = 25
_UNIT_COLUMNS = [
    "bus", "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar", "vm_pu", "cp0", "cp1", "cp2",
    "max_e_mwh",
]  # fmt: skip


def edit_changes(studies: Sequence[Parts]) -> Rows:
    """An edit that all have, with other values, gives a row a value: `storage 0: max_p_mw`."""
    by_subject: dict[str, list[list[Edit]]] = {}
    for position, study in enumerate(studies):
        for edit in study.network.edits:
            by_subject.setdefault(subject(edit), [[] for _ in studies])[position].append(edit)
    rows: Rows = {}
    for name, lists in by_subject.items():
        actions = {tuple(edit["action"] for edit in edits) for edits in lists}
        if len(actions) > 1:
            rows[name] = ["; ".join(map(describe, edits)) or None for edits in lists]
            continue
        for edits in zip(*lists, strict=True):
            for key in EDIT_ACTIONS[edits[0]["action"]].fields:
                values = [edit.get(key) for edit in edits]
                if len(set(map(str, values))) > 1:
                    rows[f"{name}: {key}"] = values
    return rows


def network_changes(studies: Sequence[Parts]) -> Rows:
    """Between versions of one network. Those that share few elements are left to their names."""
    networks = [study.unedited for study in studies]
    if len({network.source for network in networks}) == 1:
        return {}
    tables = [_data(network) for network in networks]
    present = pd.concat([pd.Series(True, table.index) for table in tables], axis=1).notna()
    shared = present.index[present.all(axis=1)]
    if 2 * len(shared) < len(present):
        return {}
    rows: Rows = {
        str(label): ["in service" if there else None for there in flags]
        for label, *flags in present.drop(shared).itertuples()
    }
    values = np.array([table.loc[shared].to_numpy(float) for table in tables])
    differs = ~np.isclose(values, values[0], rtol=1e-7, atol=1e-10, equal_nan=True).all(axis=0)
    for row, column in np.argwhere(differs):
        rows[f"{shared[row]}: {tables[0].columns[column]}"] = values[:, row, column].tolist()
    if len(rows) > _MOST_ROWS:
        rest = {f"and {len(rows) - _MOST_ROWS:,} more": [""] * len(studies)}
        return dict(list(rows.items())[:_MOST_ROWS]) | rest
    return rows


def _data(network: Network) -> pd.DataFrame:
    """By label. A transformer's impedance includes its ratio."""
    branches, buses, scale = network.branches, network.buses, LINE_BASE_MVA / network.base_mva
    impedance = -scale / np.sqrt((branches["yft"] * branches["ytf"]).to_numpy())
    of_branches = branches[["from_bus", "to_bus", "max_loading_percent"]].assign(
        rating_mva=branches[["rated_from_mva", "rated_to_mva"]].min(axis=1),
        r_pu=abs(impedance.real),
        x_pu=abs(impedance.imag),
    )
    shunt = network.nodes["shunt"].to_numpy()[buses["node"]] * network.base_mva
    of_buses = buses[["vn_kv", "min_vm_pu", "max_vm_pu"]].assign(shunt_mvar=0.0 - shunt.imag)
    parts = (
        of_branches,
        network.units[_UNIT_COLUMNS],
        network.injections[["bus", "p_mw", "q_mvar"]],
        of_buses.rename(index="bus {}".format),
    )
    table = pd.concat([part.astype(float) for part in parts if len(part)])
    columns = dict.fromkeys(column for part in parts for column in part)
    return table[~table.index.duplicated()].reindex(columns=list(columns))
