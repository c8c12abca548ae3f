"""The Problem's arrays against figures worked out by hand."""

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose

from proxal_studio import InputError, Study
from proxal_studio.solver.data.problem import Response

from .networks import ring, town, town_net


def in_mw(per_unit):
    return np.asarray(per_unit) * town().base_mva


def unit(study, label):
    return study.generators.index.get_loc(label)


def test_ramps_bands_and_droops_follow_the_rated_maximum():
    units = Study(ring(), ramp_scale=0.2, corr_scale=0.5, droop=0.05).parts.problem.units
    assert_allclose(units.ramp, [0.4, 0.3, 0.2])
    assert_allclose(units.band, [0.2, 0.15, 0.1])
    assert_allclose(units.alpha, [-40, -30, -20])


def test_a_generators_own_values_win():
    own = {
        "gen 1": {"ramp_mw_per_min": 2, "droop": 0},
        "GEN2": {"ramp_mw": inf, "droop": 0.02},
        "generator 3": {"max_p_mw": 50, "initial_p_mw": 10},
    }
    units = Study(ring(), generators=own, period_hours=0.25, ramp_scale=0.2).parts.problem.units
    assert_allclose(units.ramp, [0.3, inf, 0.1])
    assert_allclose(units.band, [0.03, inf, 0.01])
    assert_allclose(units.alpha, [0, -75, -12.5])
    assert_allclose(units.p_initial, [nan, nan, 0.1])


def test_the_first_period_can_ramp_from_the_set_points():
    study = Study(ring(), initial_dispatch=True, generators={"gen 2": {"initial_p_mw": 40}})
    assert_allclose(study.parts.problem.units.p_initial, [0.8, 0.4, 0.5])


@pytest.mark.parametrize("slack", ["ext_grid", "gen"])
def test_a_slack_ramps_from_what_the_power_flow_asks_of_it(slack):
    net = pn.case9()
    pp.create_load(net, 0, 7, const_z_p_percent=100)
    net.ext_grid["vm_pu"] = 1.03
    if slack == "gen":
        net.ext_grid["in_service"] = False
        pp.create_gen(net, 0, 0, vm_pu=1.03, slack=True, min_p_mw=10, max_p_mw=250)
    study = Study(net, initial_dispatch=True, ramp_scale=0.02, workers=1)
    pp.runpp(net, numba=False)
    supplied = net.res_line.p_from_mw[0] + 7 * 1.03**2
    assert sorted(study.generators["initial_p_mw"]) == pytest.approx([supplied, 85, 163])
    assert study.solve().status == "optimal"


def test_a_slack_has_no_initial_power_where_the_power_flow_fails():
    net = pn.case9()
    net.load["p_mw"] *= 20
    study = Study(net, initial_dispatch=True, load_scale=0.05)
    assert_allclose(study.generators["initial_p_mw"], [nan, 163, 85])
    assert any("to ramp from: ext_grid 0." in found.message for found in study.check().findings)


def test_costs_are_per_unit_and_per_period():
    costs = Study(ring(), period_hours=0.5, generators={"gen 3": {"cp1": 30}}).parts.problem.costs
    assert_allclose(costs.quadratic[0], [100, 150, 250])
    assert_allclose(costs.linear[0], [1000, 750, 1500])
    assert_allclose(costs.constant, [50, 0, 0])


def test_a_polynomial_replaces_a_piecewise_cost():
    slopes = Study(town(), period_hours=2).parts.problem.costs.segment_slope
    assert_allclose(slopes / town().base_mva, [10, 18])
    assert not Study(town(), generators={"Wind": {"cp1": 3}}).parts.problem.costs.segment_slope.size


def test_load_factors_scale_fixed_loads_and_nothing_else():
    study = Study(town(), load_factors=[1, 2], load_scale=1.5)
    problem = study.parts.problem
    assert_allclose(in_mw(problem.demand.power[:, 2]), [9 + 3j, 18 + 6j])
    assert_allclose(in_mw(problem.demand.power[:, 3]), [-1, -1])  # the fixed sgen
    assert_allclose(in_mw(problem.units.p_min[:, unit(study, "load 2")]), [-3, -3])
    shunt = Study(ring(), load_factors=[1, 2]).parts.problem.demand.impedance[:, 3]
    assert_allclose(shunt, [-0.05j, -0.05j])


