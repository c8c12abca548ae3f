"""A result over all its periods: the summary, the explanation, dispatch, storage and limits."""

from typing import Any, ClassVar

import panel as pn

from ..content import figures, passages
from ..content.names import generator_names
from ..state.run_tracker import UNDER_WAY
from ..style import markup
from ..widgets import controls, labelled
from ..widgets.chart import Chart
from ..widgets.element_table import ElementTable
from .base import View
from .next_steps import NextSteps, mending, solving

NO_PRICES = "Prices exist only for a study that was solved."
LIMIT_WIDTHS = {
    "period": 62,
    "time": 98,
    "kind": 68,
    "side": 56,
    "limit": 76,
    "unit": 52,
    "element": 130,
}


class ResultView(View):
    follows: ClassVar[tuple[str, ...]] = ("result",)
    heeds = ("status", "busy", "element")

    def _obstacle(self) -> str:
        store = self._store
        if store.result is not None:
            return self._lack(store.result)
        if store.status in UNDER_WAY:
            return markup.waiting("No result yet", f"The run is {store.status}.")
        if store.run is not None and store.busy:
            return markup.waiting(f"{store.busy}…")
        text = "Solve a study, or open a past run under Compare."
        return markup.placeholder("No result yet", text)

    def _lack(self, result: Any) -> str:
        return ""


class ExplanationView(ResultView):
    def _lack(self, result: Any) -> str:
        if result.explanation is None:
            return markup.placeholder("Nothing to explain", "The audit found no limit broken.")
        return ""

    def _build(self) -> Any:
        self._text, self._faults = (
            controls.Text(),
            ElementTable(self._store.choose_row, page_size=8, widths={"element": 150}),
        )
        self._faults.grid.styles = controls.SHRINK | {"min-height": f"{controls.LEAST_HEIGHT}px"}
        title = controls.Text(markup.heading("Next steps", "each one solves a changed study"))
        steps = self._part(NextSteps(self._session, solving))
        self._next = controls.card(title, steps, scroll=True, width=340)
        return controls.table_and_aside(
            controls.card(self._text, self._faults.grid, scroll=True), self._next
        )

    def _redraw(self) -> None:
        result = self._store.result
        faults = result.explanation.faults
        self._text.write(passages.explanation(result) + markup.note(passages.cut_short(faults)))
        self._faults.grid.visible = not faults.empty
        self._faults.show(faults, result.study.network)
        self._next.visible = bool(solving(result))

    def _mark(self, element: str) -> None:
        self._faults.mark(element)


class Summary(ResultView):
    def _build(self) -> Any:
        self._head, self._audit, self._costs = controls.Text(), controls.Text(), controls.Text()
        self._chart = Chart("generation")
        tables = controls.card(self._audit, self._costs, scroll=True, width=470)
        steps = self._part(NextSteps(self._session, mending, across=True))
        head = controls.card(self._head, steps, gap=4, sizing_mode="stretch_width")
        return controls.tall_column(head, controls.row(self._chart, tables))

    def _redraw(self) -> None:
        result = self._store.result
        self._head.write(passages.headline(result))
        self._audit.write(
            passages.to_act_on(result, 5)
            + markup.heading("Audit", "recomputed from the answer")
            + passages.audit(result)
        )
        self._costs.write(
            markup.heading("Costs") + passages.costs(result, 12) + passages.notes(result)
        )
        self._mark(self._store.element)

    def _mark(self, element: str) -> None:
        result = self._store.result
        self._chart.draw(figures.generation(result.study, result.dispatch, element), result)


class Generation(ResultView):
    follows = ("result", "element")

    def _build(self) -> Any:
        self._all, self._one = Chart("generation"), Chart("generator", card=False)
        self._choice = labelled.quiet(
            pn.widgets.Select, "Generator", width=260, css_classes=["pick-generator"]
        )
        controls.on_input(self._choice, lambda _label: self._draw_one())
        return controls.column(self._all, controls.card(self._choice, self._one, gap=6))

    def _redraw(self) -> None:
        result, chosen = self._store.result, self._store.element
        self._all.draw(figures.generation(result.study, result.dispatch, chosen), result)
        options = {name: label for label, name in generator_names(result.study).items()}
        swing = figures.wide(result.dispatch, "generator", "p_mw").std().fillna(0)
        wanted = chosen, self._choice.value, swing.idxmax()
        label = next(label for label in wanted if label in options.values())
        controls.put(self._choice, options=options, value=label)
        self._draw_one()

    def _draw_one(self) -> None:
        result = self._store.result
        self._one.draw(figures.one_generator(result, self._choice.value), result)


class StorageView(ResultView):
    def _lack(self, result: Any) -> str:
        if result.storage.empty:
            text = "Give a unit a capacity under Set up, Generators, Storage."
            return markup.placeholder("This study has no storage", text)
        return ""

    def _build(self) -> Any:
        self._charts = [Chart("energy"), Chart("charging")]
        return controls.column(*self._charts)

    def _redraw(self) -> None:
        for chart, figure in zip(self._charts, figures.storage(self._store.result), strict=True):
            chart.draw(figure, self._store.result)


class Limits(ResultView):
    def _lack(self, result: Any) -> str:
        if result.prices.empty:
            return markup.placeholder("No shadow prices", NO_PRICES)
        if result.binding_limits.empty:
            return markup.placeholder("No limit binds", "Relaxing one would save nothing.")
        return ""

    def _build(self) -> Any:
        self._table = ElementTable(
            self._store.choose_row, page_size=15, css_classes=["limits"], widths=LIMIT_WIDTHS
        )
        self._kind = labelled.quiet(pn.widgets.Select, "Kind of limit", width=170)
        controls.on_input(self._kind, lambda _kind: self._fill())
        detail = "shadow price: the saving per hour from relaxing a limit by one unit"
        title = controls.Text(markup.heading("Binding limits", detail), align="center")
        self._rest = controls.Text()
        self._chart = Chart("contingency-costs", width=380)
        return controls.table_and_aside(
            controls.card(controls.bar(title, self._kind), self._table.grid, self._rest),
            self._chart,
        )

    def _redraw(self) -> None:
        result = self._store.result
        counts = result.binding_limits["kind"].astype(str).value_counts(sort=False)
        kinds = {f"All kinds ({counts.sum():,})": ""}
        kinds |= {f"{str(kind).capitalize()} ({count:,})": kind for kind, count in counts.items()}
        controls.put(self._kind, options=kinds, value="")
        self._fill()
        self._chart.layout.visible = not result.contingency_costs.empty
        if self._chart.layout.visible:
            self._chart.draw(figures.contingency_costs(result), result)

    def _fill(self) -> None:
        limits = self._store.result.binding_limits
        rows = limits[limits["kind"] == self._kind.value] if self._kind.value else limits
        self._table.show(rows, self._store.result.study.network)
        rest = passages.cut_short(rows)
        self._rest.write(rest and markup.note(rest))

    def _mark(self, element: str) -> None:
        self._table.mark(element)
