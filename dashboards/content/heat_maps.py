"""Loading, voltage, price and frequency across states, as heat maps."""

from dataclasses import dataclass, replace

import pandas as pd

from proxal_studio import Result

from ..plots.figure import Figure
from ..plots.heat import HeatMap
from ..plots.periods import Clock
from ..plots.scale import Scale
from ..style import markup, theme
from .figures import clock, frequency_by_state, wide
from .names import BASE, element_titles

# One scale for each quantity of a result, so that a colour means the same in all of its plots.
SCALES = {
    "Loading": lambda result: Scale.of_loading(result.states["max_loading_percent"]),
    "Voltage": lambda result: Scale.around(
        1.0, result.states[["min_vm_pu", "max_vm_pu"]], "pu", 0.02
    ),
    "Price": lambda result: Scale.spanning(result.prices["p_price_per_mwh"], theme.COOL, "per MWh"),
}
SIDES = {"min": "Lowest", "max": "Highest"}


@dataclass(frozen=True)
class StateMap:
    """A heat map whose cells stand for states. Its rows are contingencies, or else elements."""

    heat: HeatMap
    clock: Clock
    by_element: bool = False
    causes: pd.DataFrame | None = None  # like the values, each cell's position in `state_names`
    state_names: tuple[str, ...] = ()

    def including(self, element: str) -> "StateMap":
        return replace(self, heat=self.heat.including(element)) if self.by_element else self

    def state_at(self, x: float, y: float) -> tuple[int, str] | None:
        cell = self.heat.cell_at(x, y)
        if cell is None or not self.by_element:
            return cell
        cause = -1 if self.causes is None else int(self.causes.at[cell])
        return cell[0], BASE if cause < 0 else self.state_names[cause]

    def figure(
        self, period: int | None = None, contingency: str | None = None, element: str = ""
    ) -> Figure:
        if self.by_element:
            return self.heat.figure(self.clock, period, chosen=element)
        return self.heat.figure(self.clock, period, contingency)


def _by_label(table: pd.DataFrame, values: str) -> pd.DataFrame:
    if "branch" in table:
        return wide(table, "branch", values)
    return wide(table, "bus", values).add_prefix("bus ")


def _of_elements(result: Result, heat: HeatMap, causes: pd.DataFrame | None = None) -> StateMap:
    """With `causes`, whose last column holds contingencies, each cell is the worst of them all."""
    study, scope = result.study, "base case"
    found = StateMap(heat, clock(study), by_element=True)
    if causes is not None and study.contingencies:
        behind = causes.iloc[:, -1].cat
        cells = _by_label(causes.assign(code=behind.codes), "code")
        found = replace(found, causes=cells, state_names=tuple(behind.categories))
        count = markup.count_text(len(study.contingencies), "contingency", "contingencies")
        scope = f"worst of the base case and {count}"
    detail = ", ".join(filter(None, [scope, heat.detail]))
    return replace(found, heat=replace(heat, names=element_titles(study.network), detail=detail))


def loading_by_contingency(result: Result) -> StateMap:
    values, scale = wide(result.states, "contingency", "max_loading_percent"), SCALES["Loading"]
    title = "Highest loading in each state"
    heat = HeatMap.of_worst(title, values, values.max(), "Contingency", scale(result))
    return StateMap(heat, clock(result.study))


def loading_by_branch(result: Result, base: bool = False) -> StateMap:
    table = result.worst_loading
    values = _by_label(table, "base_loading_percent" if base else "loading_percent")
    title = f"{'Loading' if base else 'Highest loading'} of each branch"
    heat = HeatMap.of_worst(title, values, values.max(), "Branch", SCALES["Loading"](result))
    return _of_elements(result, heat, None if base else table[["period", "branch", "contingency"]])


def _voltage_heat(
    result: Result, title: str, values: pd.DataFrame, side: str, rows: str
) -> HeatMap:
    severity = {"min": -values.min(), "max": values.max()}.get(side, (values - 1).abs().max())
    return HeatMap.of_worst(title, values, severity, rows, SCALES["Voltage"](result))


def voltage_by_contingency(result: Result, side: str = "min") -> StateMap:
    values = wide(result.states, "contingency", f"{side}_vm_pu")
    title = f"{SIDES[side]} voltage in each state"
    return StateMap(_voltage_heat(result, title, values, side, "Contingency"), clock(result.study))


def voltage_by_bus(result: Result, side: str = "min") -> StateMap:
    """`side` may be `base` too."""
    table = result.worst_voltage
    title = f"{SIDES[side]} voltage at each bus" if side in SIDES else "Voltage at each bus"
    heat = _voltage_heat(result, title, _by_label(table, f"{side}_vm_pu"), side, "Bus")
    causes = table[["period", "bus", f"{side}_contingency"]] if side in SIDES else None
    return _of_elements(result, heat, causes)


def price_by_bus(result: Result) -> StateMap:
    values = _by_label(result.prices, "p_price_per_mwh")
    apart = values.sub(values.median(axis=1), axis=0).abs().max()
    heat = HeatMap.of_worst("Price at each bus", values, apart, "Bus", SCALES["Price"](result))
    named = replace(heat, names=element_titles(result.study.network))
    return StateMap(named, clock(result.study), by_element=True)


def frequency_by_contingency(result: Result) -> StateMap:
    values = frequency_by_state(result.study, result.states)
    nominal = result.study.network.frequency_hz
    scale = Scale.around(nominal, values, "Hz", 1e-3)
    severity = (values - nominal).abs().max()
    heat = HeatMap.of_worst("Frequency in each state", values, severity, "Contingency", scale)
    return StateMap(heat, clock(result.study))
