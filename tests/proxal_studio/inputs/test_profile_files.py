"""Files as Excel and people save them give the same numbers, or a message naming the cause."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest

from proxal_studio import InputError, Study

from .networks import ring, town

CLEAN = "time,load 2,load 2 q_mvar\n2025-03-14 23:00,1040.5,-2.25\n2025-03-15 00:00,41,3\n"
GERMAN = "Zeit;load 2;load 2 q_mvar\n14.03.2025 23:00;1.040,5;-2,25\n15.03.2025 00:00;41;3\n"
SAME_AS_CLEAN = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": GERMAN,
    "declared separator": f"sep=;\r\n{GERMAN}",
    "titles in a code page": f"Prévision, été\nVersion,3\n\n{CLEAN}".encode("cp1252"),
    "empty rows and columns": ",,,\n" + CLEAN.replace("\n", ",\n,,,\n"),
    "letter case and spaces": CLEAN.upper().replace(",", " , "),
    "total and footnote": f"{CLEAN}Total,1081.5,0.75\nMade by the planning office\n",
    "comments": CLEAN.replace("2.25\n", "2.25\n# midnight\n"),
    "units row": "time,load 2,load 2\n,kW,MVAr\n2025-03-14 23:00,1040500,-2.25\n2025-03-15,41000,3",
    "a dash for no unit": CLEAN.replace("q_mvar\n", "q_mvar\n,-,\n"),
    "merged header": "time,load 2,\n,P,Q\n2025-03-14 23:00,1040.5,-2.25\n2025-03-15 00:00,41,3",
    "accounting numbers": CLEAN.replace("1040.5", '"1,040.5"').replace("-2.25", "(2.25)"),
    "typographic minus": CLEAN.replace("-2.25", "\N{MINUS SIGN}2.25"),
    "newest first": "time,load 2,load 2 q\n2025-03-15 00:00,41,3\n2025-03-14 23:00,1040.5,-2.25",
    "American": "time,load 2,load 2 q\n3/14/25 11:00 PM,1040.5,-2.25\n3/15/25 12:00 AM,41,3",
    "month names": "time,load 2,load 2 q\n14-Mar-25 23:00,1040.5,-2.25\n15 March 2025 0:00,41,3",
    "day numbers": "time,load 2,load 2 q\n45730.95833,1040.5,-2.25\n45731,41,3",
    "date and hour": "date,hour,load 2,load 2 q\n2025-03-14,23,1040.5,-2.25\n2025-03-14,24,41,3",
    "date and time": "Time,Date,load 2,load 2 q\n23:00,14/3/2025,1040.5,-2.25\n0:00,15/3/2025,41,3",
    "with pandas's index": ",time,load 2,load 2 q\n0,2025-03-14T23:00Z,1040.5,-2.25\n"
    "1,2025-03-15T00:00Z,41,3",
    "long": "time,element,quantity,value,unit\n2025-03-14 23:00,load 2,P,1040.5,MW\n"
    "2025-03-14 23:00,load 2,q_mvar,-2.25,MVAr\n2025-03-15 00:00,Load\xa02,p,41,MW\n"
    "2025-03-15 00:00,load 2,q_mvar,3,MVAr",
}


def assert_is_clean(study):
    assert study.periods["label"].tolist() == ["2025-03-14 23:00", "2025-03-15 00:00"]
    assert study.parts.schedule.injection_p_mw[:, 1].tolist() == [1040.5, 41]
    assert study.parts.schedule.injection_q_mvar[:, 1].tolist() == [-2.25, 3]


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_spellings_of_one_table(read, content):
    assert_is_clean(read(content))


@pytest.mark.parametrize(
    "content",
    ["0.5\n1.25", "factor\n0,5\n1,25", "Load factor\n50%\n125 %", "period,load\n0,0.5\n1,1.25"],
)
def test_spellings_of_load_factors(read, content):
    assert read(content).load_curve["load_mw"].tolist() == [100, 250]


@pytest.mark.parametrize("caption", ["Demand,", "Details,Values,"])
def test_a_caption_does_not_make_the_header_a_row_of_units(read, caption):
    study = read(f"{caption}\nhour,factor,load 2 p_mw\n1,0.5,7\n")
    assert study.load_curve["load_mw"].tolist() == [87]


def test_a_code_page_is_recognised_by_the_networks_names(read):
    study = read("period;Завод\n1;2,5\n".encode("cp1251"), town())
    assert study.parts.schedule.injection_p_mw[0, 0] == 2.5


def test_a_workbook_with_a_sheet_for_each_quantity(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    times = [dt.datetime(2025, 3, 14, 22, 59, 59, 999_000), dt.datetime(2025, 3, 15)]
    for title, values in (("P (MW)", [1040.5, 41]), ("q_mvar", ["-2,25", 3])):
        sheet = book.create_sheet(title)
        for row in (["Forecast"], [], [None, "time", "load 2"]):
            sheet.append(row)
        for row in zip(times, values, strict=True):
            sheet.append([None, *row])
    book.save(tmp_path / "day.XLSX")
    assert_is_clean(Study(ring(), profiles=tmp_path / "day.XLSX"))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/Chicago"])
@pytest.mark.parametrize("start", ["2025-03-08", "2025-10-25"])
def test_clock_changes_leave_periods_equally_long(read, zone, start):
    times = pd.date_range(start, periods=24 * 24, freq="h", tz=zone)
    values = list(range(len(times)))
    wall_clock = times.tz_localize(None)
    assert wall_clock.diff()[1:].nunique() == 2
    for table in (
        pd.DataFrame({"time": times, "load 2": values}),
        pd.DataFrame({"time": wall_clock, "load 2": values}),
        pd.DataFrame({"time": wall_clock, "element": "load 2", "value": values}),
    ):
        study = read(table.to_csv(index=False))
        assert study.period_hours == 1
        assert study.parts.schedule.injection_p_mw[:, 1].tolist() == values
        assert study.periods["time"].tolist() == wall_clock.tolist()


def test_times_of_day_run_past_midnight(read):
    study = read("time,factor\n23:30,1\n00:00,2\n00:30,3")
    assert study.periods["label"].tolist() == ["23:30", "00:00", "00:30"]
    assert study.period_hours == 0.5


def test_an_ambiguous_date_is_settled_by_the_series_or_by_a_setting(read):
    across_midnight = read(
        "time,factor\n01/02/2025 22:00,1\n01/02/2025 23:00,1\n02/02/2025 00:00,1"
    )
    assert across_midnight.periods["label"][1] == "2025-02-01 22:00"
    one_day = "time,factor\n01/02/2025 00:00,1\n01/02/2025 01:00,1"
    with pytest.raises(InputError, match=r"line 2: .* may be 01 February or 02 January"):
        read(one_day)
    assert read(one_day, date_order="month_first").periods["label"][1] == "2025-01-02 00:00"


def test_an_ambiguous_number_is_settled_by_its_neighbours_or_by_a_setting(read):
    def first(content, **settings):
        return read(f"period;load 2\n{content}", **settings).parts.schedule.injection_p_mw[0, 1]

    assert (first("1;1,234\n2;0,5"), first("1;1,234\n2;0.5")) == (1.234, 1234)
    assert first("1;1.234", decimal_mark="comma") == 1234
    with pytest.raises(InputError, match=r"line 2, column 'load 2': '1.234' may be 1.234 or 1234"):
        first("1;1.234")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("time,factor\n", "no values below the header"),
        ("factor\n0.9\n\n1.0\n1.1", "line 2: an empty line follows"),
        ("period,factor\n1,0.9\n2,\n", "line 3, column 'factor': the value is missing"),
        ("period,factor\n1,0.9\n2,#DIV/0!\n", "line 3, column 'factor': '#DIV/0!' is not"),
        ("factor\n0.9\n#N/A\n", "line 3, column 'factor': '#N/A' is not"),
        ("period,factor\n1,0,9\n2,1,1\n", "column 3 has values but no title"),
        ("period;factor;\n;;load 2\n1;1;5", "column 3 .* All titles belong in one row.$"),
        ("period,factor\n1,1\n3,1\n", "line 3: period 3 follows period 1"),
        ("period,load 2\n1,50%\n", "a percentage is a factor"),
        ("time,factor\n2025-06-01 01:00,1\n2025-06-01 01:00,1", "line 3: .* comes twice"),
        ("time,factor\n2025-06-01,1\n2025-06-02,1\n2025-06-04,1", "line 4: .* equally long"),
        ("time,factor\n2025-06-01,1\n2025-06-31,1", "line 3: '2025-06-31' is not a timestamp"),
        ("period,element,value\n1,load 2,1\n1,load 3,1\n2,load 2,1", "load 3 has no p_mw for '2'"),
        ("period,element,value\n1,load 2,1\n1,load 2,2", "line 3: period 1 comes twice"),
        ("period,Ёлка\n1,1".encode("cp1251"), "line 1: .* Save the file as UTF-8"),
        (b"PK\x03\x04\x14\x00", "is not text"),
    ],
)
def test_faults_name_the_file_and_the_place(read, content, message):
    with pytest.raises(InputError, match=rf"day\.csv.*{message}"):
        read(content)
