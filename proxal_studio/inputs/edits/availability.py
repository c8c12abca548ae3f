"""What an added solar or wind farm can give, where it has no profile of its own."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...network import Finding, Network
from ...solver.data.problem import Floats
from ..profiles.schedule import Schedule
from ..profiles.window import Window
from .actions import Edit
from .reading import at_edit

_SUNRISE, _SUNSET = 6.0, 18.0


def with_availability(schedule: Schedule, network: Network, window: Window) -> Schedule:
    for position, edit in enumerate(network.edits):
        if "available_percent" not in edit or edit["label"] not in network.units.index:
            continue
        unit = network.units.index.get_loc(edit["label"])
        if np.isnan(schedule.peak_mw[unit]):
            with at_edit(position):
                share, words = _share(edit, schedule, network, window)
            high = schedule.max_p_mw.copy()
            high[:, unit] *= share * edit["available_percent"] / 100
            reach = f"{high[:, unit].min():,.4g} to {high[:, unit].max():,.4g} MW"
            message = f"{edit['label']} has no profile, so it {words}: {reach} is available."
            finding = Finding("info" if "follows" in edit else "warning", "edits", message)
            low, findings = np.minimum(schedule.min_p_mw, high), (*schedule.findings, finding)
            schedule = replace(schedule, min_p_mw=low, max_p_mw=high, findings=findings)
    return schedule


def _share(edit: Edit, schedule: Schedule, network: Network, window: Window) -> tuple[Floats, str]:
    if "follows" in edit:
        return _followed(edit["follows"], schedule, network), f"follows {edit['follows']}"
    if edit["action"] == "add_wind":
        return np.ones(window.count), "has a steady wind"
    if window.times is not None:
        starts = (window.times.hour + window.times.minute / 60).to_numpy(float)
        return _clear_days(starts, window.hours), "has a clear day from 06:00 to 18:00"
    if window.start or window.count * window.hours >= 24:
        starts = (window.start + np.arange(window.count, dtype=np.float64)) * window.hours
        words = "has a clear day from 06:00 to 18:00, with the series starting at midnight"
        return _clear_days(starts, window.hours), words
    return np.ones(window.count), "has a steady sun, as the periods have no time of day"


def _clear_days(starts: Floats, hours: float) -> Floats:
    """Each period's mean of half a sine wave between sunrise and sunset."""
    length = _SUNSET - _SUNRISE

    def energy_until(time: Floats) -> Floats:
        days, hour = np.divmod(time, 24)
        angle = np.pi * np.clip((hour - _SUNRISE) / length, 0, 1)
        return np.asarray(length / np.pi * (2 * days + 1 - np.cos(angle)))

    return ((energy_until(starts + hours) - energy_until(starts)) / hours).round(12)


def _followed(label: str, schedule: Schedule, network: Network) -> Floats:
    """The other's power over its rating, or over its peak if that is higher."""
    units, fixed = network.units, network.injections
    if label in units.index[units["sign"] > 0]:
        row = units.index.get_loc(label)
        power = schedule.max_p_mw[:, row]
        rated = np.fmax(units["max_p_mw"].replace(np.inf, 0.0)[label], schedule.peak_mw[row])
    elif label in fixed.index[fixed["sign"] > 0]:
        power, rated = schedule.injection_p_mw[:, fixed.index.get_loc(label)], fixed["p_mw"][label]
    else:
        raise InputError(f"{label} cannot be followed, as it is not a generator in service.")
    if not 0 < (rated := max(rated, power.max())) < np.inf:
        raise InputError(f"{label} cannot be followed, as it has no rated power.")
    return np.asarray(power.clip(0) / rated)
