"""Spellings of time, and flaws inside and outside the window."""

import pandas as pd
import pytest

from proxal_studio import InputError, Study

from .networks import ring


def table(header, *times):
    return "\n".join([f"{header},load_mw", *(f"{t},{n}" for n, t in enumerate(times, 1))])


def loads(study):
    return study.load_curve["load_mw"].round(9).tolist()


def messages(study):
    return " ".join(finding.message for finding in study.check().findings)


@pytest.mark.parametrize(
    ("header", "times", "first", "hours"),
    [
        ("time", ["00:00-00:30", "00:30-01:00"], "00:00", 0.5),
        ("time", ["2025-03-14 08:00-09:00", "2025-03-14 09:00-10:00"], "2025-03-14 08:00", 1),
        ("time", ["2025-03-14T08:00-05:00", "2025-03-14T08:30-05:00"], "2025-03-14 08:00", 0.5),
        ("time", ["2025-03-14T08:00Z/2025-03-14T08:15Z"], "2025-03-14 08:00", 0.25),
        ("Hour Ending", ["2025-03-14 08:00"], "2025-03-14 07:00", 1),
        ("Hour Ending", ["01:00", "02:00"], "00:00", 1),
        ("interval_end", ["23:45", "00:00", "00:15"], "23:30", 0.25),
        ("Time (hour ending)", ["2025-03-14 01:00", "2025-03-14 02:00"], "2025-03-14 00:00", 1),
        ("date,Hours", ["14-03-2025,01 - 02", "14-03-2025,02 - 03"], "2025-03-14 01:00", 1),
        ("date,HE", ["2025-03-14,HE24", "2025-03-15,HE01"], "2025-03-14 23:00", 1),
        ("date,hour", ["2025-03-14,5", ",6", ",7"], "2025-03-14 05:00", 1),
        ("date,time", ["2025-03-14,2330", "2025-03-15,0000"], "2025-03-14 23:30", 0.5),
        ("date,time", ["45730,0.25", "45730,0.29167"], "2025-03-14 06:00", 1),
        ("date,hour,minute", ["2025-03-14,8,45", "2025-03-14,9,0"], "2025-03-14 08:45", 0.25),
        ("date,HE,minute", ["2025-03-14,1,45", "2025-03-14,1,60"], "2025-03-14 00:30", 0.25),
        ("hour,min", ["23,30", "0,0", "0,30"], "23:30", 0.5),
        ("day,hour", ["1,23", "2,0"], "23:00", 1),
        ("year,month,day", ["2025,Feb,28", "2025,Mar,1"], "2025-02-28 00:00", 24),
        (
            "date,period",
            ["2025-03-14,96", "2025-03-15,1", "2025-03-15,2"],
            "2025-03-14 23:45",
            0.25,
        ),
        ("date,period", ["2025-03-14,1", "2025-03-15,2"], "2025-03-14 00:00", 24),
        ("date,Settlement Period", ["2025-03-14,3", "2025-03-14,4"], "2025-03-14 01:00", 0.5),
        ("timestamp", ["2025031423", "2025031500"], "2025-03-14 23:00", 1),
        ("timestamp", ["1741993200000", "1741996800000"], "2025-03-14 23:00", 1),
        ("time", ["14MAR2025:23:00:00", "15MAR2025:00:00:00"], "2025-03-14 23:00", 1),
    ],
)
def test_spellings_of_time(read, tmp_path, header, times, first, hours):
    study = read(table(header, *times))
    assert (study.periods["label"][1], study.period_hours) == (first, hours)
    assert loads(study) == list(range(1, len(times) + 1))
    assert Study.from_file(study.save(tmp_path / "saved")) == study


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", ["00:30", "00:00", "23:30"]),
        ("period", [3, 2, 1]),
        ("time", ["2025-10-26 03:00", "2025-10-26 02:00", "2025-10-26 02:00"]),
        ("date,hour ending", ["2025-03-09,4", "2025-03-09,2", "2025-03-09,1"]),
    ],
)
def test_newest_first(read, header, times):
    assert loads(read(table(header, *times))) == [3, 2, 1]


@pytest.mark.parametrize(
    ("first", "hours", "count"),
    [("2025-10-26 00:00", 1, 2), ("2025-10-25 22:00", 2, 3), ("2025-10-25 10:00", 24, 3)],
)
def test_a_few_rows_across_a_clock_change(read, first, hours, count):
    starts = pd.date_range(first, periods=count, freq=f"{hours}h", tz="UTC")
    text = table("time", *starts.tz_convert("Europe/Berlin").tz_localize(None))
    assert read(text).period_hours == hours


