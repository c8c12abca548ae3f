"""A net means here what it means to pandapower's power flow."""

import copy

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from pandapower.toolbox import nets_equal
from pytest import approx

from proxal_studio.errors import InputError
from proxal_studio.inputs.names import Names
from proxal_studio.network import read_network
from proxal_studio.network.arrays import solver_branches, solver_buses
from proxal_studio.network.pandapower.convert import choose_base_mva

from . import grids
from .physics import (
    assert_means_the_same,
    assert_same_tables,
    flows_mva,
    messages,
    power_flow,
    start_voltage,
)


def test_every_element_satisfies_runpp(everything):
    assert_means_the_same(everything, grids.everything())


def test_the_options_that_change_runpp_change_the_model(everything):
    net = grids.everything()
    options = {"trafo_model": "pi", "trafo3w_losses": "star", "switch_rx_ratio": 0.5}
    pp.set_user_pf_options(
        net, **options, voltage_depend_loads=False, calculate_voltage_angles=False
    )
    net.switch.loc[36, "closed"] = False
    network = read_network(net)
    assert_means_the_same(network, net)
    assert network.branches.yft["switch 31"] != approx(everything.branches.yft["switch 31"])
    assert network.inactive.reason["gen 2"] == "not supplied"


def test_the_net_is_untouched_and_sn_mva_does_not_matter(everything):
    net = grids.everything()
    net.sn_mva = 7000.0
    before = copy.deepcopy(net)
    assert_same_tables(read_network(net), everything)
    assert nets_equal(net, before) and net.keys() == before.keys() and net._ppc is None


def test_ratings_give_pandapowers_loading(everything):
    voltage, branches = start_voltage(everything), everything.branches
    ends = abs(voltage[branches[["from_node", "to_node"]].to_numpy()])
    rated = branches[["rated_from_mva", "rated_to_mva"]].to_numpy()
    percent = (100 * abs(flows_mva(everything, voltage)) / ends / rated).max(axis=1)
    loading = branches.assign(percent=percent).groupby(["table", "number"]).percent.max()
    solved = power_flow(grids.everything())
    for table in ("line", "trafo", "trafo3w", "switch"):
        theirs = solved[f"res_{table}"].loading_percent[loading[table].index]
        assert loading[table].to_numpy() == approx(theirs.to_numpy(), abs=1e-5)


def test_what_is_left_out_is_listed_with_its_reason_and_load(everything):
    assert everything.inactive.reason.to_dict() == {
        "bus 16": "out of service",
        "line 23": "out of service",
        "load 4": "out of service",
        "load 5": "at a bus that is out of service",
        "line 26": "bypassed: its ends are on one bus",
        **dict.fromkeys(["bus 60", "bus 61", "line 24", "load 6", "gen 4"], "not supplied"),
    }
    assert "1.25 MW of load: bus 60, bus 61" in messages(everything, "unsupplied")
    assert "sgen 11" not in messages(everything, "voltage dependence")


def test_inner_nodes_are_marked_and_named(everything):
    assert set(everything.nodes.label[everything.nodes.auxiliary]) == {
        *("trafo3w 6 star point", "xward 7 source"),
        *("line 21 open end", "line 22 open end", "trafo 1 open end"),
    }
    assert everything.branches.parallel[["line 8", "trafo 4", "line 3"]].tolist() == [2, 2, 1]
    assert (everything.branches.element == "trafo3w 6").sum() == 3
    assert everything.nodes.groupby("island").reference.sum().tolist() == [1, 1]
    assert everything.frequency_hz == 60


def test_elements_are_found_by_label_or_name(everything):
    for text in ("line 8", "trafo3w 6", "impedance 2", "switch 31", "dcline 9", "gen 17", "load 2"):
        assert Names(everything).label(text.upper()) == text
    assert Names(everything).label(" süd ") == "line 3"
    with pytest.raises(InputError, match="Did you mean 'Twin'"):
        Names(everything).label("Twinn")
    with pytest.raises(InputError, match="line 24 is not supplied"):
        Names(everything).label("line 24")


def test_a_shared_name_is_ambiguous_and_a_label_beats_a_name():
    net = grids.feeder()
    net.line["name"] = ["Line 1", "Feeder"]
    net.load["name"] = "feeder"
    network = read_network(net)
    assert Names(network).label("Line 1") == "line 1"
    with pytest.raises(InputError, match="is the name of line 1, load 0"):
        Names(network).label("Feeder")


def test_mixed_voltage_dependence_follows_runpp_and_is_flagged():
    net = grids.feeder()
    pp.create_load(net, 2, 0.5, 0.4, const_z_p_percent=100, const_i_q_percent=50)
    pp.create_sgen(net, 2, 1.0)
    network = read_network(net)
    assert_means_the_same(network, net)
    assert "load 0, load 1, sgen 0" in messages(network, "voltage dependence")
    net.sgen["controllable"] = True
    assert "whatever the voltage: sgen 0" in messages(read_network(net), "voltage dependence")


