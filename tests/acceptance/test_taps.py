"""Optimised taps and shunts against a search over every position in pandapower's power flow."""

import copy
from functools import cache
from itertools import product

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from proxal_studio import Study
from proxal_studio.network import read_network
from proxal_studio.network.pandapower.circuit import empty_net

from .solving import solve

# pandapower divides a tabulated shunt's power by its step, which may be 0.
pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in divide")

PRICE, FACTORS = 50.0, (0.3, 1.0, 0.3)
BOTH = {"optimise_taps": True, "optimise_shunts": True}


def _tap(side, kind="Ratio", reach=2, **step):
    own = {"tap_side": side, "tap_changer_type": kind, "tap_min": -reach, "tap_max": reach}
    return own | {"tap_pos": 0, "tap_neutral": 0} | {f"tap_step_{k}": v for k, v in step.items()}


def _trafo(net, hv, lv, **tap):
    kv = net.bus["vn_kv"][[hv, lv]]
    pp.create_transformer_from_parameters(net, hv, lv, 25, *kv, 0.4, 11, 14, 0.1, **tap)


def _cable(net, one, other, km, ka=0.6):
    pp.create_line_from_parameters(net, one, other, km, 0.16, 0.2, 200, ka, max_loading_percent=100)


def _grid(*kv):
    net = copy.deepcopy(empty_net())
    pp.create_buses(net, len(kv), kv, min_vm_pu=0.955, max_vm_pu=1.04)
    pp.create_ext_grid(net, 0)
    pp.create_poly_cost(net, 0, "ext_grid", PRICE)
    return net


def feeder():
    """Losses want the voltage up and the limit holds it down. The capacitors have losses too."""
    net = _grid(110, 20, 20)
    _trafo(net, 0, 1, **_tap("hv", reach=3, percent=2.0), shift_degree=150)
    _cable(net, 1, 2, 12)
    _cable(net, 1, 2, 14)
    pp.create_load(net, 2, 10, 5)
    pp.create_shunt(net, 2, -2.2, p_mw=0.004, vn_kv=21, step=0, max_step=2)
    return net


def ring():
    """A phase shifter keeps a weak cable within its rating."""
    net = _grid(20, 20, 20)
    _trafo(net, 0, 1, **_tap("hv", "Ideal", degree=1.2))
    _cable(net, 0, 2, 6, ka=0.19)
    _cable(net, 1, 2, 8)
    _cable(net, 1, 2, 8)
    pp.create_load(net, 2, 12, 1)
    pp.create_shunt(net, 2, -1.0, step=0, max_step=1)
    return net


def tabulated():
    """Three windings whose impedances depend on the position, and a shunt with uneven steps."""
    net, steps = _grid(110, 20, 10, 20), np.arange(-2, 3)
    data = (110, 20, 10, 40, 25, 15, 10, 11, 12, 0.3, 0.3, 0.3, 20, 0.1)
    listed = {"tap_dependency_table": True, "id_characteristic_table": 0}
    tap = _tap("mv", "Tabular", percent=1.5)
    pp.create_transformer3w_from_parameters(net, 0, 1, 2, *data, **tap, **listed)
    table = {"id_characteristic": 0, "step": steps, "voltage_ratio": 1 + 0.024 * steps}
    for side in ("hv", "mv", "lv"):
        table |= {f"vk_{side}_percent": 11 + 0.4 * steps, f"vkr_{side}_percent": 0.3}
    net["trafo_characteristic_table"] = pd.DataFrame(table | {"angle_deg": 0.0})
    _cable(net, 1, 3, 8)
    pp.create_loads(net, [2, 3], [4, 8], [1, 4])
    pp.create_shunt(net, 3, 0, max_step=2, step_dependency_table=True, id_characteristic_table=0)
    sizes = {"q_mvar": [0, -0.8, -3.5], "p_mw": [0, 0.001, 0.002]}
    net["shunt_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": range(3), **sizes}
    )
    return net


def _cost(net):
    """Infinite if the power flow breaks a limit."""
    pp.runpp(net, numba=False, init="results" if net.converged else "auto")
    holds = (
        net.res_bus["vm_pu"].between(0.955, 1.04).all()
        & (net.res_line["loading_percent"] <= 100).all()
    )
    return PRICE * net.res_ext_grid["p_mw"].item() if holds else np.inf


@cache
def every_position(make, factor, line_out=None):
    net = make()
    trafos = net.trafo if len(net.trafo) else net.trafo3w
    net.load["scaling"], net.line["in_service"], costs = factor, net.line.index != line_out, {}
    taps = range(int(trafos["tap_min"][0]), int(trafos["tap_max"][0]) + 1)
    for position in product(taps, range(net.shunt["max_step"][0] + 1)):
        trafos["tap_pos"], net.shunt["step"] = position
        costs[position] = _cost(net)
    return costs


def positions(result, contingency="base"):
    tables = (t[t["contingency"] == contingency] for t in (result.taps, result.shunts))
    return list(zip(*(table["position"] for table in tables), strict=True))


