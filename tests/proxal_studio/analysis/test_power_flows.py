"""The analysis's power flows against pandapower's `runpp`."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio import Study
from tests.proxal_studio.network import grids

from .oracle import assert_matches_runpp, assert_same_voltages, built_in, runpp_without

with_and_without_q_limits = pytest.mark.parametrize("q_limits", [True, False])


@with_and_without_q_limits
@pytest.mark.parametrize(("name", "step"), [("case14", 4), ("case39", 8), ("case118", 45)])
def test_branch_and_generator_outages(name, step, q_limits):
    net = built_in(name)
    study = Study(net, contingencies="n-1", n1_generators=True)

    analysis = study.contingency_analysis(q_limits=q_limits)

    failed = set(analysis.not_converged["contingency"])
    names = [n for n in study.contingencies if n not in failed and not n.startswith("ext_grid")]
    assert len(names) > 0.8 * len(study.contingencies)
    assert_matches_runpp(analysis, net, ["base", *names[::-step]])


@with_and_without_q_limits
def test_every_kind_of_element(q_limits):
    """Parallel circuits, ZIP loads, three windings, shifts of 150 degrees and two islands."""
    net = grids.everything()
    outages = ["line 8", "trafo 4", "line 3", "trafo3w 6", "impedance 2", "gen 2", "sgen 11"]
    outages += ["line 20", "line 8 + trafo 4", "line 8 + line 8"]

    analysis = Study(net, contingencies=outages).contingency_analysis(q_limits=q_limits)

    assert_matches_runpp(analysis, net)


@with_and_without_q_limits
def test_double_outages_and_parts_that_are_cut_off(q_limits):
    net = built_in("case30")
    outages = ["line 0 + line 6", "gen 1 + line 4", "line 33", "line 36 + line 37", "line 15"]

    analysis = Study(net, contingencies=outages).contingency_analysis(q_limits=q_limits)

    assert analysis.state(1, "line 36 + line 37").buses["vm_pu"].isna().sum() == 2
    assert_matches_runpp(analysis, net)


def test_an_island_with_its_own_slack_lives_on():
    net = grids.feeder()
    pp.create_ext_grid(net, 2, vm_pu=1.01)
    pp.create_load(net, 1, 1.0, 0.3)

    analysis = Study(net, contingencies=["line 0", "line 1"]).contingency_analysis()

    assert analysis.state(1, "line 0").buses["vm_pu"][1:].notna().all()
    assert_matches_runpp(analysis, net, ["base", "line 1"])


def test_the_largest_unit_takes_over_from_a_lost_slack():
    net = built_in("case9")

    analysis = Study(net, contingencies=["ext_grid 0"]).contingency_analysis(q_limits=False)

    net.gen.at[net.gen["max_p_mw"].idxmax(), "slack"] = True
    solved = runpp_without(net, "ext_grid 0")
    state = analysis.state(1, "ext_grid 0")
    assert_same_voltages(state, solved, with_angles=False)
    assert list(state.generators["p_mw"]) == pytest.approx([0, *solved.res_gen["p_mw"]], abs=1e-4)


def test_a_generator_without_limits_keeps_its_power():
    net = built_in("case9")
    net.gen["max_p_mw"] = np.nan

    assert_matches_runpp(Study(net, contingencies=["gen 1"]).contingency_analysis(), net)


@with_and_without_q_limits
def test_a_reactive_set_point_beyond_its_limit(q_limits):
    net = grids.feeder()
    limits = {"min_p_mw": 0.0, "max_p_mw": 2.0, "min_q_mvar": -0.5, "max_q_mvar": 0.5}
    pp.create_sgen(net, 2, 1.0, 2.0, controllable=True, **limits)

    assert_matches_runpp(Study(net).contingency_analysis(q_limits=q_limits), net)


def test_a_distributed_slack_shares_by_droop():
    net = built_in("case9")
    net.ext_grid["min_p_mw"] = 0.0
    study = Study(net, contingencies=["line 4", "gen 1"], generators={"gen 0": {"droop": 0.08}})

    analysis = study.contingency_analysis(distributed_slack=True)

    net.ext_grid["slack_weight"] = net.ext_grid["max_p_mw"] / 0.04
    net.gen["slack_weight"] = net.gen["max_p_mw"] / [0.08, 0.04]
    assert_matches_runpp(analysis, net, distributed_slack=True)
    assert analysis.state(1, "gen 1").frequency["deviation_hz"].item() < -0.1


def test_profiles_set_powers_and_availability_caps_them():
    net = built_in("case9")
    pp.create_sgen(net, 4, 20.0, controllable=True, min_p_mw=0.0, max_p_mw=50.0)
    profiles = pd.DataFrame(
        {
            "load 0 p_mw": [70.0, 100.0],
            "gen 0 max_p_mw": [120.0, 250.0],
            "gen 1 p_mw": [40.0, 110.0],
            "sgen 0 factor": [0.5, 0.0],
        }
    )

    analysis = Study(net, profiles=profiles, contingencies=["line 4"]).contingency_analysis()

    for period, load, gens, sgen in ((1, 70.0, [120.0, 40.0], 10.0), (2, 100, [163.0, 110.0], 0.0)):
        net.load.loc[0, ["p_mw", "q_mvar"]] = load, load / 3
        net.gen["p_mw"], net.sgen["p_mw"] = gens, sgen
        assert_same_voltages(analysis.state(period, "line 4"), runpp_without(net, "line 4"))


@pytest.mark.parametrize(("bus_type", "column", "value"), [(1, "q_mvar", 12), (2, "vm_pu", 1.01)])
def test_a_matpower_generator_holds_q_at_a_bus_of_type_1(tmp_path, bus_type, column, value):
    path = tmp_path / "three.m"
    bus, gen = grids.BUS.replace("20 2", f"20 {bus_type}"), grids.GEN.replace("60 0", "60 12")
    path.write_text(grids.case_text(bus=bus, gen=gen))

    state = Study(path).contingency_analysis(q_limits=False).state(1, "branch 1")

    table = state.generators if column == "q_mvar" else state.buses
    assert table[column][1] == pytest.approx(value)


def random_ring(seed):
    random, net = np.random.default_rng(seed), copy.deepcopy(EMPTY)
    count = random.integers(4, 9)
    buses = pp.create_buses(net, count, 110.0)
    chords = [random.choice(count, 2, replace=False) for _ in range(2)]
    start, end = np.array([*zip(buses, np.roll(buses, 1), strict=True), *chords]).T
    lengths, circuits = random.uniform(3, 25, len(start)), random.integers(1, 3, len(start))
    pp.create_lines_from_parameters(net, start, end, lengths, **grids.OVERHEAD, parallel=circuits)
    pp.create_ext_grid(net, 0, random.uniform(1, 1.04), va_degree=random.uniform(-90, 90))
    room = random.uniform(1, 20)
    pp.create_gen(net, 2, 20.0, random.uniform(0.99, 1.04), min_q_mvar=-room, max_q_mvar=room)
    shares = {
        f"const_{part}_{power}_percent": random.uniform(0, 40) for part in "zi" for power in "pq"
    }
    pp.create_loads(net, [1, *buses[3:]], random.uniform(2, 20, count - 2), 3.0, **shares)
    return net


EMPTY = pp.create_empty_network(add_stdtypes=False)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.booleans(), st.integers(0, 5), st.integers(0, 5))
def test_random_rings(seed, q_limits, one, other):
    net = random_ring(seed)
    outages = [f"line {one}", f"line {other} + gen 0"]

    analysis = Study(net, contingencies=outages).contingency_analysis(q_limits=q_limits)

    assert_matches_runpp(analysis, net, outages)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.booleans(), st.floats(0.3, 3))
def test_a_state_does_not_depend_on_the_others(seed, q_limits, factor):
    study = Study(random_ring(seed), contingencies="n-1", load_factors=[1.0, factor])
    name = study.contingencies[seed % len(study.contingencies)]

    among = study.contingency_analysis(q_limits=q_limits).states
    alone = study.replace(contingencies=[name], load_factors=[factor])

    row = among[(among["period"] == 2) & (among["contingency"] == name)]
    expected = alone.contingency_analysis(q_limits=q_limits).states[1:]
    assert row.iloc[0, 2:].tolist() == expected.iloc[0, 2:].tolist()
    assert row["generation_mw"].item() == pytest.approx((row["load_mw"] + row["loss_mw"]).item())
