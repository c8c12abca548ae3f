"""Small networks made for these tests."""

import copy
from functools import cache

import pandapower as pp

CABLE = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.12, "c_nf_per_km": 250.0, "max_i_ka": 0.4}
OVERHEAD = {"r_ohm_per_km": 0.12, "x_ohm_per_km": 0.39, "c_nf_per_km": 9.0, "max_i_ka": 0.6}

BUS = """
    10 3  0  0 0 0 1 1 0 230 1 1.10 0.90;
    20 2 40 10 0 0 1 1 0 230 1 1.05 0.95;
    35 1 90 30 2 8 1 1 0 115 1 1.10 0.90;
"""
GEN = """
    10  0 0 100 -100 1.02 100 1 200 10;
    20 60 0  50  -50 1.01 100 1  80  0;
"""
BRANCH = """
    10 20 0.01 0.10 0.04 120 130 150 0    0 1 -30  30;
    20 35 0.00 0.08 0.00   0   0   0 0.98 3 1   0   0;
    10 35 0.01 0.09 0.02  90   0   0 1.01 0 1 -360 360;
"""
GENCOST = """
    2 0 0 3 0.02 20 100;
    2 0 0 2 30   7  0;
"""


def case_text(bus=BUS, gen=GEN, branch=BRANCH, gencost=GENCOST, tail=""):
    """A three-bus MATPOWER case, with any table replaced and any code added."""
    tables = {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}
    body = "".join(f"mpc.{name} = [{rows}];\n" for name, rows in tables.items() if rows is not None)
    return f"function mpc = three\nmpc.version = '2';\nmpc.baseMVA = 100;\n{body}{tail}"


def feeder():
    """An ext_grid at bus 0, two 20 kV cables in a row, and 2 MW of load at bus 2."""
    return copy.deepcopy(_feeder())


def everything():
    """Every element and switch type, with indices that are neither in order nor contiguous."""
    return copy.deepcopy(_everything())


@cache
def _feeder():
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 3, 20.0, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_lines_from_parameters(net, [0, 1], [1, 2], 1.0, **CABLE, max_loading_percent=100.0)
    pp.create_load(net, 2, 2.0, 0.5)
    return net


@cache
def _everything():
    net = pp.create_empty_network("everything", f_hz=60.0, add_stdtypes=False)
    levels = {110.0: [90, 7, 41, 42], 20.0: [300, 12, 13, 14, 15, 16, 60, 61, 70, 71], 10.0: [5]}
    for kv, buses in levels.items():
        pp.create_buses(net, len(buses), kv, index=buses)
    net.bus.loc[16, "in_service"] = False
    _add_branches(net)
    _add_switches(net)
    _add_sources(net)
    _add_loads(net)
    return net


def _add_branches(net):
    line = pp.create_line_from_parameters
    line(net, 90, 7, 30.0, **OVERHEAD, parallel=2, df=0.8, g_us_per_km=0.5, index=8, name="Twin")
    line(net, 7, 41, 12.0, **OVERHEAD, index=3, name="Süd")
    line(net, 300, 12, 2.0, **CABLE, index=20)
    line(net, 12, 13, 3.0, **CABLE, index=21)  # open at 13
    line(net, 13, 16, 4.0, **CABLE, index=22)  # to a bus that is out of service
    line(net, 300, 14, 1.0, **CABLE, index=23, in_service=False)
    line(net, 60, 61, 1.0, **CABLE, index=24)  # in a part with no slack
    line(net, 70, 71, 1.0, **CABLE, index=25)  # in a second island
    line(net, 41, 42, 0.5, **OVERHEAD, index=26)  # beside a closed switch
    trafo = {"sn_mva": 40, "vn_hv_kv": 115, "vn_lv_kv": 20.5, "vkr_percent": 0.3, "vk_percent": 12}
    trafo |= {"pfe_kw": 30, "i0_percent": 0.2, "shift_degree": 150, "tap_changer_type": "Ratio"}
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_step_percent": 1.5, "tap_step_degree": 10}
    pp.create_transformer_from_parameters(
        net, 7, 300, **trafo, **taps, tap_pos=-2, parallel=2, df=0.9, index=4
    )
    pp.create_transformer_from_parameters(net, 90, 300, **trafo, index=1)  # open at 300
    pp.create_transformer3w_from_parameters(
        *(net, 42, 13, 5, 110, 21, 10, 63, 40, 25, 10, 11, 12, 0.3, 0.31, 0.32, 35, 0.8),
        **{"shift_mv_degree": 150, "shift_lv_degree": 330, "tap_side": "mv", "tap_pos": 1},
        **{"tap_neutral": 0, "tap_step_percent": 1.2, "tap_changer_type": "Ratio", "index": 6},
    )
    pp.create_impedance(net, 90, 41, 0.02, 0.1, 100, rtf_pu=0.025, xtf_pu=0.11, bf_pu=0.01, index=2)
    pp.create_dcline(net, 7, 71, 3.0, 2.0, 0.05, 1.01, 1.0, index=9)


def _add_switches(net):
    pp.create_switch(net, 41, 42, "b", index=50)
    pp.create_switch(net, 12, 14, "b", z_ohm=0.2, in_ka=0.6, index=31)
    pp.create_switch(net, 14, 15, "b", index=32)
    pp.create_switch(net, 15, 60, "b", closed=False, index=33)
    pp.create_switch(net, 13, 21, "l", closed=False, index=34)
    pp.create_switch(net, 300, 1, "t", closed=False, index=35)
    pp.create_switch(net, 5, 6, "t3", index=36)


def _add_sources(net):
    pp.create_ext_grid(net, 90, 1.02, va_degree=12.0, index=3)
    pp.create_gen(net, 70, 0.0, 1.0, slack=True, index=17)
    pp.create_gen(net, 5, 8.0, 1.01, scaling=0.5, controllable=False, index=2)
    pp.create_gen(net, 61, 1.0, index=4)
    pp.create_sgen(net, 14, 2.0, 0.3, scaling=0.7, index=11)
    pp.create_sgen(net, 14, 1.0, 0.1, controllable=True, min_p_mw=0, max_p_mw=1.5, index=1)
    pp.create_storage(net, 13, -1.0, 4.0, q_mvar=0.2, scaling=0.5, index=5)
    pp.create_shunt(net, 300, -1.5, p_mw=0.01, vn_kv=21.0, step=2, max_step=3)
    pp.create_ward(net, 7, 3.0, 1.0, 0.5, 0.2, index=4)
    pp.create_xward(net, 41, 2.0, 0.5, 0.3, 0.1, 5.0, 60.0, 1.01, index=7)


def _add_loads(net):
    shares = {"const_z_p_percent": 30, "const_i_p_percent": 20, "const_z_q_percent": 60}
    pp.create_load(net, 12, 6.0, 2.0, **shares, index=40)
    pp.create_load(net, 13, 9.0, 2.0, scaling=0.8, index=2)
    pp.create_load(net, 15, 1.0, 0.2, controllable=True, min_p_mw=0.5, max_p_mw=1.0, index=3)
    pp.create_load(net, 15, 50.0, in_service=False, index=4)
    pp.create_load(net, 16, 0.4, index=5)
    pp.create_load(net, 61, 1.25, index=6)
    pp.create_load(net, 71, 4.0, 1.0, index=7)
    pp.create_motor(net, 5, 2.0, 0.85, efficiency_percent=94, loading_percent=80, scaling=0.9)
    pp.create_asymmetric_load(net, 300, 0.1, 0.2, 0.3, 0.05, 0.0, 0.02)
