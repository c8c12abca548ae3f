"""The energy that controllable storage holds."""

import numpy as np

from ...solver.data.problem import Bools, Floats
from ..draft import Draft
from .elements import Elements


def energy_columns(draft: Draft, storage: Elements, chosen: Bools) -> dict[str, Floats]:
    """The storage columns of the units table, for every row of the storage table."""
    capacity = storage.limit("max_e_mwh")
    sized = chosen & np.isfinite(capacity)
    least = storage.values("min_e_mwh", 0.0)
    storage.refuse(sized & ~(least <= capacity), "min_e_mwh is above max_e_mwh")
    initial = _charge(draft, storage, "soc_percent", sized, least, capacity)
    final = _charge(draft, storage, "final_soc_percent", sized, least, capacity)
    charging, discharging = _efficiencies(storage, sized)

    labels = storage.labels
    draft.warn(
        "storage", "No finite max_e_mwh is stated, so it never runs out", labels[chosen & ~sized]
    )
    for missing, assumption in (
        (initial, "No soc_percent is stated, so it starts half full"),
        (final, "No final_soc_percent is stated, so it ends with at least its initial charge"),
        (charging + discharging, "An efficiency is not stated, so 1 is assumed"),
    ):
        draft.note("storage", assumption, labels[sized & np.isnan(missing)])
    leaks = storage.values("self-discharge_percent_per_day", 0.0) > 0
    draft.warn("not modelled", "Self-discharge is left out", labels[sized & leaks])

    initial = np.where(np.isnan(initial), (least + capacity) / 2, initial)
    columns = {
        "min_e_mwh": least,
        "max_e_mwh": capacity,
        "initial_e_mwh": initial,
        "final_e_mwh": np.where(np.isnan(final), initial, final),
        "charge_efficiency": np.nan_to_num(charging, nan=1.0),
        "discharge_efficiency": np.nan_to_num(discharging, nan=1.0),
    }
    return {name: np.where(sized, values, np.nan) for name, values in columns.items()}


def _charge(
    draft: Draft, storage: Elements, column: str, sized: Bools, least: Floats, capacity: Floats
) -> Floats:
    percent = storage.values(column, np.nan)
    storage.refuse(sized & ((percent < 0) | (percent > 100)), f"{column} must be from 0 to 100")
    energy = capacity * percent / 100
    draft.warn(
        "storage",
        f"{column} of max_e_mwh is below min_e_mwh, so min_e_mwh is used",
        storage.labels[sized & (energy < least) & ~np.isclose(energy, least)],
    )
    return np.maximum(energy, least)


def _efficiencies(storage: Elements, sized: Bools) -> list[Floats]:
    # SimBench writes fractions under this name, and no storage is as poor as 1 %.
    either_way = storage.values("efficiency_percent", np.nan)
    either_way = np.where(either_way > 1, either_way / 100, either_way)
    efficiencies = []
    for column in ("charge_efficiency", "discharge_efficiency"):
        values = storage.values(column, either_way)
        storage.refuse(sized & ((values <= 0) | (values > 1)), f"{column} must be in (0, 1]")
        efficiencies.append(values)
    return efficiencies
