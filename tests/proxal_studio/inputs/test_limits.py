"""Past a limit, the answer is a quick refusal; for any other input, a study or an InputError."""

import contextlib
import subprocess
import sys

import pandas as pd
import pytest
import tomli_w
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from proxal_studio import GENERATOR_FIELDS, SETTINGS, InputError, Study
from proxal_studio.inputs import limits
from proxal_studio.settings import ARGUMENTS

from .networks import RING, ring
from .test_contingencies import CHANGE_TABLE
from .test_profile_files import SAME_AS_CLEAN

UNDER_A_CAP = """
import resource, sys
from proxal_studio import InputError, Study
resource.setrlimit(resource.RLIMIT_AS, (2_000_000_000,) * 2)
folder = sys.argv[1]
for attempt in (
    lambda: Study(folder + "/ring.m", num_periods=200_000, contingencies="n-1").parts.problem,
    lambda: Study(folder + "/ring.m", num_periods=10**12),
    lambda: Study(folder + "/ring.m", profiles=folder + "/ragged.csv"),
):
    try:
        attempt()
    except InputError as error:
        print(error)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "ring.m").write_text(RING)
    return folder


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_refusals_come_before_allocation(folder):
    (folder / "ragged.csv").write_text("1," * 100_000 + "\n" + "1\n" * 100_000)
    command = [sys.executable, "-c", UNDER_A_CAP, folder]
    states, periods, cells = subprocess.check_output(command, text=True).splitlines()
    assert "1,000,000 states, which need about" in states and "has 2.0 GB" in states
    assert "The limit is 1,000,000 periods" in periods
    assert "cells, which need about" in cells


def test_a_study_too_large_to_solve_can_still_be_checked():
    study = Study(ring(), contingencies="n-1", max_memory_gb=0.01)
    assert [f.topic for f in study.check().findings if f.level == "error"] == ["size"]
    with pytest.raises(InputError, match="max_memory_gb allows 10 MB"):
        _ = study.parts.problem


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "a" + ".a" * 50_000 + " = 1"])
def test_deep_nesting_is_refused(folder, text):
    (folder / "deep.toml").write_text(text)
    with pytest.raises(InputError, match="nested more than"):
        Study.from_file(folder / "deep.toml")


def test_the_cell_limit_covers_workbooks_and_frames(folder, monkeypatch):
    frame = pd.DataFrame({"factor": [1.0] * 20})
    frame.to_excel(folder / "book.xlsx", index=False)
    monkeypatch.setattr(limits, "MAX_CELLS", 10)
    for source in (frame, folder / "book.xlsx"):
        with pytest.raises(InputError, match="the limit is 10 cells"):
            Study(ring(), profiles=source)


def use(make):
    """Whatever is accepted must work throughout."""
    with contextlib.suppress(InputError):
        study = make()
        problem = study.parts.problem
        assert problem.state_count == study.check().size.states
        assert (problem.units.p_min <= problem.units.p_max).all()
        assert abs(problem.demand.power).max() < float("inf")


WORDS = st.sampled_from(
    [
        *[
            "time",
            "date",
            "hour",
            "period",
            "element",
            "quantity",
            "value",
            "unit",
            "name",
            "type",
            "index",
            "factor",
            "p_mw",
        ],
        *["load 2", "gen 2", "gen 4", "bus 3", "branch 1", "branch 5 + gen 1", "n-1", "generator"],
        *["", "1", "2", "0,5", "1.234", "-3", "1e999", "5%", "MW", "-", "#", '"', "Total", "droop"],
        *["2025-03-30 02:00", "01/02/25", "24:00", "1:00 pm", "2025-01-01T00:00+99", "45000", "²"],
    ]
)
TABLES = st.builds(
    lambda rows, mark: "\n".join(map(mark.join, rows)).encode(),
    st.lists(st.lists(WORDS, min_size=1, max_size=4), max_size=5),
    st.sampled_from(",;\t"),
)
SEEDS = [text if isinstance(text, bytes) else text.encode() for text in SAME_AS_CLEAN.values()]
SEEDS += [CHANGE_TABLE.encode(), b"1 2\n" * 6, b"name,elements\na,branch 1\nb,gen 2 + branch 3"]


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SEEDS))
    start = draw(st.integers(0, len(data)))
    patch = draw(st.binary(max_size=3) | WORDS.map(str.encode))
    return data[:start] + patch + data[start + draw(st.integers(0, 12)) :]


TARGETS = [("profiles", suffix) for suffix in (".csv", ".csv", ".csv", ".Pd", ".xlsx")]
TARGETS += [("contingencies", suffix) for suffix in (".csv", ".Ctgs", ".m")] + [
    ("generators", ".csv")
]


@settings(max_examples=400)
@given(TABLES | damaged(), st.sampled_from(TARGETS))
def test_any_file_gives_a_study_or_an_input_error(folder, data, target):
    argument, suffix = target
    (folder / f"fuzz{suffix}").write_bytes(data)
    use(lambda: Study(ring(), **{argument: folder / f"fuzz{suffix}"}))


KEYS = st.sampled_from([*SETTINGS, *ARGUMENTS * 5, "model", "periods", "format_version"])
VALUES = st.recursive(
    WORDS | st.text(max_size=5) | st.booleans() | st.integers(-2, 30) | st.floats() | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(WORDS | st.sampled_from(list(GENERATOR_FIELDS)), inner, max_size=3)
    ),
    max_leaves=6,
)


@settings(max_examples=200)
@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_study_file_gives_a_study_or_an_input_error(folder, content):
    (folder / "fuzz.toml").write_bytes(tomli_w.dumps({"network": "ring.m", **content}).encode())
    use(lambda: Study.from_file(folder / "fuzz.toml", root=folder))


@settings(max_examples=15, phases=[Phase.generate])
@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=4),
    st.text(min_size=1).filter(lambda name: name.strip().lower() not in ("", "base")),
    st.sampled_from(["auto", "point", "comma"]),
)
def test_saving_keeps_every_number_and_name(folder, values, name, mark):
    given = {"profiles": {"load 2": values}, "contingencies": {name: "branch 1"}, "name": name}
    study = Study(ring(), **given, decimal_mark=mark)
    assert study.parts.schedule.injection_p_mw[:, 1].tolist() == values
    assert Study.from_file(study.save(folder / "saved", overwrite=True)) == study
