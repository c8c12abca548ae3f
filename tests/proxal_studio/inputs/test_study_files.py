import copy
import dataclasses
import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from proxal_studio import InputError, Study
from proxal_studio.inputs.opening import open_stored
from proxal_studio.inputs.saving import store_study

from .networks import RING, ring, town, town_net


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "ring.m").write_text(RING)
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return tmp_path / "mine.toml"

    return write


@pytest.mark.parametrize("ending", [".TOML", ".toml.txt"])
def test_a_study_is_named_after_its_file(write, ending):
    path = write('network = "ring.m"')
    assert Study.from_file(path.rename(path.with_name(f"Winter{ending}"))).name == "Winter"


@pytest.mark.parametrize("line", ['ramp_scale = "0.2"', 'screening = "true"'])
def test_a_quoted_value_is_named_as_the_cause(write, line):
    with pytest.raises(InputError, match=r"line 2: .* Leave out the quotation marks"):
        Study.from_file(write(f'network = "ring.m"\n{line}'))


def rich_study():
    times = pd.date_range("2025-04-06 01:00", periods=4, freq="30min", tz="Australia/Lord_Howe")
    profiles = pd.DataFrame({"Завод": [1 / 3, 1.234, 3, 4], "Wind factor": 0.7}, times)
    return Study(
        town_net(),
        profiles=profiles,
        contingencies=["n-1", "Mill", {'=1+1 "x".csv': ["A+B", "Wind"]}],
        generators={"Battery": {"ramp_mw": np.inf, "cp1": -2}},
        name="<b>\n'\"",
        description="Two lines\nof text",
        first_period=2,
        decimal_mark="comma",
        workers=1,
    )


def assert_same_problem(one, other):
    np.testing.assert_equal(
        dataclasses.asdict(one.parts.problem), dataclasses.asdict(other.parts.problem)
    )


def test_a_study_file_is_the_constructor_written_down(write):
    path = write(
        'network = "ring.m"\nload_factors = [1, 0.9]\ncontingencies = "n-1"\ncorr_scale = 0.3\n'
        '[Model]\nRamp_Scale = 0.2\n[algorithm]\nmethod = "full"\n[outages]\nn1_generators = true\n'
        '[generators."gen 1"]\ndroop = 0.05\n'
    )
    assert Study.from_file(path, method="schur") == Study(
        ring(),
        name="mine",
        load_factors=[1, 0.9],
        contingencies="n-1",
        corr_scale=0.3,
        ramp_scale=0.2,
        method="schur",
        n1_generators=True,
        generators={"gen 1": {"droop": 0.05}},
    )
    assert Study.from_file(path.parent / "ring.m") == Study(ring())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[model]\nramp_scal = 1", "line 3: .* Did you mean 'ramp_scale'"),
        ("[modle]\nramp_scale = 1", "line 2: .* Did you mean 'model'"),
        ("[model]\n\nramp_scale = -1", "line 4: ramp_scale must be"),
        ('[model]\nmethod = "full"', r"line 3: method belongs under \[algorithm\]"),
        ("[model]\nload_factors = [1]", "line 3: load_factors belongs at the top"),
        ("ramp_scale = 1\n[model]\nramp_scale = 2", "given twice"),
        ('contingencies = ["brnch 1"]', "line 2: .* Did you mean 'branch 1'"),
        ("ramp_scale = 0,5", "line 2.* decimals with a point"),
        ("finish = True", "lower case"),
        ("name = \u201cx\u201d", "curly quote"),
        ('profiles = "C:\\Users\\day.csv"', "with / between"),
        ("format_version = 2\nnovelty = 1", "format version 2.* Upgrade"),
        ("name = 3", "name must be text"),
    ],
)
def test_faults_name_the_file_and_the_line(write, text, message):
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        Study.from_file(write(f'network = "ring.m"\n{text}'))


def test_an_unknown_name_suggests_a_sample():
    with pytest.raises(InputError, match="Did you mean 'evening-peak'"):
        Study.from_file("evening_peek")


