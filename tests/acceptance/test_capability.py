"""Reactive limits that follow active power, in base cases and after outages."""

from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object
from scipy.optimize import brentq

from proxal_studio import InputError, Study

from .networks import CHEAP, DEAR, two_buses
from .outside_replay import run
from .solving import only, solve

X = 0.1  # of one line, per unit


def with_curve(net, table, points):
    columns = ["p_mw", "q_min_mvar", "q_max_mvar"]
    net["q_capability_curve_table"] = pd.DataFrame(points, columns=columns, dtype=float).assign(
        id_q_capability_curve=0
    )
    net[table].loc[0, ["id_q_capability_characteristic", "curve_style"]] = 0, "straightLineYValues"
    net[table].loc[0, "reactive_capability_curve"] = True
    create_q_capability_characteristics_object(net)
    return net


@cache
def curved_study():
    """The cheap unit alone gives reactive power: 60 MVAr up to 50 MW, then 1 less for each MW."""
    net = two_buses(lines=2, x_ohm=121 * X, local_mvar=0.0)
    net.load["q_mvar"] = 20.0
    net.gen.loc[0, "max_p_mw"] = 110.0
    with_curve(net, "gen", [(0, -30, 60), (50, -30, 60), (110, -10, 0)])
    return Study(net, capability_curves=True, flow_limit="mva")


def most_mw(x):
    """Where the curve meets the load's and the lines' reactive power, sent at 1.05 pu."""
    return 100 * brentq(lambda p: 0.2 + x * (p**2 + (1.1 - p) ** 2) / 1.05**2 - (1.1 - p), 0.5, 1)


def test_a_curve_holds_after_an_outage(method):
    result = solve(curved_study(), method, contingencies=["line 0"], ctgs_link_constr_type=(
        "preventive_penalty"
    ))  # fmt: skip
    assert only(result.dispatch, generator=CHEAP)["p_mw"] == pytest.approx(most_mw(X), abs=0.01)
    assert only(result.audit, kind="capability")["coverage"] == "checked"


def test_a_curve_is_off_unless_asked_for():
    study = curved_study().replace(capability_curves=False)
    assert "capability_curves = true" in str(study.check())
    assert only(solve(study).dispatch, generator=CHEAP)["p_mw"] == pytest.approx(100, abs=0.01)


@cache
def drooping_study():
    """A third unit trips, so droop takes the cheap one along its curve while it holds a voltage."""
    net = two_buses(lines=2, x_ohm=121 * X, local_mvar=20.0)
    net.load["q_mvar"] = 45.0
    net.gen.loc[0, "max_p_mw"] = 110.0
    pp.create_sgen(net, 20, 12.0)
    with_curve(net, "gen", [(0, -30, 60), (50, -30, 60), (110, -10, 0)])
    rules = {"hold_voltages": True, "droop_saturation": True, "capability_curves": True}
    return Study(net, contingencies=["sgen 0", "line 0"], flow_limit="mva", **rules)


@pytest.mark.parametrize(
    "method, screening", [("schur", False), ("schur", True), ("proxal", False), ("pyomo", False)]
)
def test_a_held_voltage_gives_way_on_the_curve(method, screening):
    """pandapower finds the same state, with the limit that its own curve gives at that power."""
    result = solve(drooping_study(), method, screening=screening)
    assert result.secure
    after = only(result.generators, generator=CHEAP, contingency="sgen 0")
    assert after["p_mw"] > only(result.dispatch, generator=CHEAP)["p_mw"] + 6
    assert after["q_mvar"] == pytest.approx(110 - after["p_mw"], abs=0.01)
    assert result.generation_cost == pytest.approx(
        solve(drooping_study(), "full").generation_cost, rel=1e-5
    )
    run(net := result.to_pandapower(1, "sgen 0"))
    assert net.res_gen["q_mvar"][0] == pytest.approx(after["q_mvar"], abs=0.01)


def test_matpowers_columns_are_a_curve(tmp_path):
    """Without losses, 30 MVAr of load leaves 70 MW on the line from (0, 100) to (100, 0)."""
    (tmp_path / "c.m").write_text(
        "function mpc = c\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 100 30 0 0 1 1 0 230 1 1.1 0.9];\n"
        "mpc.gen = [1 0 0 90 -90 1 100 1 100 0 0 100 -50 100 -50 0;"
        " 2 0 0 0 0 1 100 1 100 0 0 0 0 0 0 0];\n"
        "mpc.branch = [1 2 0 1e-5 0 0 0 0 0 0 1 -360 360];\n"
        "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];\n"
    )
    result = solve(Study(tmp_path / "c.m"), capability_curves=True)
    assert result.dispatch["p_mw"].tolist() == pytest.approx([70, 30], abs=0.01)


def test_an_inverter_keeps_its_power_factor():
    """Its reactive power is the cheaper, so it gives all that 0.8 allows: none at night."""
    net = two_buses()
    net.load["q_mvar"] = 60.0
    pp.create_sgen(net, 20, 40.0, controllable=True, min_p_mw=0, max_p_mw=40)
    generators = {"sgen 0": {"min_power_factor": 0.8}, CHEAP: {"cq2": 1}, DEAR: {"cq2": 1}}
    study = Study(net, profiles={"sgen 0 p_mw": [40, 0]}, generators=generators)
    solar = solve(study).dispatch.query("generator == 'sgen 0'")[["p_mw", "q_mvar"]]
    assert solar.to_numpy() == pytest.approx(np.array([[40, 30], [0, 0]]), abs=0.01)
    with pytest.raises(InputError, match="sgen 0 both takes and gives"):
        study.replace(generators={"sgen 0": {"min_power_factor": 0.8, "min_p_mw": -1}})


def test_a_curve_that_is_not_convex_is_narrowed():
    points = [(0, -30, 60), (100, -30, 20), (200, -30, 20)]
    study = Study(with_curve(two_buses(), "gen", points), capability_curves=True)
    assert "not convex" in str(study.check())
    p_mw = np.linspace(0, 200, 21)
    problem = study.parts.problem
    high = 100 * problem.reactive_limits(np.zeros(21, int), np.c_[p_mw, 0 * p_mw] / 100)[1][:, 0]
    assert (high <= np.interp(p_mw, *np.array(points).T[::2]) + 1e-6).all() and high.mean() > 19.9
