"""A MATPOWER case's generators, DC lines and costs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Floats, Response
from .. import tables
from ..costs import add_piecewise, minimise_generation
from ..dc_lines import dc_line_ends
from ..draft import Draft
from ..tables import element_labels, make_table, without_huge_limits
from .case import Case
from .columns import CONSTANTS, Matrix

# Rates this far apart cannot all be meant: one figure in RAMP_10 and RAMP_30 is a factor of 3.
_RAMP_DISAGREEMENT = 2.9


def add_units(draft: Draft, case: Case) -> None:
    units = tables.stack_tables(
        tables.UNITS, [_generators(draft, case), *_dc_line_ends(draft, case)]
    )
    units["vm_pu"] = voltage_set_points(case)[units.index].where(units["controls_voltage"])
    units["at_pq_bus"] = case.bus["BUS_TYPE"][units["node"]] <= CONSTANTS["PQ"]
    isolated = case.bus["BUS_TYPE"][units["node"]] == CONSTANTS["NONE"]
    at_isolated_bus = units["element"].isin(units["element"][isolated])
    draft.units = draft.keep(units, ~at_isolated_bus, "at an isolated bus")
    draft.note(
        "dc lines",
        "DC lines are modelled, as after MATPOWER's toggle_dcline",
        draft.units["element"][draft.units["table"] == "dcline"],
    )
    _add_costs(draft, case)


def voltage_set_points(case: Case) -> pd.Series:
    """By label, for every generator and DC-line end."""
    lines = np.arange(1, len(case.dcline) + 1)
    labels = element_labels("gen", np.arange(1, len(case.gen) + 1))
    labels += element_labels("dcline", lines, " from") + element_labels("dcline", lines, " to")
    stated = np.r_[case.gen["VG"], case.dcline["VF"], case.dcline["VT"]]
    return pd.Series(np.where(stated > 0, stated, 1.0), labels)


def _generators(draft: Draft, case: Case) -> pd.DataFrame:
    gen, numbers = case.gen, np.arange(1, len(case.gen) + 1)
    labels, on = pd.Index(element_labels("gen", numbers), object), gen["GEN_STATUS"] > 0
    is_load = (gen["PMIN"] < 0) & (gen["PMAX"] <= 0)
    rated = np.where(is_load, -gen["PMIN"], gen["PMAX"])
    table = make_table(
        tables.UNITS,
        labels,
        table="gen",
        number=numbers,
        name=case.names["gen"],
        element=labels,
        node=case.bus_rows("gen", "GEN_BUS"),
        bus=gen["GEN_BUS"],
        controls_voltage=~is_load,
        p_mw=gen["PG"],
        q_mvar=gen["QG"],
        min_p_mw=gen["PMIN"],
        max_p_mw=gen["PMAX"],
        min_q_mvar=gen["QMIN"],
        max_q_mvar=gen["QMAX"],
        rated_mw=rated,
        response=np.where(np.isfinite(rated), Response.LINKED, Response.FREE),
        ramp_mw_per_min=_ramps(draft, gen, labels, on),
        q_per_p=_power_factors(draft, gen, labels, on),
        droop=np.where(is_load, 0.0, np.nan),
    )
    draft.curves = _curves(draft, gen, labels)
    return draft.keep(table, on, "out of service")


def _curves(draft: Draft, gen: Matrix, labels: pd.Index) -> pd.DataFrame:
    """Two points for each generator whose PC1 and PC2 differ."""
    points = np.array(
        [[gen[name.format(n)] for name in ("PC{}", "QC{}MIN", "QC{}MAX")] for n in (1, 2)]
    )
    points = np.where(points[0, 0] > points[1, 0], points[::-1], points)
    stated = points[0, 0] != points[1, 0]
    sound = (abs(points) < 1e9).all(axis=(0, 1)) & (points[:, 1] <= points[:, 2]).all(axis=0)
    sound &= (points[:, 1] < points[:, 2]).any(axis=0) & (points[1, 0] > points[0, 0] + 1e-9)
    text = (
        "Capability curves need finite values, and each QCMIN below its QCMAX, so these have none"
    )
    draft.warn("not modelled", text, labels[stated & ~sound])
    p_mw, low, high = points[..., sound].transpose(1, 2, 0).reshape(3, -1)
    own = {"p_mw": p_mw, "min_q_mvar": low, "max_q_mvar": high}
    return make_table(tables.CURVES, labels[sound].repeat(2), **own)


def _ramps(draft: Draft, gen: Matrix, labels: pd.Index, on: Bools) -> Floats:
    """MW a minute, from the longest span that is stated."""
    minutes = np.array([1, 10, 30])
    stated = np.column_stack([gen[column] for column in ("RAMP_AGC", "RAMP_10", "RAMP_30")])
    stated = pd.DataFrame(np.where(stated > 0, without_huge_limits(stated), np.nan))
    rates = stated / minutes
    ramp = rates.ffill(axis=1)[2].to_numpy()
    # A figure that covers the unit's whole range is no slower for being over a longer span.
    binding = rates.where(stated.lt(gen["PMAX"] - gen["PMIN"], axis=0))
    slower = (rates.max(axis=1) > _RAMP_DISAGREEMENT * binding.min(axis=1)).to_numpy()
    repeated = ((stated[0] == stated.min(axis=1)) & (stated[0] == stated.max(axis=1))).to_numpy()
    draft.warn(
        "ramps",
        "RAMP_10 or RAMP_30 repeats the figure of RAMP_AGC, which cannot be right for both spans, "
        "so it is read as MW a minute",
        labels[on & slower & repeated],
    )
    draft.warn(
        "ramps",
        "RAMP_AGC, RAMP_10 and RAMP_30 give rates that are far apart, and the longest span counts",
        labels[on & slower & ~repeated],
    )
    draft.note("ramps", "The ramp rate is the case's own", labels[on & ~np.isnan(ramp)])
    return np.where(repeated, stated[0], ramp)


def _power_factors(draft: Draft, gen: Matrix, labels: pd.Index, on: Bools) -> Floats:
    """MATPOWER ties a dispatchable load's Q to its P by the one reactive limit that is not 0."""
    low, high = gen["QMIN"], gen["QMAX"]
    varies = on & (gen["PMIN"] < 0) & (gen["PMAX"] == 0) & (low != high)
    tied = varies & ((low == 0) | (high == 0)) & np.isfinite(low + high + gen["PMIN"])
    draft.note("loads", "A dispatchable load keeps the power factor of its limits", labels[tied])
    draft.warn(
        "loads",
        "A dispatchable load's power factor needs finite limits, with QMIN or QMAX at 0, so its "
        "reactive power is free",
        labels[varies & ~tied],
    )
    return np.where(tied, (low + high) / gen["PMIN"], np.nan)


