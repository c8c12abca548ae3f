"""The study before it is solved: its drawing, its generators, its contingencies and its check."""

from typing import Any

import pandas as pd
import panel as pn

from proxal_studio import GENERATOR_FIELDS, Study

from ..content import figures, maps, passages
from ..content.names import element_titles
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from .base import View
from .fields import fault_at, typed_number

FIELD_GROUPS = {
    "Ramps and droop": ("max_p_mw", "ramp_mw", "ramp_mw_per_min", "droop", "initial_p_mw"),
    "Limits": ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar", "min_power_factor"),
    "Costs": ("cp0", "cp1", "cp2", "cq1", "cq2"),
    "Redispatch": ("planned_p_mw", "up_price", "down_price"),
    "Storage": tuple(name for name in GENERATOR_FIELDS if name.endswith(("_mwh", "_efficiency"))),
}
RAMPS = {"ramp_mw": "ramp_mw_per_min", "ramp_mw_per_min": "ramp_mw"}


class Overview(View):
    follows = ("study", "element")

    def _build(self) -> Any:
        self._about = controls.Text()
        self._network = Chart("network", self._clicked, card=False)
        self._load = Chart("load", card=False, height=165, sizing_mode="stretch_width")
        return controls.tall_column(self._about, self._network.layout, self._load, gap=6)

    def _redraw(self) -> None:
        study = self._store.study
        self._about.write(markup.note(study.description) if study.description else "")
        self._network.draw(maps.network_overview(study, self._store.element), study.network)
        self._load.draw(figures.load_curve(study), study.network)

    def _clicked(self, x: float, y: float) -> None:
        store = self._store
        store.element = maps.element_at(store.study.network, x, y, store.element)


class Generators(View):
    follows = ("study", "fault", "element")

    def _build(self) -> Any:
        self._group = controls.widget(
            pn.widgets.RadioButtonGroup, options=list(FIELD_GROUPS), max_width=470
        )
        self._group.param.watch(self._changed, "value")
        self._undo = controls.button("Undo all edits", self._forget, width=120)
        self._fault = controls.Text()
        self._table = controls.grid(
            disabled=False, css_classes=["generators"], widths={"generator": 86}
        )
        self._table.on_edit(self._edited)
        self._table.on_click(self._clicked, "generator")
        hint = markup.note("Click a value to change it. Empty it to get the network's own back.")
        top = controls.bar(self._group, self._undo, wrap=True)
        return controls.column(top, controls.Text(hint), self._fault, self._table, gap=6)

    def _redraw(self) -> None:
        study, names = self._store.study, FIELD_GROUPS[self._group.value]
        shown = study.generators[["name"]].rename_axis("generator").reset_index()
        for name in names:  # as text, which can hold "inf", nothing, or a slip of the finger
            shown[name] = ["" if pd.isna(v) else f"{v:.6g}" for v in study.generators[name]]
        if not shown["name"].any():
            del shown["name"]
        fields = [GENERATOR_FIELDS[name] for name in names]
        controls.fill(
            self._table,
            shown,
            titles={f.name: f"{f.label} ({f.unit})" if f.unit else f.label for f in fields},
            numeric=names,
            header_tooltips={field.name: field.help for field in fields},
            editors={name: {"type": "input", "selectContents": True} for name in names}
            | {"generator": None, "name": None},
            selection=shown.index[shown["generator"] == self._store.element].tolist(),
        )
        self._undo.disabled = not study.inputs["generators"]
        self._fault.write(fault_at(self._store, "generators"))

    def _clicked(self, event: Any) -> None:
        self._store.element = self._store.study.generators.index[event.row]

    def _edited(self, event: Any) -> None:
        study = self._store.study
        edits = {label: dict(own) for label, own in (study.inputs["generators"] or {}).items()}
        own = edits.setdefault(study.generators.index[event.row], {})
        own.pop(RAMPS.get(event.column), None)
        own[event.column] = typed_number(event.value or "")
        self._store.edit(keep_refused=False, generators=edits)

    def _forget(self) -> None:
        self._store.edit(generators=None)


class Contingencies(View):
    follows = ("study", "fault", "element")

    def _build(self) -> Any:
        self._chart = Chart("outages", self._clicked, card=False)
        self._table = controls.grid(
            selectable="checkbox", page_size=12, css_classes=["outages"], widths={"outage": 92}
        )
        controls.on_input(self._table, self._ticked, "selection")
        self._typed = controls.widget(
            pn.widgets.TextInput,
            label="Add a multiple outage",
            placeholder="such as line 2 + gen 1, then Enter",
        )
        controls.on_input(self._typed, self._add)
        self._fault = controls.Text()
        hint = markup.note("Tick an element, or click it on the drawing, to study its loss.")
        left = controls.column(self._chart, self._typed, self._fault, gap=6)
        return controls.column(
            controls.Text(hint), controls.row(left, controls.column(self._table)), gap=4
        )

    def _redraw(self) -> None:
        study = self._store.study
        self._chart.draw(maps.network_overview(study, self._store.element), study.network)
        rows = _outage_rows(study)
        ticked = [int(row) for row in rows.index[rows["outage"].isin(study.contingencies)]]
        if self._table.value is None or not rows.equals(self._table.value):
            controls.fill(self._table, rows, header_filters={"outage": {"type": "input"}})
        if set(ticked) != set(self._table.selection):
            controls.put(self._table, selection=ticked)
        self._fault.write(fault_at(self._store, "contingencies"))

    def _choose(self, names: list[str]) -> None:
        """As a mapping, so that no name is ever taken for the path of a file."""
        elements = maps.outage_elements(self._store.study)
        chosen = {name: elements.get(name, name) for name in names}
        self._store.edit(keep_refused=False, contingencies=chosen or None)

    def _ticked(self, rows: list[int]) -> None:
        self._choose(self._table.value["outage"].iloc[sorted(rows)].tolist())

    def _add(self, text: str) -> None:
        if text.strip():
            self._choose([*self._store.study.contingencies, text.strip()])
            if self._store.fault is None:
                controls.put(self._typed, value="")

    def _clicked(self, x: float, y: float) -> None:
        study = self._store.study
        label = maps.drawing(study.network).element_at(x, y)
        if label is None:
            return
        element = pd.concat([study.network.branches["element"], study.network.units["element"]])[
            label
        ]
        others = [name for name, out in maps.outage_elements(study).items() if out != [element]]
        self._choose([*others, element] if len(others) == len(study.contingencies) else others)


def _outage_rows(study: Study) -> pd.DataFrame:
    """The study's own multiple and named outages, then every single element."""
    singles, titles = study.candidate_outages, element_titles(study.network)
    own = study.outages[~study.outages.index.isin(singles.index)]
    rows = pd.concat([own.assign(name="", kind="listed"), singles] if len(own) else [singles])
    notes = [
        ", ".join(filter(None, [about or row.name or row.kind, "splits the network" * row.splits]))
        for row in rows.itertuples()
        for about in [titles.get(row.Index, "").removeprefix(row.Index)[2:-1]]
    ]
    return pd.DataFrame({"outage": rows.index.astype(str), "about": notes})


class DataCheckView(View):
    follows = ("study",)

    def _build(self) -> Any:
        self._text = controls.Text()
        return controls.column(self._text, styles=controls.SCROLL)

    def _redraw(self) -> None:
        study = self._store.study

        def show(check: Any) -> None:
            if study is self._store.study:
                self._text.write(passages.data_check(study, check))

        self._text.write(markup.waiting("Checking the data…"))
        self._session.tasks.submit("Checking the data", study.check, show, "check")
