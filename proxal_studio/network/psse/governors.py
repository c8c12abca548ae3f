"""Generators' response to an outage, from PSS/E's inertia and governor data (.inl)."""

import numpy as np
import pandas as pd

from ..encoding import split_lines
from .costs import known_generators
from .labels import keyed_labels
from .reading import RawReading
from .records import Cursor, Records

_DEFAULT_DROOP = 0.05


def add_governors(reading: RawReading, text: str, where: str) -> None:
    cursor, lines = Cursor(split_lines(text, where), where), []
    for line in cursor.section("governor") if cursor.ahead else ():
        lines.append(line)
        if not cursor.ahead:  # the closing 0 is often left off
            break
    records, units = Records(where, "I ID H PMAX PMIN R", lines), reading.draft.units
    stated = records.numbers("R", _DEFAULT_DROOP)
    records.refuse(stated < 0, "R is negative")
    if not reading.go:
        records.refuse(stated > 1, "R is a droop in per unit, such as 0.05 for 5 %")
    factor = pd.Series(stated, known_generators(reading, records)).reindex(units.index)
    rated = units["rated_mw"].where(units["rated_mw"].between(0, np.inf, "neither"))
    if reading.go:
        units["participation"] = factor
        # Only the proportions matter, so any scale will do that leaves every droop a fraction.
        droop = (rated / factor).where(factor > 0)
        usual = rated[droop.notna()].sum() / factor[droop.notna()].sum() / _DEFAULT_DROOP
        droop = (droop / max(usual, droop.max())).where(factor != 0, 0.0)
    else:
        gens = reading.raw["generator"]
        own_base = gens.numbers("MBASE", 0.0)
        own_base = np.where(own_base > 0, own_base, reading.draft.base_mva)
        droop = factor * rated / pd.Series(own_base, keyed_labels("gen", gens, "I"))
    units["droop"] = droop.reindex(units.index).fillna(units["droop"])
    reading.draft.note(
        "droop",
        "It is not in the .inl file, so the study's droop applies",
        units.index[(units["table"] == "gen") & factor.isna()],
    )
