"""A study moved to a new version of its network, with the inputs that still fit."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError, list_some
from .assembly import assemble
from .context import Location
from .contingencies.selection import Contingency, ContingencyList
from .counterparts import Counterparts
from .edits.actions import Edit, listed
from .edits.applying import edited_network
from .edits.outages import before_removals
from .edits.wording import describe
from .parts import Parts
from .profiles.choice import Choice
from .profiles.model import Column, Profiles

_WINDOW = ("first_period", "start_time", "num_periods")
_MOST_ATTEMPTS = 40  # for one kind of input, after which those still in doubt are dropped


def refit(parts: Parts, network: Any) -> tuple[Parts, tuple[str, ...]]:
    """The study, and sentences on what was dropped or renamed."""
    move = _Move(parts, network)
    move.edits()
    move.generators()
    move.controls()
    move.profiles()
    move.contingencies()
    return move.new, move.sentences()


class _Move:
    """Adds the old study's inputs to the new one, a kind at a time."""

    def __init__(self, old: Parts, network: Any) -> None:
        self._old = old
        self._dropped: dict[str, dict[str, str]] = {}  # by kind and name, the reason
        self._renamed: dict[str, str] = {}
        settings = {key: value for key, value in old.settings.items() if key not in _WINDOW}
        self._arguments = {"name": old.title, "description": old.description, **settings}
        self._take(network=network)
        self._arguments["network"] = self.new.context.network
        self._counterparts = Counterparts(old.unedited, self.new.context.network)
        self._added: dict[str, str] = {}  # the new labels of what edits add; empty if dropped

    def _take(self, **changes: Any) -> None:
        self.new = assemble(self._arguments | changes, Location())
        self._arguments |= changes

    def edits(self) -> None:
        """One whose label the new network has taken gets another."""
        network, taken = self.new.context.network, self.new.context.names
        for edit in self._old.network.edits:
            label = edit.get("label", "")
            try:
                moved = self._moved_edit(edit)
                if label and (label in taken or label in self._added.values()):
                    del moved["label"]
                network = edited_network(network, [moved])
                self._added[label] = network.edits[-1].get("label", "")
            except InputError as error:
                self._drop("edits", describe(edit), re.sub(r"^Edit \d+: ", "", str(error)))
                self._added[label] = ""
        self._renamed |= {old: new for old, new in self._added.items() if new and new != old}
        numbered = {f"{describe(edit)} (edit {n})": edit for n, edit in enumerate(network.edits, 1)}
        self._fit("edits", numbered, lambda kept: {"edits": kept})

    def _moved_edit(self, edit: Edit) -> Edit:
        if "element" in edit:
            return edit | {"element": [self._label(label) for label in listed(edit["element"])]}
        return edit | {key: self._label(edit[key]) for key in ("like", "follows") if key in edit}

    def generators(self) -> None:
        def moved(label: str) -> tuple[str, Any]:
            return self.new.context.names.any_label(self._label(label)), self._old.overrides[label]

        items = self._each(
            "generator values", {label: label for label in self._old.overrides}, moved
        )
        self._fit("generator values", items, lambda kept: {"generators": dict(kept)})

    def controls(self) -> None:
        """Those that follow another come last, so that it is there already."""
        given, label = self._old.controls.given, self._label

        def moved(old: str) -> tuple[str, Any]:
            fields = given[old]
            return label(old), fields | {k: label(v) for k, v in fields.items() if k == "follows"}

        labels = sorted(given, key=lambda old: "follows" in given[old])
        items = self._each("controls", dict(zip(labels, labels, strict=True)), moved)
        self._fit("controls", items, lambda kept: {"controls": dict(kept)})

    def profiles(self) -> None:
        old, window = self._old, {key: self._old.settings[key] for key in _WINDOW}
        if (profiles := old.profiles) is None or old.load_factors is not None:
            timed = {"start_time": None} if profiles is not None else {}
            self._take(load_factors=old.load_factors, **window | timed)
        if profiles is None:
            return
        if profiles.from_network:
            self._fit("profiles", {profiles.source: 0}, lambda _: {"profiles": profiles, **window})
            return

        def moved(position: int) -> tuple[int, Column]:
            element, quantity = profiles.columns[position]
            return position, Column(element and self._spelling(element), quantity)

        titles = {
            f"{element or 'system'} {quantity}": position
            for position, (element, quantity) in enumerate(profiles.columns)
        }
        items = self._each("profiles", titles, moved)
        self._fit("profiles", items, lambda kept: {"profiles": _only(profiles, kept), **window})

    def contingencies(self) -> None:
        names = before_removals(self.new.context).names

        def moved(entry: Contingency) -> Contingency:
            elements = tuple(map(self._spelling, entry.elements))
            for element in elements:
                names.label(element)
            is_spelt = entry.name == " + ".join(entry.elements)
            return Contingency(" + ".join(elements) if is_spelt else entry.name, elements)

        items = self._each("contingencies", {e.name: e for e in self._old.listed.entries}, moved)
        self._fit("contingencies", items, lambda kept: {"contingencies": ContingencyList((*kept,))})

    def sentences(self) -> tuple[str, ...]:
        sentences = []
        for kind, reasons in self._dropped.items():
            (first, reason), names = next(iter(reasons.items())), list_some(list(reasons), 8)
            subject = f"For {first}, " if len(reasons) > 1 else "That is because "
            cause = reason[:1].lower() + reason[1:]
            sentences.append(
                f"These {kind} no longer fit, and are dropped: {names}. {subject}{cause}"
            )
        if pairs := [f"{old} as {new}" for old, new in self._renamed.items()]:
            sentences.append(f"These have new labels, and were followed: {list_some(pairs, 8)}.")
        return tuple(sentences)

    def _label(self, old: str) -> str:
        if not (new := self._added[old] if old in self._added else self._counterparts.label(old)):
            raise InputError(f"the edit that adds {old} is dropped.")
        self._renamed |= {old: new} if new != old else {}
        return new

    def _spelling(self, written: str) -> str:
        """As it was written, if that still means the same element."""
        names = self.new.context.names
        label = names.any_label(self._label(self._old.context.names.any_label(written)))
        try:
            return written if names.any_label(written) == label else label
        except InputError:
            return label

    def _each(self, kind: str, items: Mapping[str, Any], move: Callable[[Any], Any]) -> Any:
        moved = {}
        for name, item in items.items():
            try:
                moved[name] = move(item)
            except InputError as error:
                self._drop(kind, name, str(error))
        return moved

    def _fit(
        self, kind: str, items: Mapping[str, Any], changes: Callable[[list[Any]], Any]
    ) -> None:
        """Takes all at once if it can, and otherwise halves the list to find those at fault."""
        kept: list[Any] = []
        waiting, attempts = [list(items)] if items else [], 0
        while waiting:
            names, attempts = waiting.pop(), attempts + 1
            try:
                self._take(**changes(trial := [*kept, *(items[name] for name in names)]))
                kept = trial
            except InputError as error:
                if len(names) > 1 and attempts < _MOST_ATTEMPTS:
                    waiting += [names[len(names) // 2 :], names[: len(names) // 2]]
                    continue
                for name in names:
                    self._drop(kind, name, str(error))

    def _drop(self, kind: str, name: str, reason: str) -> None:
        self._dropped.setdefault(kind, {})[name] = reason


def _only(profiles: Profiles, kept: list[tuple[int, Column]]) -> Profiles:
    """With any change, the tables that it came from no longer say what it holds."""
    positions, columns = zip(*kept, strict=True)
    if columns == profiles.columns:
        return profiles
    values = profiles.values[:, list(positions)]
    return replace(profiles, columns=columns, values=values, choice=Choice(), origin=None)
