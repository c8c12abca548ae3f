"""A contingency analysis as figures and ranked tables."""

from markupsafe import Markup

from proxal_studio import ContingencyAnalysis

from ..style import markup
from .security import Listing, left_out


def headline(analysis: ContingencyAnalysis) -> Markup:
    summary = analysis.summary()
    verdict = markup.label("Not secure", "bad")
    if analysis.secure:
        words = ("Secure where tested", "warning") if summary["left_out"] else ("Secure", "good")
        verdict = markup.label(*words)
    figures = {
        "As it stands": verdict,
        "States tested": f"{summary['states']:,}",
        "Break a limit": f"{summary['violated']:,}",
        "No power flow": f"{summary['not_converged']:,}",
        "Outages left out": f"{summary['left_out']:,}",
        "Time": markup.duration_text(summary["solve_seconds"]),
    }
    return markup.tiles(figures) + markup.note(" ".join([analysis.message, *analysis.notes]))


def listings(analysis: ContingencyAnalysis) -> list[Listing]:
    found = [
        Listing(
            "Outages",
            "Worst first. Severity adds up how far an outage pushes limits beyond the base case, "
            "in percent of each. Those without a power flow come first.",
            analysis.outages,
        ),
        Listing(
            "Broken limits",
            "Each at its worst, with the number of base cases and of outages that break it.",
            analysis.limits,
        ),
        Listing("No power flow", "These states do not count as safe.", analysis.not_converged),
        left_out(analysis.left_out),
    ]
    return [listing for listing in found if len(listing.rows)]
