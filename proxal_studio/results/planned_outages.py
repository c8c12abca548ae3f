"""What is out of service in the base cases, spell by spell."""

import numpy as np
import pandas as pd

from .solved import Solved


def out_of_service(solved: Solved) -> pd.DataFrame:
    topologies, network = solved.problem.topologies, solved.network
    first = topologies.row(np.arange(solved.problem.period_count), 0)
    rows, of_period = np.unique(first, return_inverse=True)
    off = np.hstack([topologies.branch_share[rows] == 0, ~topologies.unit_on[rows]])
    elements = pd.concat([part[["element", "name"]] for part in (network.branches, network.units)])
    ever = np.flatnonzero(off.any(axis=0) & ~elements["element"].duplicated().to_numpy())
    steps = np.diff(off[:, ever][of_period].T.astype(np.int8), prepend=0, append=0)
    (element, start), stop = np.nonzero(steps > 0), np.nonzero(steps < 0)[1]
    table = solved.table(
        start,
        None,
        **{column: elements[column].to_numpy()[ever[element]] for column in elements},
        last_period=stop,
        hours=(stop - start) * solved.problem.period_hours,
    )
    return table.sort_values("period", kind="stable", ignore_index=True)
