"""A result state by state. A click in any heat map chooses that state in every view."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param

from proxal_studio import Result

from ..content import figures, heat_maps, maps, passages
from ..content.names import BASE
from ..files import archives
from ..state.store import Store
from ..style import markup
from ..widgets import controls, labelled
from ..widgets.chart import Chart
from ..widgets.element_table import ElementTable
from .outcome import NO_PRICES, ResultView

STATE = ("result", "period", "contingency")
ROW_HEIGHT = 10.5  # in pixels, below which the names of a heat map's rows overlap
MOST_LISTED = 100  # contingencies in the selector; the rest are found by name


def _most_loading(result: Result) -> list[str]:
    highest = result.states.groupby("contingency", observed=True)["max_loading_percent"].max()
    return list(highest.drop(BASE).fillna(math.inf).nlargest(MOST_LISTED).index)


def _drawing(store: Store, quantity: str) -> Any:
    return maps.network_state(
        store.result, store.period, store.contingency, quantity, store.element
    )


def _choose(store: Store, x: float, y: float) -> None:
    store.element = maps.element_at(store.result.study.network, x, y, store.element)


class StateChoice(ResultView):
    follows = STATE
    hugs_content = True

    def _build(self) -> Any:
        store = self._store
        self._period = controls.widget(
            pn.widgets.IntSlider, label="Period", start=1, end=2, width=180, align="center"
        )
        controls.on_input(self._period, lambda n: store.param.update(period=n), "value_throttled")
        self._contingency = labelled.quiet(
            pn.widgets.Select,
            "Contingency",
            width=180,
            align="center",
            css_classes=["pick-contingency"],
        )
        controls.on_input(self._contingency, lambda name: store.param.update(contingency=name))
        self._search = labelled.quiet(
            controls.Search,
            "Find a contingency",
            placeholder="Find any contingency",
            width=170,
            align="center",
        )
        controls.on_input(self._search, self._found)
        self._about = controls.Text(align="center")
        net = controls.Download(
            "State as pandapower net",
            self._net_name,
            self._write_net,
            self._failed,
            width=180,
            align="center",
        )
        choices = self._period, self._contingency, self._search
        return controls.bar(*choices, self._about, net, card=True, gap=16)

    def _found(self, name: str) -> None:
        if name in self._store.result.study.contingencies:
            self._store.contingency = name

    def _redraw(self) -> None:
        store, study = self._store, self._store.result.study
        count = len(study.periods)
        # A stale `value_throttled` would swallow a move back to it.
        at = {"value": store.period, "value_throttled": store.period}
        with param.edit_constant(self._period):
            controls.put(self._period, end=max(count, 2), disabled=count == 1, **at)
        names, many = list(study.contingencies), len(study.contingencies) > MOST_LISTED
        controls.put(self._search, options=names if many else [], value="", visible=many)
        if many:
            names = [*_most_loading(store.result), store.contingency]
        options = {"Base case": BASE} | {f"Loss of {name}": name for name in names if name != BASE}
        controls.put(self._contingency, options=options, value=store.contingency)
        self._about.write(passages.state(store.result, store.period, store.contingency))

    def _failed(self, notice: str) -> None:
        if notice:
            self._about.write(notice)

    def _net_name(self) -> str:
        store = self._store
        return f"{archives.file_stem(f'period {store.period} {store.contingency}')}.json"

    def _write_net(self, path: Path) -> None:
        import pandapower

        store = self._store
        pandapower.to_json(store.result.to_pandapower(store.period, store.contingency), str(path))


class HeatView(ResultView):
    """A heat map, beside a second view of the same quantity."""

    follows = (*STATE, "element")
    choices: ClassVar[Mapping[str, Callable[[Result], heat_maps.StateMap]]]
    quantity: ClassVar[str] = ""
    other_height: ClassVar[int] = 145  # in pixels, of all but the heat map's rows

    def _build(self) -> Any:
        self._mapped: Any = None
        self._heat = Chart("heat", self._clicked, card=False)
        self._beside = Chart("state", partial(_choose, self._store) if self.quantity else None)
        self._rows = labelled.quiet(
            pn.widgets.Select,
            "Heat map",
            options=list(self.choices),
            visible=len(self.choices) > 1,
            css_classes=["pick-map"],
        )
        self._rows.param.watch(self._changed, "value")
        self._left = controls.column(controls.card(self._rows, self._heat, gap=6))
        choice = self._part(StateChoice(self._session))
        self._plots = controls.row(self._left, self._beside)
        return controls.tall_column(choice, self._plots)

    def _redraw(self) -> None:
        store = self._store
        subject = store.result, self._rows.value
        if subject != self._mapped:
            self._mapped, self._whole = subject, self.choices[self._rows.value](store.result)
        self._map = self._whole.including(store.element)
        least = self.other_height + ROW_HEIGHT * max(len(self._map.heat.values.columns), 14)
        self._plots.styles = self._plots.styles | {"min-height": f"{least}px"}
        figure = self._map.figure(store.period, store.contingency, store.element)
        self._heat.draw(figure, (*subject, *self._map.heat.values.columns))
        self._beside.draw(self._second_figure(), store.result)

    def _second_figure(self) -> Any:
        return _drawing(self._store, self.quantity)

    def _clicked(self, x: float, y: float) -> None:
        if state := self._map.state_at(x, y):
            self._store.param.update(period=state[0], contingency=state[1])


class Loading(HeatView):
    quantity = "Loading"
    choices: ClassVar = {
        "By branch, worst of all contingencies": heat_maps.loading_by_branch,
        "By branch, base case": partial(heat_maps.loading_by_branch, base=True),
        "By contingency": heat_maps.loading_by_contingency,
    }


class Voltage(HeatView):
    quantity = "Voltage"
    choices: ClassVar = {
        "By bus, lowest of all contingencies": heat_maps.voltage_by_bus,
        "By bus, highest of all contingencies": partial(heat_maps.voltage_by_bus, side="max"),
        "By bus, base case": partial(heat_maps.voltage_by_bus, side="base"),
        "By contingency, lowest": heat_maps.voltage_by_contingency,
        "By contingency, highest": partial(heat_maps.voltage_by_contingency, side="max"),
    }


class Frequency(HeatView):
    choices: ClassVar = {"By contingency": heat_maps.frequency_by_contingency}

    def _lack(self, result: Any) -> str:
        mode = result.study.settings["ctgs_link_constr_type"].split("_")[0]
        if not result.study.contingencies:
            return markup.placeholder(
                "The frequency is nominal", "This study has no contingencies."
            )
        if mode != "frequency":
            text = f"The link is {mode}. Choose a frequency link to see the response to an outage."
            return markup.placeholder("The frequency is nominal", text)
        return ""

    def _second_figure(self) -> Any:
        return figures.frequency(self._store.result.study, self._store.result.states)


class PricesView(HeatView):
    quantity = "Price"
    other_height = 290
    choices: ClassVar = {"By bus": heat_maps.price_by_bus}

    def _lack(self, result: Any) -> str:
        return markup.placeholder("No prices", NO_PRICES) if result.prices.empty else ""

    def _build(self) -> Any:
        content = super()._build()
        self._range = Chart("prices", height=190, sizing_mode="stretch_width")
        self._range.layout.styles = self._range.layout.styles | {"max-height": "40%"}
        self._left.append(self._range)
        return content

    def _redraw(self) -> None:
        if self._mapped is None or self._mapped[0] is not self._store.result:
            self._range.draw(figures.price_range(self._store.result), self._store.result)
        super()._redraw()


class NetworkState(ResultView):
    follows = (*STATE, "element")

    def _build(self) -> Any:
        store = self._store
        self._listed: Any = None
        self._quantity = controls.widget(
            pn.widgets.RadioButtonGroup, options=list(maps.QUANTITIES), width=240
        )
        self._quantity.param.watch(self._changed, "value")
        self._chart = Chart("state", partial(_choose, store), card=False)
        self._table = ElementTable(
            lambda _row, element: store.param.update(element=element),
            page_size=16,
            css_classes=["state"],
            widths={"branch": "38%", "bus": "38%"},
        )
        drawn = controls.card(self._quantity, self._chart, gap=6)
        choice, table = self._part(StateChoice(self._session)), self._table.grid
        return controls.tall_column(choice, controls.row(drawn, controls.card(table, width=410)))

    def _redraw(self) -> None:
        store, quantity = self._store, self._quantity.value
        self._chart.draw(_drawing(store, quantity), store.result)
        if (subject := (store.result, store.period, store.contingency, quantity)) == self._listed:
            return
        self._listed, state = subject, store.result.state(store.period, store.contingency)
        table, columns = {
            "Loading": (state.branches, ["branch", "loading_percent", "p_from_mw", "q_from_mvar"]),
            "Voltage": (state.buses, ["bus", "vm_pu", "va_degree"]),
            "Price": (state.prices, ["bus", "p_price_per_mwh", "q_price_per_mvarh"]),
        }[quantity]
        rows = table[[*columns, "name"]].sort_values(columns[1], ascending=quantity == "Voltage")
        self._table.show(rows, store.result.study.network, most=len(rows))

    def _mark(self, element: str) -> None:
        self._table.mark(element)
