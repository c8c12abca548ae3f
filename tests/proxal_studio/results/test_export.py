"""CSV, Excel and HTML keep every number and keep text as text."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from proxal_studio import InputError
from proxal_studio.results import export, long_tables, states
from tests.acceptance.networks import every_feature_study
from tests.acceptance.solving import solve

NAMES = ["=1+1", "<script>alert(1)</script>", 'a, "b"', "<r>Öl</r>"]


def test_csv_tables_cover_every_state_in_full_precision(result, tmp_path, monkeypatch):
    monkeypatch.setattr(states, "ROWS_AT_ONCE", 1)
    result.to_csv(tmp_path / "new" / "tables")
    for path in (tmp_path / "new" / "tables").iterdir():
        assert path.read_text("utf-8").startswith("period,contingency,")
        written, table = pd.read_csv(path, float_precision="round_trip"), result._table(path.stem)
        assert len(written) == len(table)
        for column in table.select_dtypes("number"):
            np.testing.assert_array_equal(written[column].astype(float), table[column])


def test_parquet_tables_written_in_pieces_read_back_whole(result, tmp_path, monkeypatch):
    names = sorted(path.stem for path in result.to_csv(tmp_path / "csv").iterdir())
    tables = {name: result._table(name) for name in names}
    monkeypatch.setattr(states, "ROWS_AT_ONCE", 1)
    paths = sorted(result.to_parquet(tmp_path / "parquet").iterdir())
    assert [path.stem for path in paths] == names
    for path in paths:
        written, table = pd.read_parquet(path), tables[path.stem]
        assert written.astype(str).to_dict("list") == table.astype(str).to_dict("list")


def test_tables_can_be_chosen_by_name(result, tmp_path):
    with pytest.raises(InputError, match=r"no table 'bus'\. Did you mean 'buses'"):
        result.to_parquet(tmp_path, ["states", "bus"])
    assert [path.name for path in result.to_csv(tmp_path, "worst_loading").iterdir()] == [
        "worst_loading.csv"
    ]


def test_a_table_too_large_for_memory_says_how_else_to_get_it(result, tmp_path, monkeypatch):
    fresh = solve(every_feature_study(), "full", tol=1e-8)
    rows = len(result.branches)
    monkeypatch.setattr(states, "ROWS_AT_ONCE", 1)
    pd.testing.assert_frame_equal(fresh.buses, result.buses)
    monkeypatch.setattr(long_tables, "machine_memory", lambda: 1000)
    monkeypatch.setattr(export, "MOST_WORKBOOK_ROWS", rows - 1)
    with pytest.raises(InputError, match=rf"`branches` has {rows} rows.*`state\(.*to_parquet"):
        fresh.branches  # noqa: B018
    assert len(pd.read_parquet(fresh.to_parquet(tmp_path) / "branches.parquet")) == rows
    assert fresh.report(tmp_path / "report.html").exists()
    book = openpyxl.load_workbook(fresh.to_excel(tmp_path / "result.xlsx"))
    assert "branches" not in book and "states" in book
    assert any(f"branches: its {rows} rows" in str(row) for row in book["summary"].values)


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
