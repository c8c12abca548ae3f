"""Figures and findings as HTML, the same on the page and in the report."""

import pandas as pd
from markupsafe import Markup

from proxal_studio import DataCheck, Result, Study

from ..style import markup
from .names import BASE, display_name, period_name

TONES = {"error": "bad", "warning": "warning", "info": "quiet"}
ELEMENT_COLUMNS = ("element", "item", "generator", "branch", "bus")


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """Folds the user's names into the labels, and shortens timestamps, to save room."""
    label = next((column for column in ELEMENT_COLUMNS if column in table), None)
    if label is not None and "name" in table:
        names = [display_name(*pair) for pair in zip(table[label], table["name"], strict=True)]
        table = table.assign(**{label: names}).drop(columns="name")
    if "time" in table:
        times, table = table["time"].dt, table.drop(columns="time")
        short = times.strftime("%d %b %H:%M" if times.date.nunique() > 1 else "%H:%M")
        table.insert(list(table).index("period") + 1, "time", short)
    return table


def size(study: Study) -> Markup:
    counts = study.size
    megabytes = counts.memory_bytes / 1e6
    return markup.tiles(
        {
            "Periods": f"{counts.periods:,}",
            "Contingencies": f"{counts.contingencies:,}",
            "States": f"{counts.states:,}",
            "Variables": f"{counts.variables:,}",
            "Memory, about": f"{megabytes:,.0f} MB"
            if megabytes < 1e3
            else f"{megabytes / 1e3:,.1f} GB",
        }
    )


def check_badge(check: DataCheck) -> Markup:
    levels = [finding.level for finding in check.findings]
    worst = next((level for level in ("error", "warning") if level in levels), None)
    words = "passed" if worst is None else markup.count_text(levels.count(worst), worst)
    tone = "good" if worst is None else TONES[worst]
    return Markup('<span class="badge {}">Data check: {}</span>').format(tone, words)


def findings(check: DataCheck) -> Markup:
    ordered = sorted(check.findings, key=lambda finding: list(TONES).index(finding.level))
    line = Markup("<b>{}.</b> {}")
    notices = [
        markup.notice(
            line.format(finding.level.capitalize(), finding.message), TONES[finding.level]
        )
        for finding in ordered
    ]
    return markup.join(notices) or markup.notice("The data check found nothing to report.", "good")


def facts(items: dict[str, object]) -> Markup:
    row = Markup("<dt>{}</dt><dd>{}</dd>")
    rows = (row.format(name, markup.figure_text(value)) for name, value in items.items())
    return Markup("<dl>{}</dl>").format(markup.join(rows))


def inputs(check: DataCheck) -> Markup:
    return facts({markup.column_title(name): value for name, value in check.summary.items()})


def data_check(study: Study, check: DataCheck) -> Markup:
    parts = [
        markup.heading("Findings"),
        findings(check),
        markup.heading("What was read"),
        inputs(check),
    ]
    if len(splitting := study.outages.query("splits")):
        shown = splitting.drop(columns=["elements", "splits"]).reset_index()
        parts += [markup.heading("Outages that split the network"), markup.table(shown, 100)]
    return Markup('<div class="prose">{}</div>').format(markup.join(parts))


def headline(result: Result) -> Markup:
    states = result.states
    figures: dict[str, object] = {
        "Status": markup.badge(result.status),
        "Generation cost": markup.figure_text(result.generation_cost),
    }
    if abs(hidden := result.summary()["hidden_cost"] or 0) >= 0.005:
        figures["Cost of link residuals"] = f"{hidden:+,.2f}"
    if abs(result.penalty_cost) >= 0.005:
        figures["Penalties"] = markup.figure_text(result.penalty_cost)
    if states["max_loading_percent"].notna().any():
        figures["Highest loading"] = f"{states['max_loading_percent'].max():.1f} %"
    figures["Voltages"] = f"{states['min_vm_pu'].min():.3f} to {states['max_vm_pu'].max():.3f} pu"
    if (deviation := states["deviation_hz"].abs().max()) > 0:
        figures["Frequency within"] = f"{deviation:.3g} Hz"
    how = (
        f"Method {result.method}, {markup.count_text(result.iterations, 'iteration')}, "
        f"{markup.duration_text(result.solve_seconds)}."
    )
    return markup.tiles(figures) + markup.note(" ".join([result.message, how, *result.notes]))


