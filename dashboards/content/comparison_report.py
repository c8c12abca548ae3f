"""A comparison of runs as one HTML file."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from markupsafe import Markup

from proxal_studio import Result, compare, compare_elements

from ..style import markup
from . import changes, comparison, passages
from .document import Plots, write_document

MOST_ROWS = 12
MOST_IN_DETAIL = 4  # of a longer list, the runs at its end


def write_comparison(
    results: Iterable[Result] | Mapping[str, Result],
    path: str | Path,
    notes: Mapping[str, str] | None = None,
) -> Path:
    """Writes a report on what separates the results, with the first as the baseline.

    `notes` go by the results' labels. The last four results are also compared element by element.
    """
    if not isinstance(results, Mapping):
        listed = list(results)
        results = dict(zip(compare(listed).columns, listed, strict=True))
    table, plot = comparison.side_by_side(dict(results)), Plots()
    (first, baseline), *others = results.items()
    figures = comparison.comparison_figures(table) if others else []
    totals = [comparison.comparison_table(table, dict(notes or {}))]
    sections = {"Totals": [*totals, *(plot(figure, 190) for figure in figures)]}
    for title, result in others[-MOST_IN_DETAIL:]:
        sections[f"Changes in {title}"] = _changes(result, baseline, plot)
    about = f"{markup.count_text(len(results), 'run')}, with {first} as the baseline."
    return write_document(path, f"Comparison: {baseline.study.name}", about, sections, plot)


def _changes(result: Result, baseline: Result, plot: Plots) -> list[Markup]:
    found = compare_elements(result, baseline)
    parts = [markup.note("Each element is shown in the period of its largest change.")]
    if caution := changes.caution(result, baseline):
        parts.append(markup.notice(caution, "warning"))
    for title, quantity in changes.quantities(found, result, baseline).items():
        if (rows := changes.change_table(found, quantity)).empty:
            parts.append(markup.heading(title) + markup.note("Nothing changes."))
        else:
            figure = changes.change_drawing(result, found, quantity)
            table = passages.titled(
                title, rows, MOST_ROWS, changes.sign_note(result, quantity), result.study.network
            )
            parts += [table, plot(figure, 280)]
    return parts