def test_loads_and_storage_are_rated_by_their_larger_direction():
    table = Study(town(), ramp_scale=0.5).generators
    assert table.loc[["load 2", "storage 0"], "ramp_mw"].tolist() == [1.5, 2]
    assert table.loc["storage 0", ["min_p_mw", "max_p_mw"]].tolist() == [-4, 2]


def test_overrides_are_in_the_elements_own_sign():
    own = {"Pump": {"max_p_mw": 6, "cp1": -70, "cp2": 2, "initial_p_mw": 1}}
    study = Study(town(), generators=own)
    problem, pump = study.parts.problem, unit(study, "load 2")
    assert_allclose(in_mw([problem.units.p_min[0, pump], problem.units.p_max[0, pump]]), [-6, -0.5])
    assert_allclose(
        [problem.costs.linear[0, pump], problem.costs.quadratic[0, pump]],
        [in_mw(70), in_mw(in_mw(2))],
    )
    assert_allclose(in_mw([problem.units.p_initial[pump], problem.units.ramp[pump]]), [-1, 6])
    assert study.generators.loc["load 2", list(own["Pump"])].to_dict() == own["Pump"]


def test_a_bare_ext_grid_has_no_ramp_and_no_link_until_it_has_limits():
    units = Study(town(), ramp_scale=0, corr_scale=0).parts.problem.units
    assert (units.ramp[0], units.band[0], units.alpha[0]) == (inf, inf, 0)
    assert units.response[0] == Response.FREE
    units = Study(town(), generators={"ext_grid 0": {"max_p_mw": 20}}).parts.problem.units
    assert_allclose(in_mw([units.ramp[0], units.alpha[0]]), [20, -500])
    assert units.response[0] == Response.LINKED


def test_a_slack_that_covers_losses_keeps_its_ramp():
    units = Study(ring(), slack_covers_losses=True).parts.problem.units
    assert units.response.tolist() == [Response.FREE, Response.LINKED, Response.LINKED]
    assert (units.ramp[0], units.alpha[0]) == (2, 0)


def test_a_dc_line_is_held_and_goes_out_whole():
    net = town_net()
    pp.create_dcline(net, 1, 3, 1, 2, 0.1, 1.0, 1.0, max_p_mw=2)
    study = Study(net, contingencies=["dcline 0", "Süd"], slack_covers_losses=True)
    problem = study.parts.problem
    ends = [unit(study, "dcline 0 from"), unit(study, "dcline 0 to")]
    assert problem.units.response[ends].tolist() == [Response.HELD] * 2
    assert problem.topologies.unit_on[:, ends].tolist() == [[True] * 2, [False] * 2, [False] * 2]
    assert_allclose(
        [problem.dc_lines.efficiency[0], in_mw(problem.dc_lines.fixed_loss[0])], [0.98, 0.1]
    )


def test_storage_energy_is_in_per_unit_hours():
    own = {"Battery": {"initial_e_mwh": 6, "charge_efficiency": 0.9}}
    storage = Study(town(), generators=own).parts.problem.storage
    energies = [storage.energy_max, storage.energy_initial, storage.energy_final]
    assert_allclose(in_mw(energies).ravel(), [10, 6, 6])
    assert (storage.charge_efficiency[0], storage.discharge_efficiency[0]) == (0.9, 1)


def test_a_matpower_generator_can_be_made_a_store():
    storage = Study(
        ring(), generators={"gen 3": {"min_p_mw": -50, "max_e_mwh": 200}}
    ).parts.problem.storage
    assert (storage.unit.tolist(), storage.energy_initial.tolist()) == ([2], [1])


