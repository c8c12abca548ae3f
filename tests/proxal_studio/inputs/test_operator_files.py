"""The layouts of system operators' downloads, with invented numbers, around both clock changes.

Each writer gets the periods' true starts from pandas, and spells them as the operator does.
"""

import numpy as np
import pandas as pd
import pytest

from proxal_studio import Study

HOUR = pd.Timedelta(hours=1)


def lines(header, rows, footer=""):
    return "\n".join([header, *rows, footer])


def american(time):
    return f"{time.month}/{time.day}/{time.year} {time.hour % 12 or 12}:{time:%M:%S %p}"


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def counted(starts):
    return pd.Series(0, starts).groupby(starts.date).cumcount() + 1


def pjm(rows):
    header = "datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw,is_verified"
    body = [
        f"{american(t.tz_convert('UTC'))},{american(t)},AE,{area},{value},True"
        for t, v in rows
        for area, value in (("VMEU", 70), ("AECO", v))
    ]
    return lines(header, body), "mw", {"load_area": "AECO"}


def ercot_year(rows):
    def label(t):
        return f"{t:%m/%d/%Y} {t.hour + 1:02}:00{' DST' * t.fold}"

    return lines("Hour Ending,COAST,ERCOT", [f'{label(t)},9,"{v:,.2f}"' for t, v in rows]), "ERCOT"


def ercot_day(rows):
    body = [f"{t:%m/%d/%Y},{t.hour + 1:02}:00,9,{v},{'NY'[t.fold]}" for t, v in rows]
    return lines("OperDay,HourEnding,COAST,TOTAL,DSTFlag", body), "TOTAL"


def ercot_quarters(rows):
    header = "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Load"
    body = [f"{t:%m/%d/%Y},{t.hour + 1},{t.minute // 15 + 1},{'NY'[t.fold]},{v}" for t, v in rows]
    return lines(header, body), "Load"


def caiso_history(rows):
    body = [f"{t:%m/%d/%Y},{25 if t.fold else t.hour + 1},9,{v}" for t, v in rows]
    return lines("Date,HR,PGE,CAISO", body), "CAISO"


def caiso_oasis(rows):
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,TAC_AREA_NAME,MW"
    spell = "{:%Y-%m-%dT%H:%M:%S}-00:00".format
    body = [
        f"{spell(t)},{spell(t + HOUR)},{t:%Y-%m-%d},{t.hour + 1},0,{area},{value}"
        for t, v in rows
        for area, value in (("CA ISO-TAC", v), ("PGE-TAC", 9))
    ]
    shuffled = np.random.default_rng(0).permutation(body)
    return lines(header, shuffled), "MW", {"TAC_AREA_NAME": "CA ISO-TAC"}


def nyiso(rows):
    body = [
        f'"{t:%m/%d/%Y %H:%M:%S}","{t:%Z}","{name}",61757,{value}'
        for t, v in rows
        for name, value in (("CAPITL", v), ("N.Y.C.", 9))
    ]
    return lines('"Time Stamp","Time Zone","Name","PTID","Load"', body), "Load", {"Name": "CAPITL"}


def miso(rows):
    titles = "MarketDay,HourEnding,LoadResource Zone,MTLF (MWh),ActualLoad (MWh)"
    body = [f"{t:%m/%d/%Y},{t.hour + 1},MISO,9,{v}" for t, v in rows]
    body.insert(24, titles)
    header = f"Historical Daily Forecast and Actual Load\nPublished Date:,12/31/2021\n\n{titles}"
    return lines(header, body, "MISO makes no warranty of any kind."), "ActualLoad (MWh)"


def iso_ne(rows):
    header = (
        '"C","Hourly System Demand"\n"H","Date","Hour Ending","Total Load"\n"H","Date","HE","MW"'
    )
    body = [f'"D","{t:%m/%d/%Y}","{t.hour + 1:02}{"X" * t.fold}",{v}' for t, v in rows]
    return lines(header, body, f'"T","{len(body)} lines"'), "Total Load"


