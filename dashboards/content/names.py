"""What states, periods and elements are called."""

from functools import lru_cache

import numpy as np
import pandas as pd

from proxal_studio import Network, Study

BASE = "base"  # the base case, in the place of a contingency's name
ELEMENT_COLUMNS = ("element", "item", "generator", "storage", "branch", "bus")


def display_name(label: object, name: object) -> str:
    return f"{label} ({name})" if name and str(name) != str(label) else str(label)


@lru_cache(maxsize=4)
def element_titles(network: Network) -> dict[str, str]:
    """By label, with the user's name and a branch's end buses, as in `line 2 (3→4, Cable)`."""
    branches = network.branches
    titles = {
        f"bus {n}": display_name(f"bus {n}", name) for n, name in network.buses["name"].items()
    }
    titles |= {
        str(label): display_name(label, name) for label, name in network.units["name"].items()
    }
    for label, name, *ends in branches[["name", "from_bus", "to_bus"]].itertuples():
        between = "→".join(str(bus) if bus >= 0 else "inside" for bus in ends)
        titles[label] = display_name(
            label, f"{between}, {name}" if name and name != label else between
        )
    return titles


def row_elements(table: pd.DataFrame) -> np.ndarray:
    """The label of the element that each row is about; empty where there is none."""
    column = next((name for name in (*ELEMENT_COLUMNS, "most_loaded") if name in table), None)
    if column is None:
        return np.full(len(table), "", object)
    form = "bus {}" if column == "bus" else "{}"
    return np.array([form.format(label) for label in table[column]], object)


def generator_names(study: Study) -> dict[str, str]:
    return {
        str(label): display_name(label, name) for label, name in study.generators["name"].items()
    }


def period_name(study: Study, period: int) -> str:
    """`period 3`, with its time if it has one, and its date if the study has several."""
    labels = study.periods["label"]
    if ":" not in labels[period]:
        return f"period {period}"
    day, _, hour = labels[period].rpartition(" ")
    return f"period {period} ({hour if labels.str.startswith(day).all() else labels[period]})"
