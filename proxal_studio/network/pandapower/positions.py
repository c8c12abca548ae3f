"""A solved state's taps and shunts, in the net that is exported."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from ...errors import InputError, list_some
from ..model import Network
from ..state import SolvedState
from .from_tables import exported_branches

_POSITION_COLUMNS = {"trafo": "tap_pos", "trafo3w": "tap_pos", "shunt": "step"}
_TABLE_FLAGS = {"tap_pos": "tap_dependency_table", "step": "step_dependency_table"}


def with_positions(network: Network, state: SolvedState) -> Network:
    """For a net that is built from the tables. A chosen shunt leaves its bus's own."""
    if state.taps is None or state.branches is None:
        return network
    moved = network.shunts[network.shunts.index.isin(state.taps.index)]
    b_mvar = np.bincount(moved["node"], moved["b_mvar"], len(network.nodes))
    nodes = network.nodes.assign(shunt=network.nodes["shunt"] + 1j * b_mvar / network.base_mva)
    return replace(network, nodes=nodes, branches=state.branches)


def set_positions(net: Any, network: Network, state: SolvedState) -> None:
    is_shunt = (network.units["table"] == "shunt").to_numpy() & state.unit_on
    smooth = network.units[is_shunt]
    _add_shunts(
        net, smooth.assign(b_mvar=state.unit_q_mvar[is_shunt] / state.vm[smooth["node"]] ** 2)
    )
    if state.taps is None:
        return
    in_net = state.taps["table"].isin(_POSITION_COLUMNS) & network.conventions.source_is_net
    for table, rows in state.taps[in_net].groupby("table"):
        _move(net[table], rows, _POSITION_COLUMNS[str(table)])
    others = state.taps[~in_net]
    _add_shunts(net, others[others["is_shunt"]])
    _describe_tap_changers(net, network, others[~others["is_shunt"]])


def _move(table: pd.DataFrame, taps: pd.DataFrame, column: str) -> None:
    number, position = taps["number"].to_numpy(), taps["position"].to_numpy()
    if (between := position != np.rint(position)).any():
        listed = table.reindex(columns=[_TABLE_FLAGS[column]]).loc[number].eq(True).any(axis=1)
        if len(labels := taps.index[between & listed.to_numpy()]):
            raise InputError(
                f"{list_some(list(labels))}: a characteristic table has no values between its "
                "steps, so this state cannot be exported. Solve with whole_steps = true."
            )
        table[column] = table[column].astype(float)
    table.loc[number, column] = pd.Series(position, number).astype(table[column].dtype)


def _add_shunts(net: Any, shunts: pd.DataFrame) -> None:
    if len(shunts):
        bus, kv = shunts["bus"].to_numpy(), net.bus["vn_kv"][shunts["bus"]].to_numpy()
        pp.create_shunts(
            net, bus, -shunts["b_mvar"].to_numpy(), 0.0, kv, name=shunts.index.to_numpy()
        )


def _describe_tap_changers(net: Any, network: Network, taps: pd.DataFrame) -> None:
    """The ratio and shift are the state's already, so its position is also the neutral one."""
    numbers = exported_branches(network)["number"]
    for label, tap in taps.iterrows():
        own = {"tap_pos": tap["position"], "tap_neutral": tap["position"], "tap_side": "hv"}
        own |= {"tap_min": tap["min_position"], "tap_max": tap["max_position"]}
        if tap["step_shift_degree"]:
            own |= {"tap_changer_type": "Ideal", "tap_step_degree": tap["step_shift_degree"]}
        else:
            percent = 100 * tap["step_ratio"] / tap["ratio"]
            own |= {"tap_changer_type": "Ratio", "tap_step_percent": percent}
        for column, value in own.items():
            net.trafo.loc[numbers[str(label)], column] = value
