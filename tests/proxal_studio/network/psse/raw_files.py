"""One small grid, written as a RAW file of any version."""

import numpy as np

from proxal_studio.network import read_network

BUSES = [(1, "North", 230, 3), (2, "O'Hara, A/B", 230, 2), (3, "Süd", 115, 1), (4, "", 13.8, 1)]
LOADS = ["3,'1',1,1,1,60,20,10,4,5,-2", "3,'mo',1,1,1,15,5", "4,'1',1,1,1,8,2", "4,'2',0,1,1,99,9"]
# Bus, id, MW, Q limits, set point, own base, status, P limits.
GENS = [
    (1, "1", 0, "150,-150", 1.02, 200, 1, "200,0"),
    (2, "G2", 40, "60,-60", 1.01, 50, 1, "100,10"),
    (2, "G3", 0, "9,-9", 1.01, 10, 0, "10,0"),
]
TWO_WINDING = ["2,3,0,'1',1,1,1,0.001,-0.004", "0.002,0.08,100", (1.03, 0, 2, 150), (0.98, 0)]
THREE_WINDING = [
    "1,3,4,'T',1,1,1,0,0",
    "0.004,0.10,100,0.006,0.16,100,0.008,0.20,100",
    *((1.0, 0, 0, 90), (1.02, 0, 0, 80), (0.99, 0, 0, 30)),
]
ROP = """0
0
0
0
0
1,1,1.0,1
2,'G2',1.0,2
0
1,200,0,2.0,2,1,7
2,100,10,1.0,1,1,3
0
0
0
0
7,'Coal',3
0,0
100,1000
200,3000
0
0
3,'Gas',5,30,0.1
0
Q
"""
INL = "1,1,4.0,1,0,0.04,0\n2,G2,4.0,1,0,0.05,0\n0\n"


def raw_text(version=33, header="0,0,50", title="", transformers=None, status=1, **sections):
    """Sections are replaced by keyword, as lists of lines."""
    old, new = version < 31, version >= 34
    nreg, more = "0," * (version == 35), ",0" * 9 * new

    def winding(ratio, kv, angle=None, rate=0, table=0):
        control = f"{angle},{rate},0,{1.2 * rate}{more},0,0,{nreg}1.1,0.9,1.1,0.9,33,{table}"
        return f"{ratio},{kv}" + (f",{control}" if angle is not None else "")

    def transformer(first, impedances, *windings):
        return [f"{first},2,'',{status}", impedances, *(winding(*w) for w in windings)]

    def bus(number, name, kv, kind):
        shunt = f"{'1,6' if number == 3 else '0,0'}," * old
        place = f"{1 + (number > 2)},7" + ",1" * (not old)
        limits = ",1" * old + ",1.06,0.94,1.1,0.9" * (version >= 33)
        return f"{number},'{name}',{kv},{kind},{shunt}{place},1.0,0.0{limits}"

    switched = {29: "1,1.1,0.9,0,''", 30: "1,1.1,0.9,0,100,''", 32: "1,0,1,1.1,0.9,0,100,''"}
    switched[35] = "'1',1,0,1,1.1,0.9,0,0,100,''"
    blocks = "".join(f",{'1,' * (version == 35)}{b}" for b in ("2,-3", "3,2", "0,9", "1,50"))
    name = "'Ridge'," * new
    content = {
        "bus": [bus(*row) for row in BUSES],
        "load": LOADS,
        "fixed": ["3,'1',1,1,6", "3,'2',0,9,9"],
        "generator": [
            f"{b},'{i}',{p},0,{q},{v},0,{nreg}{base},0,1,0,0,1,{on},100,{limits}"
            for b, i, p, q, v, base, on, limits in GENS
        ],
        "branch": [
            f"1,-2,'{n}',0.01,0.1,0.04,{name}100,110,{c}{more},0.001,-0.02,0,0.01,1"
            for n, c in ((1, 130), (2, 0))
        ],
        "switch": [],
        "transformer": [
            line
            for one in transformers or (TWO_WINDING, THREE_WINDING)
            for line in transformer(*one)
        ],
        **{key: [] for key in ("area", "dc", "vsc", "correction", "mtdc", "sections", "zone")},
        **{key: [] for key in ("transfer", "owner", "facts")},
        "switched": [f"4,{switched[max(v for v in switched if v <= version)]},4{blocks}"],
    } | sections
    order = [key for key in content if key not in ["fixed"] * old + ["switch"] * (not new)]
    if old:
        order.insert(order.index("vsc") + 1, order.pop())
    lines = ["@!IC,SBASE,REV"] * new + [f"0,100.0,{version},{header} / made by hand", title, ""]
    lines += ["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1"', "0"] * (version == 35)
    for key in order:
        lines += [*content[key], "0 / end"]
    return "\n".join([*lines, "Q", ""])


def read_raw(folder, version=33, **changes):
    (folder / "grid.raw").write_text(raw_text(version, **changes), encoding="utf-8")
    return read_network(folder / "grid.raw")


def admittances(network, label):
    return network.branches.loc[label, ["yff", "yft", "ytf", "ytt"]].to_numpy(complex)


def between_ideal_transformers(z, t1, t2=1.0, magnetising=0.0):
    """PSS/E's circuit: t1 to 1, the impedance, and 1 to t2."""
    turns = np.array([1 / t1, -1 / t2])
    return (np.outer(turns.conj(), turns) / z).ravel() + np.array([magnetising, 0, 0, 0])
