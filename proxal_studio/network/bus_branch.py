"""Steps shared by the formats that list per-unit buses and branches, as MATPOWER and PSS/E do."""

from typing import Any

import numpy as np

from ..solver.data.problem import Bools, Floats
from .draft import Draft
from .topology import no_load_angles

# Below this, a flat start is as good as any.
_LARGE_SHIFT_DEGREE = 25.0


def two_port(
    series: np.ndarray,
    ratio: Floats | float = 1.0,
    shift_degree: Floats | float = 0.0,
    from_shunt: np.ndarray | float = 0.0,
    to_shunt: np.ndarray | float = 0.0,
) -> dict[str, Any]:
    """A branch's columns, from admittances. The tap is at the from end, and the shunts at buses."""
    tap = ratio * np.exp(1j * np.radians(shift_degree))
    return {
        "yff": series / ratio**2 + from_shunt,
        "yft": -series / tap.conj(),
        "ytf": -series / tap,
        "ytt": series + to_shunt,
        "ratio": ratio,
        "shift_degree": shift_degree,
    }


def choose_slacks(draft: Draft, stated_reference: Bools) -> None:
    """Give each island with a generator a reference node and a slack."""
    island, units = draft.node_islands(), draft.units
    gens = units[(units["table"] == "gen") & units["controls_voltage"]]
    gens = gens.assign(island=island[gens["node"]])
    reference = stated_reference & np.isin(island, gens["island"])
    stated = gens[reference[gens["node"]]].drop_duplicates("node")
    others = gens[~gens["island"].isin(stated["island"])]
    chosen = others.sort_values("max_p_mw", ascending=False, kind="stable")
    chosen = chosen.drop_duplicates("island")
    draft.note(
        "slack",
        "With no generator at a reference bus, an island's largest is its slack",
        chosen.index,
    )
    reference[chosen["node"][~chosen["island"].isin(island[reference])]] = True
    draft.nodes["reference"] = reference
    units["slack"] = units.index.isin([*stated.index, *chosen.index])
    slacks = units[units["slack"]]
    draft.nodes.loc[slacks["node"], "slack_vm_pu"] = slacks["vm_pu"].to_numpy()


def start_across_shifts(draft: Draft) -> None:
    """Keep the file's own angles, unless they ignore a large phase shift or assume one."""
    nodes, branches = draft.nodes, draft.branches
    start, end = branches["from_node"].to_numpy(), branches["to_node"].to_numpy()
    shift = np.radians(branches["shift_degree"].to_numpy())
    angle = nodes["va_start"].to_numpy()
    ignored = (abs(shift) > np.radians(_LARGE_SHIFT_DEGREE)) & (angle[start] == angle[end])
    assumed = np.cos(angle[start] - angle[end] - shift) < 0
    if ignored.any() or assumed.any():
        nodes["va_start"] = no_load_angles(start, end, shift, nodes["reference"].to_numpy(), angle)
