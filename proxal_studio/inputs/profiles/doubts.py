"""Profiles whose numbers suggest another unit or sign than the one they are read in."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, list_some
from ...network import Finding
from ...solver.data.problem import Floats
from ..context import Context, blame
from .titles import Quantity

_LARGEST_UNTITLED_FACTOR = 2.0
# How far a profile's peak may lie below and above its element's own power without remark.
_BELOW, _ABOVE = 3.0, 50.0


def doubtful_series(
    series: Sequence[tuple[str, Quantity]], values: Floats, where: str, context: Context
) -> list[Finding]:
    network = context.network
    own = network.injections["p_mw"].abs().to_dict() | network.units["rated_mw"].to_dict()
    doubts: dict[str, list[str]] = {}
    for (element, quantity), low, high in zip(series, values.min(0), values.max(0), strict=True):
        if not element:
            if quantity.assumed and high > _LARGEST_UNTITLED_FACTOR:
                raise InputError(
                    f"{where}: the system's load reaches {high:g}, and no unit is stated. "
                    "Call the column 'load_mw', 'factor' or 'factor %'."
                )
        elif quantity.name in ("p_mw", "max_p_mw"):
            with blame(where):
                label = context.names.any_label(element)
            if doubt := _doubt(label, quantity, low, high, own.get(label, 0.0)):
                doubts.setdefault(doubt, []).append(element)
    return [
        Finding("warning", "profiles", f"{doubt}: {list_some(elements)}.")
        for doubt, elements in doubts.items()
    ]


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
