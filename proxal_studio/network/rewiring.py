"""A converted network with some elements taken out, and its islands worked out again."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from . import tables
from .draft import Draft
from .model import Network
from .supply import drop_unsupplied


def rewired(network: Network, reasons: Mapping[str, str], cut_off: str) -> Network:
    """`reasons` say why each element goes, and `cut_off` why those that lose their supply do."""
    draft = _reopened(network)
    for reason in dict.fromkeys(reasons.values()):
        gone = [label for label in reasons if reasons[label] == reason]
        draft.branches = draft.keep(draft.branches, ~draft.branches["element"].isin(gone), reason)
        draft.units = draft.keep(draft.units, ~draft.units["element"].isin(gone), reason)
        draft.injections = draft.keep(draft.injections, ~draft.injections.index.isin(gone), reason)
    _choose_references(draft)
    drop_unsupplied(draft)
    after = draft.finish(network.name, network.source, network.source_suffix)
    inactive = after.inactive.replace({"reason": {"not supplied": cut_off}})
    before = network.inactive
    before = before.assign(reason=[reasons.get(*pair) for pair in before["reason"].items()])
    return replace(
        network,
        **{
            name: getattr(after, name)
            for name in (*_shared_tables(network), "segments", "dc_lines")
        },
        inactive=tables.stack_tables(tables.INACTIVE, [before, inactive]),
        findings=tuple(dict.fromkeys((*network.findings, *after.findings))),
    )


def _shared_tables(network: Network) -> list[str]:
    """Those that a draft holds as a network does."""
    names = (field.name for field in fields(Draft) if field.type is pd.DataFrame)
    return [name for name in names if hasattr(network, name)]


def _reopened(network: Network) -> Draft:
    scalars = (network.format, network.conventions, network.base_mva, network.frequency_hz)
    draft, labels = Draft("The edited network", *scalars), network.units.index
    for name in _shared_tables(network):
        setattr(draft, name, getattr(network, name).copy())
    draft.segments = [(labels[unit], *rest) for unit, *rest in network.segments.itertuples(False)]
    draft.dc_lines = {
        element: (labels[sending], labels[receiving], *losses)
        for element, sending, receiving, *losses in network.dc_lines.itertuples()
    }
    return draft


def _choose_references(draft: Draft) -> None:
    """Of islands that are joined, the first keeps its angles. A slack split off gets its own."""
    nodes, island = draft.nodes, draft.node_islands()
    former = nodes["island"].where(nodes["reference"])
    reference = (former == former.groupby(island).transform("min")).to_numpy(copy=True)
    slacks = draft.units["node"][draft.units["slack"]].to_numpy()
    slacks = slacks[~np.isin(island[slacks], island[reference])]
    reference[slacks[np.unique(island[slacks], return_index=True)[1]]] = True
    nodes["reference"] = reference
