"""A net's fixed powers."""

import numpy as np
import pandas as pd

from ...solver.data.problem import Floats
from .. import tables
from ..tables import make_table
from .circuit import chosen_options
from .elements import Elements
from .reading import Reading

FLEXIBLE = ("sgen", "load", "storage")
# In the order of `EquivalentCircuit.node_shares`.
SHARE_COLUMNS = {
    "current_share_p": "const_i_p_percent",
    "impedance_share_p": "const_z_p_percent",
    "current_share_q": "const_i_q_percent",
    "impedance_share_q": "const_z_q_percent",
}
_LOADS = ("load", "motor", "asymmetric_load")
_TABLES = (*_LOADS, "sgen", "asymmetric_sgen", "storage", "ward", "xward")


def add_injections(reading: Reading) -> None:
    parts = [_fixed(reading, reading.elements(table)) for table in _TABLES]
    reading.draft.injections = tables.stack_tables(tables.INJECTIONS, parts)
    _name_pooled_shares(reading)


def _fixed(reading: Reading, elements: Elements) -> pd.DataFrame:
    placed = reading.placed(elements)
    p_mw, q_mvar = _power(elements)
    scaling = 1.0 if elements.table.endswith("ward") else elements.values("scaling", 1.0)
    shares = reading.circuit.node_shares[placed["node"]]
    table = make_table(
        tables.INJECTIONS,
        elements.labels,
        **elements.identity(),
        **placed,
        **dict(zip(SHARE_COLUMNS, shares.T, strict=True)),
        sign=1 if elements.table.endswith("sgen") else -1,
        is_load=elements.table in _LOADS,
        p_mw=p_mw * scaling,
        q_mvar=q_mvar * scaling,
        scaling=scaling,
    )
    table = reading.keep_in_use(table, elements)
    if elements.table not in FLEXIBLE:
        return table
    return table[~table.index.isin(elements.labels[elements.flags("controllable", False)])]


def _power(elements: Elements) -> tuple[Floats, Floats]:
    values = elements.values
    if elements.table == "motor":
        p_mw = values("pn_mech_mw") * values("loading_percent") / values("efficiency_percent")
        return p_mw, abs(p_mw) * np.sqrt(1 / values("cos_phi") ** 2 - 1)
    if elements.table.endswith("ward"):
        return values("ps_mw"), values("qs_mvar")
    if elements.table.startswith("asymmetric"):
        p_mw = np.sum([values(f"p_{phase}_mw") for phase in "abc"], axis=0)
        return p_mw, np.sum([values(f"q_{phase}_mvar") for phase in "abc"], axis=0)
    return values("p_mw"), values("q_mvar")


def _name_pooled_shares(reading: Reading) -> None:
    """runpp averages the shares of a bus's loads, and applies them to every fixed power there."""
    if not chosen_options(reading.net).get("voltage_depend_loads", True):
        return
    draft, loads = reading.draft, reading.elements("load")
    stated = {ours: loads.values(theirs, 0.0) / 100 for ours, theirs in SHARE_COLUMNS.items()}
    own = pd.DataFrame(stated, index=loads.labels)
    used = draft.injections[list(SHARE_COLUMNS)]
    differs = ~np.isclose(used, own.reindex(used.index, fill_value=0.0)).all(axis=1)
    draft.warn(
        "voltage dependence",
        "As in runpp, all fixed powers at a bus share the mean voltage dependence of its loads, "
        "which is not these elements' own",
        used.index[differs],
    )
    for elements in map(reading.elements, FLEXIBLE):
        varies = reading.circuit.node_shares[reading.placed(elements)["node"]].any(axis=1)
        draft.warn(
            "voltage dependence",
            "Unlike in runpp, a controllable element has the power chosen, whatever the voltage",
            elements.labels[
                varies & elements.flags("controllable", False) & reading.in_use(elements)
            ],
        )
