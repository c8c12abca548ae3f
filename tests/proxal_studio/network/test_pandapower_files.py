"""pandapower's files: every format reads alike, and nothing that they name is run."""

import json
import pickle
import sys

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl, SplineCharacteristic
from pandapower.control.basic_controller import Controller
from pandapower.timeseries import DFData
from pytest import approx

from proxal_studio.errors import InputError
from proxal_studio.network import read_network, to_pandapower

from . import grids
from .physics import assert_same_tables, messages, start_as_state

CALL = {"_module": "tripwire", "_class": "run", "_object": "x"}


def signed(module, name, content, **more):
    return {"_module": module, "_class": name, "_object": content, **more}


def table(rows, **more):
    frame = pd.DataFrame(rows).to_json(orient="split")
    return signed("pandas.core.frame", "DataFrame", frame, orient="split", **more)


def as_net(content):
    return signed("pandapower.auxiliary", "pandapowerNet", content)


@pytest.fixture
def _tripwire(tmp_path, monkeypatch):
    """An importable module that no test may leave imported."""
    (tmp_path / "tripwire.py").write_text("def run(*_): pass")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    assert sys.modules.pop("tripwire", None) is None


@pytest.fixture(scope="module")
def priced():
    net = grids.everything()
    pp.create_pwl_cost(net, 1, "sgen", [[0, 1, 10], [1, 2, 20]])
    net.bus.loc[7, "geo"] = '{"type": "Point", "coordinates": [1.5, 2.5]}'
    ConstControl(net, "load", "p_mw", [2], ["a"], DFData(pd.DataFrame({"a": [1.0, 2.0]})))
    pp.control.DiscreteTapControl(net, 4, 0.99, 1.01)
    SplineCharacteristic(net, [0, 1, 2], [1, 2, 4])
    return net, read_network(net)


@pytest.mark.parametrize(("suffix", "write"), [(".json", pp.to_json), (".xlsx", pp.to_excel)])
def test_a_file_reads_as_its_net_does(tmp_path, priced, suffix, write):
    net, expected = priced
    write(net, str(tmp_path / f"grid{suffix}"))
    network = read_network(tmp_path / f"grid{suffix}")
    assert_same_tables(network, expected)
    assert (network.name, network.findings) == ("grid", expected.findings)
    assert network.buses.x[7] == 1.5


def old_tables(kilo):
    """Two buses as pandapower 1 wrote them (kW, generation negative), or as version 2 did."""
    p, q, scale = ("p_kw", "q_kvar", 1000) if kilo else ("p_mw", "q_mvar", 1)
    on = {"name": None, "in_service": True}
    line = {"from_bus": 0, "to_bus": 1, "length_km": 1.0, "parallel": 1, **grids.CABLE}
    load = {"bus": 1, p: 2.0 * scale, q: 0.5 * scale, "scaling": 1.0, **on}
    return {
        "bus": [{"vn_kv": 20.0, **on}] * 2,
        "line": [line | on],
        "load": [load | {"const_z_percent": 40.0, "const_i_percent": 0.0}],
        "sgen": [load | {p: -500.0 if kilo else 0.5, q: 0.0, "type": "PV"}],
        "ext_grid": [{"bus": 0, "vm_pu": 1.0, "va_degree": 0.0, **on}],
        "gen": [{"bus": 1, p: 0.0, "vm_pu": 1.0, "scaling": 1.0, **on, "in_service": False}],
        "bus_geodata": [{"x": 1.0, "y": 2.0}, {"x": 3.0, "y": 4.0}],
    }


