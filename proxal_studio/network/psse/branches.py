"""A RAW file's lines and switching devices, and the ratings of any branch."""

from typing import Any

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Complexes
from .. import tables
from ..bus_branch import two_port
from ..tables import make_table, without_huge_limits
from .labels import keyed_labels
from .reading import RawReading, identity, in_service
from .records import Records

# PSS/E joins the ends of a branch without impedance. Here it stays a branch, which can trip.
_LEAST_REACTANCE = 1e-5
# The GO rules take a rating of 0 literally, and a limit must be above zero.
_LEAST_RATING_MVA = 1e-6


def lines(reading: RawReading, section: str, table: str) -> pd.DataFrame:
    records = reading.raw[section]
    labels, on = keyed_labels(table, records, "I", "J"), in_service(records)
    ends = reading.placed(records, "I", "from_") | reading.placed(records, "J", "to_")
    series = series_admittance(
        reading, labels, records.numbers("R", 0.0) + 1j * records.numbers("X"), on
    )
    charging = 0.5j * records.numbers("B", 0.0)
    shunts = [
        records.numbers(f"G{end}", 0.0) + 1j * records.numbers(f"B{end}", 0.0) for end in "IJ"
    ]
    if reading.go:
        ignored = labels[on & np.any(shunts, axis=0)]
        reading.draft.warn("not modelled", "The GO rules ignore a line's end shunts", ignored)
        shunts = [0 * charging] * 2
    branches = make_table(
        tables.BRANCHES,
        labels,
        **identity(table, records),
        **ends,
        **two_port(series, from_shunt=charging + shunts[0], to_shunt=charging + shunts[1]),
        **ratings(reading, records),
        element=labels,
        kind=table,
        limits_current=reading.go or reading.raw["header"].numbers("NXFRAT", 0.0)[0] > 0,
    )
    return reading.keep_in_use(branches, on, ends["from_node"], ends["to_node"])


def series_admittance(
    reading: RawReading, labels: pd.Index, impedance: Complexes, on: Bools
) -> Complexes:
    none = abs(impedance) < 1e-6 * _LEAST_REACTANCE
    message = f"The impedance is zero, so a reactance of {_LEAST_REACTANCE:g} per unit stands in"
    reading.draft.note("topology", message, labels[none & on])
    return np.reciprocal(np.where(none, 1j * _LEAST_REACTANCE, impedance))


def ratings(reading: RawReading, records: Records) -> dict[str, Any]:
    """The first rating applies in base cases. After an outage it is the third, or the second."""
    normal, second, third = (without_huge_limits(records.numbers(f"RATE{n}", 0.0)) for n in "123")
    if reading.go:
        normal, emergency = np.maximum([normal, third], _LEAST_RATING_MVA)
    else:
        normal = np.where(normal > 0, normal, np.inf)
        emergency = np.where(third > 0, third, np.where(second > 0, second, np.nan))
    rated = np.where(normal < np.inf, normal, np.fmin(emergency, np.inf))
    return {
        "rated_from_mva": rated,
        "rated_to_mva": rated,
        "max_loading_percent": np.where(normal < np.inf, 100.0, np.inf),
        "emergency_loading_percent": np.where(rated < np.inf, 100 * emergency / rated, np.nan),
    }


def name_odd_ratings(reading: RawReading) -> None:
    draft, branches = reading.draft, reading.draft.branches
    element, normal = branches["element"], branches["max_loading_percent"]
    emergency = branches["emergency_loading_percent"]
    unlimited = (normal == np.inf) & (branches["kind"] != "switch")
    draft.note("flow limits", "The first rating is 0, so the flow has no limit", element[unlimited])
    draft.warn(
        "flow limits",
        "The rating after an outage is below the normal one",
        element[(emergency < 100) & (normal == 100)],
    )
    draft.warn(
        "flow limits",
        "The GO rules take a rating of 0 literally, so all flow is overload",
        element[branches["rated_from_mva"] == _LEAST_RATING_MVA],
    )