def named_by_the_clock_at_the_end(rows):
    body = [f"{t + HOUR:%Y-%m-%d %H:%M},{v}" for t, v in rows]
    return lines("Local Time at End of Hour,Demand (MW)", body), "Demand (MW)"


def entsoe(rows):
    """Spring's missing hour is there, and empty."""
    title, values = (
        "Actual Total Load [MW] - BZN|DE-LU",
        [(t.tz_localize(None), v) for t, v in rows],
    )
    quarter, body = HOUR / 4, []
    for (t, v), (following, _) in zip(values, [*values[1:], values[-1]], strict=True):
        for start in pd.date_range(t, max(t, following - quarter), freq=quarter):
            span = f"{start:%d.%m.%Y %H:%M} - {start + quarter:%d.%m.%Y %H:%M}"
            body.append(f'"{span}","N/A","{v if start == t else ""}"')
    return lines(f'"Time (CET/CEST)","Day-ahead Total Load Forecast [MW]","{title}"', body), title


def entsoe_with_some_zones(rows):
    def spell(t):
        near = (t - HOUR).utcoffset() != (t + HOUR).utcoffset()
        return f"{t:%d/%m/%Y %H:%M}" + f" ({t:%Z})" * near

    body = [f'"{spell(t)} - {spell(t + HOUR)}","BZN|FR","{v}"' for t, v in rows]
    return lines('"MTU (CET/CEST)","Area","Actual Total Load (MW)"', body), "Actual Total Load (MW)"


def national_grid(rows):
    periods = counted(pd.DatetimeIndex([t for t, _ in rows]))
    body = [
        f"{t:%d-%b-%Y}".upper() + f",{n},{v},9" for (t, v), n in zip(rows, periods, strict=True)
    ]
    return lines("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD", body), "ND"


def hours_counted_from_midnight(rows):
    hours = counted(pd.DatetimeIndex([t for t, _ in rows]))
    body = [f"{t:%Y%m%d};{n};{v}" for (t, v), n in zip(rows, hours, strict=True)]
    return lines("Fecha;Hora;Demanda", body), "Demanda"


def aemo(rows):
    body = [f"NSW1,{t + HOUR / 2:%Y/%m/%d %H:%M:%S},{v},-3.5,TRADE" for t, v in rows]
    return lines("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", body), "TOTALDEMAND"


def aemo_report(rows):
    header = "C,NEMP.WORLD,DEMAND,AEMO,PUBLIC,2021/12/31,04:40:00\n"
    header += "I,DEMAND,ACTUAL,3,REGIONID,INTERVAL_DATETIME,OPERATIONAL_DEMAND,LASTCHANGED"
    body = [
        f'D,DEMAND,ACTUAL,3,{region},"{t + HOUR / 2:%Y/%m/%d %H:%M:%S}",{value},"2021/12/31 04:01"'
        for t, v in rows
        for region, value in (("SA1", v), ("VIC1", 9))
    ]
    return lines(header, body, 'C,"END OF REPORT",99'), "OPERATIONAL_DEMAND", {"REGIONID": "SA1"}


def elia(rows):
    body = [f"{t.isoformat()};PT15M;{v};9.25" for t, v in reversed(rows)]
    return lines(
        "\ufeffDatetime;Resolution code;Total Load;Most recent forecast", body
    ), "Total Load"


def rte(rows):
    """Half-hourly readings in rows of a quarter of an hour, each ending in a tab."""
    body = [
        f"France\tDonnées définitives\t{start:%Y-%m-%d\t%H:%M}\t{value}\t9\t"
        for t, v in rows
        for start, value in ((t, v), (t + HOUR / 4, ""))
    ]
    header = "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1"
    text = lines(header, body, "Aucune garantie, de quelque nature que ce soit, n'est donnée.")
    return text.encode("cp1252"), "Consommation"


