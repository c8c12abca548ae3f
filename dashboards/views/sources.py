"""Where a study's network, periods and contingencies come from."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn

from proxal_studio import InputError, Study, samples

from ..state.store import INPUTS
from ..style import markup
from ..widgets import controls
from .base import View
from .fields import Fields, asks_for_n_1, fault_at, settings_in, typed_number

BUILT_IN = ("case9", "case14", "case30", "case39", "case57", "case118", "case300")
OWN = "own"
MOST_FACTORS_SHOWN = 200
PROXAL_PROFILES = {".pd", ".qd", ".pgmax"}
# A working day's load by the hour, as a share of its evening peak.
DAY = (
    0.70, 0.67, 0.65, 0.65, 0.66, 0.70, 0.78, 0.86, 0.91, 0.93, 0.94, 0.94,
    0.93, 0.92, 0.91, 0.92, 0.95, 0.99, 1.00, 0.98, 0.94, 0.88, 0.81, 0.74,
)  # fmt: skip
SHAPES = {
    "The network's own loads": None,
    "A day, 24 hours": list(DAY),
    "A week, 168 hours": np.outer([1, 1, 1, 1, 0.98, 0.9, 0.86], DAY).round(3).ravel().tolist(),
}


@cache
def ready_study(source: str) -> Study:
    """A sample or a built-in network. Studies never change, so all users share one."""
    return Study(source) if source.startswith("pandapower:") else Study.from_file(source)


def _go_together(first: Path, second: Path) -> bool:
    """ProxAL keeps P, Q and available power in files that differ only in their endings."""
    endings = {first.suffix.lower(), second.suffix.lower()}
    return first.stem == second.stem and len(endings & PROXAL_PROFILES) == 2


class Sources(View):
    follows = ("study", "pending", "fault")

    def _build(self) -> Any:
        self._faults = {place: controls.Text() for place in INPUTS}
        sections = self._network(), self._periods(), self._contingencies()
        return controls.card(*sections, scroll=True, gap=14)

    def _network(self) -> Any:
        self._source = OWN
        self._opened: Any = None
        self._network_choice = controls.widget(pn.widgets.Select, css_classes=["pick-network"])
        controls.on_input(self._network_choice, self._pick_network)
        return controls.stack(
            controls.Text(markup.heading("Network", "pick one, or bring your own")),
            self._network_choice,
            controls.upload("network", self._upload_network),
            controls.Text(
                markup.note("pandapower, MATPOWER, PSS/E, CGMES, UCTE, or a study as .zip")
            ),
            self._faults["network"],
        )

    def _periods(self) -> Any:
        self._profile_files: list[Path] = []
        self._shape = controls.widget(pn.widgets.Select, css_classes=["pick-periods"])
        controls.on_input(self._shape, self._pick_shape)
        help_ = "One factor for each period, separated by spaces or commas. It scales every load."
        self._factors = controls.widget(
            pn.widgets.TextInput,
            label="Load factors",
            placeholder="such as 0.8 0.9 1",
            description=help_,
        )
        controls.on_input(self._factors, self._type_factors)
        return controls.stack(
            controls.Text(markup.heading("Periods", "profiles as CSV or Excel")),
            self._shape,
            controls.upload("profiles", self._uploader("profiles", self._read_profiles)),
            self._factors,
            self._faults["profiles"],
            self._part(Fields(self._session, settings_in("periods"))),
        )

    def _contingencies(self) -> Any:
        self._list = controls.widget(pn.widgets.Select, css_classes=["pick-contingencies"])
        controls.on_input(self._list, self._pick_list)
        return controls.stack(
            controls.Text(markup.heading("Contingencies", "a list as text or CSV")),
            self._list,
            controls.upload("contingencies", self._uploader("contingencies", self._read_list)),
            self._faults["contingencies"],
            self._part(Fields(self._session, settings_in("outages"))),
        )

    def _redraw(self) -> None:
        store = self._store
        self._faults["network"].write(fault_at(store, "network"))
        self._faults["profiles"].write(fault_at(store, "profiles", "load_factors"))
        self._faults["contingencies"].write(fault_at(store, "contingencies"))
        if refused := store.pending.get("profiles"):
            self._profile_files = [file for file in self._profile_files if file != refused[-1]]
        self._show_network()
        self._show_periods()
        asked, count = store.study.inputs["contingencies"], len(store.study.contingencies)
        lists = {"None": "none", "N-1: every line and transformer": "n-1"}
        value = "n-1" if asks_for_n_1(asked) else OWN if len(store.study.outages) else "none"
        if value == OWN:
            lists[f"{count:,} listed"] = OWN
        controls.put(self._list, options=lists, value=value)

    def _show_network(self) -> None:
        study = self._store.study
        groups = {
            "Sample studies": {sample.title: name for name, sample in samples().items()},
            "pandapower networks": {name: f"pandapower:{name}" for name in BUILT_IN},
        }
        titles = [name for name, sample in samples().items() if study.name in (name, sample.title)]
        source = self._source if study.network is self._opened else next(iter(titles), OWN)
        if source == OWN:
            groups = {"Your study": {study.name: OWN}} | groups
        controls.put(self._network_choice, groups=groups, value=source)

    def _show_periods(self) -> None:
        inputs = self._store.study.inputs
        factors = inputs["load_factors"]
        factors = None if factors is None else [float(factor) for factor in factors]
        known = [name for name, shape in SHAPES.items() if shape == factors]
        own = "Profiles from a file" if inputs["profiles"] is not None else "Own load factors"
        value = known[0] if known and inputs["profiles"] is None else own
        controls.put(self._shape, options=list(dict.fromkeys([*SHAPES, value])), value=value)
        self._factors.visible = (
            inputs["profiles"] is None and len(factors or ()) <= MOST_FACTORS_SHOWN
        )
        if self._factors.visible and "load_factors" not in self._store.pending:
            controls.put(self._factors, value=" ".join(f"{factor:g}" for factor in factors or ()))

    def _open(self, source: str, read: Callable[[], Study]) -> None:
        def opened(study: Study) -> None:
            self._source, self._opened = source, study.network
            self._profile_files = []
            self._store.open(study)

        self._session.tasks.submit("Reading the network", read, opened, "network")

    def _carried_over(self, study: Study) -> Study:
        """Gives a bare network the recommended settings, and the user's own if they go along."""
        kept = {*settings_in("model"), *settings_in("algorithm")}
        with suppress(InputError):
            study = study.replace(**study.recommended_settings)
        with suppress(InputError):
            study = study.replace(**{k: v for k, v in self._store.chosen.items() if k in kept})
        return study

    def _pick_network(self, source: str) -> None:
        if source in samples():
            self._open(source, lambda: ready_study(source))
        elif source != OWN:
            self._open(source, lambda: self._carried_over(ready_study(source)))

    def _upload_network(self, name: str, data: bytes) -> None:
        def read() -> Study:
            study, path = self._store.uploads.read_study(name, data)
            is_study = path.name.lower().endswith((".toml", ".toml.txt"))
            return study if is_study else self._carried_over(study)

        self._open(OWN, read)

    def _uploader(
        self, argument: str, read: Callable[[Path], None]
    ) -> Callable[[str, bytes], None]:
        store = self._store

        def received(name: str, data: bytes) -> None:
            try:
                path = store.uploads.keep(name, data)
            except (InputError, OSError) as error:
                store.fault = store.fault_from(argument, error)
            else:
                read(path)

        return received

    def _read_profiles(self, path: Path) -> None:
        files = [*(other for other in self._profile_files if _go_together(other, path)), path]
        self._profile_files = files
        cleared = dict.fromkeys(("load_factors", "profile_columns", "profile_filter"))
        self._session.edit_later(f"Reading {path.name}", profiles=files, **cleared)

    def _read_list(self, path: Path) -> None:
        self._session.edit_later(f"Reading {path.name}", contingencies=path)

    def _pick_shape(self, name: str) -> None:
        if name in SHAPES:
            self._set_factors(SHAPES[name])

    def _type_factors(self, text: str) -> None:
        self._set_factors([typed_number(word) for word in re.findall(r"[^\s,;]+", text)] or None)

    def _set_factors(self, factors: list[Any] | None) -> None:
        self._profile_files = []
        window: dict[str, Any] = dict.fromkeys(("first_period", "start_time", "num_periods"))
        self._store.edit(load_factors=factors, profiles=None, **window)

    def _pick_list(self, choice: str) -> None:
        if choice != OWN:
            self._store.edit(contingencies=None if choice == "none" else choice)