def audit(result: Result) -> Markup:
    checks = result.audit
    verdict = Markup('<span class="badge {}">{}</span>')
    shown = pd.DataFrame(
        {
            "check": [text[:1].upper() + text[1:] for text in checks["check"]],
            "worst": checks["worst"].to_numpy(),
            "tolerance": checks["tolerance"].to_numpy(),
            "unit": checks["unit"].to_numpy(),
            "": [
                verdict.format("bad", f"{count:,} over") if count else verdict.format("good", "Met")
                for count in checks["violations"]
            ],
        }
    )
    return markup.table(shown)


def costs(result: Result, most: int) -> Markup:
    paid = result.costs[result.costs["cost"].abs() >= 0.005]
    largest_first = paid.sort_values("cost", ascending=False, key=abs)
    shown = tidy(largest_first).drop(columns="kind")
    if shown["cost"].max() >= 1e5:  # so that no row alone has decimals
        shown = shown.round().astype(
            dict.fromkeys(shown.select_dtypes("float"), "Int64"), errors="ignore"
        )
    return markup.table(shown, most)


def explanation(result: Result) -> Markup:
    sentences = result.explanation.sentences if result.explanation else ()
    title = Markup("<h3>{} &nbsp;What happened</h3>").format(markup.badge(result.status))
    return title + markup.join(Markup("<p>{}</p>").format(sentence) for sentence in sentences)


def state(result: Result, period: int, contingency: str) -> Markup:
    states = result.states
    row = states[(states["period"] == period) & (states["contingency"] == contingency)].iloc[0]
    when = f"{row['time']:%a %d %b %Y, %H:%M}. " if "time" in row else ""
    digits = 1 if abs(row["load_mw"]) >= 100 else 3  # a feeder loses kilowatts
    load, losses = (f"{row[name]:,.{digits}f} MW" for name in ("load_mw", "loss_mw"))
    return markup.note(f"{when}Load {load}, losses {losses}.")


def highlights(result: Result) -> Markup:
    """Where the answer is tightest and most expensive, in sentences."""
    states, sentences = result.states, []

    def where(row: pd.Series) -> str:
        after = "" if row["contingency"] == BASE else f", after the loss of {row['contingency']}"
        return f"in {period_name(result.study, row['period'])}{after}"

    if states["max_loading_percent"].notna().any():
        row = states.loc[states["max_loading_percent"].idxmax()]
        loading = f"{row['max_loading_percent']:.1f} % on {row['most_loaded']}"
        sentences.append(f"The highest loading is {loading}, {where(row)}.")
    if states["min_vm_pu"].notna().any():
        row = states.loc[states["min_vm_pu"].idxmin()]
        sentences.append(f"The lowest voltage is {row['min_vm_pu']:.3f} pu, {where(row)}.")
    if states["deviation_hz"].any():
        row = states.loc[states["deviation_hz"].abs().idxmax()]
        sentences.append(
            f"The frequency moves most, by {row['deviation_hz']:+.3g} Hz, {where(row)}."
        )
    if len(prices := result.prices["p_price_per_mwh"]):
        sentences.append(
            f"Nodal prices run from {prices.min():,.2f} to {prices.max():,.2f} per MWh."
        )
    if len(ranked := result.contingency_costs.query("estimated_cost >= 0.005")):
        name, cost = ranked.iloc[0][["contingency", "estimated_cost"]]
        sentences.append(f"The most expensive contingency is {name}, at an estimated {cost:,.2f}.")
    return Markup("<ul>{}</ul>").format(
        markup.join(Markup("<li>{}</li>").format(s) for s in sentences)
    )
