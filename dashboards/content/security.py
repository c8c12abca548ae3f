"""Whether a result survives its outages, and what was not tested, for the page and the report."""

from typing import NamedTuple

import pandas as pd
from markupsafe import Markup

from proxal_studio import Result

from ..style import markup


class Listing(NamedTuple):
    """A ranked table, with a sentence on how to read it."""

    title: str
    about: str
    rows: pd.DataFrame


def badge(result: Result) -> Markup:
    """Green only if no outage was left out, and flows and voltages had limits to break."""
    if result.secure is None:
        return markup.label("No outages tested", "quiet")
    if not result.secure:
        return markup.label("Not secure", "bad")
    grid_limits = result.audit[result.audit["kind"].isin(["flow", "voltage"])]
    if len(result.left_out) or (grid_limits["coverage"] != "checked").any():
        return markup.label("Secure where tested", "warning")
    return markup.label("Secure", "good")


def verdict(result: Result) -> Markup:
    """What the replay found, then a flag for each thing that nothing tested."""
    flags = [markup.notice(text, "warning") for text in result.summary()["warnings"]]
    if result.security is None:
        return markup.join(flags)
    first, *rest = result.security.sentences
    if result.secure:
        return markup.join([markup.note(first), *flags])
    told = Markup("<b>{}</b>\n{}").format(first, "\n".join(rest))
    return markup.join([markup.notice(told), *flags])


def listings(result: Result) -> list[Listing]:
    """Those that have rows, the most telling first."""
    found = [
        Listing(
            "Unsecured limits",
            "The limits that the answer pays to violate, most costly first. The base cost is the "
            "part paid before any outage.",
            result.unsecured_limits,
        ),
        Listing(
            "Unsecured outages",
            "What violations cost after each outage, beside the most costly one.",
            result.unsecured_contingencies,
        ),
    ]
    if replay := result.security:
        found += [
            Listing(
                "Broken limits",
                "Which outage breaks which limit in a power flow from the base case's set points, "
                "worst first. The amount is how far the value lies beyond the limit.",
                replay.faults,
            ),
            Listing(
                "No power flow",
                "States whose power flow does not converge. They do not count as safe.",
                replay.not_converged,
            ),
            Listing(
                "Moved set points",
                "What the answer changes after an outage, and a grid would not change by itself.",
                replay.moved_set_points,
            ),
        ]
    found += [
        Listing(
            "Remedial actions",
            "The redispatch to order after each outage. One that is not needed can be skipped: "
            "its state breaks no limit without it.",
            needed_first(result.remedial_actions),
        ),
        left_out(result.left_out),
    ]
    return [listing for listing in found if len(listing.rows)]


def left_out(rows: pd.DataFrame) -> Listing:
    about = "Outages that were not studied, and what each would cut off at the peak."
    return Listing("Left out", about, rows.drop(columns="elements"))


def needed_first(actions: pd.DataFrame) -> pd.DataFrame:
    """And the largest first among those."""
    return actions.sort_values(["needed", "change_mw"], ascending=False, key=abs)
