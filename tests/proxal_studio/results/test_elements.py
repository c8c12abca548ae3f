"""Finding one element and following it, against the long tables and pandapower's own data."""

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest

from proxal_studio import InputError, Study


@pytest.fixture(scope="module")
def net():
    net = pn.case9()
    net.line.loc[5, ["name", "max_loading_percent"]] = ["Lake <b>cable", 25.0]
    net.bus.loc[4, "name"] = "Lakeside"
    pp.create_storage(
        net, 6, 0, 40, soc_percent=50, controllable=True, min_p_mw=-15, max_p_mw=15,
        min_q_mvar=0, max_q_mvar=0, name="Battery",
    )  # fmt: skip
    return net


@pytest.fixture(scope="module")
def result(net):
    outages = ["line 1", "line 2"]
    study = Study(net, load_factors=[0.7, 1, 0.9], contingencies=outages, workers=1)
    result = study.replace(emergency_rating_scale=1.1, screening=True).solve()
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize(
    ("text", "found"),
    [
        (" LAKE", ["bus 4", "line 5"]),
        ("generator 1", ["gen 1"]),
        ("bus 6", ["bus 6", "line 4", "line 5", "storage 0"]),
        ("(", []),
    ],
)
def test_the_best_match_comes_first(result, text, found):
    assert list(result.study.find(text)["element"]) == found


@pytest.mark.parametrize(
    ("name", "cause"),
    [("line 99", "no element 'line 99'"), ("load 0", "counts at bus 4"), (4, "such as 'bus 0'")],
)
def test_what_is_no_element_is_refused_with_the_cause(result, name, cause):
    with pytest.raises(InputError, match=cause):
        result.element(name)


def test_the_data_are_the_networks(net, result):
    line, source = result.study.element("lake <b>cable"), net.line.loc[5]
    kv = net.bus.loc[source["from_bus"], "vn_kv"]
    assert line.connected == (f"bus {source['from_bus']}", f"bus {source['to_bus']}")
    assert line.data["rating_mva"] == pytest.approx(3**0.5 * kv * source["max_i_ka"])
    ohms = source["x_ohm_per_km"] * source["length_km"]
    assert line.data["x_pu"] == pytest.approx(ohms * net.sn_mva / kv**2)
    assert line.curve.empty
    assert "<b>cable" not in result.element("line 5")._repr_html_()
    bus = result.study.element("Lakeside")
    assert (bus.data["peak_load_mw"], bus.connected) == (90, ("line 1", "line 2"))


def test_branch_tables_name_their_end_buses(net, result):
    for table in (result.branches, result.worst_loading, result.state(1, "line 1").branches):
        ends = table.drop_duplicates("branch")[["from_bus", "to_bus"]]
        assert ends.to_numpy(int).tolist() == net.line[["from_bus", "to_bus"]].to_numpy().tolist()


def test_every_curve_agrees_with_the_long_tables(result):
    compared = {
        "branch": (result.branches, "branch", "loading_percent", "max_loading_percent"),
        "bus": (
            result.buses.assign(bus="bus " + result.buses["bus"].astype(str)),
            "bus",
            "vm_pu",
            "max_vm_pu",
        ),
        "unit": (result.generators, "generator", "p_mw", "contingency_max_mw"),
    }
    for label, kind in result.study.find()[["element", "kind"]].to_numpy():
        table, key, value, highest = compared[kind]
        rows = table[table[key] == label].pivot(index="period", columns="contingency", values=value)
        curve = result.element(label).curve
        assert list(curve[value]) == pytest.approx(list(rows["base"]))
        assert list(curve[highest]) == pytest.approx(list(rows.max(axis=1)))
        at_cause = [rows.at[state] for state in enumerate(curve["max_contingency"], 1)]
        assert at_cause == pytest.approx(list(curve[highest]))


def test_a_congested_line_has_its_limit_and_its_worst_state(result):
    line = result.element("line 5")
    limits = line.curve[["limit_percent", "emergency_limit_percent"]].drop_duplicates()
    assert limits.to_numpy().tolist() == [pytest.approx([25, 27.5])]
    flows = result.state(*line.worst).branches.set_index("branch")
    assert flows.at["line 5", "loading_percent"] == pytest.approx(27.5, abs=0.01)
    assert "against a limit of 27.5 %" in line.sentences[0]
    assert "Its flow limit binds" in line.sentences[-1]
    assert list(result.element("Battery").curve["energy_mwh"]) == list(result.storage["energy_mwh"])


def test_an_analysis_follows_an_element_too(net):
    study = Study(net, contingencies=["line 1"], workers=1)
    tripped = pp.from_json_string(pp.to_json(net))
    tripped.line.loc[1, "in_service"] = False
    pp.runpp(tripped, numba=False)
    bus = study.contingency_analysis().element("bus 4")
    assert bus.worst == (1, "line 1")
    assert bus.curve["min_vm_pu"].item() == pytest.approx(tripped.res_bus.at[4, "vm_pu"])
    assert np.isnan(bus.curve["p_price_per_mwh"].item())


def test_the_answer_says_what_easing_its_most_costly_limit_saves(net, result):
    told = result.answer
    assert told.has_dispatch
    assert told.verdict.startswith("Secure" if result.secure else "Not secure")
    assert "most costly limit is the flow on line 5" in told.limits
    eased = pp.from_json_string(pp.to_json(net))
    eased.line.loc[5, "max_loading_percent"] *= 1.01
    saving = result.generation_cost - result.study.replace(network=eased).solve().generation_cost
    assert float(told.limits.partition("about ")[2].split()[0][:-1]) == pytest.approx(saving, 0.1)
    assert "voltage set points may move" in told.caveats


def test_the_answer_gives_no_cost_without_a_dispatch_and_no_verdict_without_outages():
    study = Study("pandapower:case9", load_factors=[0.5, 1], period_hours=2, workers=1)
    result = study.solve()
    assert "No outage was studied" in result.answer.verdict
    assert f"over 4 h, or {result.generation_cost / (315 * 3):.2f} per MWh" in result.answer.cost
    for changes in ({"load_scale": 3}, {"iterlim": 2}):
        told = study.replace(**changes).solve().answer
        assert (told.has_dispatch, told.cost) == (False, "")
        assert "dispatch" in told.verdict
