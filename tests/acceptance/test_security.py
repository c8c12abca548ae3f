"""What is called secure survives an outside check, and no outage gets something for nothing."""

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest

from proxal_studio import Study

from .networks import CHEAP, DEAR, add_generator, two_bus_study, two_buses
from .outside_replay import failures, replay, run
from .solving import generation, only, solve

HELD = {"hold_voltages": True, "droop_saturation": True}
PREVENTIVE = {"ctgs_link_constr_type": "preventive_equality", "slack_covers_losses": True}


def with_wide_slack(net):
    """runpp enforces no reactive limit on a slack, so it gets none that it could reach."""
    net.ext_grid[["min_q_mvar", "max_q_mvar"]] = -5000.0, 5000.0
    return net


def twin_units():
    """case9 with an unlike second unit beside its first generator."""
    net = pn.case9()
    add_generator(net, net.gen.at[0, "bus"], 60, 4, mvar=8.0)
    return net


# The reactive limits are the study's and not the net's, so the exported net must carry them.
SHORT_OF_MVAR = {gen: {"min_q_mvar": -5.0, "max_q_mvar": 12.0} for gen in ("gen 0", "gen 1")}
STUDIES = {
    "case9, preventive": (pn.case9, {"load_scale": 0.8, **PREVENTIVE}),
    "two units on a bus": (twin_units, {"load_scale": 0.6, "generators": SHORT_OF_MVAR}),
    "case14, preventive": (pn.case14, {"load_scale": 0.7, "n1_generators": True, **PREVENTIVE}),
    "case30, droop": (pn.case30, {"load_scale": 0.6, "n1_generators": True}),
    "case39, preventive": (pn.case39, {"load_scale": 0.8, **PREVENTIVE}),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_secure_dispatch_survives_every_outage_in_pandapower(name):
    make, settings = STUDIES[name]
    study = Study(with_wide_slack(make()), contingencies="n-1", **HELD, **settings)
    outages = [outage for outage in study.contingencies if outage != "ext_grid 0"]
    if name == "two units on a bus":
        outages += ["gen 0", "gen 1", "gen 2"]
    result = solve(study, contingencies=outages)
    assert result.secure is True
    replayed = replay(result)
    assert failures(replayed) == {}
    for outage, (net, omega) in replayed.items():
        state = result.state(1, outage)
        assert net.res_bus["vm_pu"].to_numpy() == pytest.approx(state.buses["vm_pu"], abs=1e-4)
        assert omega == pytest.approx(state.frequency["deviation_pu"].item(), abs=1e-6)
    if name not in ("case9, preventive", "case30, droop"):
        released = (abs(net.res_gen.vm_pu - net.gen.vm_pu) for net, _ in replayed.values())
        assert any(drift.between(1e-3, 0.5).any() for drift in released), "no reactive limit binds"


def test_an_insecure_optimum_names_what_pandapower_finds_and_its_next_step_mends_it():
    net = with_wide_slack(pn.case39())
    result = solve(Study(net, contingencies="n-1", load_scale=0.8, **PREVENTIVE))
    assert (result.summary()["secure"], result.explanation) == (False, None)
    replayed, faults = replay(result), result.security.faults
    outside = {(name, at) for name, limits in failures(replayed).items() for at in limits}
    assert outside and outside <= set(zip(faults["contingency"], faults["element"], strict=True))
    for fault in faults.itertuples():
        net, (table, index) = replayed[fault.contingency][0], fault.element.split()
        if fault.kind == "voltage":
            assert fault.value == pytest.approx(net.res_bus.at[int(index), "vm_pu"], abs=1e-5)
        elif fault.kind == "flow":
            percent = net[f"res_{table}"].at[int(index), "loading_percent"]
            assert 100 * fault.value / fault.limit == pytest.approx(percent, abs=0.01)
    moved = result.security.moved_set_points.iloc[0]
    for state, column in (("base", "base_value"), (moved["contingency"], "value")):
        bus = only(result.state(1, state).buses, bus=int(moved["element"].split()[1]))
        assert bus["vm_pu"] == moved[column]
    assert "moves voltage set points" in result.security.text
    [step] = result.security.next_steps
    assert step.changes == {"hold_voltages": True}
    assert step.study.solve().secure is True


def test_a_controllable_load_is_not_shed_for_free_after_an_outage(method):
    # One circuit carries 120 MW. Beside 100 MW of fixed load, a load worth 20 gets the other 20.
    net = two_buses(mva=120, lines=2)
    limits = {"min_p_mw": 0, "max_p_mw": 65, "min_q_mvar": 0, "max_q_mvar": 0}
    load = pp.create_load(net, 20, 65.0, controllable=True, **limits)
    pp.create_poly_cost(net, load, "load", cp1_eur_per_mw=-20)
    study = Study(net, flow_limit="mva", contingencies=["line 0"], corr_scale=1.0)
    idle = {DEAR: {"max_p_mw": 0.0}}
    result = solve(study, method, ctgs_link_constr_type="corrective_penalty", generators=idle)
    for state in ("base", "line 0"):
        assert generation(result, state).at[1, "load 1"] == pytest.approx(20, abs=0.05)
    assert result.secure is True


@pytest.mark.parametrize("form", ["preventive_penalty", "corrective_penalty", "frequency_penalty"])
def test_an_empty_battery_gives_nothing_after_an_outage(form):
    net = two_buses()
    limits = {"min_p_mw": -50, "max_p_mw": 50, "min_q_mvar": 0, "max_q_mvar": 0}
    pp.create_storage(net, 20, 0.0, 40.0, soc_percent=0, controllable=True, **limits)
    study = Study(net, contingencies=[DEAR], generators={DEAR: {"min_p_mw": 40.0}}, theta_c=1.0)
    result = study.replace(ctgs_link_constr_type=form, workers=1).solve()
    after = generation(result, DEAR).loc[1]
    assert (after["storage 0"], after[CHEAP]) == pytest.approx((0, 100), abs=1e-3)


def test_a_dc_line_is_not_blamed_for_a_shortage():
    net = two_buses()
    limits = {
        f"{s}_q_{end}_mvar": q for s, q in (("min", -9), ("max", 9)) for end in ("from", "to")
    }
    pp.create_dcline(net, 10, 20, 10.0, 0.0, 0.0, 1.0, 1.0, max_p_mw=20, **limits)
    explanation = solve(Study(net, load_scale=3.5), expect="infeasible").explanation
    assert set(explanation.faults["kind"]) == {"p_balance"}
    assert "50 MW of load goes unserved, against a capacity of 300 MW" in explanation.text


def test_solar_at_dawn_leads_to_saturating_droop_and_blames_no_contingency():
    net = two_buses()
    add_generator(net, 20, 50, 0, name="Solar")
    dawn = pd.DataFrame({"gen 2 max_p_mw": [0.05, 50]})
    study = Study(net, profiles=dawn, contingencies=[DEAR], generators={DEAR: {"min_p_mw": 20.0}})
    explanation = solve(study, expect="infeasible").explanation
    assert "Droop takes gen 2 beyond" in explanation.text and "at fault" not in explanation.text
    assert not any("contingencies" in step.changes for step in explanation.next_steps)
    for step in explanation.next_steps[:2]:
        mended = step.study.solve()
        assert step.changes["droop_saturation"] and mended.secure
        assert mended.generation_cost == pytest.approx(2 * 600 + 799.5 + 300, abs=0.05)


def test_remedial_actions_are_listed_and_marked_where_needed():
    # One circuit carries 70 MW, so the town must make 30 MW within its band of 20.
    study = two_bus_study(mva=70, parallel=2).replace(contingencies="n-1", load_factors=[1, 0.5])
    result = solve(study, ctgs_link_constr_type="corrective_inequality", corr_scale=0.2)
    actions = result.remedial_actions.query("needed")
    assert set(actions["period"]) == {1}
    changes = actions.set_index("generator")["change_mw"].to_dict()
    assert changes == pytest.approx({CHEAP: -20, DEAR: 20}, abs=0.01)
    assert result.secure is True and "with the remedial actions" in result.security.text
    assert solve(study).remedial_actions.empty


@pytest.mark.parametrize("screening", [False, True])
def test_runpp_reproduces_a_state_with_unserved_load_and_spill(screening):
    net = pn.case9()
    net.load[["const_z_p_percent", "const_i_q_percent"]] = 30.0, 20.0
    must_run = {"gen 0": {"min_p_mw": 290.0}}  # behind a line of 250 MVA
    prices = {"unserved_price": 500, "spill_price": 100, "generators": must_run}
    study = Study(net, load_scale=2.6, contingencies=["line 1", "line 4"], **prices)
    result = solve(study, expect="relaxed", screening=screening)
    for state in result.states.itertuples():
        assert min(state.unserved_mw, state.spill_mw) > 1
        solved = result.to_pandapower(1, state.contingency)
        run(solved)
        voltages = result.state(1, state.contingency).buses["vm_pu"]
        assert solved.res_bus["vm_pu"].to_numpy() == pytest.approx(voltages, abs=1e-5)
        assert solved.res_load["p_mw"].sum() == pytest.approx(state.load_mw, abs=1e-2)
        assert state.generation_mw == pytest.approx(state.load_mw + state.loss_mw, abs=1e-2)