def test_limit_switches():
    def branches(**settings):
        return Study(ring(), **settings).parts.problem.branches

    assert_allclose(branches(emergency_rating_scale=1.2).emergency_rating[:2, 0], [2.4, 2.4])
    assert_allclose(branches(stated_emergency_ratings=True).emergency_rating[:2, 0], [2.6, 2])
    unlimited = branches(allow_line_limits=False)
    assert np.isinf([unlimited.rating, unlimited.emergency_rating]).all()
    assert branches(flow_limit="current").limit_current.all() and not branches().limit_current.any()
    assert (
        Study(town(), max_frequency_deviation_hz=0.2).parts.problem.formulation.omega_max == 0.004
    )


def test_a_held_voltage_is_released_when_its_holder_trips():
    problem = Study(town(), contingencies=["Mill", "Wind"]).parts.problem
    low, high = problem.voltage_limits(0, np.arange(3))
    assert (low[:, 2].tolist(), high[:, 2].tolist()) == ([1.01, 0.9, 1.01], [1.01, 1.1, 1.01])
    assert low[0, 0] == 1.02
    assert Study(town(), slack_voltage="free").parts.problem.buses.vm_min[0] == 0.9


def test_an_edited_generator_table_changes_only_what_was_edited():
    study = Study(town())
    table = study.generators
    table.loc["storage 0", "max_p_mw"] = 3
    assert study.replace(generators=table).inputs["generators"] == {"storage 0": {"max_p_mw": 3}}
    assert study.generators.loc["storage 0", "max_p_mw"] == 2
    rated = study.replace(generators={"Wind": {"ramp_mw_per_min": 0.01}})
    assert rated.replace(generators=rated.generators) == rated


def test_generator_values_from_a_file(tmp_path):
    path = tmp_path / "units.csv"
    path.write_text("Unit data\nGenerator;Droop;ramp_mw\ngen 1;0,05;\ngen 2;;inf\n")
    expected = {"gen 1": {"droop": 0.05}, "gen 2": {"ramp_mw": inf}}
    assert Study(ring(), generators=path).inputs["generators"] == expected
    path.write_text("generator,droop,ramp_mw,Remarks\ngen 1,0.05,,checked\ngen 2,,inf,\n")
    assert Study(ring(), generators=path).inputs["generators"] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("generator,name\ngen 9,x\n", ", line 2: .* no element 'gen 9'"),
        ("generator,droop\ngen 1,0.05\n,0.04\n", ", line 3: the row names no generator"),
        ("generator,drop\ngen 1,x\n", ", line 1: .* Did you mean 'droop'"),
        ("generator,droop\ngen 1,0,05\n", ", line 1: column 3 has values but no title"),
        ("generator,droop\n", ": there are no values below the header"),
    ],
)
def test_faults_in_a_generator_file_name_the_place(tmp_path, content, message):
    path = tmp_path / "units.csv"
    path.write_text(content)
    with pytest.raises(InputError, match=rf"units\.csv{message}"):
        Study(ring(), generators=path)


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"Batery": {"cp1": 1}}, "Did you mean 'Battery'"),
        ({"Battery": {"drop": 1}}, "storage 0: .* Did you mean 'droop'"),
        ({"Roofs": {"cp1": 1}}, "sgen 0 is not controllable"),
        ({"Süd": {"cp1": 1}}, "line 7 is not a generator"),
        ({"Wind": {"min_p_mw": 6}}, "sgen 1: min_p_mw is above max_p_mw"),
        ({"Wind": {"droop": 5}}, "write 5 % as 0.05"),
        ({"Wind": {"ramp_mw": 1, "ramp_mw_per_min": 1}}, "not both"),
        ({"Wind": {"final_e_mwh": 1}}, "need max_e_mwh"),
        ({"Battery": {"initial_e_mwh": 11}}, "initial_e_mwh is above max_e_mwh"),
        ({"Wind": {"cp1": 1}, "sgen 1": {"cp2": 1}}, "given twice"),
        ({"Wind": 3}, "needs values by name"),
    ],
)
def test_bad_generator_values(own, message):
    with pytest.raises(InputError, match=message) as caught:
        Study(town(), generators=own)
    assert caught.value.setting == "generators"
