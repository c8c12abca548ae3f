"""Files with blanks, and workbooks made by hand."""

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest

from proxal_studio.errors import InputError
from proxal_studio.network import read_network

from . import grids
from .physics import assert_same_tables, messages

LINE = ["from_bus", "to_bus", "length_km", *grids.CABLE, "max_loading_percent"]
SHEETS = {
    "bus": [[None, "vn_kv", "min_vm_pu", "max_vm_pu"], *([n, 20, 0.9, 1.1] for n in range(3))],
    "ext_grid": [[None, "bus", "vm_pu"], [0, 0, 1.02]],
    "line": [[None, *LINE], *([n, n, n + 1, 1, *grids.CABLE.values(), 100] for n in range(2))],
    "load": [["index", "bus", "p_mw", "q_mvar", "in_service"], [0, 2, 2, 0.5, None]],
}


def read_workbook(folder, **changes):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in (SHEETS | changes).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "hand.xlsx")
    return read_network(folder / "hand.xlsx")


@pytest.mark.parametrize("blank", [None, np.nan])
@pytest.mark.parametrize(("suffix", "write"), [(".json", pp.to_json), (".xlsx", pp.to_excel)])
def test_a_blank_flag_in_an_older_file_is_the_default(tmp_path, blank, suffix, write):
    net = grids.feeder()
    pp.create_gen(net, 1, 1.0, max_p_mw=3)
    pp.create_sgen(net, 1, 1.0)
    for table in ("gen", "sgen", "load", "ext_grid"):
        net[table]["controllable"] = net[table]["in_service"] = pd.Series([blank], dtype=object)
    net.version = net.format_version = "2.14.11"
    write(net, str(tmp_path / f"old{suffix}"))
    network = read_network(tmp_path / f"old{suffix}")
    assert network.units.holds_voltage.to_dict() == {"ext_grid 0": True, "gen 0": False}
    assert network.injections.index.tolist() == ["load 0", "sgen 0"]


def test_a_workbook_with_only_the_required_columns(tmp_path):
    network = read_workbook(tmp_path, Loads=[[None, "bus", "p_mw"], [0, 1, 5]])
    assert_same_tables(network, read_network(grids.feeder()))
    assert "are left out: Loads" in messages(network, "not modelled")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bus": [["name", "vn_kv"], ["A", 20]]}, "sheet 'bus': the first column must number"),
        ({"bus": [[None, "kV"], [0, 20]]}, "sheet 'bus': it needs a column for vn_kv"),
        ({"line": [[None, *LINE[:3]], [0, 0, 1, 1]]}, "sheet 'line': .* for r_ohm_per_km, x_ohm"),
        ({"load": [[None, "bus", "p_mw"], [4, 1, None]]}, "sheet 'load', index 4: p_mw is blank"),
        ({"load": [[None, "bus", "p_mw"], [4, "A", 1]]}, "load 4: bus is not a number"),
        ({"parameters": [["f_hz", 50]]}, "sheet 'parameters': it needs titles"),
    ],
)
def test_a_faulty_workbook_is_refused_with_the_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read_workbook(tmp_path, **changes)
