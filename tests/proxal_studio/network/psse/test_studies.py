"""RAW files with their costs, droops and contingencies, as studies."""

import zipfile

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

from proxal_studio import InputError, Study
from proxal_studio.network import limits, read_network

from ..grids import case_text
from ..physics import assert_same_tables, messages
from .raw_files import (
    INL,
    ROP,
    THREE_WINDING,
    admittances,
    between_ideal_transformers,
    raw_text,
    read_raw,
)

CON = """COM Outages that aren't planned
CONTINGENCY 'North/South 1'  / by hand
 open line from bus 2 to bus 1 ckt 2
END
CONTINGENCY Unit
 REMOVE UNIT g2 FROM BUS 2
 REMOVE MACHINE G3 FROM BUS 2
END
CONTINGENCY Star
 DISCONNECT BRANCH FROM BUS 4 TO BUS 1 TO BUS 3 CIRCUIT 'T '
END
CONTINGENCY Station
 DISCONNECT BUS 2
END
END
"""


def write_files(folder, stem="grid", con=CON, **changes):
    texts = {"raw": raw_text(**changes), "rop": ROP, "inl": INL, "con": con}
    if stem == "case":  # a GO scenario has only piecewise-linear costs
        texts["rop"] = ROP.replace("1,1,3", "2,1,7")
    for suffix, text in texts.items():
        (folder / f"{stem}.{suffix}").write_text(text, encoding="utf-8")
    return folder / f"{stem}.raw"