@pytest.mark.parametrize("version", ["1.5.1", "1.6.1", "2.0.1", "2.13.1"])
def test_old_versions_are_converted(tmp_path, version):
    tables = old_tables(kilo=version < "2")
    content = {name: table(rows) for name, rows in tables.items()}
    content |= {"version": version, "f_hz": 50.0, "name": ""}
    if version == "1.5.1":
        whole = content | {name: pd.DataFrame(rows).to_dict() for name, rows in tables.items()}
        whole |= {"trafo": {}, "trafo3w": {}}
    else:
        whole = as_net(json.dumps(content) if version != "2.13.1" else content)
    (tmp_path / "old.json").write_text(json.dumps(whole))
    network = read_network(tmp_path / "old.json")
    assert network.injections.p_mw.to_dict() == approx({"load 0": 2, "sgen 0": 0.5})
    assert network.injections.impedance_share_q["load 0"] == approx(0.4)
    assert network.buses.y.tolist() == [2, 4]


def read_with_old_costs(folder, version, **costs):
    """The grid supply, and a load of 0 to 3 MW that is controllable."""
    tables = old_tables(kilo=True) | costs
    tables["load"][0] |= {"controllable": True, "min_p_kw": 0.0, "max_p_kw": 3000.0}
    content = {name: table(rows) for name, rows in tables.items()}
    content |= {"version": version, "f_hz": 50.0, "name": ""}
    (folder / "old.json").write_text(json.dumps(as_net(json.dumps(content))))
    return read_network(folder / "old.json")


def old_cost(element_type, kind, **values):
    arrays = {name: [numbers] for name, numbers in values.items()}
    return {"type": kind, "element": 0.0, "element_type": element_type, **arrays}


@pytest.mark.parametrize(
    ("version", "sign", "curvature", "release"),
    [(1.6, -1, 0.11, "1.6"), (1.5, 1, 0.11, "1.5"), (1.5, 1, 0, "1.5"), (1.5, -1, 0, "1.6")],
)
def test_polynomial_costs_of_version_1(tmp_path, version, sign, curvature, release):
    rows = [
        old_cost("ext_grid", "p", c=[sign * curvature / 1e6, sign * 0.005, sign * 150]),
        old_cost("ext_grid", "q", c=[-sign * 2e-6, 0, 0]),
        old_cost("load", "p", c=[-0.03, 0]),
    ]
    network = read_with_old_costs(tmp_path, version, polynomial_cost=rows)
    costs = network.units[["cp0", "cp1", "cp2", "cq2"]]
    assert costs.loc["ext_grid 0"].tolist() == approx([150, 5, curvature, 2])
    assert costs.loc["load 0"].tolist() == approx([0, 30, 0, 0])  # a MWh not served loses 30
    assert f"as in pandapower {release}" in messages(network, "costs")


@pytest.mark.parametrize(("version", "values"), [(1.6, [57, 17, 7]), (1.5, [-57, -17, -7])])
def test_piecewise_costs_of_version_1(tmp_path, version, values):
    rows = [old_cost("ext_grid", "p", p=[-3000, -1000, 0], f=values)]
    network = read_with_old_costs(tmp_path, version, piecewise_linear_cost=rows)
    segments, constant = network.segments, network.units.cp0["ext_grid 0"]
    costs = [constant + (segments.slope * mw + segments.intercept).max() for mw in (0, 1, 3)]
    assert costs == approx([7, 17, 57])


def test_a_cubic_cost_of_version_1_is_refused(tmp_path):
    rows = [old_cost("ext_grid", "p", c=[-1e-9, 0, -0.005, 0])]
    with pytest.raises(InputError, match=r"old\.json: the cost of ext_grid 0 is more than quad"):
        read_with_old_costs(tmp_path, 1.6, polynomial_cost=rows)


def test_an_old_workbook_is_converted(tmp_path):
    parameters = pd.DataFrame({"parameter": {"name": "old", "f_hz": 60, "version": "2.0.1"}})
    with pd.ExcelWriter(tmp_path / "old.xlsx") as writer:
        parameters.to_excel(writer, sheet_name="parameters")
        for name, rows in old_tables(kilo=False).items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name)
    network = read_network(tmp_path / "old.xlsx")
    assert (network.frequency_hz, network.injections.p_mw["load 0"]) == (60, 2)


