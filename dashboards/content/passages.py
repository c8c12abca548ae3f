"""Figures and findings as HTML, the same on the page and in the report."""

import pandas as pd
from markupsafe import Markup

from proxal_studio import DataCheck, Network, Result, Study

from ..style import markup
from . import security
from .names import ELEMENT_COLUMNS, display_name, element_titles, row_elements

TONES = {"error": "bad", "warning": "warning", "info": "quiet"}
MOST_ROWS = 5_000  # of a ranked table on the page


def tidy(
    table: pd.DataFrame, network: Network | None = None, most: int = MOST_ROWS
) -> pd.DataFrame:
    """Folds names, and with a network branches' ends, into the labels. Shortens timestamps."""
    table, titles = table.head(most), {} if network is None else element_titles(network)
    label = next((column for column in ELEMENT_COLUMNS if column in table), None)
    if label is not None and "name" in table:
        pairs = zip(row_elements(table), table["name"], strict=True)
        names = [titles.get(element) or display_name(element, name) for element, name in pairs]
        table = table.assign(**{label: names}).drop(columns="name")
    if "most_loaded" in table:
        table = table.assign(most_loaded=[titles.get(name, name) for name in table["most_loaded"]])
    if "time" in table:
        times, table = table["time"].dt, table.drop(columns="time")
        short = times.strftime("%d %b %H:%M" if times.date.nunique() > 1 else "%H:%M")
        table.insert(list(table).index("period") + 1, "time", short)
    return table


def cut_short(table: pd.DataFrame) -> str:
    """Says so, if `tidy` keeps only the first rows."""
    return f"These are the first {MOST_ROWS:,} of {len(table):,} rows." * (len(table) > MOST_ROWS)


def titled(
    title: str,
    table: pd.DataFrame,
    most: int = 25,
    detail: str = "",
    network: Network | None = None,
) -> Markup:
    """The first rows under a heading, or nothing if there are none."""
    if table.empty:
        return Markup("")
    return markup.heading(title, detail) + markup.table(
        tidy(table.head(most), network), most, len(table)
    )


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


def check_verdict(check: DataCheck) -> tuple[str, str]:
    """A few words, and their tone."""
    levels = [finding.level for finding in check.findings]
    worst = next((level for level in ("error", "warning") if level in levels), None)
    words = "passed" if worst is None else markup.count_text(levels.count(worst), worst)
    tone = "good" if worst is None else TONES[worst]
    return f"Data check: {words}", tone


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
    """The figures, and the answer in words."""
    answer = result.answer
    figures = {"Status": markup.badge(result.status), "Security": security.badge(result)}
    told = {
        "Verdict": answer.verdict,
        "Cost": answer.cost,
        "Limits": answer.limits,
        "Caveats": answer.caveats,
    }
    row = Markup("<dt>{}</dt><dd>{}</dd>")
    rows = markup.join(row.format(title, text) for title, text in told.items() if text)
    tiles = markup.tiles(figures | (_figures(result) if answer.has_dispatch else {}))
    return tiles + Markup('<dl class="answer">{}</dl>').format(rows)


def _figures(result: Result) -> dict[str, str]:
    states, figures = result.states, {"Generation cost": markup.figure_text(result.generation_cost)}
    if abs(hidden := result.summary()["hidden_cost"] or 0) >= 0.005:
        figures["Cost of link residuals"] = f"{hidden:+,.2f}"
    if abs(result.penalty_cost) >= 0.005:
        figures["Penalties"] = markup.figure_text(result.penalty_cost)
    if states["max_loading_percent"].notna().any():
        figures["Highest loading"] = f"{states['max_loading_percent'].max():.1f} %"
    figures["Voltages"] = f"{states['min_vm_pu'].min():.3f} to {states['max_vm_pu'].max():.3f} pu"
    if (deviation := states["deviation_hz"].abs().max()) > 0:
        figures["Frequency within"] = f"{deviation:.3g} Hz"
    return figures


