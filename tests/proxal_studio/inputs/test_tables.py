"""No row or cell of any table changes its meaning in silence."""

import csv
import random
import re

import openpyxl
import pandas as pd
import pytest

from proxal_studio import InputError, Study

from .networks import ring
from .test_contingencies import elements
from .test_profiles import power
from .test_times import loads, messages


@pytest.fixture
def study_of(tmp_path):
    def study_of(argument, content):
        """Text becomes a CSV file. A workbook is saved as it is."""
        if isinstance(content, str):
            (tmp_path / "a.csv").write_text(content)
            return Study(ring(), **{argument: tmp_path / "a.csv"})
        content.save(tmp_path / "a.xlsx")
        return Study(ring(), **{argument: tmp_path / "a.xlsx"})

    return study_of


def workbook(rows, merged=(), **formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, layout in formats.items():
        book.active[cell].number_format = layout
    for cells in merged:
        book.active.merge_cells(cells)
    return book


@pytest.mark.parametrize("title", ["factor", "factor [%]"])
@pytest.mark.parametrize(("value", "layout"), [(0.8, "0%"), (0.8, "0.00%"), (80, '0"%"')])
def test_a_percent_cell_means_what_excel_shows(study_of, title, value, layout):
    assert loads(study_of("profiles", workbook([[title], [value]], A2=layout))) == [160]


def test_units_of_a_generator_table(study_of):
    rows = [["generator", "max_p_mw", "droop (%)", "cp1"], ["-", "kW", None, "EUR/MWh"]]
    rows += [["gen 1", 180_000, 5, 7], ["gen 2", None, 0.03]]
    assert study_of("generators", workbook(rows, C4="0%")).inputs["generators"] == {
        "gen 1": {"max_p_mw": 180, "droop": 0.05, "cp1": 7},
        "gen 2": {"droop": 0.03},
    }


def test_a_merged_cell_holds_for_all_its_rows(study_of):
    rows = [["Winter list"], ["name", "element"], ["Both", "branch 1"], [None, "gen 3"]]
    both = study_of("contingencies", workbook(rows, ["A1:B1", "A3:A4"]))
    assert elements(both) == {"Both": "branch 1 + gen 3"}
    rows = [["generator", "droop"], ["gen 1", 0.1], ["gen 2"]]
    assert study_of("generators", workbook(rows, ["B2:B3"])).generators["droop"]["gen 2"] == 0.1
    rows = [["period", "load 2", None], [None, "P", "Q"], [1, 7], [2, 8, 9]]
    study = study_of("profiles", workbook(rows, ["A1:A2", "B1:C1", "B3:C3"]))
    assert power(study, "load 2").tolist() == [7 + 7j, 8 + 9j]
    rows = [["period", "load 2", "load 3"], [None, "kW"], [1, 1000, 2000]]
    assert loads(study_of("profiles", workbook(rows, ["B2:C2"]))) == [83]


@pytest.mark.parametrize(
    ("argument", "content", "message"),
    [
        ("generators", "generator,ramp_mw\ngen 2,10%", "line 2, .* not a percentage"),
        ("generators", "generator,ramp_mw\n,%\ngen 2,10", "cannot be read in '%'"),
        ("generators", "generator,ramp_mw (MW/min)\ngen 2,10", "cannot be read in 'MW/min'"),
        ("generators", "generator,cp1\n,ct/kWh\ngen 2,10", "cannot be read in 'ct/kWh'"),
        ("generators", "plant,droop\ngen 2,0.1", "line 1: a column 'generator' must name"),
        ("generators", workbook([["generator", "cp1"], ["gen 1", "=2*3"]]), "no saved value"),
        ("generators", workbook([["generator", "cp1"], ["gen 1", 0.1]], B2="0%"), "percentage"),
        ("profiles", workbook([["load 2"], [0.1]], A2="0%"), "a percentage is a factor"),
        ("profiles", 'note,factor\nx,1\n"y,2\nz,3\n', "line 3: a quotation mark .* line 4"),
        ("profiles", 'factor,note\n1,"a\n2,b\n3,12"\n4,d', "line 2: a quotation mark .* line 4"),
        ("profiles", "Zeitraum,Verbrauch\n1,2", "line 1: .* 'Zeitraum'"),
        ("contingencies", 'name,element,note\nA,branch 1,"x\nB,branch 2,"y"\n', "quotation mark"),
        ("contingencies", 'a,b,c\nA,branch 1,"x\nB,branch 2\nC,gen 3,y"', "quotation mark"),
        ("contingencies", "name,element\nA,branch 1\nSource B,brnch 2", "line 3: .* no element"),
        ("profiles", "period,load 2\n,MVA\n1,5", "'MVA' is not one of"),
        ("contingencies", "name,left,right\nA,branch 1,branch 2", "all name elements"),
        ("contingencies", "element\nbranch 1\nOld mill feeder", "line 3: .* no element"),
        ("contingencies", "name,element\nA,branch 1\nPeak,brnch 2", "line 3: .* no element"),
    ],
)
def test_what_could_be_misread_is_refused(study_of, argument, content, message):
    with pytest.raises(InputError, match=message):
        study_of(argument, content)


@pytest.mark.parametrize(
    "header",
    [
        "name,outage,monitored",
        "name,element,Limiting Element",
        "name,element,backup",
        "Event,Facility,Monitored facility",
        "name,tripped,overloaded",
    ],
)
def test_only_a_column_of_outages_trips(study_of, header):
    study = study_of("contingencies", f"{header}\nA,branch 1,branch 2")
    assert elements(study) == {"A": "branch 1"}
    assert f"not used: '{header.split(',')[2]}'" in messages(study)


@pytest.mark.parametrize("header", ["name,element,second element", "name,facility 1,facility 2"])
def test_two_columns_of_outages_trip_together(study_of, header):
    study = study_of("contingencies", f'{header},note\nA,branch 1,gen 3,"ice,\nand wind"')
    assert elements(study) == {"A": "branch 1 + gen 3"}


@pytest.mark.parametrize(
    ("argument", "content", "message"),
    [
        ("contingencies", "name,element\n#A,branch 1\nB,branch 2", "line 2 '#A branch 1'"),
        ("contingencies", "name,element\nA,branch 1\n,branch 2", "stand alone in a.csv: 3"),
        ("contingencies", "branch 1\n#branch 2", "line 2 '#branch 2'"),
        ("contingencies", "element,role\nbranch 1,out\nbranch 2,Monitored", "not an outage"),
        ("generators", "generator,cp1\n#gen 1,5\ngen 2,6", "line 2 '#gen 1 5'"),
        ("profiles", "load 2,load 3\n1,2\n,\n3,4\n5,6", "line 2: an empty line follows"),
        ("profiles", "All values in kW\nperiod,load 2\n1,40", "speaks of kW"),
    ],
)
def test_a_doubt_is_a_warning(study_of, argument, content, message):
    findings = study_of(argument, content).check().findings
    assert any(f.level == "warning" and message in f.message for f in findings)


def test_the_data_check_accounts_for_every_row(study_of):
    text = "Plan\n,kW\nperiod,load 2\n1,5000\n# noon\n2,7000\nTotal,12000\nSource: our own\n"
    study = study_of("profiles", text)
    assert loads(study) == [165, 167]
    assert (
        "Read 2 rows of a.csv. Skipped: line 1 'Plan' (title); lines 2 'kW', 3 'period load 2' "
        "(header); line 5 '# noon' (comment); line 7 'Total 12000' (total); "
        "line 8 'Source: our own' (footnote)."
    ) in messages(study)


def random_profiles(rng, count):
    times = pd.date_range("2024-02-28 22:00", periods=count, freq=rng.choice(["h", "15min"]))
    layout = rng.choice(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p"])
    values = {f"load {bus}": [rng.randrange(10**6) / 100 for _ in times] for bus in (2, 4)}
    if rng.random() < 0.5:
        rows = [[f"{t:{layout}}", *row] for t, *row in zip(times, *values.values(), strict=True)]
        header, units = ["time", *values], ["", "MW", "MW"]
    else:
        pairs = [
            (label, pair) for label in values for pair in zip(times, values[label], strict=True)
        ]
        rows = [[f"{t:{layout}}", label, value] for label, (t, value) in pairs]
        header, units = ["time", "element", "value"], ["-", "-", "MW"]
    rng.choice([rng.shuffle, list.reverse, len])(rows)
    return header, units, rows, values, lambda s: {k: power(s, k).real.tolist() for k in values}


def random_contingencies(rng, count):
    names = ["#{} North", "Total loss {}", 'The "{}" case', "Süd, {}; a|b", "Peak {}", "{}"]
    meant = {rng.choice(names).format(n + 1): f"branch {rng.randint(1, 4)}" for n in range(count)}
    rows = [[name, element, "branch 5"] for name, element in meant.items()]
    return ["name", "outage", "monitored"], None, rows, meant, elements


def random_generators(rng, count):
    labels = rng.sample(["gen 1", "gen 2", "gen 3"], min(count, 3))
    meant = {
        g: {"max_p_mw": rng.randrange(10**5, 10**6) / 100, "cp1": round(rng.random(), 6)}
        for g in labels
    }
    rows = [[label, *own.values()] for label, own in meant.items()]
    units = ["-", "MW", "$/MWh"]
    return ["generator", "max_p_mw", "cp1"], units, rows, meant, lambda s: s.inputs["generators"]


def dressed(rng, header, units, rows):
    """The table among titles, comments and totals, with its columns in any order."""
    notes = ["", "plain", 'a "quote"', "two\nlines", "a, b; c", "#7", "Total"]
    order = rng.sample(range(len(header) + 1), len(header) + 1)
    notes = notes if order[0] < len(header) else notes[:-2]
    spell = rng.choice([str, str.upper, str.title, " {} ".format])
    top = [[*map(spell, header), "Notes"]] + [
        [*units, ""] for _ in range(bool(units) * rng.randint(0, 1))
    ]
    table = [[row[c] for c in order] for row in top + [[*row, rng.choice(notes)] for row in rows]]
    extras = [["# checked in May"], [], [""] * len(order), table[0]]
    for _ in range(rng.randint(0, 3)):
        table.insert(rng.randint(len(top), len(table)), rng.choice(extras))
    total = [
        ["Total", *(12.5 if isinstance(c, float) else "" for c in rows[0][1:]), ""][c]
        for c in order
    ]
    above = rng.sample([["Winter study"], ["Version", 3], ["# draft"], []], rng.randint(0, 3))
    return above + table + rng.sample([total, ["Source: the planning office"]], rng.randint(0, 2))


def saved(rng, table, folder):
    if rng.random() < 0.25:
        margin = [None] * rng.randint(0, 2)
        workbook([margin + row for row in table]).save(folder / "a.xlsx")
        return folder / "a.xlsx"
    delimiter = rng.choice(",;\t|")
    marks = str.maketrans(",.", ".," if rng.random() < 0.5 else ",.")
    grouping = rng.choice(["", ","])

    def spelt(cell):
        text = f"{cell:{grouping}}".translate(marks) if isinstance(cell, float) else cell
        return re.sub(r"([.,]\d{3})$", r"\g<1>0", text) if isinstance(cell, float) else text

    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    with (folder / "a.csv").open("w", encoding=encoding, newline="") as file:
        quoting, end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator=end)
        writer.writerows([map(spelt, row) for row in table])
    return folder / "a.csv"


KINDS = {
    "profiles": random_profiles,
    "contingencies": random_contingencies,
    "generators": random_generators,
}


@pytest.mark.parametrize("argument", KINDS)
def test_every_row_of_a_random_table_in_a_random_layout_is_read(tmp_path, argument):
    for seed in range(40):
        rng = random.Random(seed)
        header, units, rows, meant, understood = KINDS[argument](rng, rng.randint(1, 9))
        path = saved(rng, dressed(rng, header, units, rows), tmp_path)

        study = Study(ring(), **{argument: path})

        assert understood(study) == meant, seed
        assert any(f.message.startswith(f"Read {len(rows)} row") for f in study.parts.findings), (
            seed
        )
