"""A RAW file's generators."""

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Floats, Response
from .. import tables
from ..tables import make_table, without_huge_limits
from .labels import keyed_labels
from .reading import LOAD_BUS, RawReading, identity, in_service
from .records import Records

# PSS/E's default for a limit, which means that there is none.
NO_LIMIT = 9999.0
_LIMITS_BY_FACTOR, _FIXED_FACTOR = 2, 3


def generators(reading: RawReading) -> pd.DataFrame:
    draft, gens = reading.draft, reading.raw["generator"]
    labels, on, placed = keyed_labels("gen", gens, "I"), in_service(gens), reading.placed(gens)
    on = np.array([reading.switched.get(*pair) for pair in zip(labels, on, strict=True)], bool)
    p_mw, (low, high) = gens.numbers("PG", 0.0), limit_range(reading, gens, "PB", "PT")
    draft.note("unit limits", "No PB is stated, so 0 is assumed", labels[on & (low == -np.inf)])
    low = np.where(low == -np.inf, np.minimum(np.minimum(p_mw, high), 0), low)
    q_low, q_high = _reactive_range(reading, gens, p_mw)
    rated = np.where(high > 0, high, -low)
    table = make_table(
        tables.UNITS,
        labels,
        **identity("gen", gens),
        **placed,
        element=labels,
        controls_voltage=True,
        vm_pu=own_set_points(reading, gens, "VS", labels, on),
        p_mw=p_mw,
        q_mvar=gens.numbers("QG", 0.0),
        min_p_mw=low,
        max_p_mw=high,
        min_q_mvar=q_low,
        max_q_mvar=q_high,
        rated_mw=rated,
        response=np.where(np.isfinite(rated), Response.LINKED, Response.FREE),
    )
    draft.note(
        "not modelled",
        "As in PSS/E's power flow, a generator's own step-up impedance (RT, XT) plays no part",
        labels[on & ((gens.numbers("RT", 0.0) != 0) | (gens.numbers("XT", 0.0) != 0))],
    )
    table = reading.keep_in_use(table, on, placed["node"])
    at_load_bus = reading.bus_type[table["node"]] == LOAD_BUS
    if reading.go or at_load_bus.all():  # then the types say nothing
        return table
    message = "As in PSS/E, a generator at a bus of type 1 does not run"
    draft.warn("not modelled", message, table.index[at_load_bus])
    return draft.keep(table, ~at_load_bus, "at a bus of type 1")


def limit_range(
    reading: RawReading, records: Records, low: str, high: str
) -> tuple[Floats, Floats]:
    limits = np.array([records.numbers(low, -NO_LIMIT), records.numbers(high, NO_LIMIT)])
    if not reading.go:
        limits = np.where(limits == [[-NO_LIMIT], [NO_LIMIT]], limits * np.inf, limits)
    least, most = without_huge_limits(limits)
    return least, most


def own_set_points(
    reading: RawReading, records: Records, field: str, labels: pd.Index, regulates: Bools
) -> Floats:
    """A set point for another bus is replaced by the voltage that the file gives the unit's own."""
    target, stated = records.whole("IREG", 0), records.numbers(field, 1.0)
    remote = (target != 0) & (target != records.whole("I"))
    if not reading.go:
        reading.draft.warn(
            "not modelled",
            "Remote regulation is left out, so the unit controls its own bus",
            labels[remote & regulates],
        )
    own = reading.draft.nodes["vm_start"].to_numpy()[reading.raw.bus_rows(records)]
    return np.where(remote | (stated <= 0), own, stated)


def reactive_share(power_factor: Floats) -> Floats:
    """MVAr for each MW, with the sign of the power factor."""
    return np.sqrt(1 - np.minimum(power_factor**2, 1)) / power_factor


def _reactive_range(reading: RawReading, gens: Records, p_mw: Floats) -> tuple[Floats, Floats]:
    """A wind machine's limits may follow from its power factor, at its set point."""
    low, high = limit_range(reading, gens, "QB", "QT")
    mode, factor = gens.whole("WMOD", 0) * (not reading.go), gens.numbers("WPF", 1.0)
    by_factor = np.isin(mode, (_LIMITS_BY_FACTOR, _FIXED_FACTOR))
    gens.refuse(by_factor & ((factor == 0) | (abs(factor) > 1)), "WPF is not a power factor")
    q_mvar = p_mw * reactive_share(factor)
    fixed = mode == _FIXED_FACTOR
    low = np.where(by_factor, np.where(fixed, q_mvar, -abs(q_mvar)), low)
    return low, np.where(by_factor, np.where(fixed, q_mvar, abs(q_mvar)), high)
