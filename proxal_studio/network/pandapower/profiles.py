"""SimBench's profiles: a year of factors on each element's power."""

import numpy as np
import pandas as pd

from .reading import Reading

# Our column, the element's table, the tables of `net.profiles` to look in, and the column suffix.
_SOURCES = (
    ("p_profile", "load", ("load",), "_pload"),
    ("q_profile", "load", ("load",), "_qload"),
    ("p_profile", "sgen", ("renewables", "powerplants"), ""),
    ("p_profile", "gen", ("powerplants", "renewables"), ""),
    ("p_profile", "storage", ("storage",), ""),
)


def attach_profiles(reading: Reading) -> pd.DataFrame:
    """Name each element's profiles in the draft, and return the ones that are used."""
    draft, groups = reading.draft, _usable_groups(reading)
    if not groups:
        return pd.DataFrame()
    factors, missing = {}, []
    for column, table, names, suffix in _SOURCES:
        elements, chosen = reading.elements(table), {}
        for label, profile in zip(elements.labels, elements.texts("profile"), strict=True):
            found = [name for name in names if profile + suffix in groups.get(name, ())]
            if profile and found:
                chosen[label] = key = f"{found[0]}/{profile}{suffix}"
                factors[key] = groups[found[0]][profile + suffix]
            elif profile:
                missing.append(label)
        for target in (draft.injections, draft.units):
            rows = target.index.isin(list(chosen))
            target.loc[rows, column] = [chosen[label] for label in target.index[rows]]
    draft.warn("profiles", "Its profile is not in net.profiles", missing)
    values = {
        key: pd.to_numeric(cells, errors="coerce").to_numpy(float) for key, cells in factors.items()
    }
    gaps = [key for key, column in values.items() if not np.isfinite(column).all()]
    draft.warn("profiles", "A profile has values that are not numbers", gaps)
    times = next(iter(groups.values()))["time"]
    return pd.DataFrame(values, index=pd.Index(times.astype(str).tolist()))


def _usable_groups(reading: Reading) -> dict[str, pd.DataFrame]:
    groups = reading.net.get("profiles")
    groups = {
        name: table
        for name, table in (groups.items() if isinstance(groups, dict) else ())
        if isinstance(table, pd.DataFrame) and table.columns.is_unique
        if "time" in table.columns and len(table) and table.shape[1] > 1
    }
    if len({len(table) for table in groups.values()}) > 1:
        reading.draft.warn(
            "profiles", "The tables of net.profiles differ in length, so none is used"
        )
        return {}
    return groups
