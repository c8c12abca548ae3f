"""Contingencies that name what an edit has taken out. They stay listed, for when it is undone."""

from dataclasses import replace

from ...errors import list_some
from ...network import Finding
from ..context import Context
from ..contingencies.selection import Contingency, ContingencyList
from .applying import BY_AN_EDIT


def before_removals(context: Context) -> Context:
    return replace(context, names=context.names.with_active(_taken_out(context)))


def still_possible(listed: ContingencyList, context: Context) -> ContingencyList:
    """Each with those of its elements that are left."""
    if not (out := _taken_out(context)):
        return listed
    names, entries, changed = before_removals(context).names, [], []
    for entry in listed.entries:
        left = tuple(element for element in entry.elements if names.label(element) not in out)
        changed += [entry.name] * (left != entry.elements)
        entries += [Contingency(entry.name, left)] * bool(left or not entry.elements)
    message = f"What an edit has taken out cannot trip, in contingency {list_some(changed)}."
    findings = [Finding("warning", "contingencies", message)] * bool(changed)
    return ContingencyList(tuple(entries), (*listed.findings, *findings))


def _taken_out(context: Context) -> set[str]:
    reasons = context.network.inactive["reason"]
    return set(reasons.index[reasons.str.endswith(BY_AN_EDIT)])
