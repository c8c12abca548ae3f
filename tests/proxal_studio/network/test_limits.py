"""Files past the limits are refused before they are unpacked, and no file gets past InputError."""

import copy
import io
import os
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandapower as pp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from proxal_studio.errors import InputError
from proxal_studio.network import limits, read_network
from proxal_studio.network.arrays import solver_branches, solver_buses
from proxal_studio.network.matpower.script import run_script
from proxal_studio.network.pandapower.convert import convert_net

from . import grids

WORDS = [*"[](){};,:'\"%=+-*/^\n ", "...", "0", "-1", "4", "1e308", "1e-320", "Inf", "NaN", "end"]
WORDS += ["if ", "mpc.bus", "mpc.gen", "sqrt(", "\0", "é"]
CELLS = [None, np.nan, np.inf, -1, 0, 1e300, 2.5, "", "x", True, [1, 2], {"a": 1}]


def test_a_file_past_the_size_limit_or_a_pipe_is_not_read(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 10**6)
    with pytest.raises(InputError, match="the file is 501 MB; the limit is 500 MB"):
        read_network(tmp_path / "huge.json")
    os.mkfifo(tmp_path / "pipe.m")
    with pytest.raises(InputError, match="not a file"):
        read_network(tmp_path / "pipe.m")


def test_nesting_is_limited_outside_text(tmp_path):
    limits.check_nesting('["' + "[" * 100 + '\\"[", ' + "[" * 63, "a")
    (tmp_path / "a.json").write_text("[" * 100_000)
    with pytest.raises(InputError, match="nested more than 64 levels"):
        read_network(tmp_path / "a.json")


def test_a_workbook_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(3 * 10**6))
    with pytest.raises(InputError, match="unpacks to 3 MB; the limit is 1 MB"):
        limits.check_workbook(data.getvalue(), "a.xlsx")


def test_a_far_value_is_refused_but_far_formatting_is_not():
    book = openpyxl.Workbook()
    book.active["XFD1048576"].number_format = "0.0"
    book.save(data := io.BytesIO())
    limits.check_workbook(data.getvalue(), "a.xlsx")
    book.active["XFD1048576"] = 1
    book.save(data := io.BytesIO())
    with pytest.raises(InputError, match="span 17,179,869,184 cells"):
        limits.check_workbook(data.getvalue(), "a.xlsx")


def assert_usable(network):
    buses, branches = solver_buses(network), solver_branches(network)
    assert (buses.vm_min <= buses.vm_max).all()
    assert np.isfinite([buses.vm_start, buses.va_start]).all()
    assert np.isfinite(branches.yft).all() and (branches.from_bus != branches.to_bus).all()
    assert (branches.rating > 0).all() and (branches.emergency_rating > 0).all()
    assert (network.units.min_p_mw <= network.units.max_p_mw).all()
    assert network.nodes.groupby("island").reference.any().all()


def edits(pieces):
    """Each is a place as a fraction of the length, how much to cut there, and what to put in."""
    places = st.integers(0, 9999).map(lambda place: place * 7919 % 10_000 / 10_000)
    return st.lists(st.tuples(places, st.integers(0, 3), pieces), min_size=1, max_size=3)


def read_edited(path, data, changes):
    for place, cut, piece in changes:
        at = int(place * len(data))
        data = data[:at] + piece + data[at + (cut if path.suffix == ".m" else len(piece)) :]
    path.write_bytes(data)
    with suppress(InputError):
        assert_usable(read_network(path))


@settings(max_examples=300)
@given(edits(st.sampled_from(WORDS).map(str.encode)))
def test_any_m_file_gives_a_network_or_an_input_error(tmp_path_factory, changes):
    text = grids.case_text(tail="mpc.bus(:, [PD QD]) = mpc.bus(:, 3:4) / 2;")
    read_edited(tmp_path_factory.getbasetemp() / "fuzz.m", text.encode(), changes)


@settings(max_examples=150)
@given(edits(st.binary(min_size=1, max_size=4)), st.booleans())
def test_any_mat_file_gives_a_network_or_an_input_error(tmp_path_factory, changes, compress):
    case = {name[4:]: value for name, value in run_script(grids.case_text(), "").items()}
    case["bus_name"] = np.array([["a"], ["b"], ["c"]], object)
    savemat(data := io.BytesIO(), {"mpc": case}, do_compression=compress)
    read_edited(tmp_path_factory.getbasetemp() / "fuzz.mat", data.getvalue(), changes)


@pytest.fixture(scope="module", params=[(".json", pp.to_json), (".xlsx", pp.to_excel)])
def feeder_file(request, tmp_path_factory):
    suffix, write = request.param
    path = tmp_path_factory.mktemp("fuzz") / f"feeder{suffix}"
    write(grids.feeder(), str(path))
    return path, path.read_bytes()


@settings(max_examples=15)
@given(edits(st.sampled_from(WORDS).map(str.encode)))
def test_any_pandapower_file_gives_a_network_or_an_input_error(feeder_file, changes):
    read_edited(*feeder_file, changes)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(CELLS))
def test_any_cell_of_a_net_gives_a_network_or_an_input_error(place, value):
    net = grids.everything()
    filled = [name for name, table in net.items() if hasattr(table, "columns") and len(table)]
    cells = [(name, column) for name in filled for column in net[name]]
    name, column = cells[place * 7919 % len(cells)]
    net[name][column] = [copy.copy(value), *net[name][column].iloc[1:]]
    with suppress(InputError):
        assert_usable(convert_net(net, "net", "net", b"", ".json"))