def notes(result: Result) -> Markup:
    """How it was solved, and what the answer leaves unsaid of its security and its caveats."""
    how = (
        f"Method {result.method}, {markup.count_text(result.iterations, 'iteration')}, "
        f"{markup.duration_text(result.solve_seconds)}."
    )
    said = str(result.answer)
    sentences = [*(result.security.sentences if result.security else ()), *result.notes]
    rest = [text for text in (*sentences, result.message, how) if text not in said]
    return markup.heading("Notes") + markup.join(map(markup.note, rest))


def audit(result: Result) -> Markup:
    """A kind of limit is met only if there was one to break."""
    unused = result.audit["coverage"] == "not used"
    checks = result.audit[~unused]
    tested = checks["coverage"] == "checked"
    shown = pd.DataFrame(
        {
            "check": [text[:1].upper() + text[1:] for text in checks["check"]],
            "worst": checks["worst"].where(tested).to_numpy(),
            "tolerance": checks["tolerance"].where(tested).to_numpy(),
            "unit": checks["unit"].to_numpy(),
            "": list(map(_audit_badge, checks["violations"], tested)),
        }
    )
    rest = f"Not used in this study: {', '.join(result.audit['check'][unused])}."
    return markup.table(shown, len(shown)) + (markup.note(rest) if unused.any() else "")


def _audit_badge(violations: int, tested: bool) -> Markup:
    if violations:
        return markup.label(f"{violations:,} over", "bad")
    return markup.label("Met", "good") if tested else markup.label("None set", "quiet")


def to_act_on(result: Result, most: int) -> Markup:
    """The head of what could not be secured, and of the remedial actions that are needed."""
    limits = result.unsecured_limits[["kind", "element", "name", "amount", "unit", "cost"]]
    actions = security.needed_first(result.remedial_actions.query("needed"))
    actions = actions[["period", "contingency", "generator", "name", "change_mw"]]
    tables = {"What could not be secured": limits, "Remedial actions": actions}
    return markup.join(
        titled(title, rows, most, "more under Security", result.study.network)
        for title, rows in tables.items()
    )


def costs(result: Result, most: int) -> Markup:
    paid = result.costs[result.costs["cost"].abs() >= 0.005]
    largest_first = paid.sort_values("cost", ascending=False, key=abs)
    shown = tidy(largest_first).drop(columns="kind")
    if shown["cost"].max() >= 1e5:  # so that no row alone has decimals
        shown = shown.round().astype(
            dict.fromkeys(shown.select_dtypes("float"), "Int64"), errors="ignore"
        )
    return markup.table(shown, most, len(paid))


def explanation(result: Result) -> Markup:
    sentences = result.explanation.sentences if result.explanation else ()
    title = Markup("<h3>{} &nbsp;What happened</h3>").format(markup.badge(result.status))
    return title + markup.paragraphs(sentences)


def rounds(progress: pd.DataFrame) -> Markup:
    """Screening's rounds, the latest first."""
    counts = ["round", "tested", "violated", "added", "linearised"]
    rows = progress.reindex(columns=[*counts, "seconds"]).dropna(subset="round").iloc[::-1]
    shown = rows[counts].fillna(0).astype(int)
    if not shown["linearised"].any():
        del shown["linearised"]
    shown = shown.rename(columns={"tested": "states tested", "linearised": "limits linearised"})
    shown["elapsed"] = [markup.duration_text(seconds) for seconds in rows["seconds"]]
    detail = "states that fail a power flow are added to the optimisation"
    return titled("Screening rounds", shown, len(shown), detail)


def state(result: Result, period: int, contingency: str) -> Markup:
    states = result.states
    row = states[(states["period"] == period) & (states["contingency"] == contingency)].iloc[0]
    when = f"{row['time']:%a %d %b %Y, %H:%M}. " if "time" in row else ""
    if pd.isna(row["loss_mw"]):
        return markup.note(f"{when}This state has no power flow.")
    digits = 1 if abs(row["load_mw"]) >= 100 else 3  # a feeder loses kilowatts
    load, losses = (f"{row[name]:,.{digits}f} MW" for name in ("load_mw", "loss_mw"))
    return markup.note(f"{when}Load {load}, losses {losses}.")
