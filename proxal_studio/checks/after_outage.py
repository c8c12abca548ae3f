"""What units do after a contingency, and what a contingency state still gets for nothing."""

from collections.abc import Iterator

import numpy as np

from ..errors import list_some
from ..inputs.parts import Parts
from ..solver.data.problem import Response
from .balance import is_priced
from .finding import CheckFinding, about, mw

# A range below this share of a unit's rating leaves all droop about that share of its reach.
_LITTLE_ROOM = 0.05


def after_outage_findings(parts: Parts) -> Iterator[CheckFinding]:
    if not parts.studied:
        return
    yield from _scheduled(parts)
    yield from _for_nothing(parts)
    if parts.settings["ctgs_link_constr_type"].startswith("frequency"):
        yield from _droop(parts)


def _scheduled(parts: Parts) -> Iterator[CheckFinding]:
    units = parts.units
    keeps = (units["response"] == Response.SCHEDULED) & parts.schedule.moves
    text = "A {} with no droop of its own keeps its scheduled power after a contingency"
    stores = units["max_e_mwh"].notna()
    yield from about("info", "storage", text.format("store"), keeps & stores)
    yield from about("info", "loads", text.format("controllable load"), keeps & ~stores)


def _for_nothing(parts: Parts) -> Iterator[CheckFinding]:
    units, settings, moves = parts.units, parts.settings, parts.schedule.moves
    if not settings["hold_voltages"]:
        yield CheckFinding(
            "warning",
            "voltages",
            "Voltage set points and reactive powers may move after a contingency, at no cost, so "
            "the dispatch may not be secure in a power flow. hold_voltages = true keeps them.",
        )
    linked, stores = (units["response"] == Response.LINKED) & moves, units["max_e_mwh"].notna()
    free = (units["response"] == Response.FREE) & moves
    text = "A store's response to a contingency is not checked against its charge"
    yield from about("warning", "storage", text, (linked | free) & stores)
    consumes = (units["sign"] < 0) | (units["max_p_mw"] <= 0)
    text = "A load with a droop of its own may be shed after a contingency, at no cost"
    yield from about("warning", "loads", text, linked & consumes & ~stores & ~units["slack"])
    if settings["ctgs_link_constr_type"].startswith("corrective"):
        free |= linked & np.isinf(units["band_mw"])
    text = "With no limit to tie it, a generator takes any output after a contingency, at no cost"
    yield from about("warning", "units", text, free & ~units["slack"] & ~stores)


def _droop(parts: Parts) -> Iterator[CheckFinding]:
    units, schedule, settings = parts.units, parts.schedule, parts.settings
    free = (units["response"] == Response.FREE) & schedule.moves
    text = "A source that is free of the link holds its island's frequency, so no droop acts there"
    yield from about("info", "frequency", text, free)
    if settings["droop_saturation"]:
        return
    island = parts.network.nodes["island"].to_numpy()[units["node"]]
    droops = (units["alpha_mw"] != 0) & ~np.isin(island, island[free])
    yield from about(
        "warning",
        "frequency",
        "It follows a droop on its rated power, so it must hold back some of what its profile "
        "makes available; droop_saturation = true spares it that, and droop = 0 opts it out",
        droops & units["peak_mw"].notna() & schedule.moves & (schedule.max_p_mw_step > 0),
    )
    room = schedule.max_p_mw - schedule.min_p_mw
    room = np.where(room > 0, room, np.inf)  # a unit that cannot move has no link
    tight = np.flatnonzero(droops & (room.min(axis=0) < _LITTLE_ROOM * units["rated_mw"]))
    if len(tight) and not is_priced(parts, "theta_c"):
        places = [
            f"{units.index[n]} ({mw(room[:, n].min())} in period {room[:, n].argmin() + 1})"
            for n in tight
        ]
        yield CheckFinding(
            "warning",
            "frequency",
            "Droop does not saturate, so a unit with almost no room stops the frequency from "
            f"moving, which often makes a study infeasible: {list_some(places)}. "
            "droop_saturation = true lets it stop at its limit.",
        )
