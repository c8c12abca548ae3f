"""Small networks whose numbers can be followed by hand."""

import tempfile
from functools import cache
from pathlib import Path

from proxal_studio import Network, read_network

# A ring 1-2-3-4 with a spur 4-5 to a load, and a spur 2-6 to a generator. The load is 200 MW.
RING = """function mpc = ring
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3  0  0 0 0 1 1 0 220 1 1.1 0.9;
2 1 40 10 0 0 1 1 0 220 1 1.1 0.9;
3 2 80 20 0 0 1 1 0 220 1 1.1 0.9;
4 1 60 15 0 5 1 1 0 220 1 1.1 0.9;
5 1 20  4 0 0 1 1 0 110 1 1.1 0.9;
6 2  0  0 0 0 1 1 0  20 1 1.1 0.9;
];
mpc.gen = [
1 80 0 100 -100 1 100 1 200  0;
3 70 0 100 -100 1 100 1 150 30;
6 50 0 100 -100 1 100 1 100  0;
2  0 0 100 -100 1 100 0  60  0;
];
mpc.branch = [
1 2 0.005 0.05 0 200 0 260 0 0 1 -360 360;
2 3 0.005 0.05 0 200 0   0 0 0 1 -360 360;
3 4 0.005 0.05 0 200 0   0 0 0 1 -360 360;
4 1 0.005 0.05 0 200 0   0 0 0 1 -360 360;
4 5 0.005 0.05 0 100 0   0 0 0 1 -360 360;
2 6 0.000 0.05 0 150 0   0 1 0 1 -360 360;
1 3 0.005 0.05 0 200 0   0 0 0 0 -360 360;
];
mpc.gencost = [
2 0 0 3 0.02 20 100;
2 0 0 3 0.03 15   0;
2 0 0 3 0.05 10   0;
2 0 0 3 0.00 90   0;
];
"""


@cache
def ring(old: str = "", new: str = "") -> Network:
    """The ring, with one change to its text."""
    assert old in RING
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ring.m")
        path.write_text(RING.replace(old, new, 1))
        return read_network(path)


def town_net():
    """A grid supply, a transformer, a double line and a spur, with one of each kind of unit."""
    import pandapower as pp

    net = pp.create_empty_network(name="town", sn_mva=10, add_stdtypes=False)
    for kv, name in ((110, "Grid"), (20, "Station"), (20, "Centre"), (20, "Edge")):
        pp.create_bus(net, kv, name=name, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_transformer_from_parameters(net, 0, 1, 40, 110, 20, 0.3, 10, 0, 0)
    cable = {"r_ohm_per_km": 0.1, "x_ohm_per_km": 0.1, "c_nf_per_km": 0, "max_i_ka": 0.4}
    cable |= {"length_km": 2, "max_loading_percent": 100}
    pp.create_line_from_parameters(net, 1, 2, parallel=2, name="A+B", **cable)
    pp.create_line_from_parameters(net, 2, 3, name="Süd", index=7, **cable)
    pp.create_load(net, 2, 8, 2, name="Завод", scaling=0.5)
    pp.create_load(net, 2, 2, 1, name="Homes")
    pp.create_load(net, 3, 1, 0, name="Pump", controllable=True, min_p_mw=0.5, max_p_mw=3)
    pp.create_load(net, 3, 1, 0, name="Closed", in_service=False)
    pp.create_sgen(net, 3, 1, name="Roofs")
    pp.create_sgen(net, 2, 2, name="Wind", controllable=True, min_p_mw=1, max_p_mw=5)
    pp.create_gen(net, 2, 1.5, vm_pu=1.01, name="Mill", controllable=False)
    limits = {"controllable": True, "min_p_mw": -4, "max_p_mw": 2}
    pp.create_storage(net, 2, 0, 10, soc_percent=20, name="Battery", **limits)
    pp.create_poly_cost(net, 0, "ext_grid", 50)
    pp.create_pwl_cost(net, 1, "sgen", [[1, 3, 5], [3, 5, 9]])
    return net


@cache
def town() -> Network:
    return read_network(town_net())


def two_areas() -> Network:
    """The ring with buses 4 and 5, which draw 80 MW, in area 7 and zone 8. The rest draw 120 MW."""
    old = "4 1 60 15 0 5 1 1 0 220 1 1.1 0.9;\n5 1 20  4 0 0 1 1 0 110 1"
    return ring(old, "4 1 60 15 0 5 7 1 0 220 8 1.1 0.9;\n5 1 20  4 0 0 7 1 0 110 8")
