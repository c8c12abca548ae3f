"""A RAW file's two-terminal DC lines. They keep their schedules, as the file has no ratings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Floats
from .. import tables
from ..dc_lines import dc_line_ends
from ..tables import element_labels, make_table
from .generators import limit_range, own_set_points, reactive_share
from .reading import RawReading
from .records import Records

_CURRENT_CONTROL = 2
_HOLDS_DC_VOLTAGE, _HOLDS_POWER = 1, 2
# Losses are a few per cent, so each round gains more than a digit.
_ROUNDS = 20


def dc_line_units(reading: RawReading) -> Iterator[pd.DataFrame]:
    """Line-commutated lines are numbered first, and then those with voltage-source converters."""
    yield from _line_commutated(reading)
    yield from _voltage_sourced(reading, first=len(reading.raw["two-terminal DC"]) + 1)


def _line_commutated(reading: RawReading) -> Iterator[pd.DataFrame]:
    """Currents are in kA and voltages in kV."""
    lines, ends = reading.raw["two-terminal DC"], [reading.raw[f"converter {n}"] for n in "12"]
    mode, order = lines.code("MDC", 0, 2), lines.numbers("SETVL", 0.0)
    on, scheduled = mode > 0, lines.numbers("VSCHD", 0.0)
    resistance, compounding = lines.numbers("RDC", 0.0), lines.numbers("RCOMP", 0.0)
    # A positive order is the rectifier's power, and a negative one the inverter's.
    slope = np.where(order > 0, resistance, 0) - compounding
    current = 2 * abs(order) / (scheduled + np.sqrt(scheduled**2 + 4 * slope * abs(order)))
    current = np.where(mode == _CURRENT_CONTROL, abs(order) / 1000, current)
    at_inverter = scheduled - compounding * current
    at_inverter = np.where(at_inverter > 0, at_inverter, np.nan)
    rectifier = _converter(reading, ends[0], at_inverter + resistance * current, current, 1)
    inverter = _converter(reading, ends[1], at_inverter, current, -1)
    numbers = np.arange(1, len(lines) + 1)
    reading.draft.warn(
        "not modelled",
        "A converter's commutating capacitor is left out",
        pd.Index(element_labels("dcline", numbers))[
            on & np.any([end.numbers("XCAP", 0.0) for end in ends], axis=0)
        ],
    )
    columns = [
        {"controls_voltage": False} | dict.fromkeys(("q_mvar", "min_q_mvar", "max_q_mvar"), -q_mvar)
        for _, q_mvar in (rectifier, inverter)
    ]
    yield from _scheduled(reading, lines, ends, numbers, on, (rectifier[0], -inverter[0]), columns)


def _converter(
    reading: RawReading, records: Records, dc_kv: Floats, current: Floats, sign: int
) -> tuple[Floats, Floats]:
    """The MW that a bridge passes, and the MVAr that it draws at the file's voltage and tap.

    `sign` is 1 for a rectifier, and -1 for an inverter.
    """
    bridges = np.maximum(records.numbers("NB", 1.0), 1)
    resistive = 2 * records.numbers("RC", 0.0) * current
    commutating = 3 / np.pi * records.numbers("XC", 0.0) * current
    p_mw = (dc_kv + sign * bridges * resistive) * current
    vm = reading.draft.nodes["vm_start"].to_numpy()[reading.raw.bus_rows(records)]
    ac_kv = (
        vm * records.numbers("EBAS", 0.0) * records.numbers("TR", 1.0) / records.numbers("TAP", 1.0)
    )
    needed = dc_kv / bridges + commutating + sign * resistive
    angle = np.arccos(np.clip(needed / (3 * np.sqrt(2) / np.pi * ac_kv), -1, 1))
    # Outside its range the tap changer would move, until the angle is back at the limit.
    least, most = np.radians([records.numbers("ANMN", 0.0), records.numbers("ANMX", 90.0)])
    angle = np.clip(angle, least, np.maximum(most, least))
    end = np.arccos(np.clip(np.cos(angle) * (1 - 2 * commutating / needed), -1, 1))
    overlapping = 2 * (end - angle) + np.sin(2 * angle) - np.sin(2 * end)
    tangent = overlapping / (np.cos(2 * angle) - np.cos(2 * end))
    return p_mw, p_mw * np.where(end - angle > 1e-6, tangent, np.tan(angle))


def _voltage_sourced(reading: RawReading, first: int) -> Iterator[pd.DataFrame]:
    lines, ends = reading.raw["VSC DC line"], [reading.raw[f"VSC converter {n}"] for n in "12"]

    def both(field: str, default: float) -> Floats:
        return np.array([end.numbers(field, default) for end in ends])

    kind, setting = both("TYPE", _HOLDS_POWER), both("DCSET", 0.0)
    on = (lines.code("MDC", 1, 1) == 1) & (kind != 0).all(axis=0)
    holds_power = kind == _HOLDS_POWER
    dc_kv = (setting * (kind == _HOLDS_DC_VOLTAGE)).sum(axis=0)
    dc_kv = np.where((holds_power.sum(axis=0) == 1) & (dc_kv > 0), dc_kv, np.nan)
    delivered, resistance = (setting * holds_power).sum(axis=0), lines.numbers("RDC", 0.0)
    fixed_kw, kw_per_amp, least_kw = (both(field, 0.0) for field in ("ALOSS", "BLOSS", "MINLOSS"))
    current = np.zeros(len(lines))  # in kA, towards the converter that holds the power
    for _ in range(_ROUNDS):
        lost = np.maximum(fixed_kw + kw_per_amp * 1000 * abs(current), least_kw) / 1000
        power = delivered + (lost * holds_power).sum(axis=0)
        current = 2 * power / (dc_kv + np.sqrt(dc_kv**2 - 4 * resistance * power))
    drawn = np.where(holds_power, -delivered, dc_kv * current + lost)

    numbers, columns = np.arange(first, first + len(lines)), []
    for end, p_mw in zip(ends, -drawn, strict=True):
        regulates, stated = end.whole("MODE", 1) == 1, end.numbers("ACSET", 1.0)
        end.refuse(on & ~regulates & (stated == 0), "ACSET is not a power factor")
        q_mvar = np.where(regulates, 0.0, p_mw * reactive_share(stated))
        low, high = np.where(regulates, limit_range(reading, end, "MINQ", "MAXQ"), q_mvar)
        labels = pd.Index(element_labels("dcline", numbers))
        vm_pu = own_set_points(reading, end, "ACSET", labels, on & regulates)
        columns.append(
            {"controls_voltage": regulates, "vm_pu": np.where(regulates, vm_pu, np.nan)}
            | {"q_mvar": q_mvar, "min_q_mvar": low, "max_q_mvar": high}
        )
    yield from _scheduled(reading, lines, ends, numbers, on, (drawn[0], drawn[1]), columns)


def _scheduled(
    reading: RawReading,
    lines: Records,
    ends: list[Records],
    numbers: np.ndarray,
    on: Bools,
    drawn: tuple[Floats, Floats],
    own_columns: list[dict[str, Any]],
) -> Iterator[pd.DataFrame]:
    """Both ends' units, from the MW that each draws."""
    forward = drawn[0] >= drawn[1]
    p_mw, loss_mw = np.where(forward, drawn[0], -drawn[1]), np.round(drawn[0] + drawn[1], 9)
    works, losses = np.isfinite(loss_mw), (np.zeros(len(on)), loss_mw)
    reading.draft.warn(
        "dc lines",
        "Left out, as its voltage and power settings admit no DC current",
        np.array(element_labels("dcline", numbers), object)[on & ~works],
    )
    on = on & works
    shared = dc_line_ends(reading.draft, numbers, on, p_mw, (p_mw, p_mw), losses, forward)
    reading.draft.note(
        "dc lines",
        "A DC line keeps its scheduled power, with the losses and reactive demand that go with it",
        shared["from"]["element"][on],
    )
    placed = [reading.placed(end) for end in ends]
    for (end, columns), place, own in zip(shared.items(), placed, own_columns, strict=True):
        labels = element_labels("dcline", numbers, f" {end}")
        table = make_table(tables.UNITS, labels, **columns | own, **place, name=lines.texts("NAME"))
        yield reading.keep_in_use(table, on, *(one["node"] for one in placed))
