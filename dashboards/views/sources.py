"""Where a study's network, periods and contingencies come from."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn

from proxal_studio import InputError, Study

from ..state.profile_files import (
    NO_PROFILES,
    NO_WINDOW,
    files_in_hand,
    with_files,
    with_upload,
)
from ..state.store import Attempt
from ..style import markup
from ..widgets import controls, labelled
from ..widgets.uploading import drop_zone
from .base import View
from .fields import Fields, asks_for_n_1, fault_at, settings_in, typed_number
from .network_source import OWN, NetworkSource

MOST_FACTORS_SHOWN = 200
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


class Sources(View):
    follows = ("study", "pending", "fault")

    def _build(self) -> Any:
        self._faults = {place: controls.Text() for place in ("profiles", "contingencies")}
        sections = self._part(NetworkSource(self._session)), self._periods(), self._contingencies()
        return controls.card(*sections, scroll=True, gap=14)

    def _periods(self) -> Any:
        self._named: list[str] = []
        self._files = controls.stack(gap=2, visible=False, css_classes=["profile-files"])
        self._shape = labelled.quiet(
            pn.widgets.Select, "Load over the periods", css_classes=["pick-periods"]
        )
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
            controls.Text(markup.heading("Periods", "one or more CSV or Excel files")),
            self._shape,
            drop_zone("profiles", self._uploader("profiles", self._read_profiles)),
            self._files,
            self._factors,
            self._faults["profiles"],
            self._part(Fields(self._session, settings_in("periods"))),
        )

    def _contingencies(self) -> Any:
        self._list = labelled.quiet(
            pn.widgets.Select, "Contingency list", css_classes=["pick-contingencies"]
        )
        controls.on_input(self._list, self._pick_list)
        return controls.stack(
            controls.Text(markup.heading("Contingencies", "a list as text or CSV")),
            self._list,
            drop_zone("contingencies", self._uploader("contingencies", self._read_list)),
            self._faults["contingencies"],
            self._part(Fields(self._session, settings_in("outages"))),
        )

    def _redraw(self) -> None:
        store = self._store
        self._faults["profiles"].write(fault_at(store, "load_factors", "profiles"))
        self._faults["contingencies"].write(fault_at(store, "contingencies"))
        self._show_periods()
        self._show_files()
        asked, count = store.study.inputs["contingencies"], len(store.study.contingencies)
        lists = {"None": "none", "N-1: every line and transformer": "n-1"}
        value = "n-1" if asks_for_n_1(asked) else OWN if len(store.study.outages) else "none"
        if value == OWN:
            lists[f"{count:,} listed"] = OWN
        controls.put(self._list, options=lists, value=value)

    def _show_periods(self) -> None:
        inputs = self._store.study.inputs
        factors = inputs["load_factors"]
        factors = None if factors is None else [float(factor) for factor in factors]
        known = [name for name, shape in SHAPES.items() if shape == factors]
        own = "Profiles from files" if inputs["profiles"] is not None else "Own load factors"
        value = known[0] if known and inputs["profiles"] is None else own
        controls.put(self._shape, options=list(dict.fromkeys([*SHAPES, value])), value=value)
        in_use = inputs["profiles"] is None or factors is not None
        self._factors.visible = in_use and len(factors or ()) <= MOST_FACTORS_SHOWN
        if self._factors.visible and "load_factors" not in self._store.pending:
            controls.put(self._factors, value=" ".join(f"{factor:g}" for factor in factors or ()))

    def _show_files(self) -> None:
        files = files_in_hand(self._store.study, self._store.pending)
        names = [file.name + " (not in use yet)" * isinstance(file, Path) for file in files]
        if names != self._named:
            self._named, self._files.visible = names, bool(names)
            self._files.objects = [
                controls.bar(
                    controls.Text(markup.note(name), align="center"),
                    labelled.row_button("Remove", file.name, partial(self._remove, file.name)),
                )
                for name, file in zip(names, files, strict=True)
            ]

    def _remove(self, name: str) -> None:
        def work(study: Study, pending: dict[str, Any]) -> Attempt:
            files = [file for file in files_in_hand(study, pending) if file.name != name]
            return with_files(study, pending, files)

        self._session.change_later(f"Removing {name}", work, "profiles")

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
        work = partial(with_upload, path=path)
        self._session.change_later(f"Reading {path.name}", work, "profiles")

    def _read_list(self, path: Path) -> None:
        self._session.edit_later(f"Reading {path.name}", contingencies=path)

    def _pick_shape(self, name: str) -> None:
        if name in SHAPES:
            self._set_factors(SHAPES[name])

    def _type_factors(self, text: str) -> None:
        factors = [typed_number(word) for word in re.findall(r"[^\s,;]+", text)] or None
        if self._store.study.profile_files:
            self._store.edit(load_factors=factors, profiles=self._store.study.inputs["profiles"])
        else:
            self._set_factors(factors)

    def _set_factors(self, factors: list[Any] | None) -> None:
        self._store.edit(load_factors=factors, **NO_PROFILES, **NO_WINDOW)

    def _pick_list(self, choice: str) -> None:
        if choice != OWN:
            self._store.edit(contingencies=None if choice == "none" else choice)
