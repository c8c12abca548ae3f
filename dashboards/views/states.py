"""A result state by state. A click in any heat map chooses that state in every view."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import panel as pn

from proxal_studio import Result

from ..content import figures, maps, passages
from ..content.names import BASE
from ..files import archives
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from .outcome import NO_PRICES, ResultView

STATE = ("result", "period", "contingency")
MOST_LISTED = 100  # contingencies in the selector; the rest are found by name


def _most_loading(result: Result) -> list[str]:
    highest = result.states.groupby("contingency", observed=True)["max_loading_percent"].max()
    return list(highest.drop(BASE).fillna(math.inf).nlargest(MOST_LISTED).index)


class StateChoice(ResultView):
    follows = STATE
    hugs_content = True

    def _build(self) -> Any:
        store = self._store
        self._period = controls.widget(
            pn.widgets.IntSlider, label="Period", start=1, end=2, width=230, align="center"
        )
        controls.on_input(self._period, lambda n: store.param.update(period=n), "value_throttled")
        self._contingency = controls.widget(
            pn.widgets.Select, width=230, align="center", css_classes=["pick-contingency"]
        )
        controls.on_input(self._contingency, lambda name: store.param.update(contingency=name))
        self._search = controls.widget(
            pn.widgets.AutocompleteInput,
            placeholder="Find any contingency",
            search_strategy="includes",
            case_sensitive=False,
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
        return controls.bar(*choices, self._about, net, card=True, gap=20)

    def _found(self, name: str) -> None:
        if name in self._store.result.study.contingencies:
            self._store.contingency = name

    def _redraw(self) -> None:
        store, study = self._store, self._store.result.study
        count = len(study.periods)
        controls.put(self._period, end=max(count, 2), value=store.period, disabled=count == 1)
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

    follows = STATE
    choices: ClassVar[Mapping[str, Callable[[Result], maps.StateMap]]]
    quantity: ClassVar[str]

    def _build(self) -> Any:
        self._mapped: Any = None
        self._heat, self._beside = Chart("heat", self._clicked, card=False), Chart("state")
        self._rows = controls.widget(
            pn.widgets.RadioButtonGroup, options=list(self.choices), visible=len(self.choices) > 1
        )
        self._rows.param.watch(self._changed, "value")
        self._left = controls.column(controls.card(self._rows, self._heat, gap=6))
        choice = self._part(StateChoice(self._session))
        return controls.column(choice, controls.row(self._left, self._beside))

    def _redraw(self) -> None:
        store = self._store
        subject = store.result, self._rows.value
        if subject != self._mapped:
            self._mapped, self._map = subject, self.choices[self._rows.value](store.result)
        self._heat.draw(self._map.figure(store.period, store.contingency), subject)
        self._beside.draw(self._second_figure(), store.result)

    def _second_figure(self) -> Any:
        store = self._store
        return maps.network_state(store.result, store.period, store.contingency, self.quantity)

    def _clicked(self, x: float, y: float) -> None:
        if state := self._map.state_at(x, y):
            self._store.param.update(period=state[0], contingency=state[1])


class Loading(HeatView):
    quantity = "Loading"
    choices: ClassVar = {
        "By branch": maps.loading_by_branch,
        "By contingency": maps.loading_by_contingency,
    }


class Voltage(HeatView):
    quantity = "Voltage"
    choices: ClassVar = {
        "Low, by bus": maps.voltage_by_bus,
        "High, by bus": partial(maps.voltage_by_bus, side="max"),
        "Low, by contingency": maps.voltage_by_contingency,
        "High, by contingency": partial(maps.voltage_by_contingency, side="max"),
    }


class Frequency(HeatView):
    choices: ClassVar = {"By contingency": maps.frequency_by_contingency}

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
    choices: ClassVar = {"By bus": maps.price_by_bus}

    def _lack(self, result: Any) -> str:
        return markup.placeholder("No prices", NO_PRICES) if result.prices.empty else ""

    def _build(self) -> Any:
        content = super()._build()
        self._range = Chart("prices", height=190, sizing_mode="stretch_width")
        self._left.append(self._range)
        return content

    def _redraw(self) -> None:
        if self._mapped is None or self._mapped[0] is not self._store.result:
            self._range.draw(figures.price_range(self._store.result), self._store.result)
        super()._redraw()


class NetworkState(ResultView):
    follows = STATE

    def _build(self) -> Any:
        self._quantity = controls.widget(
            pn.widgets.RadioButtonGroup, options=list(maps.QUANTITIES), width=240
        )
        self._quantity.param.watch(self._changed, "value")
        self._chart, self._table = Chart("state", card=False), controls.grid(page_size=16)
        drawn = controls.card(self._quantity, self._chart, gap=6)
        choice = self._part(StateChoice(self._session))
        return controls.column(choice, controls.row(drawn, controls.card(self._table, width=380)))

    def _redraw(self) -> None:
        store, quantity = self._store, self._quantity.value
        figure = maps.network_state(store.result, store.period, store.contingency, quantity)
        self._chart.draw(figure, store.result)
        state = store.result.state(store.period, store.contingency)
        table, columns = {
            "Loading": (state.branches, ["branch", "loading_percent", "p_from_mw", "q_from_mvar"]),
            "Voltage": (state.buses, ["bus", "vm_pu", "va_degree"]),
            "Price": (state.prices, ["bus", "p_price_per_mwh", "q_price_per_mvarh"]),
        }[quantity]
        rows = table[columns].sort_values(columns[1], ascending=quantity == "Voltage")
        controls.fill(self._table, rows)