def test_fused_buses_and_gens_give_the_tightest_voltage_limits():
    net = grids.feeder()
    far = pp.create_bus(net, 20.0, min_vm_pu=0.95, max_vm_pu=1.2, index=10**12, geodata=(3.0, 4.0))
    net.switch["element"] = net.switch.element.astype(np.int64)
    net.switch.loc[0, ["bus", "element", "et", "closed", "z_ohm"]] = 2, far, "b", True, 0.0
    pp.create_gen(net, 1, 0.1, 1.02, min_vm_pu=0.8, max_vm_pu=1.04)
    network = read_network(net)
    buses, node = solver_buses(network), network.buses.node
    assert node[far] == node[2]
    assert buses.vm_min[node[[0, 1, 2]]].tolist() == [1.02, 0.9, 0.95]
    assert buses.vm_max[node[[0, 1, 2]]].tolist() == [1.02, 1.04, 1.1]
    assert solver_buses(network, free_slack_voltage=True).vm_max[node[0]] == 1.1
    assert network.buses.loc[far, ["x", "y"]].tolist() == [3, 4]


def test_flow_limits_are_on_current_and_only_where_stated():
    net = grids.feeder()
    net.line["max_loading_percent"] = [80, np.nan]
    net.line["emergency_loading_percent"] = [120, np.nan]
    network = read_network(net)
    branches, rated = solver_branches(network), np.sqrt(3) * 20 * 0.4 / network.base_mva
    assert branches.limit_current.all()
    assert branches.rating[:, 0] == approx([0.8 * rated, np.inf])
    assert branches.emergency_rating[:, 1] == approx([1.2 * rated, np.inf])
    assert messages(network, "flow limits").endswith("no limit: line 1.")


def test_without_a_power_flow_the_start_still_follows_the_shifts():
    net = grids.everything()
    net.load.loc[2, "p_mw"] = 5000.0
    network = read_network(net)
    degrees = np.degrees(network.nodes.va_start[network.buses.node[[90, 12, 13, 5, 70]]])
    assert degrees.tolist() == approx([12, -138, -138, -318, 0], abs=0.5)
    assert "power flow fails" in messages(network, "start")


@pytest.mark.parametrize(
    ("load_mw", "base"), [(0.3, 0.1), (45, 10), (315, 100), (9e4, 100), (0, 1)]
)
def test_the_base_follows_the_size(load_mw, base):
    net = grids.feeder()
    net.load["p_mw"] = load_mw
    assert choose_base_mva(net, "") == base


def test_what_is_not_modelled_is_named():
    net = pn.example_simple()
    pp.control.DiscreteTapControl(net, 0, 0.99, 1.01)
    pp.create_bus_dc(net, 320.0)
    net.gen["reactive_capability_curve"] = True
    svc = pp.create_svc(net, 3, 1.0, -10.0, 1.0, 90.0)
    with pytest.raises(InputError, match="svc 0: FACTS devices cannot be modelled"):
        read_network(net)
    net.svc.loc[svc, "in_service"] = False
    said = messages(read_network(net), "not modelled")
    assert "controller 0" in said and "bus_dc 0" in said and "Capability curves" in said


@pytest.mark.parametrize(
    ("table", "column", "values", "message"),
    [
        ("load", "bus", [9], "load 0: its bus is not in the bus table"),
        ("load", "p_mw", [np.nan], "load 0: the power is not a finite number"),
        ("load", "p_mw", ["2,5"], "load 0: p_mw is not a number"),
        ("load", "controllable", ["perhaps"], "load 0: controllable must be True or False"),
        ("line", "length_km", [1.0, 0.0], "line 1: the impedance is zero"),
        ("line", "parallel", [1, 0], "line 1: parallel must be above zero"),
        ("bus", "vn_kv", [20.0, 0.0, 20.0], "bus 1: vn_kv must be above zero"),
        ("bus", "min_vm_pu", [0.9, 0.9, 1.2], "bus 2: the minimum voltage is above the maximum"),
        ("ext_grid", "in_service", [False], "no ext_grid, and no gen with slack=True"),
        ("ext_grid", "droop", [4.0], "ext_grid 0: droop is a fraction"),
    ],
)
def test_faulty_data_is_refused_with_the_element(table, column, values, message):
    net = grids.feeder()
    net[table][column] = values
    with pytest.raises(InputError, match=message):
        read_network(net)


def test_areas_and_zones_are_text(read_case):
    net = grids.feeder()
    net.bus["zone"], net.bus["area"] = ["North", None, 4], [1.0, np.nan, 20.0]
    buses = read_network(net).buses
    assert (buses.zone.tolist(), buses.area.tolist()) == (["North", "", "4"], ["1", "", "20"])
    buses = read_case(bus=grids.BUS.replace("8 1 1 0 115 1", "8 7 1 0 115 12")).buses
    assert (buses.zone.tolist(), buses.area.tolist()) == (["1", "1", "12"], ["1", "1", "7"])


def test_the_rating_for_n_minus_1_applies_after_an_outage():
    net = grids.everything()
    for table in ("line", "trafo", "trafo3w"):
        net[table]["max_loading_percent"], net[table]["max_loading_percent_nminus1"] = 80.0, 120.0
    net.line.loc[3, "emergency_loading_percent"] = 100.0
    network = read_network(net)
    branches = solver_branches(network)
    for label, factor in {
        "line 8": 1.5,
        "line 3": 1.25,
        "trafo 4": 1.5,
        "trafo3w 6 hv": 1.5,
    }.items():
        row = network.branches.index.get_loc(label)
        assert branches.emergency_rating[row, 0] == pytest.approx(factor * branches.rating[row, 0])