def _dc_line_ends(draft: Draft, case: Case) -> Iterator[pd.DataFrame]:
    line, numbers = case.dcline, np.arange(1, len(case.dcline) + 1)
    on, limits = line["BR_STATUS"] > 0, (line["PMIN"], line["PMAX"])
    losses = line["LOSS1"], line["LOSS0"]
    ends = dc_line_ends(draft, numbers, on, line["PF"], limits, losses, line["PF"] >= 0)
    for end, columns in ends.items():
        letter = end[0].upper()
        table = make_table(
            tables.UNITS,
            element_labels("dcline", numbers, f" {end}"),
            **columns,
            node=case.bus_rows("dcline", f"{letter}_BUS"),
            bus=line[f"{letter}_BUS"],
            q_mvar=line[f"Q{letter}"],
            min_q_mvar=line[f"QMIN{letter}"],
            max_q_mvar=line[f"QMAX{letter}"],
        )
        yield draft.keep(table, on, "out of service")


def _add_costs(draft: Draft, case: Case) -> None:
    count, lines = len(case.gen), len(case.dcline)
    if len(case.gencost) not in (0, count, 2 * count):
        raise draft.error(
            f"mpc.gencost has {len(case.gencost)} rows, but {count} generators need {count}, "
            f"or {2 * count} with reactive costs"
        )
    if len(case.dclinecost) not in (0, lines):
        raise draft.error(f"mpc.dclinecost has {len(case.dclinecost)} rows for {lines} DC lines")
    gens = element_labels("gen", np.arange(1, count + 1))
    if not len(case.gencost):
        minimise_generation(draft)
    _add_cost_rows(draft, gens, case.gencost[:count], reactive=False)
    _add_cost_rows(draft, gens, case.gencost[count:], reactive=True)
    senders = element_labels("dcline", np.arange(1, lines + 1), " from")
    _add_cost_rows(draft, senders, case.dclinecost, reactive=False, sign=-1)


def _add_cost_rows(
    draft: Draft, units: list[str], rows: Floats, reactive: bool, sign: int = 1
) -> None:
    if not len(rows):
        return
    active = pd.Index(units).isin(draft.units.index)
    labels, costs = pd.Index(units)[active], Matrix(rows[active])
    terms, parameters = costs["NCOST"], costs.values[:, CONSTANTS["COST"] - 1 :]
    piecewise = costs["MODEL"] == CONSTANTS["PW_LINEAR"]
    draft.refuse(labels[~np.isin(costs["MODEL"], [1, 2])], "the cost model must be 1 or 2")
    fits = (terms >= 0) & (terms == np.floor(terms))
    fits &= terms * (1 + piecewise) <= parameters.shape[1]
    draft.refuse(labels[~fits], "NCOST does not match the number of cost columns")
    terms = terms.astype(np.int64)
    for row in np.flatnonzero(piecewise):
        power, cost = parameters[row, : 2 * terms[row]].reshape(-1, 2).T
        add_piecewise(draft, labels[row], reactive, power, cost, sign)

    # The coefficients run from the highest degree down, and rows are padded on the right.
    degree = np.where(piecewise, 0, terms)[:, None] - 1 - np.arange(parameters.shape[1])
    too_high = ((degree > 2) & (parameters != 0)).any(axis=1)
    draft.refuse(labels[too_high], "a polynomial cost may be quadratic at most")
    for order, column in enumerate(("cp0", "cq1", "cq2") if reactive else ("cp0", "cp1", "cp2")):
        coefficient = np.where(degree == order, parameters, 0).sum(axis=1)
        draft.units.loc[labels, column] += sign**order * coefficient
