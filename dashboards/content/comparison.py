"""Several runs side by side, the same on the page and in a report."""

from numbers import Real
from typing import Any

import pandas as pd
from markupsafe import Markup

from proxal_studio import SETTINGS, Result, compare

from ..plots import ranking
from ..plots.figure import Figure
from ..plots.lines import line_figure
from ..style import markup
from . import security

LINK = "ctgs_link_constr_type"
PENALTIES = ("theta_t", "theta_c", "weight_constr_infeas", "weight_ctgs", "weight_freq_ctrl")
ROW_TITLES = {
    "secure": "Security",
    "extra_cost": "Cost above the baseline",
    "extra_cost_percent": "Cost above the baseline (%)",
    "network_violation_pu": "Worst network violation (pu)",
    "link_violation_mw": "Worst link violation (MW)",
    "max_loading_percent": "Highest loading (%)",
    "min_vm_pu": "Lowest voltage (pu)",
    "max_vm_pu": "Highest voltage (pu)",
    "max_deviation_hz": "Frequency within (Hz)",
    "solve_seconds": "Solve time (s)",
}
_SECTIONS = {
    "edit": "Edits that differ",
    "network": "Network data that differs",
    "setting": "Settings that differ",
    "result": "Results",
}
_WORDS = {"vm": "voltage", "e": "energy"}
_LINKS = ("link_violation_mw", "Worst link violation", "Violation (MW)")
_NETWORK = ("network_violation_pu", "Worst network violation", "Violation (pu)")
_BESIDE_COST = {
    "weight_freq_ctrl": ("max_deviation_hz", "Frequency deviation", "Deviation (Hz)"),
    **dict.fromkeys(("theta_t", "theta_c"), _LINKS),
    **dict.fromkeys(("weight_constr_infeas", "weight_ctgs"), _NETWORK),
}


def side_by_side(results: dict[str, Result]) -> pd.DataFrame:
    """The first is the baseline."""
    comparison = compare(results)
    for title, result in results.items():
        comparison.loc[("result", "secure"), title] = security.badge(result)
    return comparison


def short_titles(titles: list[str]) -> list[str]:
    """Without the study's name where all share it, and numbered where two would be alike."""
    if len({title.rpartition(", ")[0] for title in titles}) == 1:
        titles = [title.rpartition(", ")[2] for title in titles]
    if len(set(titles)) == len(titles):
        return titles
    return [f"{number}: {title}" for number, title in enumerate(titles, 1)]


def row_title(section: str, name: str) -> str:
    if section == "result":
        return ROW_TITLES.get(name, markup.column_title(name))
    if name in SETTINGS:
        unit = SETTINGS[name].unit
        return f"{SETTINGS[name].label} ({unit})" if unit else SETTINGS[name].label
    element, _, key = name.rpartition(": ")
    if element:
        spelt = "_".join(_WORDS.get(word, word) for word in key.split("_"))
        return f"{element}: {markup.column_title(spelt)}"
    return markup.column_title(name) if section == "setting" else name


def comparison_table(comparison: pd.DataFrame, notes: dict[str, str] | None = None) -> Markup:
    def row(cell: str, title: str, values: Any) -> Markup:
        cells = (Markup('<{0} class="number">{1}</{0}>').format(cell, value) for value in values)
        return Markup("<tr><{0}>{1}</{0}>{2}</tr>").format(cell, title, markup.join(cells))

    titles = list(comparison.columns)
    rows = [row("th", "Run", [f"{titles[0]} (baseline)", *titles[1:]])]
    if notes and any(notes.values()):
        rows.append(row("td", "Note", [notes.get(title, "") for title in titles]))
    present = set(comparison.index.get_level_values("section"))
    heading = Markup('<tr><th colspan="{}">{}</th></tr>')
    if present == {"result"}:
        rows.append(heading.format(len(titles) + 1, "The inputs and settings are the same"))
    for section in [section for section in _SECTIONS if section in present]:
        rows.append(heading.format(len(titles) + 1, _SECTIONS[section]))
        for name, values in comparison.loc[section].iterrows():
            cells = (_cell(section, str(name), value) for value in values)
            rows.append(row("td", row_title(section, str(name)), cells))
    return Markup('<table class="comparison">{}</table>').format(markup.join(rows))


def _cell(section: str, name: str, value: Any) -> str:
    if section != "result":
        return markup.setting_text(SETTINGS.get(name), value)
    if name == "status":
        return markup.badge(value)
    return value if isinstance(value, Markup) else markup.figure_text(value)


def comparison_figures(comparison: pd.DataFrame) -> list[Figure]:
    """Curves when one number alone differs, and otherwise each run's cost above the baseline."""
    figures = comparison.loc["result"].T
    solved = figures["status"].isin(["optimal", "relaxed"])
    differing = comparison.drop(index="result", level="section")
    if len(differing) == 1 and solved.sum() > 1 and len(solved) > 2:
        values = differing.iloc[0]
        if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
            swept = figures[solved].set_index(values[solved].astype(float)).sort_index()
            return _sweep_figures(swept, *differing.index[0])
    if not solved.iloc[0]:
        return []
    extra = figures["extra_cost"].astype(float)
    extra.index = [
        name if ok else f"{name} ({status.replace('_', ' ')})"
        for name, ok, status in zip(figures.index, solved, figures["status"], strict=True)
    ]
    of_security = set(differing.index.get_level_values("item")) == {"contingencies", LINK}
    title = "What security costs" if of_security else "Generation cost"
    detail = f"compared with: {extra.index[0]}"
    return [ranking.bars(title, extra.iloc[1:], "Extra cost (currency)", detail)]


def _sweep_figures(figures: pd.DataFrame, section: str, name: str) -> list[Figure]:
    usual = ("mean_price_per_mwh", "Mean nodal price", "Price (currency/MWh)")
    logarithmic = name in PENALTIES and figures.index.min() > 0
    return [
        line_figure(
            title,
            figures[[column]].set_axis([title], axis=1),
            row_title(section, name),
            unit,
            whole=False,
            logx=logarithmic,
        )
        for column, title, unit in (
            ("generation_cost", "Generation cost", "Cost (currency)"),
            _BESIDE_COST.get(name, usual),
        )
    ]
