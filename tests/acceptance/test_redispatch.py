"""The cheapest secure change from a plan, curtailment, and their causes."""

from functools import cache

import pandapower as pp
import pytest

from proxal_studio import Study

from .networks import CHEAP, DEAR, add_line, two_bus_study, two_buses
from .solving import only, solve

OFFERS = {CHEAP: {"up_price": 12, "down_price": -8}, DEAR: {"up_price": 35, "down_price": -5}}


def test_a_plan_is_changed_only_as_far_as_security_needs(method):
    """One 60 MVA line is left after an outage. The second plan is dearer to run, but secure."""
    plans = {"River planned_p_mw": [100, 50], "Town planned_p_mw": [0, 50]}
    study = two_bus_study(mva=60.0, lines=2)
    result = solve(study, method, profiles=plans, generators=OFFERS, contingencies=["line 0"])
    assert result.generation_cost == pytest.approx(40 * (35 - 8), abs=1)
    assert result.redispatch["cost"].sum() == pytest.approx(result.generation_cost, abs=0.1)
    for generator, kind in ((CHEAP, "down"), (DEAR, "up")):
        row = only(result.energy_by_cause, generator=generator)
        assert row[["kind", "cause", "element", "contingency", "periods"]].tolist() == [
            *(kind, "flow", "line 1", "line 0", 1)
        ]
        assert row["energy_mwh"] == pytest.approx(40, abs=0.05)


def test_other_causes_of_redispatch():
    """The town's plan jumps past its ramp, then it is off, and last the plan falls short."""
    profiles = {"River planned_p_mw": [100, 50, 50, 90], "Town planned_p_mw": [0, 50, 50, 0]}
    generators = {CHEAP: OFFERS[CHEAP], DEAR: OFFERS[DEAR] | {"ramp_mw": 30}}
    result = solve(
        two_bus_study(),
        profiles=profiles | {"Town in_service": [1, 1, 0, 1]},
        generators=generators,
    )
    assert result.redispatch[["period", "generator", "direction", "cause"]].to_numpy().tolist() == [
        [2, CHEAP, "up", "ramp"],
        [2, DEAR, "down", "ramp"],
        [3, CHEAP, "up", "balance"],
        [3, DEAR, "down", "out of service"],
        [4, CHEAP, "up", "balance"],
    ]
    assert result.generation_cost == pytest.approx(20 * (12 - 5) + 50 * 12 + 10 * 12, abs=0.1)


@cache
def windy_study():
    """One farm is behind a 20 MVA line, and one behind a resistance that lifts its voltage."""
    net = two_buses()
    for bus, mva, r_ohm in ((30, 20, 0.0), (40, 500, 60.5)):
        pp.create_bus(net, 110.0, index=bus, min_vm_pu=0.95, max_vm_pu=1.05)
        add_line(net, 20, bus, mva, r_ohm=r_ohm)
        pp.create_sgen(net, bus, 30.0, controllable=True, min_p_mw=0, max_p_mw=30)
    return Study(net, flow_limit="mva", profiles={"gen 0 cp1": [10, -5]}, period_hours=0.5)


def test_curtailment_by_unit_and_cause():
    """From 0.95 to 1.05 pu over 0.5 pu of resistance, 21 MW flows."""
    totals = solve(windy_study()).energy_by_cause.set_index(["generator", "cause", "element"])
    assert totals["energy_mwh"].to_dict() == pytest.approx(
        {
            ("sgen 0", "flow", "line 1"): 5,
            ("sgen 1", "voltage", "bus 40"): 4.5,
            ("sgen 0", "price", ""): 15,
            ("sgen 1", "price", ""): 15,
        },
        abs=0.05,
    )


def test_power_burnt_at_a_negative_price_is_told():
    net = two_buses()
    pp.create_storage(
        net, 20, 0.0, 1.0, soc_percent=100, min_p_mw=-9, max_p_mw=9, controllable=True
    )
    no_q = {f"{side}_q_{end}_mvar": 0 for end in ("from", "to") for side in ("min", "max")}
    pp.create_dcline(net, 10, 20, 0.0, 10.0, 0.0, 1.0, 1.0, max_p_mw=20, **no_q)
    generators = {"storage 0": {"charge_efficiency": 0.8}}
    study = Study(net, profiles={"gen 0 cp1": [-5, 10]}, generators=generators)
    assert "negative" in str(study.check())
    result = solve(study)
    assert result.storage["simultaneous_mw"][0] > 1
    assert "discharging at once" in str(result.answer)
    ends = result.dispatch.query("period == 1 and generator.str.contains('dcline')")["p_mw"]
    beyond = -ends.sum() + 0.1 * ends.min()
    assert f"loses more, by up to {beyond:.4g} MW in 1 of 2" in " ".join(
        result.summary()["warnings"]
    )
