"""What a RAW file means, against values worked out by hand."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from proxal_studio.errors import InputError
from proxal_studio.network import read_network
from proxal_studio.network.arrays import solver_branches, solver_demand

from ..physics import assert_same_tables, messages
from .raw_files import (
    INL,
    ROP,
    THREE_WINDING,
    TWO_WINDING,
    admittances,
    between_ideal_transformers,
    raw_text,
    read_raw,
)

TAP = 1.03 * np.exp(1j * np.radians(2))
RECTIFIER, INVERTER = "1,2,20,5,0,0,230,0.5,1", "3,2,25,18,0,0,115,1,1"


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return read_raw(tmp_path_factory.mktemp("raw"))


def test_buses_loads_and_shunts(grid):
    assert (grid.format, grid.frequency_hz) == ("psse", 50)
    assert grid.buses.name.tolist() == ["North", "O'Hara, A/B", "Süd", ""]
    assert grid.buses.loc[3, ["area", "zone", "vn_kv"]].tolist() == ["2", "7", 115]
    limits = ["min_vm_pu", "max_vm_pu", "emergency_min_vm_pu", "emergency_max_vm_pu"]
    assert grid.nodes.loc[0, limits].tolist() == [0.94, 1.06, 0.9, 1.1]
    fixed = grid.injections
    assert fixed.index.tolist() == ["load 3-1", "load 3-MO", "load 4-1"]
    demand = solver_demand(grid, fixed[["p_mw"]].to_numpy().T, fixed[["q_mvar"]].to_numpy().T)
    assert demand.power[0, 2] == approx(0.75 + 0.25j)
    assert demand.current[0, 2] == approx(0.1 + 0.04j)
    assert demand.impedance[0, 2:4] == approx([0.05 + 0.02j + 0.01 - 0.06j, -0.04j])
    assert grid.shunts.loc["shunt 4-1", ["b_mvar", "min_b_mvar", "max_b_mvar"]].tolist() == [
        4,
        -6,
        6,
    ]
    assert grid.inactive.index.tolist() == ["load 4-2", "gen 2-G3"]


def test_lines_and_their_ratings(grid):
    series = 1 / (0.01 + 0.1j)
    assert admittances(grid, "line 1-2-1") == approx(
        [series + 0.001, -series, -series, series + 0.03j]
    )
    branches = solver_branches(grid)
    assert branches.rating[:4].ravel() == approx([1, 1, 1, 1, 1.5, 1.5, 0.9, np.inf])
    assert branches.emergency_rating[:4, 0] == approx([1.3, 1.1, 1.8, 1.08])


@pytest.mark.parametrize(("header", "expected"), [("0,1", [1, 0]), ("1,0", [0, 1])])
def test_the_heading_says_which_ratings_are_currents(tmp_path, header, expected):
    limits_current = read_raw(tmp_path, header=header).branches.limits_current
    assert limits_current[["line 1-2-1", "trafo 2-3-1"]].tolist() == expected


@pytest.mark.parametrize("version", [29, 30, 31, 32, 34, 35])
def test_every_version_gives_the_same_grid(tmp_path, grid, version):
    network = read_raw(tmp_path, version)
    if version < 33:
        assert network.buses.max_vm_pu.tolist() == [1.1] * 4
        limits = [column for column in grid.buses if column.endswith("vm_pu")]
        network.nodes[limits], network.buses[limits] = grid.nodes[limits], grid.buses[limits]
    assert_same_tables(replace(network, branches=network.branches.assign(name="")), grid)
    assert network.shunts.equals(grid.shunts)


@pytest.mark.parametrize(
    ("codes", "impedance", "windings"),
    [
        ("1,1,1,0.001,-0.004", "0.002,0.08,100", TWO_WINDING[2:]),
        ("2,2,1,0.001,-0.004", "0.001,0.04,50", [(236.9, 220, 2), (112.7, 110)]),
        ("3,1,1,0.001,-0.004", "0.002,0.08", [(236.9 / 220, 220, 2), (0.98, 0)]),
        (
            f"1,3,2,25e3,{np.hypot(0.001, 0.004) / 2}",
            f"50e3,{np.hypot(0.001, 0.04)},50",
            [(1.03, 115, 2), (0.98, 0)],
        ),
    ],
)
def test_every_code_of_a_transformer(tmp_path, codes, impedance, windings):
    network = read_raw(tmp_path, transformers=[[f"2,3,0,'1',{codes}", impedance, *windings]])
    expected = between_ideal_transformers(0.002 + 0.08j, TAP, 0.98, 0.001 - 0.004j)
    assert admittances(network, "trafo 2-3-1") == approx(expected, rel=1e-12)


def test_three_windings_meet_at_a_star_point(tmp_path, grid):
    for n, (z, ratio) in enumerate(
        [(0.003 + 0.07j, 1), (0.001 + 0.03j, 1.02), (0.005 + 0.13j, 0.99)]
    ):
        label = f"trafo3w 1-3-4-T winding {n + 1}"
        assert admittances(grid, label) == approx(between_ideal_transformers(z, ratio))
    for status, buses in {2: [1, 4], 3: [1, 3], 4: [3, 4]}.items():
        branches = read_raw(
            tmp_path, transformers=[THREE_WINDING], status=status, branch=["1,3,'1',0,0.1"]
        ).branches
        assert branches.from_bus[branches.table == "trafo3w"].tolist() == buses


@pytest.mark.parametrize(
    ("version", "table", "factor"),
    [
        (33, ["5,1.0,1.0,1.1,1.5,0,0"], 1.15),
        (
            35,
            ["5" + "".join(f",0.{n},1,0" for n in range(4, 10)), "1.0,1,0,1.1,1.5,1,0,0,0"],
            1.15 + 0.3j,
        ),
        (33, ["5,-10,1.0,10,2.0"], 1.6),
    ],
)
def test_impedance_correction(tmp_path, version, table, factor):
    transformer = [*TWO_WINDING[:2], (1.03, 0, 2, 0, 5), (1, 0)]
    network = read_raw(tmp_path, version, transformers=[transformer], correction=table)
    assert admittances(network, "trafo 2-3-1")[3] == approx(1 / (0.002 + 0.08j) / factor)


def test_angles_that_assume_a_vector_group_are_no_start(tmp_path):
    text = raw_text().replace("13.8,1,2,7,1,1.0,0.0", "13.8,1,2,7,1,1.0,-150")
    (tmp_path / "a.raw").write_text(text)
    assert "-150" in text and abs(read_network(tmp_path / "a.raw").nodes.va_start).max() < 0.1


def test_omitted_fields_take_their_defaults(tmp_path):
    (tmp_path / "a.raw").write_text(",,\n\n\n1,,,3\n2\n0\n2,,,,,5\n0\n0\n1\n0\n1 2,,,0.1\n0\nQ")
    network = read_network(tmp_path / "a.raw")
    assert network.injections.p_mw.to_dict() == {"load 2-1": 5}
    assert network.units.loc["gen 1-1", ["min_p_mw", "max_p_mw", "vm_pu"]].tolist() == [
        0,
        np.inf,
        1,
    ]
    assert admittances(network, "line 1-2-1")[0] == approx(-10j)


def test_loads_whose_parts_cancel_and_distributed_generation(tmp_path):
    network = read_raw(tmp_path, 34, load=["3,'1',1,1,1,9,5,0,0,0,5,1,1,0,4,1,1"])
    fixed = network.injections
    demand = solver_demand(network, fixed[["p_mw"]].to_numpy().T, fixed[["q_mvar"]].to_numpy().T)
    assert demand.power[0, 2] == approx(0.05 + 0.04j)
    assert demand.impedance[0, 2] - network.nodes.shunt[2] == approx(-0.05j)


@pytest.mark.parametrize(("mode", "order"), [(1, 101), (1, -100), (2, 500)])
def test_a_line_commutated_dc_line(tmp_path, mode, order):
    """500 A at 200 kV, over 4 ohms. With no overlap, cos(phi) is Vd over its no-load value."""
    ends = [end.replace("20,5", "60,5").replace("25,18", "60,18") for end in (RECTIFIER, INVERTER)]
    ends = read_raw(tmp_path, dc=[f"'Link',{mode},4,{order},200", *ends]).units.iloc[2:]
    assert ends.p_mw.tolist() == approx([-101, 100])
    no_load_kv = 2 * 3 * np.sqrt(2) / np.pi * 115
    assert (abs(ends.p_mw) / np.hypot(ends.p_mw, ends.q_mvar)).tolist() == approx(
        [202 / no_load_kv, 200 / no_load_kv]
    )
    assert (ends.max_q_mvar < 0).all() and not ends.controls_voltage.any()


def test_a_dc_line_with_voltage_source_converters(tmp_path):
    """49.4 MW and 0.1 MW of loss take 500 A at 99 kV. The sender loses 0.2 kW an ampere."""
    vsc = ["'Cable',1,2", "3,2,2,49.4,-0.8,100", "1,1,1,100,1.03,0,0.2,0,0,0,1,30,-20"]
    ends = read_raw(tmp_path, vsc=vsc).units.iloc[2:]
    assert ends.p_mw.tolist() == approx([49.4, -50.1])
    assert ends.min_q_mvar.tolist() == approx([-37.05, -20])
    assert (ends.controls_voltage.tolist(), ends.vm_pu.iloc[1]) == ([False, True], 1.03)


def test_what_is_left_out_is_named(tmp_path):
    network = read_raw(
        tmp_path,
        facts=["'Statcom',3,0,1", "'Idle',3,0,0"],
        mtdc=["'Ring',1,1,0,1", "1,1", "1,1"],
        generator=["1,'1',0,0,9,-9,1.05,3", "3,'1',5"],
        branch=["1,2,'1',0,0", "2,1,'1',0,0.1"],
    )
    said = " ".join(finding.message for finding in network.findings if finding.level == "warning")
    for words in ("'Statcom'.", "'Ring'", "own bus: gen 1-1", "run: gen 3-1", "line 2-1-1 (2)"):
        assert words in said
    assert network.units.vm_pu.to_dict() == {"gen 1-1": 1.0}
    assert "stands in: line 1-2-1" in messages(network, "topology")


@pytest.mark.parametrize(
    ("encoding", "change"),
    [
        ("utf-8-sig", lambda text: text.replace("\n", "\r\n")),
        ("utf-16", lambda text: text.replace("\n", "\r")),
        ("cp1252", lambda text: text.replace("\n", "\r\r\n") + "\x1a"),
        (
            "utf-8",
            lambda text: text.replace("Q\n", "q").replace("G2", "g2").replace("0.08", "8d-2"),
        ),
        ("utf-8", lambda text: text.replace(",1", " \t 1").replace("/ end", "\n@! 'note\n")),
    ],
)
def test_the_spelling_does_not_matter(tmp_path, grid, encoding, change):
    (tmp_path / "A.RAW").write_bytes(change(raw_text()).encode(encoding))
    assert_same_tables(read_network(tmp_path / "A.RAW"), grid)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("100.0,33", "100.0,36", "line 1: this is version 36"),
        ("0,100.0", "1,100.0", "line 1: IC is not 0"),
        ("0,100.0", "bus,name", "line 1: a RAW file begins with"),
        ("'North'", "'North", "line 4: a quote is not closed"),
        ("4,''", "3,''", "line 7: an earlier record has the same bus number"),
        ("60,20", "sixty,20", "line 9: PL is 'sixty', not a number"),
        ("1,-2,'2'", "1,-5,'2'", "line 22: there is no bus 5"),
        ("0.002,0.08,100", "0.002", "line 25: X1-2 is missing"),
        ("100,10\n", "5,10\n", "gen 2-G2: the minimum active power is above"),
    ],
)
def test_a_faulty_file_is_refused_with_the_place(tmp_path, old, new, message):
    (tmp_path / "a.raw").write_text(raw_text().replace(old, new))
    with pytest.raises(InputError, match=rf"a\.raw, {message}"):
        read_network(tmp_path / "a.raw")


def test_a_file_cut_short_is_refused_or_flagged(tmp_path):
    lines = raw_text().splitlines()
    for count in range(len(lines) - 2):
        (tmp_path / "a.raw").write_text("\n".join(lines[:count]))
        with suppress(InputError):
            assert "cut short" in messages(read_network(tmp_path / "a.raw"), "not modelled")


FILES = {
    "a.raw": raw_text(
        35,
        dc=["'Link',1,4,20,200", RECTIFIER, INVERTER],
        vsc=["'Cable',1,2", "3,2,2,9,0.8,100", "1,1,1,100,1.03"],
        correction=["5,1.0,1,0,1.1,1.5,0,0,0,0"],
        switch=["2,1,'@1',0.001"],
    ),
    "a.rop": ROP,
    "a.inl": INL,
}
ODD = [
    "",
    "0",
    "-1",
    "2",
    "3",
    "1e308",
    "1e-320",
    "nan",
    "'",
    "x",
    "/",
    "\n",
    "\n0\n",
    "\nQ\n",
    "9" * 30,
]


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(FILES)),
    st.lists(st.tuples(st.integers(0), st.sampled_from(ODD)), max_size=3),
)
def test_any_field_gives_a_network_or_an_input_error(tmp_path_factory, changed, edits):
    folder = tmp_path_factory.getbasetemp()
    for name, text in FILES.items():
        fields = text.replace("\n", "\n,").split(",")
        for place, field in edits if name == changed else ():
            place %= len(fields)
            fields[place] = field + "\n" * fields[place].endswith("\n")
        (folder / name).write_text(",".join(fields).replace("\n,", "\n"))
    try:
        network = read_network(folder / "a.raw")
    except InputError as error:
        assert edits and "a.r" in str(error).replace(".inl", ".r")
    else:
        assert np.isfinite(network.branches[["yff", "yft"]]).all(axis=None)
