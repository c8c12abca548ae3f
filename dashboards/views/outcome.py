"""A result over all its periods: the summary, the explanation, dispatch, storage and limits."""

from typing import Any, ClassVar

import panel as pn

from ..content import figures, passages
from ..content.names import generator_names
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from .base import View
from .next_steps import NextSteps, mending, solving

NO_PRICES = "Prices exist only for a study that was solved."
LIMIT_WIDTHS = {"period": 62, "time": 98, "kind": 68, "side": 56, "limit": 76, "unit": 52}


class ResultView(View):
    follows: ClassVar[tuple[str, ...]] = ("result",)

    def _obstacle(self) -> str:
        if self._store.result is None:
            return markup.placeholder(
                "No result yet", "Solve a study, or open a past run under Compare."
            )
        return self._lack(self._store.result)

    def _lack(self, result: Any) -> str:
        return ""


class ExplanationView(ResultView):
    def _lack(self, result: Any) -> str:
        if result.explanation is None:
            return markup.placeholder("Nothing to explain", "The audit found no limit broken.")
        return ""

    def _build(self) -> Any:
        self._text, self._faults = controls.Text(), controls.grid(page_size=8)
        title = controls.Text(markup.heading("Next steps", "each one solves a changed study"))
        steps = self._part(NextSteps(self._session, solving))
        self._next = controls.card(title, steps, scroll=True, width=340)
        return controls.row(controls.card(self._text, self._faults), self._next)

    def _redraw(self) -> None:
        result = self._store.result
        faults = result.explanation.faults
        self._text.write(passages.explanation(result) + markup.note(passages.cut_short(faults)))
        self._faults.visible = not faults.empty
        controls.fill(self._faults, passages.tidy(faults))
        self._next.visible = bool(solving(result))


class Summary(ResultView):
    def _build(self) -> Any:
        self._head, self._audit, self._costs = controls.Text(), controls.Text(), controls.Text()
        self._chart = Chart("generation")
        tables = controls.card(self._audit, self._costs, scroll=True, width=470)
        steps = self._part(NextSteps(self._session, mending, across=True))
        head = controls.card(self._head, steps, gap=4, sizing_mode="stretch_width")
        return controls.column(head, controls.row(self._chart, tables))

    def _redraw(self) -> None:
        result = self._store.result
        self._head.write(passages.headline(result))
        self._audit.write(
            passages.to_act_on(result, 5)
            + markup.heading("Audit", "recomputed from the answer")
            + passages.audit(result)
        )
        self._costs.write(markup.heading("Costs") + passages.costs(result, 12))
        self._chart.draw(figures.generation(result.study, result.dispatch), result)


class Generation(ResultView):
    def _build(self) -> Any:
        self._all, self._one = Chart("generation"), Chart("generator", card=False)
        self._choice = controls.widget(pn.widgets.Select, width=260, css_classes=["pick-generator"])
        controls.on_input(self._choice, lambda _label: self._draw_one())
        return controls.column(self._all, controls.card(self._choice, self._one, gap=6))

    def _redraw(self) -> None:
        result = self._store.result
        self._all.draw(figures.generation(result.study, result.dispatch), result)
        options = {name: label for label, name in generator_names(result.study).items()}
        swing = figures.wide(result.dispatch, "generator", "p_mw").std().fillna(0)
        label = self._choice.value if self._choice.value in options.values() else swing.idxmax()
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
        self._table = controls.grid(page_size=15, css_classes=["limits"], widths=LIMIT_WIDTHS)
        self._table.on_click(self._clicked)
        self._kind = controls.widget(pn.widgets.Select, width=170)
        controls.on_input(self._kind, lambda _kind: self._fill())
        detail = "shadow price: the saving per hour from relaxing a limit by one unit"
        title = controls.Text(markup.heading("Binding limits", detail), align="center")
        self._rest = controls.Text()
        self._chart = Chart("contingency-costs", width=380)
        return controls.row(
            controls.card(controls.bar(title, self._kind), self._table, self._rest), self._chart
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
        controls.fill(self._table, passages.tidy(rows), page=1)
        rest = passages.cut_short(rows)
        self._rest.write(rest and markup.note(rest))

    def _clicked(self, event: Any) -> None:
        row = self._table.value.iloc[event.row]
        self._store.param.update(period=int(row["period"]), contingency=str(row["contingency"]))
