"""A RAW file as a network draft."""

from collections.abc import Mapping

import numpy as np

from .. import tables
from ..bus_branch import choose_slacks, start_across_shifts
from ..costs import minimise_generation
from ..draft import Draft
from ..supply import drop_unsupplied
from . import CONVENTIONS
from .branches import lines, name_odd_ratings
from .buses import add_buses, add_loads, add_shunts
from .costs import add_costs
from .dc_lines import dc_line_units
from .generators import generators
from .governors import add_governors
from .labels import is_repeat
from .raw import RawCase
from .reading import SWING_BUS, RawReading
from .transformers import transformers

ASSUMED_HZ = 60.0

Companion = tuple[str, str]  # a file's text, and its name for messages


def convert_raw(
    raw: RawCase,
    costs: Companion | None,
    governors: Companion | None,
    go: bool,
    switched: Mapping[str, bool],
) -> Draft:
    frequency = raw["header"].numbers("BASFRQ", 0.0)[0]
    hz = float(frequency) if frequency > 0 else ASSUMED_HZ
    draft = Draft(raw.where, "go" if go else "psse", CONVENTIONS, raw.base_mva, hz)
    if go:
        draft.note(
            "format", "This is a GO Competition scenario, and is read by that contest's rules"
        )
    if frequency <= 0:
        draft.note("frequency", f"The file has no BASFRQ, so {ASSUMED_HZ:g} Hz is assumed")
    reading = RawReading(raw, draft, go, switched)
    add_buses(reading)
    add_loads(reading)
    add_shunts(reading)
    parts = [lines(reading, "branch", "line"), lines(reading, "switching device", "switch")]
    draft.branches = tables.stack_tables(tables.BRANCHES, [*parts, *transformers(reading)])
    name_odd_ratings(reading)
    draft.units = tables.stack_tables(tables.UNITS, [generators(reading), *dc_line_units(reading)])
    if costs:
        add_costs(reading, *costs)
    else:
        minimise_generation(draft)
    if governors:
        add_governors(reading, *governors)
    _name_unmodelled(raw, draft)
    labels = [*draft.branches["element"], *draft.units.index, *draft.injections.index]
    repeats = list(filter(is_repeat, labels))
    draft.warn("names", "An earlier record has the same buses and id, and both count", repeats)
    swing = np.flatnonzero(reading.bus_type == SWING_BUS)
    choose_slacks(draft, np.isin(draft.nodes.index, swing))
    start_across_shifts(draft)
    drop_unsupplied(draft)
    return draft


def _name_unmodelled(raw: RawCase, draft: Draft) -> None:
    topic = "not modelled"
    for kind, status, default in (("FACTS", "MODE", 1), ("multi-terminal DC", "MDC", 0)):
        records = raw[kind].only(raw[kind].whole(status, default) != 0)
        names = [f"'{name}'" for name in records.texts("NAME")]
        draft.warn(topic, f"{kind} devices are left out, which changes the flows", names)
    for kind in ("GNE", "induction machine"):
        if len(raw[kind]):
            draft.warn(topic, f"The {kind} data is left out, which changes the flows")
    if len(raw["area"]) > 1 and raw["area"].numbers("PDES", 0.0).any():
        draft.note(topic, "The areas' scheduled interchanges are not enforced")
    if len(raw["multi-section line"]):
        draft.note(topic, "The sections of a multi-section line trip one by one")
    if raw.ends_before:
        draft.warn(topic, f"The file ends before its {raw.ends_before} data. It may be cut short")
