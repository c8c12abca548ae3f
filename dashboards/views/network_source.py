"""Where a study's network comes from, and what a new one keeps of the study before it."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, NamedTuple

import panel as pn

from proxal_studio import InputError, Network, Study, samples

from ..style import markup
from ..widgets import controls, labelled
from ..widgets.uploading import drop_zone
from .base import View
from .fields import fault_at, settings_in

BUILT_IN = ("case9", "case14", "case30", "case39", "case57", "case118", "case300")
OWN = "own"


class Opening(NamedTuple):
    study: Study
    said: tuple[str, ...] = ()  # on what became of the inputs of the study before
    instead: tuple[str, Callable[[], "Opening"]] | None = None  # a button, and what it opens


@cache
def ready_study(source: str) -> Study:
    """A sample or a built-in network. Studies never change, so all users share one."""
    return Study(source) if source.startswith("pandapower:") else Study.from_file(source)


def _sample_of(study: Study) -> str | None:
    names = (name for name, sample in samples().items() if study.name in (name, sample.title))
    return next(names, None)


def _has_own_inputs(study: Study) -> bool:
    inputs = study.inputs
    return bool(inputs["edits"]) or (_sample_of(study) is None and any(inputs.values()))


def _is_version(one: Network, other: Network) -> bool:
    """Whether most of their branches join the same buses."""
    ours, theirs = (
        set(map(frozenset, (own.unedited or own).branches[["from_bus", "to_bus"]].to_numpy()))
        for own in (one, other)
    )
    return 2 * len(ours & theirs) > max(len(ours), len(theirs))


def _afresh(fresh: Study, before: Study, network: Network) -> Opening:
    said = f"This starts without the edits, periods and contingencies of {before.name}."
    return Opening(fresh, (said,), ("Keep what fits", partial(_keeping, fresh, before, network)))


def _keeping(fresh: Study, before: Study, network: Network) -> Opening:
    study, said = before.with_network(network)
    kept = f"As a new version of {before.name}, this keeps its settings and inputs."
    return Opening(study, (kept, *said), ("Start afresh", partial(_afresh, fresh, before, network)))


class NetworkSource(View):
    follows = ("study", "fault")
    hugs_content = True

    def _build(self) -> Any:
        self._source, self._opening = OWN, Opening(self._store.study)
        self._choice = labelled.quiet(
            pn.widgets.Select, "Sample or network", css_classes=["pick-network"]
        )
        controls.on_input(self._choice, self._pick)
        self._fault, self._said = controls.Text(), controls.Text()
        self._instead = controls.button("", self._open_instead, visible=False)
        return controls.stack(
            controls.Text(markup.heading("Network", "pick one, or bring your own")),
            self._choice,
            drop_zone("network", self._upload),
            controls.Text(
                markup.note("pandapower, MATPOWER, PSS/E, CGMES, UCTE, or a study as .zip")
            ),
            self._fault,
            self._said,
            self._instead,
        )

    def _redraw(self) -> None:
        study, opening = self._store.study, self._opening
        self._fault.write(fault_at(self._store, "network"))
        groups = {
            "Sample studies": {sample.title: name for name, sample in samples().items()},
            "pandapower networks": {name: f"pandapower:{name}" for name in BUILT_IN},
        }
        same = study.name == opening.study.name
        source = self._source if same and self._source != OWN else _sample_of(study) or OWN
        if source == OWN:
            groups = {"Your study": {study.name: OWN}} | groups
        controls.put(self._choice, groups=groups, value=source)
        said = opening.said if study is opening.study else ()
        text = self._store.uploads.without_folders("\n".join(said))
        self._said.write(text and markup.notice(text, "warning" if said[1:] else "quiet"))
        label = opening.instead[0] if said and opening.instead else ""
        self._instead.param.update(label=label, visible=bool(label))

    def _open(self, source: str, read: Callable[[], Opening]) -> None:
        def opened(opening: Opening) -> None:
            self._source, self._opening = source, opening
            self._store.open(opening.study)
            self._changed()  # an equal study is no change to the store

        self._session.tasks.submit("Reading the network", read, opened, "network")

    def _open_instead(self) -> None:
        if self._opening.instead is not None:
            self._open(OWN, self._opening.instead[1])

    def _carried_over(self, study: Study) -> Study:
        """Gives a bare network the recommended settings, and the user's own if they go along."""
        kept = {*settings_in("model"), *settings_in("algorithm")}
        with suppress(InputError):
            study = study.replace(**study.recommended_settings)
        with suppress(InputError):
            study = study.replace(**{k: v for k, v in self._store.chosen.items() if k in kept})
        return study

    def _pick(self, source: str) -> None:
        if source in samples():
            self._open(source, lambda: Opening(ready_study(source)))
        elif source != OWN:
            self._open(source, lambda: Opening(self._carried_over(ready_study(source))))

    def _upload(self, name: str, data: bytes) -> None:
        def read() -> Opening:
            study, path = self._store.uploads.read_study(name, data)
            if path.name.lower().endswith((".toml", ".toml.txt")):
                return Opening(study)
            before, fresh = self._store.study, self._carried_over(study)
            if not _has_own_inputs(before):
                return Opening(fresh)
            choose = _keeping if _is_version(study.network, before.network) else _afresh
            return choose(fresh, before, study.network)

        self._open(OWN, read)
