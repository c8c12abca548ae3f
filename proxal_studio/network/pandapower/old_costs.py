"""The cost tables of pandapower 1.

pandapower's own conversion keeps their signs, so that cost is maximised, takes costs of Q for costs
of P, and fails on piecewise ones. Here they mean what they meant to the `runopp` of their day.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd

from ...errors import InputError
from ...solver.data.problem import Floats
from ..model import Finding

_TERMS = {
    "p": ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"),
    "q": ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"),
}
_CONSUMERS = ("load", "dcline")  # the old tables count storage with the sources


class OldCosts(NamedTuple):
    polynomial: list[dict[Any, Any]]
    piecewise: list[dict[Any, Any]]
    version: str


def take_old_costs(net: Any) -> OldCosts:
    """Remove the old tables, so that pandapower does not convert them."""
    polynomial, piecewise = (
        pd.DataFrame(net.pop(table, None)).to_dict("records")
        for table in ("polynomial_cost", "piecewise_linear_cost")
    )
    return OldCosts(polynomial, piecewise, str(net.get("version")))


def add_old_costs(net: Any, old: OldCosts, where: str) -> list[Finding]:
    """Write them to today's tables of a net that is otherwise converted."""
    if not old.polynomial and not old.piecewise:
        return []
    negated = _is_negated(old)
    terms: dict[tuple[int, str], dict[str, float]] = {}
    for row in old.polynomial:
        element, table, factor, sign = _meaning(row, negated)
        coefficients = np.trim_zeros(_numbers(row["c"])[::-1], "b")
        if len(coefficients) > 3:
            raise InputError(f"{where}: the cost of {table} {element} is more than quadratic.")
        scaled = factor * coefficients * (1000.0 * sign) ** np.arange(len(coefficients))
        terms.setdefault((element, table), {}).update(
            zip(_TERMS[row["type"]], scaled, strict=False)
        )
    for row in old.piecewise:
        element, table, factor, sign = _meaning(row, negated)
        power, cost = -sign * _numbers(row["p"]) / 1000, -factor * _numbers(row["f"])
        power, cost = np.sort(power), cost[np.argsort(power)]
        slopes = np.diff(cost) / np.diff(power)
        points = np.c_[power[:-1], power[1:], slopes].tolist()
        pp.create_pwl_cost(net, element, table, points, power_type=row["type"], check=False)
        # Today's first piece points at the origin.
        constant = {_TERMS[row["type"]][0]: cost[0] - slopes[0] * power[0]}
        terms.setdefault((element, table), {}).update(constant)
    for (element, table), values in terms.items():
        given: dict[str, Any] = {"cp1_eur_per_mw": 0.0, **values}
        pp.create_poly_cost(net, element, table, check=False, **given)
    release, sign_word = ("1.6", "negative") if negated else ("1.5 and before", "positive")
    message = (
        f"The costs are read as in pandapower {release}, where a generator that costs money has "
        f"{sign_word} coefficients. That sign changed in 1.6, so check the generators' costs."
    )
    return [Finding("warning", "costs", message)]


def _is_negated(old: OldCosts) -> bool:
    """The version is the last resort, as the cases that came with 1.6.0 are stamped 1.5.

    Before it: a source's cost curves upwards, and power from the external grid costs money.
    """
    for degree, tables in ((2, ("gen", "sgen", "ext_grid")), (1, ("ext_grid",))):
        votes = sum(
            np.sign(_numbers(row["c"])[::-1][degree : degree + 1]).sum()
            for row in old.polynomial
            if row["type"] == "p" and row["element_type"] in tables
        )
        if votes:
            return bool(votes < 0)
    return not re.match(r"0|1\.[0-5]", old.version)


def _meaning(row: dict[Any, Any], negated: bool) -> tuple[int, str, int, int]:
    """The element, the factor that `runopp` put on its cost, and its sign as a generator today."""
    table = row["element_type"]
    flips = table in _CONSUMERS or negated != (row["type"] == "q")
    sign = -1 if table in (*_CONSUMERS, "storage") else 1
    return int(row["element"]), table, -1 if flips else 1, sign


def _numbers(cell: Any) -> Floats:
    """A workbook holds an array as text."""
    listed = re.sub(r"[\[\],]", " ", cell).split() if isinstance(cell, str) else cell
    return np.array(listed, float).ravel()
