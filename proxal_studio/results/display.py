"""Notebook summaries. All of a user's text is escaped."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from .next_steps import NextStep
from .solved import Solved

_ROWS_SHOWN = 8
_SECURE = {None: "", True: ", secure", False: ", not secure"}


def result_html(
    solved: Solved,
    summary: dict[str, Any],
    answer: str,
    explanation: str,
    table: Callable[[str], pd.DataFrame],
) -> str:
    """`answer` and `explanation` are HTML, and `table` gives a result's table by its name."""
    parts = [
        f"<h4>{escape(solved.parts.name)}: {escape(summary['status'])}"
        f"{_SECURE[summary['secure']]}</h4>",
        answer,
        _figures(solved, summary, table),
        explanation,
        list_html(map(escape, summary["notes"])),
    ]
    if len(unsecured := table("unsecured_limits")):
        parts.append(table_html("What could not be secured, most costly first", unsecured))
    if len(actions := table("remedial_actions").query("needed")):
        parts.append(table_html(f"First of {len(actions):,} remedial actions", actions))
    if len(binding := table("binding_limits")):
        costly = binding.groupby("kind", observed=True).head(2)
        parts.append(table_html(f"Most costly of {len(binding):,} binding limits", costly))
    ranked = table("contingency_costs")
    if len(ranked := ranked[ranked["estimated_cost"] >= 0.005]):
        parts.append(table_html("Most costly contingencies", ranked))
    # Without these classes Jupyter would typeset any dollar signs in a name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _figures(solved: Solved, summary: dict[str, Any], table: Callable[[str], pd.DataFrame]) -> str:
    solution, states, audit = solved.solution, table("states"), table("audit")
    worst = audit.loc[(audit["worst"] / audit["tolerance"]).idxmax()]
    rows = {
        "Generation cost": f"{solution.audit.generation_cost:,.2f}",
        "Penalties": f"{sum(solution.audit.penalties.values()):,.2f}",
        "Worst violation": f"{worst['worst']:.2g} {worst['unit']} ({worst['check']})",
        "Periods, contingencies": f"{summary['periods']:,}, {summary['contingencies']:,}",
        "Voltages": f"{states['min_vm_pu'].min():.3f} to {states['max_vm_pu'].max():.3f} pu",
    }
    if summary["hidden_cost"] is not None:
        rows["Further cost of exact links"] = f"about {summary['hidden_cost']:,.2f}"
    if states["max_loading_percent"].notna().any():
        state = states.loc[states["max_loading_percent"].idxmax()]
        rows["Highest loading"] = f"{state['max_loading_percent']:.1f} % on {state['most_loaded']}"
    if (hz := states["deviation_hz"]).any():
        rows["Frequency deviation"] = f"{hz.min():+.3g} to {hz.max():+.3g} Hz"
    if len(price := table("prices")["p_price_per_mwh"]):
        rows["Nodal prices"] = f"{price.min():,.2f} to {price.max():,.2f} per MWh"
    rows["Method"] = (
        f"{solution.method}, {solution.iterations} iterations, {solution.solve_seconds:.2f} s"
    )
    cells = (f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows.items())
    return f"<table>{''.join(cells)}</table>"


def advice_text(sentences: Sequence[str], next_steps: Sequence[NextStep]) -> str:
    steps = [f"- {step.label}. {step.reason}" for step in next_steps]
    return "\n".join([*sentences, *(["Next steps:", *steps] if steps else [])])


def advice_html(
    sentences: Sequence[str], tables: Mapping[str, pd.DataFrame], next_steps: Sequence[NextStep]
) -> str:
    """`tables` are named by what their rows are."""
    steps = (f"<b>{escape(step.label)}.</b> {escape(step.reason)}" for step in next_steps)
    shown = (
        table_html(f"{what.capitalize()}: {len(t):,}", t) for what, t in tables.items() if len(t)
    )
    return f"<p>{'<br>'.join(map(escape, sentences))}</p>{''.join(shown)}{list_html(steps)}"


def table_html(title: str, table: pd.DataFrame) -> str:
    shown = table.head(_ROWS_SHOWN)
    html = shown.to_html(index=False, border=0, na_rep="", float_format="{:,.6g}".format)
    return f"<p><b>{title}</b></p>{html}"


def list_html(items: Iterable[str]) -> str:
    entries = "".join(f"<li>{item}</li>" for item in items)
    return f"<ul>{entries}</ul>" if entries else ""
