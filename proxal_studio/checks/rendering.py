"""The data check as text for a terminal and as HTML for a notebook."""

import re
import textwrap
from html import escape
from typing import Protocol

import pandas as pd

from .finding import CheckFinding

_HEADINGS = {"error": "Cannot work", "warning": "Warnings", "info": "Assumed"}
_COLOURS = {"error": "#d55e00", "warning": "#b07900", "info": "#0072b2"}
_LIMITS = ["name", "bus", "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar", "ramp_mw", "droop"]
_CUT_OFF = ["included", "buses_cut_off", "load_cut_off_mw", "generation_cut_off_mw"]
_MOST_ROWS = 40
_WIDTH = 100
# A name must not be able to move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class Checked(Protocol):
    """What is shown of a `DataCheck`."""

    @property
    def name(self) -> str: ...
    @property
    def ok(self) -> bool: ...
    @property
    def summary(self) -> dict[str, str]: ...
    @property
    def findings(self) -> tuple[CheckFinding, ...]: ...
    @property
    def generators(self) -> pd.DataFrame: ...
    @property
    def outages(self) -> pd.DataFrame: ...


def as_text(check: Checked) -> str:
    lines = [check.name, *(f"  {key:<14} {value}" for key, value in check.summary.items())]
    for heading, table, rest in _tables(check):
        body = table.to_string(index=False, na_rep="", float_format=_number)
        lines += ["", heading, textwrap.indent(body, "  "), *[f"  {rest}"] * bool(rest)]
    for level, heading in reversed(_HEADINGS.items()):
        if messages := [finding.message for finding in check.findings if finding.level == level]:
            lines += ["", heading]
            lines += [
                textwrap.fill(
                    message,
                    _WIDTH,
                    initial_indent="  - ",
                    subsequent_indent="    ",
                    break_on_hyphens=False,
                    break_long_words=False,
                )
                for message in messages
            ]
    lines += ["", "Nothing plainly impossible was found."] * check.ok
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", "\n".join(lines))


def as_html(check: Checked) -> str:
    left = 'style="text-align:left"'
    rows = (
        f"<tr><th {left}>{k}</th><td {left}>{escape(v)}</td></tr>" for k, v in check.summary.items()
    )
    parts = [f"<h3>{escape(check.name)}</h3><table>{''.join(rows)}</table>"]
    for level, heading in _HEADINGS.items():
        if items := [f"<li>{escape(f.message)}</li>" for f in check.findings if f.level == level]:
            title = f'<b style="color:{_COLOURS[level]}">{heading} ({len(items)})</b>'
            parts.append(_details(title, f"<ul>{''.join(items)}</ul>", is_open=level != "info"))
    for heading, table, rest in _tables(check):
        body = table.to_html(index=False, na_rep="", float_format=_number, border=0, escape=True)
        parts.append(_details(f"<b>{heading}</b>", f"{body}<p>{rest}</p>", is_open=False))
    # The classes keep a notebook from typesetting a name that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _details(summary: str, body: str, is_open: bool) -> str:
    return f"<details{' open' * is_open}><summary>{summary}</summary>{body}</details>"


def _tables(check: Checked) -> list[tuple[str, pd.DataFrame, str]]:
    limits = check.generators[_LIMITS]
    if not limits["name"].any():
        limits = limits.drop(columns="name")
    splitting = check.outages.loc[check.outages["splits"], _CUT_OFF]
    return [
        (
            heading,
            table.head(_MOST_ROWS).reset_index(),
            f"and {len(table) - _MOST_ROWS:,} more" if len(table) > _MOST_ROWS else "",
        )
        for heading, table in (("Units", limits), ("Outages that split the network", splitting))
        if len(table)
    ]


def _number(value: float) -> str:
    return f"{value:.6g}"
