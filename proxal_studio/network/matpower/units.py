"""A MATPOWER case's generators, DC lines and costs."""

import numpy as np
import pandas as pd

from ...solver.data.problem import Floats, Response
from .. import tables
from ..costs import add_piecewise, minimise_generation
from ..draft import Draft
from ..tables import element_labels, make_table
from .case import Case
from .columns import CONSTANTS, Matrix


def add_units(draft: Draft, case: Case) -> None:
    ends = [_dc_line_ends(draft, case, end) for end in ("from", "to")]
    units = tables.stack_tables(tables.UNITS, [_generators(draft, case), *ends])
    units["vm_pu"] = voltage_set_points(case)[units.index].where(units["controls_voltage"])
    isolated = case.bus["BUS_TYPE"][units["node"]] == CONSTANTS["NONE"]
    at_isolated_bus = units["element"].isin(units["element"][isolated])
    draft.units = draft.keep(units, ~at_isolated_bus, "at an isolated bus")
    line = case.dcline
    for row, element in enumerate(element_labels("dcline", np.arange(1, len(line) + 1))):
        losses = 1 - line["LOSS1"][row], line["LOSS0"][row]
        draft.dc_lines[element] = (f"{element} from", f"{element} to", *losses)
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
    labels = element_labels("gen", numbers)
    is_load = (gen["PMIN"] < 0) & (gen["PMAX"] <= 0)
    rated = np.where(is_load, -gen["PMIN"], gen["PMAX"])
    ramp = np.full(len(gen), np.nan)
    for column, minutes in (("RAMP_AGC", 1), ("RAMP_10", 10), ("RAMP_30", 30)):
        ramp = np.where(gen[column] > 0, gen[column] / minutes, ramp)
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
        ramp_mw_per_min=ramp,
        droop=np.where(is_load, 0.0, np.nan),
    )
    on = gen["GEN_STATUS"] > 0
    draft.note("ramps", "The ramp rate is the case's own", table.index[on & ~np.isnan(ramp)])
    draft.warn(
        "not modelled",
        "Capability curves (PC1 to QC2MAX) are not enforced, only the limits on P and Q",
        table.index[on & (abs(gen["PC1"] - gen["PC2"]) > 0)],
    )
    draft.warn(
        "not modelled",
        "A dispatchable load is not held at a constant power factor, as MATPOWER would hold it",
        table.index[on & is_load & (gen["QMIN"] != gen["QMAX"])],
    )
    return draft.keep(table, on, "out of service")


def _dc_line_ends(draft: Draft, case: Case, end: str) -> pd.DataFrame:
    line, numbers = case.dcline, np.arange(1, len(case.dcline) + 1)
    letter, sending = end[0].upper(), end == "from"
    table = make_table(
        tables.UNITS,
        element_labels("dcline", numbers, f" {end}"),
        table="dcline",
        number=numbers,
        element=element_labels("dcline", numbers),
        node=case.bus_rows("dcline", f"{letter}_BUS"),
        bus=line[f"{letter}_BUS"],
        controls_voltage=True,
        response=Response.HELD,
        p_mw=-line["PF"] if sending else line["PF"] * (1 - line["LOSS1"]) - line["LOSS0"],
        q_mvar=line[f"Q{letter}"],
        min_p_mw=-line["PMAX"] if sending else -np.inf,
        max_p_mw=-line["PMIN"] if sending else np.inf,
        min_q_mvar=line[f"QMIN{letter}"],
        max_q_mvar=line[f"QMAX{letter}"],
        droop=0.0,
    )
    return draft.keep(table, line["BR_STATUS"] > 0, "out of service")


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
