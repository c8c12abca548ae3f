"""Which slacks keep their angle, and the voltages that a solve starts from."""

import numpy as np

from ..topology import no_load_angles
from .circuit import chosen_options
from .reading import Reading


def choose_references(reading: Reading, priced: set[str]) -> None:
    """A slack that is only a set point keeps its angle, as in runpp.

    One with costs or limits is there to be dispatched, which a fixed angle would prevent. As in
    runopp, it is a reference only if its island has no other.
    """
    draft = reading.draft
    slacks = draft.units[draft.units["slack"]]
    slacks = slacks.assign(island=draft.node_islands()[slacks["node"]])
    unlimited = np.isinf(slacks[["min_p_mw", "max_p_mw"]]).all(axis=1)
    bare = slacks["holds_voltage"] & unlimited & ~slacks.index.isin(priced)
    first = ~slacks["island"].duplicated() & ~slacks["island"].isin(slacks["island"][bare])
    draft.nodes.loc[slacks["node"][bare | first], "reference"] = True

    shared = slacks.groupby("island")["node"].transform("nunique") > 1
    draft.note(
        "slack",
        "In an island with several slacks, one with no cost and no limits keeps its angle",
        slacks.index[shared & bare],
    )
    draft.note(
        "slack",
        "In an island with several slacks, one that is controllable or has a cost or limits is "
        "dispatched, with its angle free",
        slacks.index[shared & ~bare & ~first],
    )


def set_start(reading: Reading) -> None:
    """Start from the power flow, or else from the angles that the phase shifts impose."""
    draft, circuit = reading.draft, reading.circuit
    stated = np.zeros(len(draft.nodes))
    if chosen_options(reading.net).get("calculate_voltage_angles", True):
        grids = reading.elements("ext_grid")
        on, degrees = reading.in_use(grids), grids.values("va_degree", 0.0)
        grids.refuse(on & np.isinf(degrees), "va_degree is not a finite number")
        stated[reading.placed(grids)["node"][on]] = np.radians(degrees[on])
    start, end = circuit.ends[circuit.live].T
    reference = draft.nodes["reference"].to_numpy()
    shift = circuit.shift[circuit.live]
    if circuit.voltage is None:
        draft.note("start", "The power flow fails at the given set points, so the start is flat")
        draft.nodes["va_start"] = no_load_angles(start, end, shift, reference, stated)
        return
    voltage = np.where(np.isfinite(circuit.voltage), circuit.voltage, 1.0)
    # Following the true differences outwards keeps angles beyond 180 degrees from wrapping round.
    lag = shift + np.angle(voltage[start] / voltage[end] * np.exp(-1j * shift))
    draft.nodes["vm_start"] = abs(voltage)
    draft.nodes["va_start"] = no_load_angles(start, end, lag, reference, stated)
