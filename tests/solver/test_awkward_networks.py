"""Degenerate networks, against hand calculation and pandapower's power flow."""

import pandapower as pp
import pytest

from proxal_studio import Study

pytestmark = pytest.mark.parametrize("method", ["schur", "full", "proxal"])


def test_a_single_bus_with_no_branches(method):
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_bus(net, 20.0))
    pp.create_load(net, 0, 3.0, 0.2)
    limits = {"min_p_mw": 0, "max_p_mw": 2, "min_q_mvar": -1, "max_q_mvar": 1}
    pp.create_gen(net, 0, 0.5, controllable=True, **limits)
    pp.create_poly_cost(net, 0, "gen", 5)
    pp.create_poly_cost(net, 0, "ext_grid", 9)
    result = Study(net, contingencies=["gen 0"], method=method, workers=1).solve()
    assert result.status == "optimal"
    assert result.generation_cost == pytest.approx(2 * 5 + 1 * 9, rel=1e-4)


def test_cables_with_no_reactance(method):
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 0.4)
    pp.create_ext_grid(net, 0)
    for start, end in ((0, 1), (1, 2), (0, 2)):
        pp.create_line_from_parameters(net, start, end, 0.1, 0.6, 0.0, 0.0, 0.2)
    pp.create_load(net, 2, 0.02, 0.005)
    result = Study(net, method=method, workers=1).solve()
    pp.runpp(net, init="flat", numba=False)
    assert result.status == "optimal"
    assert result.buses["vm_pu"].tolist() == pytest.approx(net.res_bus["vm_pu"].tolist(), abs=1e-6)