@pytest.mark.parametrize("key", ["network", "profiles", "contingencies", "generators"])
@pytest.mark.parametrize("route", ["../other.csv", "..\\other.csv", "link.csv", "absolute"])
def test_a_root_confines_every_path(tmp_path, key, route):
    root = tmp_path / "upload"
    root.mkdir()
    (root / "ring.m").write_text(RING)
    (tmp_path / "other.csv").write_text("private")
    (root / "link.csv").symlink_to(tmp_path / "other.csv")
    keys = {"network": "ring.m", key: tmp_path / "other.csv" if route == "absolute" else route}
    (root / "study.toml").write_text("".join(f"{k} = '{v}'\n" for k, v in keys.items()))
    with pytest.raises(InputError, match="outside the study's folder"):
        Study.from_file(root / "study.toml", root=root)


def test_a_root_may_be_relative(write, monkeypatch):
    path = write('network = "ring.m"\nprofiles = "week.Pd"')
    (path.parent / "week.Pd").write_text("1\n" * 6)
    monkeypatch.chdir(path.parent.parent)
    folder = path.parent.name
    for given in (f"{folder}/mine.toml", "mine.toml"):
        assert Study.from_file(given, root=folder).load_curve["load_mw"].tolist() == [6]
    assert len(Study.from_file("ring.m", root=folder).network.buses) == 6


def test_a_saved_study_loads_equal(tmp_path):
    study = rich_study()
    loaded = Study.from_file(study.save(tmp_path))
    assert loaded == study != study.replace(ramp_scale=0.5)
    assert loaded != study.replace(profiles={"Завод": [1, 2, 3, 4]})
    assert loaded.contingencies == study.contingencies
    assert loaded.periods.equals(study.periods)
    assert_same_problem(loaded, study)
    assert Study(town(), **study.inputs).contingencies == study.contingencies


def test_saving_overwrites_nothing_unasked(tmp_path):
    Study(ring()).save(tmp_path)
    changed = Study(ring(), load_factors=[0.5])
    with pytest.raises(InputError, match=r"already holds a different study\.toml"):
        changed.save(tmp_path)
    assert Study.from_file(tmp_path) == Study(ring())
    assert Study.from_file(changed.save(tmp_path, overwrite=True)) == changed


def test_a_stored_study_opens_elsewhere_without_pandapower(tmp_path):
    study = rich_study()
    store_study(study.parts, tmp_path / "first")
    moved = shutil.move(tmp_path / "first", tmp_path / "moved")
    loaded = Study.from_parts(open_stored(moved))
    assert loaded == study
    assert loaded.check().findings == study.check().findings
    assert_same_problem(loaded, study)
    script = (
        "import sys, proxal_studio\n"
        "assert 'pandas' not in sys.modules\n"
        "from pathlib import Path; from proxal_studio.inputs.opening import open_stored\n"
        "proxal_studio.Study.from_parts(open_stored(Path(sys.argv[1]))).parts.problem\n"
        "assert 'pandapower' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, moved], check=True)


def test_a_stored_study_keeps_its_states_and_opens_on_a_smaller_machine(tmp_path):
    store_study(Study(ring(), contingencies="n-1", max_memory_gb=0.001).parts, tmp_path)
    record = json.loads((tmp_path / "understood.json").read_text())
    record["contingencies"].reverse()  # as if another release had expanded "n-1"
    (tmp_path / "understood.json").write_text(json.dumps(record))
    loaded = Study.from_parts(open_stored(tmp_path))
    assert loaded.contingencies[0] == "branch 4"
    assert loaded.parts.problem.topologies.branch_share[1, 3] == 0
    (tmp_path / "understood.json").write_text(json.dumps(record | {"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        Study.from_parts(open_stored(tmp_path))


def test_replace_leaves_the_original_alone():
    study = Study(ring(), profiles={"factor": [1, 2]}, ramp_scale=0.3)
    other = study.replace(load_factors=[0.5], ramp_scale=None)
    assert (other.load_curve["load_mw"].tolist(), other.settings["ramp_scale"]) == ([100], 1)
    assert (len(study.periods), study.settings["ramp_scale"]) == (2, 0.3)
    assert copy.deepcopy(study) == study
    with pytest.raises(TypeError):
        study.settings["ramp_scale"] = 1
