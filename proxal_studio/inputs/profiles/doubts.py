"""Profiles whose numbers suggest another unit or sign than the one they are read in."""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError, list_some
from ...network import Finding
from ...solver.data.problem import Floats
from ..context import Context, blame
from ..files.body import Body
from .titles import Quantity

_OTHER_UNIT = re.compile(r"(?i)\b(?:[kg]w|[kmg]wh|[km]var|percent)\b|(?<!\d)(?<!\d )%")
_LARGEST_UNTITLED_FACTOR = 2.0
# How far a profile's peak may lie below and above its element's own power without remark.
_BELOW, _ABOVE = 3.0, 50.0


def doubtful_series(
    series: Sequence[tuple[str, Quantity]], values: Floats, where: str, context: Context
) -> list[Finding]:
    network = context.network
    own = network.injections["p_mw"].abs().to_dict() | network.units["rated_mw"].to_dict()
    doubts: dict[str, list[str]] = {}
    lows, highs = np.fmin.reduce(values), np.fmax.reduce(values)
    for (element, quantity), low, high in zip(series, lows, highs, strict=True):
        if not element:
            if quantity.assumed and high > _LARGEST_UNTITLED_FACTOR:
                raise InputError(
                    f"{where}: the system's load reaches {high:g}, and no unit is stated. "
                    "Call the column 'load_mw', 'factor' or 'factor %', or map it to 'shape' in "
                    "profile_columns."
                )
        elif quantity.name in ("p_mw", "max_p_mw"):
            with blame(where):
                label = context.names.any_label(element)
            if quantity.energy and label.startswith("storage "):
                raise InputError(f"{where}: the energy of {element} may be its state of charge.")
            if doubt := _doubt(label, quantity, low, high, own.get(label, 0.0)):
                doubts.setdefault(doubt, []).append(element)
    return [
        Finding("warning", "profiles", f"{doubt}: {list_some(elements)}.")
        for doubt, elements in doubts.items()
    ]


def unit_in_caption(series: Sequence[tuple[str, Quantity]], body: Body) -> list[Finding]:
    """A line such as `All values in kW` is skipped, and must not be overlooked."""
    rows = [s.rows[:50] for s in body.skipped if s.reason in ("title", "comment", "footnote")]
    text = " ".join(cell for own in rows for cells in body.table.rows(own) for cell in cells)
    found = _OTHER_UNIT.search(text)
    if not found or not any(quantity.assumed for _, quantity in series):
        return []
    message = (
        f"A note in {body.table.name} speaks of {found[0]}, but only a unit in a column's title "
        "or in a row of units counts."
    )
    return [Finding("warning", "profiles", message)]


def _doubt(label: str, quantity: Quantity, low: float, high: float, own_mw: float) -> str:
    if label.split()[0] in ("gen", "sgen") and low < 0 and high <= 0:
        return "Generation is positive, so these consume throughout"
    if not quantity.assumed or not 0 < own_mw < np.inf:
        return ""
    read = "With no unit in the title, these are read as MW"
    if 0 < high <= _LARGEST_UNTITLED_FACTOR and own_mw > _BELOW * high:
        return f"{read}, but look like factors (add 'factor' or 'p_mw' to the title)"
    if high > _ABOVE * own_mw:
        return f"{read}, but are far above the element's own power (add 'kW' or 'p_mw')"
    return ""
