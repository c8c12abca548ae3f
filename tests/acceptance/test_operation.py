"""Prices and planned outages by period, in cases worked by hand."""

import numpy as np
import pandapower as pp
import pytest

from proxal_studio import InputError, Study

from .networks import (
    CHEAP,
    DEAR,
    add_line,
    battery_study,
    every_feature_study,
    spur_study,
    two_bus_study,
    two_buses,
)
from .outside_replay import run
from .solving import generation, only, solve


def test_a_store_trades_on_prices_by_period(method):
    """It charges its full 20 MW at -5, and turns round to displace as much at 25."""
    profiles = {"River price [ct/kWh]": [-0.5, 2.5]}
    rating = {"storage 0": {"min_p_mw": -20, "max_p_mw": 20}}
    result = solve(battery_study(), method, profiles=profiles, generators=rating, ramp_scale=1)
    assert result.generation_cost == pytest.approx(-5 * 120 + 25 * 80, abs=0.5)
    assert result.dispatch["cost"].sum() == pytest.approx(result.generation_cost)
    assert only(result.prices, period=2, bus=10)["p_price_per_mwh"] == pytest.approx(25, abs=0.01)


def test_a_given_commitment_starts_and_stops_past_the_ramp(method):
    """The dear unit must give 40 MW, and ramps 5 MW. While it is off it has no fixed cost."""
    dear = {"min_p_mw": 40, "ramp_mw": 5, "cp0": 100}
    profiles = {"Town in_service": [False, "yes", 1, "off"]}
    result = solve(two_bus_study(), method, profiles=profiles, generators={DEAR: dear})
    assert generation(result)[DEAR].tolist() == pytest.approx([0, 40, 40, 0], abs=0.01)
    assert result.generation_cost == pytest.approx(2 * 1000 + 2 * (600 + 1300), abs=0.5)
    off = only(result.generators, period=4, generator=DEAR)
    assert (off["in_service"], off["q_mvar"]) == (False, 0)


def test_contingencies_follow_each_periods_topology(method):
    """Of three 40 MVA lines, an outage leaves two, and one during maintenance."""
    result = solve(
        two_bus_study(mva=40.0, lines=3),
        method,
        profiles={"line 0 in_service": [1, 0]},
        contingencies=["line 0", "line 1"],
    )
    assert generation(result)[CHEAP].tolist() == pytest.approx([80, 40], abs=0.05)
    assert result.state(2, "line 1").branches["in_service"].tolist() == [False, False, True]
    assert result.secure


def test_islands_follow_each_periods_topology():
    """In period 2 the town runs alone, and in period 3 the spur has no supply."""
    profiles = {"line 0 in_service": [1, 0, 1], "line 1 in_service": [1, 0, 0]}
    profiles |= {"line 2 in_service": [1, 1, 0], "load 0 p_mw": [100, 50, 100]}
    result = solve(spur_study(), profiles=profiles, contingencies="n-1")
    assert generation(result).to_numpy() == pytest.approx(
        np.array([[120, 0], [0, 70], [100, 0]]), abs=0.01
    )
    assert only(result.dropped, period=3)[["contingency", "buses", "load_mw"]].tolist() == [
        *("base", "30", pytest.approx(25))
    ]
    warnings = " ".join(result.summary()["warnings"])
    assert "25 MW of load is cut off" in warnings and "line 0 (period 3)" in warnings
    assert result.left_out["contingency"].tolist() == ["line 2", "line 0"]
    spells = result.out_of_service[["element", "period", "last_period"]].to_numpy().tolist()
    assert spells == [["line 0", 2, 2], ["line 1", 2, 3], ["gen 0", 2, 2], ["line 2", 3, 3]]
    assert result.study.check().ok


def test_every_kind_of_element_goes_out_as_in_pandapower():
    off = ["dcline 0", "gen 0", "storage 0", "line 2", "load 1", "load 3"]
    profiles = {f"{name} in_service": [1, 0, 1] for name in off} | {"load 3 cp1": [-40, -9, -20]}
    study = every_feature_study().replace(
        profiles=profiles, load_factors=[0.7, 0.3, 0.9], contingencies=["gen 1", "bus 35"]
    )
    result, stated = solve(study), solve(study, "pyomo")
    assert result.generation_cost == pytest.approx(stated.generation_cost, rel=1e-5)
    idle = result.dispatch.query("period == 2 and generator in @off")
    assert len(idle) == 3 and not idle[["p_mw", "q_mvar", "cost"]].to_numpy().any()
    for contingency in ("base", "bus 35"):
        run(net := result.to_pandapower(2, contingency))
        voltages = result.state(2, contingency).buses["vm_pu"].to_numpy()
        assert net.res_bus["vm_pu"].to_numpy() == pytest.approx(voltages, abs=1e-6, nan_ok=True)


def test_switches_open_and_close():
    """Bus 30 hangs on a coupler, and has a cable from bus 10 that is open there. A spare is off."""
    net = two_buses(lines=2)
    pp.create_bus(net, 110.0, index=30, min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_load(net, 30, 25.0, 5.0)
    pp.create_switch(net, 20, 30, "b", name="Coupler")
    pp.create_switch(net, 30, add_line(net, 10, 30, 500, x_ohm=9, c_nf=900), "l", closed=False)
    pp.create_switch(net, 10, 1, "l")
    add_line(net, 10, 20, 500, in_service=False)
    profiles = {"switch 1 in_service": [0, 1], "line 3 in_service": [0, 1]}
    study = Study(net, profiles=profiles, contingencies=["Coupler", "switch 2", "bus 20"])
    assert study.replace(name="again").network is study.network
    result = solve(study)
    assert result.dropped[["period", "contingency", "buses"]].to_numpy().tolist() == [
        [1, "Coupler", "30"],
        [1, "bus 20", "20, 30"],
        [2, "bus 20", "20"],
    ]
    for period, contingency in ((1, "switch 2"), (2, "Coupler"), (2, "bus 20")):
        run(exported := result.to_pandapower(period, contingency))
        flows = result.state(period, contingency).branches.query("branch.str.contains('line')")
        theirs = exported.res_line["q_from_mvar"].fillna(0).to_numpy()
        assert flows["q_from_mvar"].to_numpy() == pytest.approx(theirs, abs=0.02)
    plain = study.replace(profiles=None, contingencies=None).network
    assert plain.branches.index.tolist() == ["line 0", "line 1", "line 2"]
    with pytest.raises(InputError, match="switch 1 is open already"):
        study.replace(profiles=None, contingencies=["switch 1"])


@pytest.mark.parametrize(
    "profiles, cause",
    [
        ({"line 0 in_service": [1, 0.5]}, "row 2: in_service is 1 or 0"),
        ({"price": [1, 2]}, "cp1 needs an element"),
        ({"load 0 cp1": [1, 2]}, "load 0 is not controllable, so it has no cp1"),
        ({"gen 0 in_service": [1, 0], "gen 1 in_service": [1, 0]}, "period 2 no source is left"),
        ({"gen 0 up_price": [5, 5], "gen 0 down_price": [0, -6]}, "period 2, up_price and down"),
    ],
)
def test_what_cannot_be_meant_is_refused(profiles, cause):
    with pytest.raises(InputError, match=cause):
        two_bus_study().replace(profiles=profiles)