def test_costs_and_droops_come_from_the_files_beside_it(tmp_path):
    network = read_network(write_files(tmp_path))
    assert network.segments[["unit", "slope", "intercept"]].values.tolist() == [
        [0, 20, 0],
        [0, 40, -2000],
    ]
    assert network.units.loc["gen 2-G2", ["cp0", "cp1", "cp2"]].tolist() == [5, 30, 0.1]
    # 5 % on a base of 50 MVA is 1000 MW for each unit of frequency.
    assert (network.units.rated_mw / network.units.droop).tolist() == approx([5000, 1000])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("grid.rop", "'G2'", "'G9'", r"grid\.rop, line 7: the RAW file has no gen 2-G9"),
        ("grid.rop", "2,1,7", "2,1,8", r"grid\.rop, line 9: the table that CTBL names is not"),
        ("grid.rop", "1,1,3", "3,1,3", "gen 2-G2: a piecewise-quadratic cost"),
        ("grid.inl", "0.05", "5", r"grid\.inl, line 2: R is a droop in per unit"),
        ("grid.con", "ckt 2", "ckt 7", r"grid\.con, line 2: .* no element 'branch 2-1-7'"),
        ("grid.con", "DISCONNECT BUS 2", "SET BUS 2 LOAD TO 0", "line 13: .* is not understood"),
        ("grid.con", "COM", "SINGLE BRANCH IN ALL /", 'line 1: .* add "n-1"'),
        ("grid.con", "END\nEND\n", "", "line 12: contingency 'Station' has no END"),
    ],
)
def test_a_faulty_companion_is_refused_with_the_place(tmp_path, name, old, new, message):
    path = write_files(tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        Study(path, contingencies=tmp_path / "grid.con")


def test_a_con_file_s_outages(tmp_path):
    study = Study(write_files(tmp_path), contingencies=tmp_path / "grid.con")
    assert {c.name: c.labels for c in study.parts.candidates} == {
        "North/South 1": ("line 1-2-2",),
        "Unit": ("gen 2-G2",),
        "Star": ("trafo3w 1-3-4-T",),
        "Station": ("line 1-2-1", "line 1-2-2", "trafo 2-3-1", "gen 2-G2"),
    }
    with pytest.raises(InputError, match="not from a RAW file"):
        Study("pandapower:case9", contingencies=tmp_path / "grid.con")


def test_a_study_is_saved_solved_and_exported(tmp_path):
    dc = ["'Link',1,4,20,200", "1,2,20,5,0,1,230,0.35,1", "3,2,25,18,0,1,115,0.7,1"]
    study = Study(
        write_files(tmp_path, dc=dc),
        contingencies=["branch 2-1-2", "trafo3w 1-3-4-T", "Link"],
        profiles=pd.DataFrame({"load 3-mo": [15.0, 20.0]}),
        ctgs_link_constr_type="corrective_inequality",
        corr_scale=1,
        workers=1,
    )
    study.save(tmp_path / "saved")
    again = Study.from_file(tmp_path / "saved")
    assert_same_tables(again.network, study.network)
    result = again.solve()
    assert result.status == "optimal"
    for name in ("base", *study.contingencies):
        net, buses = result.to_pandapower(2, name), result.state(2, name).buses
        pp.runpp(net, numba=False, max_iteration=30)
        buses = buses[buses.bus.isin(study.network.buses.index)].set_index("bus")
        theirs = net.res_bus.loc[buses.index, ["vm_pu", "va_degree"]]
        np.testing.assert_allclose(theirs, buses.loc[theirs.index, theirs.columns], atol=1e-4)


def test_a_matpower_twin_has_the_same_optimum(tmp_path):
    plain = read_raw(
        tmp_path,
        load=["3,'1',1,1,1,60,20", "4,'1',1,1,1,8,2"],
        branch=["1,2,'1',0.01,0.1,0.04,100"],
        transformers=[
            ["2,3,0,'1',2,2,1,0,0", "0.001,0.04,50", (253, 0, 2), (126.5, 0)],
            THREE_WINDING,
        ],
    )
    bus = ["1 3 0 0 0 0", "2 2 0 0 0 0", "3 1 60 20 1 6", "4 1 8 2 0 4"]
    branch = [
        "1 2 .01 .1 .04 100 0 0 0 0",
        "2 3 .00242 .0968 0 0 0 0 1 2",
        "1 5 .003 .07 0 0 0 0 1 0",
    ]
    branch += ["3 5 .001 .03 0 0 0 0 1.02 0", "4 5 .005 .13 0 0 0 0 .99 0"]
    twin = case_text(
        bus="".join(f"{row} 1 1 0 0 1 1.06 .94;" for row in bus) + "5 1 0 0 0 0 1 1 0 0 1 1.5 .5",
        gen="1 0 0 150 -150 1.02 200 1 200 0; 2 40 0 60 -60 1.01 50 1 100 10",
        branch="".join(f"{row} 1;" for row in branch),
        gencost=None,
    )
    (tmp_path / "twin.m").write_text(twin)
    ours, theirs = (Study(one, workers=1).solve() for one in (plain, tmp_path / "twin.m"))
    assert ours.generation_cost == approx(theirs.generation_cost, rel=1e-7)
    voltages = [result.state(1, "base").buses.vm_pu.iloc[:4] for result in (ours, theirs)]
    np.testing.assert_allclose(*voltages, atol=1e-4)


def test_a_go_scenario_follows_the_contest_s_rules(tmp_path):
    write_files(tmp_path, "case")
    network = read_network(tmp_path)
    assert network.format == "go"
    assert network.branches.limits_current[["line 1-2-1", "trafo 2-3-1"]].tolist() == [1, 0]
    assert network.injections.p_mw["load 3-1"] == 60
    assert admittances(network, "line 1-2-1")[0] == approx(1 / (0.01 + 0.1j) + 0.02j)
    tap = 1.03 / 0.98 * np.exp(1j * np.radians(2))
    assert admittances(network, "trafo 2-3-1") == approx(
        between_ideal_transformers(0.002 + 0.08j, tap, 1, 0.001 - 0.004j)
    )
    assert network.branches.emergency_loading_percent["line 1-2-2"] < 1e-5
    assert network.shunts.continuous.all() and "gen 2-G3" in network.inactive.index


def test_a_zipped_scenario_is_the_same(tmp_path):
    write_files(tmp_path, "case")
    with zipfile.ZipFile(tmp_path.parent / "scenario.zip", "w") as archive:
        for path in tmp_path.iterdir():
            archive.write(path, f"../scenario 1/{path.name}")
            archive.writestr(f"__MACOSX/._{path.name}", b"\0")
    zipped = read_network(tmp_path.parent / "scenario.zip")
    assert (
        zipped.source == read_network(tmp_path).source == read_network(tmp_path / "case.raw").source
    )
    units = zipped.units
    assert units.participation.tolist() == [0.04, 0.05]
    response = units.rated_mw / units.droop
    assert response.iloc[1] / response.iloc[0] == approx(1.25)


def test_folders_and_archives_are_refused_with_the_cause(tmp_path, monkeypatch):
    folder = tmp_path / "grids"
    folder.mkdir()
    with pytest.raises(InputError, match=r"there is no \.raw file"):
        read_network(folder)
    read_raw(folder)
    (tmp_path / "secret").write_text(ROP)
    (folder / "grid.rop").symlink_to(tmp_path / "secret")
    with pytest.raises(InputError, match="a link to another folder"):
        read_network(folder / "grid.raw")
    (folder / "grid.rop").unlink()
    write_files(folder, "other")
    with pytest.raises(InputError, match=r"several \.raw files"):
        read_network(folder)
    assert "no costs" in messages(read_network(folder / "grid.raw"), "costs")
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.raw", bytes(2_000_000))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to 2 MB"):
        read_network(tmp_path / "big.zip")
