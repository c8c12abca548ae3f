"""From a study, a run's iterate or a result to figures, the same on the page and in the report."""

from dataclasses import replace

import numpy as np
import pandas as pd

from proxal_studio import Result, Study

from ..plots import convergence, operation, ranking
from ..plots.figure import Figure
from ..plots.periods import Clock
from ..style import theme
from .names import generator_names

FIXED = "Fixed generation"
MOST_BARS = 12


def wide(table: pd.DataFrame, columns: str, values: str) -> pd.DataFrame:
    """A long table with one row a period, and its columns as text in their first order."""
    across, names = pd.factorize(table[columns])
    down, periods = pd.factorize(table["period"], sort=True)
    cells = np.full((len(periods), len(names)), np.nan)
    cells[down, across] = table[values].to_numpy(float)
    return pd.DataFrame(cells, periods, [str(name) for name in names])


def generator_colours(study: Study) -> dict[str, str]:
    """By label. They follow the network alone, so they hold in every study of it."""
    units = study.network.units
    capacity = units["rated_mw"].where(units["max_e_mwh"].isna(), np.inf)
    return theme.generator_colours(capacity[(units["max_p_mw"] != 0) | (units["min_p_mw"] != 0)])


def clock(study: Study) -> Clock:
    return Clock.of(study.periods, study.period_hours)


def load_curve(study: Study) -> Figure:
    return operation.load_curve(study.load_curve["load_mw"], clock(study))


def generation(study: Study, dispatch: pd.DataFrame, chosen: str = "") -> Figure:
    names, curve = generator_names(study), study.load_curve
    power = wide(dispatch, "generator", "p_mw") * study.generators["sign"]
    curve = curve.loc[power.index]  # the iterate of a rolling window has only its periods
    colours = {names[label]: colour for label, colour in generator_colours(study).items()}
    power = power[list(names)].rename(columns=names)
    if curve["fixed_generation_mw"].any():
        power.insert(0, FIXED, curve["fixed_generation_mw"])
        colours[FIXED] = theme.FIXED
    if chosen := names.get(chosen, ""):
        colours.setdefault(chosen, theme.INK)
    return operation.generation(power, curve["load_mw"], colours, clock(study), chosen)


def frequency_by_state(study: Study, deviations: pd.DataFrame) -> pd.DataFrame:
    """Hz by period and contingency, in the island that strays furthest."""
    furthest_last = deviations.sort_values("deviation_hz", key=np.abs, na_position="first")
    states = furthest_last.drop_duplicates(["period", "contingency"], keep="last").sort_index()
    return study.network.frequency_hz + wide(states, "contingency", "deviation_hz")


def frequency(study: Study, deviations: pd.DataFrame) -> Figure:
    hertz = frequency_by_state(study, deviations)[list(study.contingencies)]
    return operation.frequency(hertz, study.network.frequency_hz, clock(study))


def one_generator(result: Result, label: str) -> Figure:
    rows = result.dispatch[result.dispatch["generator"] == label].set_index("period")
    return one_unit(result.study, label, rows)


def one_unit(study: Study, label: str, rows: pd.DataFrame) -> Figure:
    """From its rows of the dispatch, by period."""
    columns = {
        "p_mw": "p",
        "min_p_mw": "p_min",
        "max_p_mw": "p_max",
        "ramp_min_mw": "ramp_low",
        "ramp_max_mw": "ramp_high",
        "contingency_min_mw": "after_low",
        "contingency_max_mw": "after_high",
    }
    output = rows[list(columns)].rename(columns=columns)
    if not study.contingencies:
        output[["after_low", "after_high"]] = np.nan
    colour = generator_colours(study).get(label, theme.MUTED)
    return operation.one_generator(generator_names(study)[label], output, colour, clock(study))


def price_range(result: Result) -> Figure:
    prices = wide(result.prices, "bus", "p_price_per_mwh")
    return operation.price_range(prices, "Price (per MWh)", clock(result.study))


def storage(result: Result) -> list[Figure]:
    names = generator_names(result.study)
    colours = {names[label]: colour for label, colour in generator_colours(result.study).items()}
    energy, power = (
        operation.storage(
            title,
            wide(result.storage, "storage", column).rename(columns=names),
            unit,
            colours,
            clock(result.study),
        )
        for title, column, unit in (
            ("Stored energy", "energy_mwh", "Energy (MWh)"),
            ("Charging and discharging", "p_mw", "Charging (MW)"),
        )
    )
    return [replace(energy, detail="at the end of each period"), power]


def contingency_costs(result: Result) -> Figure:
    costs = result.contingency_costs.set_index("contingency")["estimated_cost"].head(MOST_BARS)
    title, detail = "What each contingency costs", "estimated"
    return ranking.bars(title, costs, "Cost (currency)", detail, MOST_BARS)


def method_details(progress: pd.DataFrame) -> dict[str, Figure]:
    """The histories that this run's method records."""
    recorded = set(progress.columns[progress.notna().any()])
    drawn = {"objective": convergence.objective(progress)}
    if recorded & set(convergence.PENALTIES):
        drawn["penalties"] = convergence.penalties(progress)
    if "barrier" in recorded:
        drawn["barrier"] = convergence.barrier(progress)
    if "busy_seconds" in recorded:
        busy = pd.DataFrame(progress["busy_seconds"].dropna().map(list).tolist()).sum()
        if len(busy):
            drawn["busy"] = convergence.busy_time(busy)
    return drawn
