"""Leaving out what no slack supplies, and saying so."""

import numpy as np
import pandas as pd

from ..errors import list_some
from ..solver.data.problem import Bools, Ints
from .draft import Draft
from .tables import element_labels


def drop_unsupplied(draft: Draft) -> None:
    """Keep the islands that have a reference node, and number their nodes from 0."""
    island = draft.node_islands()
    while _feed_by_dc_line(draft, island):
        pass
    supplied = np.isin(island, island[draft.nodes["reference"]])
    if not supplied.any():
        raise draft.error("nothing supplies the network: it has no slack or generator in service")
    _drop_buses(draft, supplied)
    _drop_elements(draft, supplied)
    _fold_bypassed_branches(draft)

    position = np.cumsum(supplied) - 1
    draft.nodes = draft.nodes[supplied].reset_index(drop=True)
    draft.nodes["island"] = np.unique(island[supplied], return_inverse=True)[1]
    for table in (draft.buses, draft.units, draft.injections, draft.shunts):
        table["node"] = position[table["node"]]
    for end in ("from_node", "to_node"):
        draft.branches[end] = position[draft.branches[end]]
    if (count := draft.nodes["island"].max() + 1) > 1:
        draft.note("topology", f"The network is {count} islands, each with its own frequency")


def _feed_by_dc_line(draft: Draft, island: Ints) -> bool:
    """Make the end of a DC line the slack of one island that has none, if a line can balance it."""
    units, nodes, fixed = draft.units, draft.nodes, draft.injections
    ends = units[units["table"] == "dcline"]
    if not len(ends):
        return False
    supplied = np.isin(island, island[nodes["reference"]])
    surplus = np.bincount(island[fixed["node"]], fixed["sign"] * fixed["p_mw"], len(island))
    other = pd.concat([pair[::-1] for _, pair in ends.groupby("element")])
    ends = pd.concat([pair for _, pair in ends.groupby("element")])
    moves = (ends["min_p_mw"] < ends["max_p_mw"]).to_numpy()
    moves = moves & (other["min_p_mw"] < other["max_p_mw"]).to_numpy()
    delivers = (ends["max_p_mw"] > 0).to_numpy() & (other["min_p_mw"] < 0).to_numpy()
    balances = delivers | (surplus[island[ends["node"]]] > 0)
    feeding = ends[moves & balances & ~supplied[ends["node"]] & supplied[other["node"]]]
    for label, end in feeding.iloc[:1].iterrows():
        units.loc[[label], "slack"] = True
        nodes.loc[end["node"], ["reference", "slack_vm_pu"]] = True, end["vm_pu"]
        draft.note(
            "slack", "The end of a DC line is the slack of the island it feeds", [str(label)]
        )
    return len(feeding) > 0


def _drop_buses(draft: Draft, supplied: Bools) -> None:
    kept = supplied[draft.buses["node"]]
    if kept.all():
        return
    loads = draft.injections[draft.injections["is_load"]]
    flexible = draft.units[draft.units["table"] == "load"]
    load_mw = np.zeros(len(kept))
    for table, sign in ((loads, 1), (flexible, -1)):
        by_bus = table.groupby("bus")["p_mw"].sum()
        load_mw += sign * by_bus.reindex(draft.buses.index, fill_value=0).to_numpy()
    names = list_some(element_labels("bus", draft.buses.index[~kept]))
    lost = load_mw[~kept].sum()
    draft.warn(
        "unsupplied",
        f"Cut off from every slack, and left out with {lost:.6g} MW of load: {names}",
    )
    draft.keep_buses(kept, "not supplied", load_mw)


def _drop_elements(draft: Draft, supplied: Bools) -> None:
    units, fixed, reason = draft.units, draft.injections, "not supplied"
    draft.branches = draft.keep(draft.branches, supplied[draft.branches["from_node"]], reason)
    load_mw = (fixed["p_mw"] * fixed["is_load"]).to_numpy()
    draft.injections = draft.keep(fixed, supplied[fixed["node"]], reason, load_mw)
    draft.shunts = draft.keep(draft.shunts, supplied[draft.shunts["node"]], reason)
    # By element, since a DC line needs both its ends.
    cut_off = units["element"].isin(units["element"][~supplied[units["node"]]])
    draft.warn("unsupplied", "Cut off, and left out", units["element"][cut_off])
    draft.units = draft.keep(units, ~cut_off, reason)


def _fold_bypassed_branches(draft: Draft) -> None:
    """A branch with both ends on one node is a shunt there."""
    bypassed = draft.branches["from_node"] == draft.branches["to_node"]
    loops = draft.branches[bypassed]
    shunt = draft.nodes["shunt"].to_numpy(copy=True)
    admittance = loops[["yff", "yft", "ytf", "ytt"]].to_numpy().sum(axis=1)
    np.add.at(shunt, loops["from_node"], admittance.conj())
    draft.nodes["shunt"] = shunt
    draft.note("topology", "Both ends are on one bus, so only the shunt part acts", loops.index)
    draft.branches = draft.keep(draft.branches, ~bypassed, "bypassed: its ends are on one bus")