def smard(rows):
    title = "Gesamt (Netzlast) [MWh] Originalauflösungen"
    body = [f"{t:%d.%m.%Y %H:%M};{t + HOUR / 4:%d.%m.%Y %H:%M};{german(v / 4)};-" for t, v in rows]
    return lines(f"Datum von;Datum bis;{title};Pumpspeicher [MWh]", body), title


def smard_in_english(rows):
    body = [f"{t:%b %d, %Y;%I:%M %p};{t + HOUR:%I:%M %p};{v:,.2f}" for t, v in rows]
    return lines("Date;Start;End;Total (grid load) [MWh]", body), "Total (grid load) [MWh]"


def meter(rows):
    """A day closes with 00:00 under its own date."""
    body = [f"{t:%d.%m.%Y};{t + HOUR / 4:%H:%M};{german(1000 * v)}" for t, v in rows]
    return lines("Datum;Uhrzeit;Leistung in kW", body), "Leistung in kW"


def a_row_a_day(rows):
    days = {}
    for t, v in rows:
        days.setdefault(f"{t:%Y-%m-%d}", [""] * 25)[24 if t.fold else t.hour] = str(v)
    header = ",".join(["Date", "Zone", *(f"HE{hour}" for hour in [*range(1, 25), "2X"])])
    return lines(header, [",".join([day, "West", *cells]) for day, cells in days.items()]), "value"


NEW_YORK, BERLIN = "America/New_York", "Europe/Berlin"
LAYOUTS = [
    (pjm, NEW_YORK, 60),
    (ercot_year, "America/Chicago", 60),
    (ercot_day, "America/Chicago", 60),
    (ercot_quarters, "America/Chicago", 15),
    (caiso_history, "America/Los_Angeles", 60),
    (caiso_oasis, "UTC", 60),
    (nyiso, NEW_YORK, 5),
    (miso, "Etc/GMT+5", 60),
    (iso_ne, NEW_YORK, 60),
    (named_by_the_clock_at_the_end, NEW_YORK, 60),
    (a_row_a_day, NEW_YORK, 60),
    (entsoe, BERLIN, 15),
    (entsoe_with_some_zones, BERLIN, 60),
    (national_grid, "Europe/London", 30),
    (hours_counted_from_midnight, "Europe/Madrid", 60),
    (aemo, "Australia/Brisbane", 30),
    (aemo_report, "Australia/Brisbane", 30),
    (elia, "Europe/Brussels", 15),
    (rte, "Etc/GMT-1", 30),
    (smard, BERLIN, 15),
    (smard_in_english, BERLIN, 60),
    (meter, BERLIN, 15),
]


@pytest.mark.parametrize("season", [0, 1], ids=["spring", "autumn"])
@pytest.mark.parametrize(("write", "zone", "minutes"), LAYOUTS)
def test_every_period_has_its_true_start_and_value(read, tmp_path, write, zone, minutes, season):
    first = (("03-13", "11-06") if zone.startswith("America") else ("03-27", "10-30"))[season]
    days = pd.date_range(f"2021-{first}", periods=4, tz=zone)
    starts = pd.date_range(days[0], days[-1], freq=f"{minutes}min", inclusive="left")
    values = 1000.0 + np.arange(len(starts))
    folds = starts.tz_localize(None).duplicated()
    times = [t.replace(fold=int(fold)) for t, fold in zip(starts, folds, strict=True)]
    content, column, *chosen = write(list(zip(times, values, strict=True)))

    study = read(
        content,
        name="load.xls" if write is rte else "load.csv",
        profile_columns={column: "load_mw"},
        profile_filter=chosen[0] if chosen else None,
    )

    assert study.period_hours == minutes / 60
    assert study.periods["time"].tolist() == starts.tz_localize(None).tolist()
    assert study.load_curve["load_mw"].tolist() == pytest.approx(values)
    assert Study.from_file(study.save(tmp_path / "saved")) == study