IN_CONTROLLER = signed("pandapower.control.basic_controller", "Controller", json.dumps({"a": CALL}))
SMUGGLED = {"_module": "builtins", "_class": "tuple", "_state": json.dumps(CALL)}
FORBIDDEN = {
    "at the top": json.dumps(CALL),
    "as a table": json.dumps(as_net({"bus": CALL})),
    "in the net's text": json.dumps(as_net(json.dumps({"bus": CALL}))),
    "in a cell": json.dumps(as_net({"bus": table([{"name": [CALL]}])})),
    "in a controller": json.dumps(as_net({"controller": table([{"object": IN_CONTROLLER}])})),
    "with escapes": json.dumps(CALL).replace("_module", "\\u005fmodule"),
    "under a repeated key": f'{{"a": {json.dumps(CALL)}, "a": 1}}',
    "before a syntax error": f"[{json.dumps(CALL)}, ???",
    "as a function": json.dumps(signed("tripwire", "function", "run")),
    "through pandapower": json.dumps(signed("pandapower.file_io", "from_pickle", "x.p")),
    "through numpy": json.dumps(signed("numpy", "load", "x.npy")),
    "through builtins": json.dumps(signed("builtins", "eval", "1")),
}


@pytest.mark.usefixtures("_tripwire")
@pytest.mark.parametrize("text", FORBIDDEN.values(), ids=FORBIDDEN)
def test_only_the_allow_list_is_loaded(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=r"a\.json: the file names .* not on the list"):
        read_network(tmp_path / "a.json")


@pytest.mark.usefixtures("_tripwire")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            signed("pandas", "DataFrame", "/elsewhere/table.json"),
            "DataFrame in the file is not JSON",
        ),
        (table([{"a": 1}], engine="pyarrow"), "unknown key 'engine'"),
        (table([{"a": 1}], dtype={"a": "U999999999"}), "not a type that a column may have"),
        (signed("pandas", "RangeIndex", 10**12), "does not list its values"),
        (as_net(SMUGGLED), "another object as its content"),
        ({"_mod\ud800ule": "tripwire"}, "a character that is not text"),
        ({"a": [1, 2]}, "does not hold a pandapower network"),
    ],
)
def test_allowed_classes_cannot_be_misused(tmp_path, content, message):
    (tmp_path / "a.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        read_network(tmp_path / "a.json")


@pytest.mark.usefixtures("_tripwire")
@pytest.mark.parametrize("column", ["geo", "object", "recycle"])
def test_workbook_cells_pass_the_allow_list(tmp_path, column):
    book = openpyxl.Workbook()
    book.active.title = "bus"
    book.active.append([None, "vn_kv", column])
    book.active.append([4, 20.0, json.dumps(IN_CONTROLLER)])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(
        InputError, match=f"sheet 'bus', index 4, column '{column}': the file names"
    ):
        read_network(tmp_path / "a.xlsx")


class OwnController(Controller):
    pass


def test_a_net_with_the_users_own_controller_is_stored_without_it():
    net = grids.feeder()
    OwnController(net)
    network = read_network(net)
    assert "a file may not hold: controller" in messages(network, "not modelled")
    assert len(to_pandapower(network, start_as_state(network)).controller) == 0
    assert len(net.controller) == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.p", pickle.dumps({}), "pickles are not read"),
        ("a.json", pickle.dumps({}), "line 1, column 1: this is not valid JSON"),
        ("a.json", b'{\n"bus": }', "line 2, column 8: this is not valid JSON"),
        ("a.xlsx", b"bus,vn_kv", "not an .xlsx workbook"),
        ("a.dss", b"", r"ends in \.json or \.xlsx"),
    ],
)
def test_other_files_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_network(tmp_path / name)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("pandapower:case_39", "Did you mean 'case39'"),
        ("pandapower:from_json", "has no network 'from_json'"),
        ("pandapower:sorted_from_json", "has no network"),
        ("missing.json", "missing.json: there is no such file"),
        (np.zeros(3), "not a ndarray"),
        ({"bus": 1}, "not a dict"),
    ],
)
def test_other_sources_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_network(source)