def test_time_label_says_what_the_title_does_not(read, tmp_path):
    starts = read(table("time", "2025-03-14 01:00", "2025-03-14 02:00"))
    ends = starts.replace(time_label="end")
    assert [one.periods["label"][1][-5:] for one in (starts, ends)] == ["01:00", "00:00"]
    assert Study.from_file(ends.save(tmp_path / "saved")).periods.equals(ends.periods)


def test_a_day_that_is_counted_in_part_takes_period_hours(read):
    study = read(table("date,period", "2025-03-14,1", "2025-03-14,2"), period_hours=0.25)
    assert study.periods["label"][2] == "2025-03-14 00:15"
    assert study.replace(period_hours=None).periods["label"][2] == "2025-03-14 01:00"


FLAWS = {
    "a missing value": ("2025-06-01 01:00,", "line 3, column 'load_mw': the value is missing"),
    "a dash": ("2025-06-01 01:00,-", "line 3, .* '-' is not a usable number"),
    "a gap": ("", "line 4: .* 120 minutes after"),
    "a repeat": ("2025-06-01 01:00,1\n2025-06-01 01:00,9", "line 4: .* comes twice"),
    "a stray time": ("2025-06-01 01:00,1\n2025-06-01 01:07,1", "line 4: .* 7 minutes after"),
    "no time": ("soon,1", "line 3: 'soon' is not a timestamp"),
}


@pytest.mark.parametrize(("row", "message"), FLAWS.values(), ids=FLAWS)
def test_a_flaw_blocks_only_the_windows_that_hold_it(read, tmp_path, row, message):
    later = "".join(f"2025-06-01 {hour:02}:00,{hour}\n" for hour in range(2, 8))
    text = f"time,load_mw\n2025-06-01 00:00,1\n{row}\n{later}"
    study = read(text, start_time="2025-06-01 02:00", num_periods=3)
    assert (loads(study), study.period_hours) == ([2, 3, 4], 1)
    assert "Flaws outside the window" in messages(study)
    saved = Study.from_file(study.save(tmp_path / "saved"))
    assert saved == study
    for one in (study, saved):
        with pytest.raises(InputError, match=message):
            one.replace(start_time=None, num_periods=4)


def test_a_flaw_elsewhere_leaves_a_clock_change_and_the_order_of_dates_alone(read):
    starts = pd.date_range("2021-11-01", "2021-11-09", freq="h", tz="America/New_York").delete(30)
    text = table("time", *starts.strftime("%m/%d/%Y %H:%M"))
    study = read(text, start_time="2021-11-07", num_periods=25)
    assert study.periods["label"][25] == "2021-11-07 23:00"


def test_a_change_of_resolution_divides_the_series(read):
    hours = pd.date_range("2025-06-01", periods=24, freq="h")
    text = table("time", *hours, *pd.date_range("2025-06-02", periods=96, freq="15min"))
    study = read(text, num_periods=24)
    assert study.period_hours == 1
    assert study.replace(start_time="2025-06-02").period_hours == 0.25
    with pytest.raises(InputError, match="the step is 15 minutes"):
        study.replace(num_periods=25)


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("date,HE", ["2025-06-01,1", "2025-06-01,2", "2025-06-01,4"], "120 minutes after"),
        ("date,HE", ["2025-06-01,24", "2025-06-01,25"], "'2025-06-01 25' is not a timestamp"),
        ("time", ["2025-06-01 01:00Z", "2025-06-01 02:00"], "line 3: .* time zone"),
        ("Time (UTC)", [f"2025-03-30 0{hour}:00" for hour in (0, 1, 3)], "120 minutes after"),
    ],
)
def test_only_a_clock_change_excuses_an_odd_day(read, header, times, message):
    with pytest.raises(InputError, match=message):
        read(table(header, *times))


def series(title, start, values, zone=None):
    return pd.DataFrame(
        {title: values}, pd.date_range(start, periods=len(values), freq="h", tz=zone)
    )


def test_files_are_matched_by_time_and_may_follow_one_another():
    parts = [
        series("load 2", "2025-06-01 02:00", [3, 4]),
        series("load 2", "2025-06-01 00:00", [1, 2]),
        series("load 3", "2025-06-01 01:00", [10, 20, 30, 40]),
    ]
    study = Study(ring(), profiles=parts, start_time="2025-06-01 01:00", num_periods=3)
    assert loads(study) == [92, 103, 114]
    with pytest.raises(InputError, match="has no row for 2025-06-01 04:00"):
        study.replace(num_periods=4)


def test_files_in_two_time_zones_are_matched_by_the_moment():
    paris = series("load 2", "2025-06-01 02:00", [1, 2, 3], "Europe/Paris")
    utc = series("load 3", "2025-06-01 02:00", [10, 20, 30], "UTC")
    assert loads(Study(ring(), profiles=[paris, utc], first_period=3, num_periods=1)) == [93]
