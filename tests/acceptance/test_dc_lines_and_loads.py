"""DC lines and dispatchable loads, on cases whose optima are worked out by hand."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from proxal_studio import Study
from proxal_studio.solver.audit import audit
from tests.proxal_studio.network import grids

from .solving import generation, only, solve


def case(folder, loads, gens, links=(), branches=((1, 2, 0),)):
    """gens: (bus, Pmin, Pmax, Qmin, Qmax, price). links: (from, to, Pmin, Pmax, LOSS0, LOSS1)."""
    rows = {
        "bus": [f"{i} 1 {mw} 0 0 0 1 1 0 230 1 1.1 0.9" for i, mw in enumerate(loads, 1)],
        "gen": [f"{b} 0 0 {qh} {ql} 1 100 1 {hi} {lo}" for b, lo, hi, ql, qh, _ in gens],
        "branch": [f"{f} {t} 0 0.001 0 {mva} 0 0 0 0 1" for f, t, mva in branches],
        "gencost": [f"2 0 0 2 {gen[-1]} 0" for gen in gens],
    }
    lines = [f"{f} {t} 1 0 0 0 0 1 1 {lo} {hi} -9 9 -9 9 {a} {b}" for f, t, lo, hi, a, b in links]
    tables = {name: ";".join(lines) for name, lines in rows.items()}
    path = folder / "case.m"
    path.write_text(grids.case_text(**tables, tail=f"mpc.dcline = [{';'.join(lines)}];"))
    return path


def two_areas(folder, prices, link):
    """100 MW at each of buses 1 and 3, which only the DC line joins."""
    gens = [(bus, 0, 300, -99, 99, price) for bus, price in zip((1, 3), prices, strict=True)]
    return Study(case(folder, [100, 0, 100], gens, [(1, 3, *link)]))


@pytest.mark.parametrize(
    ("prices", "link", "expected"),
    [
        ((10, 50), (-40, 60, 1, 0.05), (160, 100 - 56)),
        ((50, 10), (-40, 60, 1, 0.05), (100 - 37, 140)),
        ((50, 10), (-40, -10, 1, 0.05), (100 - 37, 140)),
        ((10, 50), (-40, -10, 1, 0.05), (100 - 8.5, 110)),
        ((50, 10), (-40, 60, 1, 0), (100 - 39, 140)),
        ((50, 10), ("-Inf", 1e9, 0, 0.2), (0, 225)),
        ((10, 10.2), (-40, 60, 0, 0.05), (100, 100)),
    ],
)
def test_a_dc_line_loses_and_is_limited_at_its_sending_end(
    tmp_path, method, prices, link, expected
):
    result = solve(two_areas(tmp_path, prices, link), method)
    assert generation(result).loc[1, ["gen 1", "gen 2"]].tolist() == approx(expected, abs=0.02)


def test_free_power_is_not_wasted_in_a_two_way_line(tmp_path):
    gens = [(1, 0, 300, -99, 99, 0), (3, 0, 60, -99, 99, 0), (3, 0, 300, -99, 99, 50)]
    result = solve(Study(case(tmp_path, [100, 0, 100], gens, [(1, 3, -90, 90, 0, 0.05)])))
    power = generation(result).loc[1]
    assert power["dcline 1 to"] == approx(-0.95 * power["dcline 1 from"], abs=0.01)


def test_paid_to_waste_a_line_loses_no_more_than_at_full_load(tmp_path, method):
    result = solve(two_areas(tmp_path, (-10, -10), (-60, 60, 0, 0.05)), method)
    assert generation(result).loc[1, ["gen 1", "gen 2"]].sum() == approx(203, abs=0.01)


def test_the_export_of_a_reversed_line_balances(tmp_path):
    net = solve(two_areas(tmp_path, (50, 10), (-40, 60, 1, 0.05))).to_pandapower(1, "base")
    pp.runpp(net, numba=False)
    assert net.res_dcline.loc[1, ["p_from_mw", "p_to_mw"]].tolist() == approx([-37, 40], abs=1e-3)


def test_islands_fed_by_dc_lines_go_out_with_what_feeds_them(tmp_path, method):
    links = [(2, 3, 0, 100, 0, 0.05), (4, 3, -50, 50, 0, 0.2)]
    path = case(tmp_path, [10, 0, 9, 8], [(1, 0, 300, -99, 99, 10)], links)
    study = Study(path, contingencies=["branch 1"], slack_covers_losses=True)
    assert solve(study, method).generation_cost == approx(300, abs=0.01)
    assert study.parts.problem.topologies.bus_on[1].tolist() == [*(True, False, False, False)]


@pytest.mark.parametrize("p_mw", [1.0, -1.0, 0.0])
def test_a_pandapower_dc_line_feeds_an_island(p_mw):
    net = grids.feeder()
    first, second = pp.create_buses(net, 2, 20.0)
    pp.create_line_from_parameters(net, first, second, 0.01, **grids.CABLE)
    pp.create_load(net, second, 0.9)
    ends = (0, first) if p_mw > 0 else (first, 0)
    pp.create_dcline(net, *ends, p_mw, 10.0, 0.0, 1.02, 1.0, max_p_mw=5)
    result = solve(Study(net))
    sending = "dcline 0 from" if p_mw > 0 else "dcline 0 to"
    assert abs(generation(result).loc[1, sending]) == approx(1.0, abs=1e-3)
    exported = result.to_pandapower(1, "base")
    pp.runpp(exported, numba=False)
    assert exported.res_ext_grid.p_mw.iloc[1] == approx(0, abs=1e-4)


@pytest.mark.parametrize(("q_limits", "q_mvar"), [((-75, 0), -30), ((0, 75), 30)])
def test_a_dispatchable_load_keeps_its_power_factor(tmp_path, method, q_limits, q_mvar):
    gens = [(1, 0, 300, -99, 99, 10), (2, -100, 0, *q_limits, 100)]
    result = solve(Study(case(tmp_path, [0, 0], gens, branches=[(1, 2, 50)])), method)
    load = only(result.generators, generator="gen 2")
    assert (load.p_mw, load.q_mvar) == approx((-40, q_mvar), abs=0.05)


def test_the_power_factor_follows_the_study_s_own_limits(tmp_path):
    path = case(tmp_path, [0, 0], [(1, 0, 300, -999, 999, 10), (2, -100, 0, -75, 0, 100)])
    for changes, expected in [
        ({"min_p_mw": -200}, (-200, -150)),
        ({"min_q_mvar": -5, "max_q_mvar": -5}, (-100, -5)),
    ]:
        load = only(solve(Study(path, generators={"gen 2": changes})).generators, generator="gen 2")
        assert (load.p_mw, load.q_mvar) == approx(expected, abs=0.01)


def test_the_audit_sees_power_made_by_a_line_and_a_changed_power_factor(tmp_path):
    gens = [(1, 0, 300, -99, 99, 50), (2, -100, 0, -75, 0, 100), (3, 0, 300, -99, 99, 10)]
    study = Study(case(tmp_path, [100, 0, 0], gens, [(1, 3, -40, 60, 0, 0.05)]))
    problem, point = study.parts.problem, solve(study)._solved.point
    for name, unit, by, kind in [("p", 3, 0.01, "dc_line"), ("q", 1, 0.01, "q_limit")]:
        values = np.array(getattr(point, name))
        values[0, 0, unit] += by
        worst = audit(problem, replace(point, **{name: values}), 1e-5, 1e-5).worst
        assert worst[kind] == approx(by, abs=1e-5)
