"""CSV, Excel and HTML keep every number and keep text as text."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from proxal_studio import InputError
from proxal_studio.results import export, states
from tests.acceptance.networks import every_feature_study
from tests.acceptance.solving import solve

NAMES = ["=1+1", "<script>alert(1)</script>", 'a, "b"', "<r>Öl</r>"]


def test_csv_tables_cover_every_state_in_full_precision(result, tmp_path, monkeypatch):
    monkeypatch.setattr(states, "_ROWS_AT_ONCE", 1)
    result.to_csv(tmp_path / "new" / "tables")
    for path in (tmp_path / "new" / "tables").iterdir():
        assert path.read_text("utf-8").startswith("period,contingency,")
        written, table = pd.read_csv(path, float_precision="round_trip"), getattr(result, path.stem)
        assert len(written) == len(table)
        for column in table.select_dtypes("number"):
            np.testing.assert_array_equal(written[column].astype(float), table[column])


def test_no_csv_field_is_a_formula(result, tmp_path):
    for path in result.to_csv(tmp_path).iterdir():
        with path.open(encoding="utf-8", newline="") as file:
            assert not any(
                field.startswith(("=", "@")) for row in csv.reader(file) for field in row
            )
    branches = pd.read_csv(tmp_path / "branches.csv")
    assert branches["name"][:4].tolist() == ["'=1+1", *NAMES[1:]]


@given(st.text(" \t\r\n=+-@'a1"))
def test_text_is_kept_whole_and_never_starts_a_formula(text):
    [field] = export._csv_column(pd.Series([text]))
    assert field in (text, f"'{text}")
    assert not field.lstrip().startswith(tuple("=+-@"))


def test_excel_holds_text_and_continues_past_the_row_limit(result, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 26)
    book = openpyxl.load_workbook(result.to_excel(tmp_path / "result.xlsx"))
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    sheets = [list(book[name].values) for name in ("branches", "branches 2", "branches 3")]
    assert [len(rows) for rows in sheets] == [26, 26, 11]
    written = pd.concat(pd.DataFrame(rows[1:], columns=rows[0]) for rows in sheets)
    assert written["name"][:4].tolist() == NAMES
    np.testing.assert_allclose(written["p_from_mw"], result.branches["p_from_mw"], rtol=1e-14)
    assert dict(book["summary"].values)["status"] == "optimal"


def test_a_path_that_cannot_be_written_is_named_and_nothing_is_lost(result, tmp_path):
    taken = tmp_path / "taken"
    taken.write_text("mine")
    with pytest.raises(InputError, match=r"Cannot write .*taken"):
        result.to_csv(taken)
    with pytest.raises(InputError, match="Cannot write"):
        result.to_excel(tmp_path)
    assert taken.read_text() == "mine"
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


def test_notebook_summaries_escape_names(result):
    assert "&lt;b&gt;all&lt;/b&gt;" in result._repr_html_()
    assert f"{result.generation_cost:,.2f}" in result._repr_html_()
    overloaded = solve(
        every_feature_study(), "full", "infeasible", contingencies=[NAMES[1]], load_scale=2.5
    )
    html = overloaded._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script" not in html