def assert_runpp_reproduces(result, period=1, contingency="base"):
    net, state = result.to_pandapower(period, contingency), result.state(period, contingency)
    pp.runpp(net, numba=False)
    assert net.res_bus["vm_pu"][state.buses["bus"]].to_numpy() == pytest.approx(
        state.buses["vm_pu"], abs=1e-6
    )
    made = state.generators["p_mw"].sum()
    assert net.res_ext_grid["p_mw"].sum() + net.res_gen["p_mw"].sum() == pytest.approx(
        made, abs=1e-4
    )
    return net


@cache
def network(make):
    return read_network(make())


@pytest.mark.parametrize(
    ("make", "method"),
    [
        (feeder, "full"),
        (feeder, "pyomo"),
        (ring, "schur"),
        (tabulated, "schur"),
    ],
)
def test_the_best_of_all_positions_is_chosen(make, method):
    costs = every_position(make, 1.0)
    best = min(costs, key=costs.get)
    result = solve(Study(network(make), **BOTH), method)
    assert np.inf in costs.values() and positions(result) == [best]
    assert result.generation_cost == pytest.approx(costs[best], rel=1e-6)
    assert result.summary()["rounding_cost"] > 0 and "Whole steps" in " ".join(result.notes)
    if method == "pyomo":
        return
    net = assert_runpp_reproduces(result)
    assert (*net.trafo["tap_pos"], *net.trafo3w["tap_pos"], *net.shunt["step"]) == best


@pytest.mark.parametrize("price", [0.05, 5.0])
def test_a_price_on_movement_gives_the_best_of_all_paths(price):
    tables, before = [every_position(feeder, factor) for factor in FACTORS], (1, 2)

    def total(path):
        moved = abs(np.diff([before, *path], axis=0)).sum()
        return sum(costs[at] for costs, at in zip(tables, path, strict=True)) + price * moved

    allowed = [[at for at in costs if costs[at] < np.inf] for costs in tables]
    best = min(product(*allowed), key=total)
    controls = {"trafo 0": {"initial_position": 1}, "shunt 0": {"initial_position": 2}}
    study = Study(network(feeder), load_factors=FACTORS, controls=controls, move_price=price)
    result = solve(study)
    assert result.generation_cost + result.penalty_cost == pytest.approx(total(best), rel=1e-6)
    assert result.taps["change"].tolist() == np.diff([1, *result.taps["position"]]).tolist()
    if price == 5.0:
        rolled = solve(study, window_periods=2, lookahead_periods=1)
        assert rolled.costs["cost"].sum() == pytest.approx(total(best), rel=1e-6)


def test_positions_stay_put_after_an_outage_unless_they_respond():
    base, after = every_position(ring, 1.0), every_position(ring, 1.0, line_out=1)
    secure = min((at for at in base if after[at] < np.inf), key=base.get)
    free = min(base, key=base.get)
    study = Study(network(ring), contingencies=["line 1"], hold_voltages=True, **BOTH)
    held, moved = solve(study), solve(study, taps_respond=True, shunts_respond=True)
    assert secure != free and (positions(held), positions(moved)) == ([secure], [free])
    assert held.secure and moved.secure
    assert [list(one.taps["contingency"]) for one in (held, moved)] == [
        ["base"],
        ["base", "line 1"],
    ]
    net = assert_runpp_reproduces(moved, 1, "line 1")
    assert after[net.trafo["tap_pos"][0], net.shunt["step"][0]] < np.inf


def test_pyomo_agrees_on_continuous_positions_and_runpp_takes_them():
    study = Study(network(feeder), load_factors=[0.3, 0.6], contingencies=["line 0"], **BOTH)
    study = study.replace(whole_steps=False, move_price=0.05)
    ours, stated = (solve(study, method) for method in ("schur", "pyomo"))
    assert ours.costs["cost"].sum() == pytest.approx(stated.costs["cost"].sum(), rel=1e-5)
    assert (ours.taps["position"] % 1 > 0.01).any() and ours.summary()["rounding_cost"] is None
    assert_runpp_reproduces(ours, 2, "line 0")


def test_a_band_narrower_than_a_step_is_infeasible():
    net = feeder()
    net.bus.loc[1, ["min_vm_pu", "max_vm_pu"]] = 1.0245, 1.0265
    result = solve(Study(net, load_scale=0.3, optimise_taps=True), expect="infeasible")
    assert "no whole steps" in result.message and set(result.violations["element"]) == {"bus 1"}


def test_a_follower_shares_its_leaders_position():
    net = feeder()
    _trafo(net, 0, 1, **_tap("hv", reach=3, percent=2.0), shift_degree=150)
    result = solve(Study(net, optimise_taps=True, controls={"trafo 1": {"follows": "trafo 0"}}))
    costs = {}
    for net.trafo["tap_pos"] in range(-3, 4):
        costs[net.trafo["tap_pos"][0]] = _cost(net)
    assert result.taps["position"].tolist() == [min(costs, key=costs.get)] * 2
