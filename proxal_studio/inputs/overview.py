"""The tables in which a study shows itself."""

import numpy as np
import pandas as pd

from ..solver.data.problem import Response
from .contingencies.selection import Candidate, cut_off_table, trippable_elements
from .parts import Parts


def load_curve(parts: Parts) -> pd.DataFrame:
    injections, schedule = parts.network.injections, parts.schedule
    sign, is_load = injections["sign"].to_numpy(), injections["is_load"].to_numpy()
    supplies = (parts.units["response"] != Response.HELD).to_numpy()
    columns = {
        "load_mw": schedule.injection_p_mw @ (-sign * is_load),
        "load_mvar": schedule.injection_q_mvar @ (-sign * is_load),
        "fixed_generation_mw": schedule.injection_p_mw @ (sign * ~is_load),
        "capacity_mw": np.maximum(schedule.max_p_mw[:, supplies], 0).sum(axis=1),
    }
    return pd.DataFrame(columns, index=parts.window.table().index)


def outage_table(parts: Parts, candidates: list[Candidate] | None = None) -> pd.DataFrame:
    candidates = parts.candidates if candidates is None else candidates
    table = cut_off_table([c.outage for c in candidates], parts.grid, parts.schedule)
    table.insert(0, "elements", np.array([" + ".join(c.labels) for c in candidates], object))
    table.insert(1, "included", np.array([c.included for c in candidates], bool))
    return table.set_axis(pd.Index([c.name for c in candidates], name="contingency", dtype=object))


def candidate_table(parts: Parts) -> pd.DataFrame:
    elements = trippable_elements(parts.grid)
    outages = [parts.grid.outage([element]) for element in elements.index]
    table = elements.join(
        cut_off_table(outages, parts.grid, parts.schedule).set_axis(elements.index)
    )
    return table[[not outage.blackout for outage in outages]]
