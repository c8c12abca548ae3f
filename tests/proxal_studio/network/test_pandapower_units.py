"""What can move in a net and what it costs, worked out by hand."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from proxal_studio.errors import InputError
from proxal_studio.network import read_network
from proxal_studio.network.arrays import released_nodes, solver_buses
from proxal_studio.solver.data.problem import Response

from . import grids
from .physics import assert_means_the_same, messages

LIMITS = ["min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"]


def cost(network, label, p_mw, q_mvar=0.0):
    """Per hour, at powers in the generator sign convention."""
    unit = network.units.loc[label]
    total = unit.cp0 + unit.cp1 * p_mw + unit.cp2 * p_mw**2
    total += unit.cq1 * q_mvar + unit.cq2 * q_mvar**2
    own = network.segments[network.segments.unit == network.units.index.get_loc(label)]
    for reactive, pieces in own.groupby("reactive"):
        total += (pieces.slope * (q_mvar if reactive else p_mw) + pieces.intercept).max()
    return total


@pytest.fixture(scope="module")
def market():
    net = grids.feeder()
    ranges = {"min_p_mw": 1.0, "max_p_mw": 4.0, "min_q_mvar": -0.5, "max_q_mvar": 2.0}
    pp.create_load(net, 1, 3.0, 1.0, scaling=0.5, controllable=True, **ranges)
    pp.create_sgen(
        net, 1, 2.0, 0.4, controllable=True, max_p_mw=3.0, ramp_mw_per_min=0.2, droop=0.05
    )
    pp.create_sgen(net, 1, 1.0)
    pp.create_gen(net, 2, 2.0, 1.01, scaling=0.5, controllable=False, **ranges)
    pp.create_storage(
        net, 1, 0.0, 8.0, sn_mva=2.0, soc_percent=25, controllable=True, efficiency_percent=90
    )
    pp.create_storage(
        net,
        1,
        0.0,
        8.0,
        min_e_mwh=2.0,
        controllable=True,
        **ranges,
        final_soc_percent=75,
        charge_efficiency=0.8,
    )
    pp.create_dcline(net, 1, 2, 0.5, 4.0, 0.01, 1.0, 1.0, max_p_mw=2.0)
    pp.create_poly_cost(
        net,
        1,
        "load",
        -30,
        7,
        cq1_eur_per_mvar=2,
        cq0_eur=1,
        cp2_eur_per_mw2=3,
        cq2_eur_per_mvar2=5,
    )
    pp.create_pwl_cost(net, 0, "storage", [[-2, 0, -9], [0, 2, -4]])
    pp.create_pwl_cost(net, 0, "sgen", [[1, 2, 10], [2, 3, 20]])
    pp.create_pwl_cost(net, 0, "sgen", [[-1, 0, -2], [0, 1, 3]], power_type="q")
    pp.create_poly_cost(net, 0, "dcline", 6)
    for element, table, price in [
        (0, "ext_grid", 99),
        (0, "ext_grid", 40),
        (1, "sgen", 5),
        (0, "gen", 8),
        (7, "gen", 1),
    ]:
        pp.create_poly_cost(net, element, table, price, check=False)
    return read_network(net)


def test_limits_turn_to_the_generator_sign_and_scaling_spares_them(market):
    load = market.units.loc["load 1"]
    assert load[LIMITS].tolist() == [-4, -1, -2, 0.5]
    assert (load.sign, load.p_mw, load.q_mvar, load.rated_mw, load.droop) == (-1, -1.5, -0.5, 4, 0)
    assert "load 1" not in market.injections.index


def test_a_fixed_gen_keeps_its_power_and_voltage_until_it_trips(market):
    assert market.units.loc["gen 0", LIMITS].tolist() == [1, 1, -0.5, 2]
    node, buses = market.buses.node[2], solver_buses(market, free_slack_voltage=True)
    assert buses.vm_min[node] == buses.vm_max[node] == 1.01
    released = released_nodes(market, np.array([market.units.index != "gen 0"]))
    assert np.flatnonzero(released).tolist() == [node]


def test_missing_limits_are_assumed_and_said(market):
    sgen = market.units.loc["sgen 0"]
    assert sgen[[*LIMITS, "ramp_mw_per_min", "droop"]].tolist() == [0, 3, 0.4, 0.4, 0.2, 0.05]
    assert market.units.response[["ext_grid 0", "sgen 0"]].tolist() == [
        Response.FREE,
        Response.LINKED,
    ]
    assert market.units.loc["storage 0", LIMITS[:2]].tolist() == [-2, 2]
    assert "0 is assumed: sgen 0" in messages(market, "unit limits")


def test_costs_are_of_each_elements_own_power(market):
    # Consuming 2 MW and 1 MVAr: 7 - 30*2 + 3*4, and 1 + 2*1 + 5*1.
    assert cost(market, "load 1", -2, -1) == approx(-41 + 8)
    assert [cost(market, "storage 0", p) for p in (-1, 0, 1)] == approx([-4, 0, 9])
    assert cost(market, "sgen 0", 2.5, -0.5) == approx(30 + 1)
    assert cost(market, "dcline 0 from", -2) == approx(12)


def test_odd_cost_rows_are_flagged(market):
    assert cost(market, "ext_grid 0", 1) == 40
    said = messages(market, "costs")
    for words in (
        "of which the last counts: ext_grid 0.",
        "is not controllable: sgen 1.",
        "its cost is a constant: gen 0.",
        "names no element that has power: gen 7.",
        "its power is free: storage 1.",
    ):
        assert words in said


def test_storage_data(market):
    columns = ["min_e_mwh", "max_e_mwh", "initial_e_mwh", "final_e_mwh"]
    columns += ["charge_efficiency", "discharge_efficiency"]
    assert market.units.loc["storage 0", columns].tolist() == [0, 8, 2, 2, 0.9, 0.9]
    assert market.units.loc["storage 1", columns].tolist() == [2, 8, 5, 6, 0.8, 1]
    assert market.units.max_e_mwh.notna().sum() == 2
    assert "half full: storage 1" in messages(market, "storage")


def test_a_dc_line_is_two_held_units(market):
    line = market.dc_lines.loc["dcline 0"]
    ends = market.units.iloc[[int(line.sending), int(line.receiving)]]
    assert ends.index.tolist() == ["dcline 0 from", "dcline 0 to"]
    assert (line.efficiency, line.loss_mw) == (0.96, 0.01)
    assert ends.iloc[0][LIMITS[:2]].tolist() == [-2, 0]
    assert (ends.response == Response.HELD).all()


@pytest.mark.parametrize("p_mw", [-3.0, 0.0])
def test_a_dc_line_running_backwards_has_runpps_losses(p_mw):
    net = grids.everything()
    net.dcline["p_mw"] = p_mw
    network = read_network(net)
    assert_means_the_same(network, net)
    assert network.units.index[network.dc_lines.sending].tolist() == ["dcline 9 to"]


def test_a_second_ext_grid_keeps_its_angle_unless_it_is_dispatched():
    net = grids.feeder()
    pp.create_ext_grid(net, 2, 1.02, va_degree=0.05)
    network = read_network(net)
    assert_means_the_same(network, net)
    assert network.nodes.reference.sum() == 2
    pp.create_poly_cost(net, 1, "ext_grid", 5)
    assert read_network(net).nodes.query("reference").label.tolist() == ["bus 0"]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[0, 1, 20], [1, 2, 10]], "ext_grid 0: the piecewise-linear cost is not convex"),
        ([[0, 1, 10], [2, 3, 20]], "pwl_cost 0: points must be"),
    ],
)
def test_a_faulty_curve_is_refused(points, message):
    net = grids.feeder()
    pp.create_pwl_cost(net, 0, "ext_grid", points)
    with pytest.raises(InputError, match=message):
        read_network(net)


def test_two_units_cannot_hold_one_bus_at_different_voltages():
    net = grids.feeder()
    pp.create_gen(net, 0, 1.0, 1.05, controllable=False)
    with pytest.raises(InputError, match=r"gen 0: vm_pu is 1\.05, but another unit holds"):
        read_network(net)


@pytest.mark.parametrize("huge", [1e9, np.inf])
def test_a_huge_limit_is_no_limit_and_not_a_missing_one(huge):
    net = grids.feeder()
    limits = dict(zip(LIMITS, (-huge, huge) * 2, strict=True))
    pp.create_sgen(net, 1, 1.0, controllable=True, **limits)
    pp.create_load(net, 1, 1.0, controllable=True, **limits)
    pp.create_storage(net, 1, 1.0, huge, sn_mva=2, controllable=True, **limits)
    pp.create_dcline(net, 1, 2, 0.5, 0.0, 0.0, 1.0, 1.0, max_p_mw=huge)
    units = read_network(net).units
    assert np.isinf(units.loc[["sgen 0", "load 1", "storage 0"], LIMITS]).all(axis=None)
    assert units.loc["dcline 0 from", LIMITS[:2]].tolist() == [-np.inf, 0]


def test_every_power_flow_option_is_followed_or_named():
    net = grids.feeder()
    options = {"enforce_p_lims": True, "trafo_loading": "power", "own": [1], "trafo_model": "pi"}
    pp.set_user_pf_options(net, **options, numba=False, distributed_slack=False)
    said = [(f.level, f.message.split(": ")[1]) for f in read_network(net).findings[:3]]
    assert said == [
        ("info", "trafo_model=pi."),
        ("info", "numba=False, distributed_slack=False."),
        ("warning", "enforce_p_lims=True, trafo_loading=power, own=[1]."),
    ]
