"""The solver's Problem and Options, from a study's parts."""

from collections.abc import Mapping
from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..network import Network
from ..network.arrays import released_nodes, solver_branches, solver_buses, solver_demand
from ..solver.data.capability import Capability
from ..solver.data.options import Options, refusal
from ..solver.data.problem import (
    Bools,
    Branches,
    DcLines,
    Floats,
    Formulation,
    PowerFactors,
    Problem,
    Storage,
    Topologies,
    Units,
)
from ..solver.data.violation_prices import PriceBlocks, ViolationPrices
from .generators.offers import UnitOffers
from .profiles.schedule import Schedule

Settings = Mapping[str, Any]


def build_options(settings: Settings) -> Options:
    return Options(**{f.name: settings[f.name] for f in fields(Options) if f.name in settings})


def check_combination(settings: Settings, contingencies: int) -> None:
    """Refuse forms that the method cannot take, blaming the setting that the message names."""
    # The refusal looks at no arrays, so it is asked before any is built.
    outline: Any = SimpleNamespace(
        formulation=build_formulation(settings, 1.0), states_per_period=contingencies + 1, taps=()
    )
    if reason := refusal(outline, build_options(settings)):
        forms = ("time_link_constr_type", "ctgs_link_constr_type")
        setting = next((name for name in forms if name in reason), "method")
        raise InputError(f"The {reason}.", setting=setting)


def build_problem(
    network: Network,
    units: pd.DataFrame,
    offers: UnitOffers,
    capability: Capability,
    schedule: Schedule,
    topologies: Topologies,
    hours: float,
    settings: Settings,
) -> Problem:
    base, lines = network.base_mva, network.dc_lines
    free_slack = {"free": True, "held": False}.get(settings["slack_voltage"])
    released = released_nodes(network, topologies.unit_on, free_slack)
    on = topologies.at(np.arange(len(schedule.min_p_mw)), 0).unit_on
    tied, schedule = _power_factors(network, schedule, on)
    prices = _violation_prices(settings, base, hours)
    injections = (schedule.injection_p_mw, schedule.injection_q_mvar)
    return Problem(
        base_mva=base,
        period_hours=hours,
        buses=solver_buses(network, free_slack, settings["emergency_voltage_margin"]),
        branches=_branches(network, settings),
        demand=solver_demand(network, *injections, by_part=bool(prices.unserved or prices.spill)),
        units=_units(units, schedule, base),
        costs=offers.costs(base, hours),
        topologies=replace(topologies, released=released),
        formulation=build_formulation(settings, network.frequency_hz),
        dc_lines=DcLines(
            sending=lines["sending"].to_numpy(copy=True),
            receiving=lines["receiving"].to_numpy(copy=True),
            efficiency=lines["efficiency"].to_numpy(copy=True),
            fixed_loss=lines["loss_mw"].to_numpy() / base,
            two_way=np.flatnonzero(lines["two_way"] & (lines["efficiency"] < 1)),
        ),
        storage=_storage(units, base),
        power_factors=tied,
        capability=replace(capability, intercept=capability.intercept / base),
        violation_prices=prices,
        unit_names=tuple(units.index),
    )


def build_formulation(settings: Settings, frequency_hz: float) -> Formulation:
    deviation = settings["max_frequency_deviation_hz"] or frequency_hz
    return Formulation(
        ramp_form=settings["time_link_constr_type"],
        link_form=settings["ctgs_link_constr_type"],
        omega_max=min(deviation / frequency_hz, 1.0),
        **{f.name: settings[f.name] for f in fields(Formulation) if f.name in settings},
    )


def _violation_prices(settings: Settings, base: float, hours: float) -> ViolationPrices:
    def blocks(name: str, scale: float) -> PriceBlocks:
        given = settings[f"{name}_price"]
        table = np.array(
            [(np.inf, given)] if isinstance(given, float) else given or np.zeros((0, 2))
        )
        return PriceBlocks(table[:, 0] / scale, table[:, 1] * scale * hours)

    powers = (blocks(name, base) for name in ("unserved", "spill", "overload"))
    return ViolationPrices(*powers, blocks("voltage", 1.0), blocks("mismatch", base))  # type: ignore[call-arg]


def _branches(network: Network, settings: Settings) -> Branches:
    branches = solver_branches(
        network,
        limit_current={"current": True, "mva": False}.get(settings["flow_limit"]),
        emergency_factor=settings["emergency_rating_scale"],
        stated_emergency=settings["stated_emergency_ratings"],
    )
    if settings["allow_line_limits"]:
        return branches
    unlimited = np.full_like(branches.rating, np.inf)
    return replace(branches, rating=unlimited, emergency_rating=unlimited.copy())


def _power_factors(
    network: Network, schedule: Schedule, on: Bools
) -> tuple[PowerFactors, Schedule]:
    """A load keeps its power factor unless the study sets its reactive limits.

    Those limits then follow the active ones, which a profile may have moved.
    """
    units, low, high = network.units, schedule.min_q_mvar.copy(), schedule.max_q_mvar.copy()
    as_read = (low == units["min_q_mvar"].to_numpy()) & (high == units["max_q_mvar"].to_numpy())
    unit = np.flatnonzero(units["q_per_p"].notna() & (as_read | ~on).all(axis=0))
    ratio = units["q_per_p"].to_numpy()[unit]
    limits = [ratio * schedule.min_p_mw[:, unit], ratio * schedule.max_p_mw[:, unit]]
    low[:, unit], high[:, unit] = np.sort(limits, axis=0)
    return PowerFactors(unit, ratio), replace(schedule, min_q_mvar=low, max_q_mvar=high)


def _units(units: pd.DataFrame, schedule: Schedule, base: float) -> Units:
    def per_unit(column: str) -> Floats:
        return units[column].to_numpy(float) / base

    return Units(
        bus=units["node"].to_numpy(np.int64, copy=True),
        p_min=schedule.min_p_mw / base,
        p_max=schedule.max_p_mw / base,
        q_min=schedule.min_q_mvar / base,
        q_max=schedule.max_q_mvar / base,
        p_start=per_unit("p_mw"),
        q_start=per_unit("q_mvar"),
        ramp=per_unit("ramp_mw"),
        band=per_unit("band_mw"),
        alpha=per_unit("alpha_mw"),
        response=units["response"].to_numpy(np.int64, copy=True),
        p_initial=per_unit("initial_p_mw"),
        controls_voltage=units["controls_voltage"].to_numpy(bool, copy=True),
        slack=units["slack"].to_numpy(bool, copy=True),
        is_shunt=(units["table"] == "shunt").to_numpy(),
    )


def _storage(units: pd.DataFrame, base: float) -> Storage:
    rows = np.flatnonzero(units["max_e_mwh"].notna())
    stores = units.iloc[rows]
    return Storage(
        unit=rows,
        energy_min=stores["min_e_mwh"].to_numpy() / base,
        energy_max=stores["max_e_mwh"].to_numpy() / base,
        energy_initial=stores["initial_e_mwh"].to_numpy() / base,
        energy_final=stores["final_e_mwh"].to_numpy() / base,
        charge_efficiency=stores["charge_efficiency"].to_numpy(),
        discharge_efficiency=stores["discharge_efficiency"].to_numpy(),
    )
