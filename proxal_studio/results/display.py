"""Notebook summaries. All of a user's text is escaped."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from .explanation import Explanation
    from .result import Result

_ROWS_SHOWN = 8


def result_html(result: Result) -> str:
    parts = [
        f"<h4>{escape(result.study.name)}: {escape(result.status)}</h4>",
        _figures(result),
        result.explanation._repr_html_() if result.explanation else "",
        _list(map(escape, result.notes)),
    ]
    if len(binding := result.binding_limits):
        dearest = binding.groupby("kind", observed=True).head(2)
        parts.append(_table(f"Dearest of {len(binding):,} binding limits", dearest))
    ranked = result.contingency_costs
    if len(ranked := ranked[ranked["estimated_cost"] >= 0.005]):
        parts.append(_table("Dearest contingencies", ranked))
    # Without these classes Jupyter would typeset any dollar signs in a name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def explanation_html(explanation: Explanation) -> str:
    faults = explanation.faults
    steps = (f"<b>{escape(s.label)}.</b> {escape(s.reason)}" for s in explanation.next_steps)
    table = _table(f"Worst of {len(faults):,} faults", faults) if len(faults) else ""
    sentences = "<br>".join(map(escape, explanation.sentences))
    return f"<p>{sentences}</p>{table}{_list(steps)}"


def _figures(result: Result) -> str:
    summary, states, audit = result.summary(), result.states, result.audit
    worst = audit.loc[(audit["worst"] / audit["tolerance"]).idxmax()]
    rows = {
        "Generation cost": f"{result.generation_cost:,.2f}",
        "Penalties": f"{result.penalty_cost:,.2f}",
        "Worst violation": f"{worst['worst']:.2g} {worst['unit']} ({worst['check']})",
        "Periods, contingencies": f"{summary['periods']:,}, {summary['contingencies']:,}",
        "Voltages": f"{states['min_vm_pu'].min():.3f} to {states['max_vm_pu'].max():.3f} pu",
    }
    if summary["hidden_cost"] is not None:
        rows["Cost of closing the links"] = f"about {summary['hidden_cost']:,.2f}"
    if states["max_loading_percent"].notna().any():
        state = states.loc[states["max_loading_percent"].idxmax()]
        rows["Highest loading"] = f"{state['max_loading_percent']:.1f} % on {state['most_loaded']}"
    if (hz := states["deviation_hz"]).any():
        rows["Frequency deviation"] = f"{hz.min():+.3g} to {hz.max():+.3g} Hz"
    if len(price := result.prices["p_price_per_mwh"]):
        rows["Nodal prices"] = f"{price.min():,.2f} to {price.max():,.2f} per MWh"
    rows["Method"] = (
        f"{result.method}, {result.iterations} iterations, {result.solve_seconds:.2f} s"
    )
    cells = (f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows.items())
    return f"<table>{''.join(cells)}</table>"


def _table(title: str, table: pd.DataFrame) -> str:
    shown = table.head(_ROWS_SHOWN)
    html = shown.to_html(index=False, border=0, na_rep="", float_format="{:,.6g}".format)
    return f"<p><b>{title}</b></p>{html}"


def _list(items: Iterable[str]) -> str:
    entries = "".join(f"<li>{item}</li>" for item in items)
    return f"<ul>{entries}</ul>" if entries else ""
