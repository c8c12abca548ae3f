"""Small networks whose optima can be worked out by hand, and studies of case9."""

from functools import cache

import pandapower as pp
import pandapower.networks as pn

from proxal_studio import Study

CHEAP, DEAR = "gen 0", "gen 1"


def add_line(net, first, second, mva, r_ohm=0.0, x_ohm=1.0, c_nf=0.0, **more):
    ka = mva / (110 * 3**0.5)
    return pp.create_line_from_parameters(
        net, first, second, 1.0, r_ohm, x_ohm, c_nf, ka, max_loading_percent=100, **more
    )


def add_generator(net, bus, max_mw, price, mvar=100.0, **more):
    limits = {"min_p_mw": 0, "max_p_mw": max_mw, "min_q_mvar": -mvar, "max_q_mvar": mvar}
    gen = pp.create_gen(net, bus, 0.0, controllable=True, **limits, **more)
    pp.create_poly_cost(net, gen, "gen", cp1_eur_per_mw=price)


def two_buses(mva=500.0, lines=1, parallel=1, x_ohm=1.0, local_mvar=100.0):
    """A 200 MW generator at 10 feeds 100 MW of load beside a 100 MW one at 30, without losses."""
    net = pp.create_empty_network(sn_mva=100, f_hz=50)
    pp.create_buses(net, 2, 110.0, index=[10, 20], min_vm_pu=0.95, max_vm_pu=1.05)
    add_generator(net, 10, 200, 10, slack=True, name="River")
    add_generator(net, 20, 100, 30, mvar=local_mvar, name="Town")
    pp.create_load(net, 20, 100.0)
    for _ in range(lines):
        add_line(net, 10, 20, mva, x_ohm=x_ohm, parallel=parallel)
    return net


@cache
def two_bus_study(**design):
    return Study(two_buses(**design), flow_limit="mva")


@cache
def battery_study():
    """The line carries 120 MW, so energy costs 10 up to that load and 30 beyond it."""
    net = two_buses(mva=120)
    limits = {"min_p_mw": -50, "max_p_mw": 50, "min_q_mvar": 0, "max_q_mvar": 0}
    pp.create_storage(net, 20, 0.0, 40.0, soc_percent=0, controllable=True, **limits)
    return Study(net, flow_limit="mva", ramp_scale=2.0)


@cache
def spur_study():
    """Line 2 alone ties in bus 30, which has 25 MW of load and 5 MW of fixed generation."""
    net = two_buses(lines=2)
    pp.create_bus(net, 110.0, index=30, min_vm_pu=0.95, max_vm_pu=1.05)
    add_line(net, 20, 30, 500)
    pp.create_load(net, 30, 25.0)
    pp.create_sgen(net, 30, 5.0)
    return Study(net, flow_limit="mva")


@cache
def case9_study():
    """As MATPOWER reads it: limits on MVA, and the slack's voltage free."""
    return Study(pn.case9(), flow_limit="mva", slack_voltage="free")


@cache
def tight_case9():
    net = pn.case9()
    net.line.loc[5, "max_loading_percent"] = 33.0
    return net


@cache
def tight_case9_study():
    """Ramps bind, and so does a flow limit after the outage, which makes every link bind."""
    return Study(
        tight_case9(),
        load_factors=[0.85, 1.0],
        contingencies=["line 1"],
        flow_limit="mva",
        slack_voltage="free",
        ramp_scale=0.06,
        corr_scale=0.2,
    )


@cache
def every_feature_study():
    """Two islands joined by a DC line, with each kind of element, cost, limit and outage."""
    net = pp.create_empty_network(sn_mva=37, f_hz=60)
    pp.create_buses(net, 5, 110.0, index=[3, 5, 8, 13, 21], min_vm_pu=0.95, max_vm_pu=1.05)
    pp.create_buses(net, 2, 20.0, index=[34, 35], min_vm_pu=0.9, max_vm_pu=1.1)
    lossy = {"r_ohm": 1.5, "x_ohm": 9.0, "c_nf": 200.0}
    add_line(net, 3, 5, 32, parallel=2, name="=1+1", **lossy)
    add_line(net, 5, 8, 90, name="<script>alert(1)</script>", **lossy)
    add_line(net, 3, 8, 70, name='a, "b"', **lossy)
    add_line(net, 13, 21, 90, name="<r>Öl</r>", **lossy)
    pp.create_transformer(net, 8, 34, "25 MVA 110/20 kV", max_loading_percent=100)
    pp.create_switch(net, 34, 35, "b")
    wide = {"min_q_mvar": -80, "max_q_mvar": 80}
    pp.create_ext_grid(net, 3, 1.02, min_p_mw=0, max_p_mw=200, name="@grid", **wide)
    pp.create_poly_cost(net, 0, "ext_grid", 12, 40, cp2_eur_per_mw2=0.02, cq2_eur_per_mvar2=0.01)
    pp.create_gen(net, 5, 30.0, controllable=True, min_p_mw=0, max_p_mw=120, **wide)
    pp.create_pwl_cost(net, 0, "gen", [[0, 25, 20], [25, 120, 35]])
    add_generator(net, 8, 30, 18)
    add_generator(net, 13, 100, 28, slack=True)
    pp.create_load(net, 5, 85.0, 20.0, const_z_p_percent=30, const_i_q_percent=40)
    pp.create_load(net, 35, 12.0, 3.0)
    pp.create_load(net, 21, 45.0, 8.0)
    no_q = {"controllable": True, "min_q_mvar": 0, "max_q_mvar": 0}
    pp.create_load(net, 8, 10.0, min_p_mw=2, max_p_mw=15, **no_q)
    pp.create_poly_cost(net, 3, "load", -40, cp2_eur_per_mw2=1.0)
    pp.create_sgen(net, 34, 4.0)
    pp.create_shunt(net, 8, -5.0, 0.2)
    pp.create_storage(net, 5, 0.0, 10.0, soc_percent=30, min_p_mw=-8, max_p_mw=8, **no_q)
    ends = {f"{s}_q_{e}_mvar": q for e in ("from", "to") for s, q in (("min", -9), ("max", 9))}
    pp.create_dcline(net, 8, 21, 10.0, 2.0, 0.3, 1.0, 1.0, max_p_mw=25, **ends)
    return Study(
        net,
        name="<b>all</b>",
        load_factors=[0.7, 1.1, 0.9],
        contingencies=["=1+1", "gen 1", "trafo 0"],
        generators={
            "storage 0": {"charge_efficiency": 0.9, "discharge_efficiency": 0.95},
            "gen 0": {"initial_p_mw": 60.0, "ramp_mw": 20.0},
        },
        emergency_rating_scale=1.2,
        period_hours=0.5,
    )
