"""One bus, branch or unit: its data, and what it goes through in a solution."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any

import pandas as pd

from ..inputs.catalogue import catalogue_entry, connected, element_data
from ..inputs.parts import Parts
from ..solver.data.solution import LIMIT_KINDS
from . import wording
from .display import table_html
from .histories import HISTORIES
from .limits import KINDS
from .solved import Solved


@dataclass(frozen=True, eq=False, repr=False)
class Element:
    """One bus, branch or unit. From a study, it has no curve, worst state or sentences.

    Attributes:
        label: Such as `bus 7`, `line 2` or `gen 1`.
        kind: `bus`, `branch` or `unit`.
        name: The user's own name for it, or empty.
        where: A bus's voltage level, a branch's ends, or a unit's bus.
        data: The ratings, limits and costs that are stated, with units in their names.
        connected: The labels of its buses, or of the units and branches at a bus.
        curve: One row a period: its base case, its extremes with their contingencies, and its
            limits. [Results](results.md#one-element) lists the columns.
        worst: The period and the contingency that stress it most.
        sentences: Its extremes, and the limits of its own that bind.
    """

    label: str
    kind: str
    name: str
    where: str
    data: dict[str, Any]
    connected: tuple[str, ...]
    curve: pd.DataFrame = field(default_factory=pd.DataFrame)
    worst: tuple[int, str] | None = None
    sentences: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Element {self._title}>"

    def __str__(self) -> str:
        return "\n".join([self._title, *self.sentences])

    def _repr_html_(self) -> str:
        told = "<br>".join(map(escape, self.sentences))
        tables = {"Data": pd.DataFrame([self.data]), "First periods": self.curve}
        shown = "".join(table_html(title, table) for title, table in tables.items() if len(table))
        body = f"<h4>{escape(self._title)}</h4><p>{told}</p>{shown}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    @property
    def _title(self) -> str:
        called = wording.called({"element": self.label, "name": self.name})
        return ", ".join(filter(None, [called, self.where]))


def stated_element(parts: Parts, text: str) -> Element:
    return _stated(parts, catalogue_entry(parts, text))


def solved_element(solved: Solved, text: str, binding: pd.DataFrame | None = None) -> Element:
    """`binding` is the solution's table of binding limits, if it has prices."""
    entry = catalogue_entry(solved.parts, text)
    curve, worst, sentences = HISTORIES[entry["kind"]](solved, entry["position"])
    if binding is not None:
        sentences = [*sentences, *_binding(solved, entry, binding)]
    stated = _stated(solved.parts, entry)
    return replace(stated, curve=curve, worst=worst, sentences=tuple(sentences))


def _stated(parts: Parts, entry: pd.Series) -> Element:
    data, neighbours = element_data(parts, entry), connected(parts.network, entry)
    return Element(str(entry.name), entry["kind"], entry["name"], entry["where"], data, neighbours)


def _binding(solved: Solved, entry: pd.Series, binding: pd.DataFrame) -> Iterator[str]:
    network, label = solved.network, entry.name
    if entry["kind"] == "bus":  # fused buses share their limits
        label = network.nodes["label"].iloc[network.buses["node"].iloc[entry["position"]]]
    own = binding[(binding["element"] == label) & (binding["kind"] != "link")]
    for kind, rows in own.groupby("kind", observed=True):
        if LIMIT_KINDS.get(str(kind)) == entry["kind"]:
            periods = wording.named_periods(rows["period"].to_numpy())
            price = wording.number(rows["shadow_price"].max())
            yield (
                f"Its {kind} limit binds in {periods}, at a shadow price of up to {price} per "
                f"{KINDS[str(kind)].unit} and hour."
            )
