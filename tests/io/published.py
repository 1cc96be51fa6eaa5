"""Invented files in the layouts of weather services, gauges, offices and loggers."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.io.samples import joined

N = 72
_RANDOM = np.random.default_rng(16)
X = (np.repeat([10, 15], N // 2) + _RANDOM.normal(size=N)).round(1)
Y = _RANDOM.gamma(9, 7, size=N).round(1)
TENTHS = (10 * X).round()
GRADES = _RANDOM.choice([1, 3, 9], N)
HOLES = np.isin(np.arange(N), [0, 7, 8, 40])
GAPPY = np.where(HOLES, np.nan, X)
HOURS = pd.date_range("2021-03-01 01:00", periods=N, freq="h")
DAYS = pd.date_range("2011-12-01", periods=N)
MONTHS = pd.date_range("1997-01-01", periods=N, freq="MS")
QUARTERS = pd.date_range("1997-01-01", periods=N, freq="QS")
YEARS = pd.Index(range(1940, 1940 + N))
NAMES = list(MONTHS[:12].strftime("%b"))


class Published(NamedTuple):
    content: str
    times: pd.Index
    values: dict


def kind(head, row, times, values, gap=None, foot=""):
    """`row` spells a line from the time t, the row i, and the cells x, y, k and q."""
    lines = []
    for i, t in enumerate(times):
        x = gap if gap is not None and HOLES[i] else X[i]
        cells = {"t": t, "i": i, "x": x, "y": Y[i], "k": int(TENTHS[i]), "q": GRADES[i]}
        lines.append(row(**cells) if callable(row) else row.format(**cells))
    return Published(head + "\n" * bool(head) + joined(lines) + foot, times, values)


def folded(head, years, sep=",", end="", width=0, per_row=12, foot=""):
    rows = X.reshape(-1, per_row)
    cells = ([year, *row] for year, row in zip(years, rows, strict=True))
    lines = [sep.join(f"{cell:>{width}}" for cell in row) + end for row in cells]
    return joined([head] * bool(head) + lines) + foot


def before(t):
    return t - pd.Timedelta(hours=1)


def records(spell):
    return [spell(t.isoformat(), x) for t, x in zip(HOURS, X, strict=True)]


KINDS = {
    # Only measurements are values.
    "hours as ten digits": kind(
        "STATIONS_ID;MESS_DATUM;QN_9;TT;RF;eor",
        "  44;{t:%Y%m%d%H};  {q};  {x};{y};eor",
        HOURS,
        {"TT": X, "RF": Y},
    ),
    "minutes as twelve digits, and an end": kind(
        "von;bis;Qualitaet;Wert",
        "{t:%Y%m%d%H%M};{t:%Y%m%d%H}59;{q};{x}",
        HOURS,
        {"Wert": X},
    ),
    "a grade for each value": kind(
        "NUM_POSTE;LAT;AAAAMMJJ;RR;QRR;TN;Q_TN",
        "7;45.1{q};{t:%Y%m%d};{y};{q};{x};{q}",
        DAYS,
        {"RR": Y, "TN": X},
    ),
    "codes in camel case": kind(
        "sensorId,readingDate,level,qualityCode,Approval Level",
        "{k},{t:%Y-%m-%d},{x},{k},{q}",
        DAYS,
        {"level": X},
    ),
    "a code with an unknown name": kind(
        "date,Merkmal,flow",
        lambda t, i, x, **_: f"{t:%Y-%m-%d},{5 if i < 20 else 3},{x}",
        DAYS,
        {"flow": X},
    ),
    "a counter that starts again": kind(
        "time,n,x", lambda t, i, x, **_: f"{t},{i % 50},{x}", HOURS, {"x": X}
    ),
    "counts and names that are measurements": kind(
        "date,air quality,station_pressure,failures,mm,min",
        "{t:%Y-%m-%d},{k},{k},{q},{q},{q}",
        DAYS,
        {
            "air quality": TENTHS,
            "station_pressure": TENTHS,
            "failures": GRADES,
            "mm": GRADES,
            "min": GRADES,
        },
    ),
    "a decimal date": kind(
        "year,month,decimal date,average",
        lambda t, x, **_: f"{t:%Y,%m},{t.year + (t.month - 0.5) / 12:.3f},{x}",
        MONTHS,
        {"average": X},
    ),
    "lists of codes": kind(
        "agency\tpeak_dt\tpeak_va\tpeak_cd\n5s\t10d\t8s\t33s",
        lambda t, i, k, **_: f"A\t{t:%Y-%m-%d}\t{k}\t{('5', '2,5', '5,C')[i % 3]}",
        DAYS,
        {"peak_va": TENTHS},
    ),
    # Gaps and marks.
    "a declared code of any digits": kind(
        "Gauge 12, opened 1999\nNo data value: -32768\n\ndate,x",
        "{t:%Y-%m-%d},{x}",
        DAYS,
        {"x": GAPPY},
        -32768,
    ),
    "a declared small code": kind(
        "# Missing values are coded as -1\n# 3 days missing in 2011\ndate,x",
        "{t:%Y-%m-%d},{x}",
        DAYS,
        {"x": GAPPY},
        -1,
    ),
    "a code that is declared for the flags": kind(
        "MISSING VALUE CODE IS -9999\nQ: 10 = missing\n\nSTAID,SOUID,DATE,TG,Q_TG",
        "1,{q},{t:%Y%m%d},{x},{q}",
        DAYS,
        {"TG": GAPPY},
        -9999,
    ),
    "a code declared below": kind(
        "date,x",
        "{t:%Y-%m-%d},{x}",
        DAYS,
        {"x": GAPPY},
        8888,
        "\nNote: 8888 = missing\n",
    ),
    "a declared word": kind(
        "# Eqp = missing (equipment)\ndate,x",
        "{t:%Y-%m-%d},{x}",
        DAYS,
        {"x": GAPPY},
        "Eqp",
    ),
    "a code with a decimal comma": kind(
        "Fehlwerte: -777,0\nDatum;Wert",
        lambda t, x, **_: f"{t:%d.%m.%Y};" + str(x).replace(".", ","),
        DAYS,
        {"Wert": GAPPY},
        -777.0,
    ),
    "three decimals and undeclared nines": kind(
        "YYYY-MM-DD;hh:mm; Value",
        "{t:%Y-%m-%d};--:--;{x:10.3f}",
        DAYS,
        {"Value": GAPPY},
        -999,
    ),
    **{
        f"gaps as {gap}": kind("date,x", "{t:%Y-%m-%d},{x}", DAYS, {"x": GAPPY}, gap)
        for gap in (
            "-9999",
            "999.9",
            "99.99",
            "99.0",
            "-9.9",
            "***",
            ":",
            ": c",
            "---",
            "*****",
            "///",
            "...",
            "M",
            '"NAN"',
        )
    },
    **{
        f"marked as {spelling}": kind(
            "date\tx",
            lambda t, i, x, s=spelling, **_: (
                f"{t:%Y-%m-%d}\t{s.format(x) if i % 3 == 0 else x}"
            ),
            DAYS,
            {"x": X},
        )
        for spelling in (
            "{}*",
            "{} b",
            "{} ep",
            "{}E",
            "{} (p)",
            "{}[r]",
            "*{}",
            ">{}",
            "{} # new sensor 2",
            "{} estimated",
            "about {}",
        )
    },
    "a unit in every cell": kind("date,x", "{t:%Y-%m-%d},{x} °C", DAYS, {"x": X}),
    "a remark in a further field": kind(
        "date,x",
        lambda t, i, x, **_: f"{t:%Y-%m-%d},{x}" + ",gauge moved 2 m" * (i % 30 == 0),
        DAYS,
        {"x": X},
    ),
    "a remark on most lines": kind(
        "yyyy  mm   tmax   rain\n           degC     mm",
        lambda t, i, x, y, **_: (
            f"{t.year}{t.month:4}{x:7}{y:7}" + "  Provisional" * (i > 9)
        ),
        MONTHS,
        {"tmax": X, "rain": Y},
        foot="Site closed\n",
    ),
    "blanks in lined-up columns": kind(
        "year month   tmax   rain",
        "{t.year}{t.month:6}{x:>7}{y:7}",
        MONTHS,
        {"tmax": GAPPY, "rain": Y},
        "",
    ),
    "loose flags in lined-up columns": kind(
        "year month   tmax     rain",
        lambda t, i, x, y, **_: f"{t.year}{t.month:6}{x:7} {' E'[i % 9 == 0]}{y:7}",
        MONTHS,
        {"tmax": X, "rain": Y},
    ),
    # Names.
    "four lines of header": kind(
        '"LOG","Hut","Box9","1","v1"\n"TIMESTAMP","RECORD","Lvl","Batt"\n'
        '"TS","RN","furlongs","Volt DC"\n"","","Smp","Min"',
        '"{t}",{i},{x},{y}',
        HOURS,
        {"Lvl": X, "Batt": Y},
    ),
    "names and units as comments": kind(
        "#YY  MM DD hh mm WSPD  PRES\n#yr  mo dy hr mn  m/s   hPa",
        "{t:%Y %m %d %H %M} {x:4} {y:5}",
        HOURS,
        {"WSPD": GAPPY, "PRES": Y},
        99.0,
    ),
    "a long legend in comments": kind(
        "# STN   LON   LAT\n# 260   5.180   52.100\n"
        + "# TG = mean, in 0.1 C\n" * 90
        + "# STN,YYYYMMDD,   TG\n#",
        "  260,{t:%Y%m%d},{k:5}",
        DAYS,
        {"TG": TENTHS},
    ),
    "comments with per cent signs": kind(
        "% Means of 3 sites\n%\n% Year Month Anomaly",
        " {t.year} {t.month} {x}",
        MONTHS,
        {"Anomaly": X},
    ),
    "prose above nameless columns": kind(
        "# Monthly means, by the hut\n# (made up)",
        "{t.year} {t.month} {x}",
        MONTHS,
        {"column 3": X},
    ),
    "a title above nameless columns": kind(
        "Daily means at the old hut",
        "{t.year} {t.month} {t.day} {x}",
        DAYS,
        {"column 4": X},
    ),
    "a comment below the names": kind(
        "date,x\n# checked, twice", "{t:%Y-%m-%d},{x}", DAYS, {"x": X}
    ),
    "details below the names": kind(
        "Date,Sales,Stock\nUnit,$ m,$ m\nFrequency,Daily,Daily\nNo. Obs,72,72",
        "{t:%Y-%m-%d},{x},{y}",
        DAYS,
        {"Sales": X, "Stock": Y},
    ),
    "a ticker below the names": kind(
        "Price,Close,High\nTicker,ABC,ABC\nDate,,",
        "{t:%Y-%m-%d},{x},{y}",
        DAYS,
        {"Close": X, "High": Y},
    ),
    "a first column named #": kind(
        'Plot Title: 12\n"#","Date Time, GMT-05:00","Temp, °C (S/N: 12, 3)","Stopped"',
        "{i},{t:%Y/%m/%d %I:%M %p},{x},",
        HOURS,
        {"Temp, °C (S/N: 12, 3)": X},
    ),
    "small tables above the data": kind(
        "Namn;Nummer;Höjd\nBy;980;2.0\n\nFrån;Till;Höjd;Lat\n"
        "1961-01-01 00:00:00;2020-01-01 00:00:00;44.0;59.3\n\n"
        "Datum;Tid;T;Kvalitet;;Om:",
        lambda t, i, x, **_: f"{t:%Y-%m-%d;%H:%M:%S};{x};G" + ";;A remark" * (i < 3),
        HOURS,
        {"T": X},
    ),
    "units between blanks": kind("time level (m)", "{t} {x}", HOURS, {"level (m)": X}),
    "depths as names": kind(
        "date,10 cm,0.5m", "{t:%Y-%m-%d},{x},{y}", DAYS, {"10 cm": X, "0.5m": Y}
    ),
    # Time.
    "hours from 1 to 24": kind(
        "Date,Hour Ending,MW",
        lambda t, x, **_: f"{before(t):%Y-%m-%d},{before(t).hour + 1},{x}",
        HOURS,
        {"MW": X},
    ),
    "hours from 100 to 2400": kind(
        "date,time,x",
        lambda t, x, **_: f"{before(t):%Y%m%d},{before(t).hour + 1}00,{x}",
        HOURS,
        {"x": X},
    ),
    "nameless hours": kind("", "{t:%Y%m%d} {t.hour} {x}", HOURS, {"column 3": X}),
    "a clock that is mostly empty": kind(
        "day,clock,x",
        lambda t, x, **_: f"{t:%Y-%m-%d},{'06:30' * bool(t.hour)},{x}",
        DAYS + pd.to_timedelta(390 * (np.arange(N) > 60), "min"),
        {"x": X},
    ),
    "parts and a clock": kind(
        "År;Månad;Dag;Klo;x", "{t:%Y;%m;%d;%H:%M};{x}", HOURS, {"x": X}
    ),
    "parts in an unknown language": kind(
        "Vuosi,Kk,Pv,x", "{t:%Y,%m,%d},{x}", DAYS, {"x": X}
    ),
    "day of the year": kind("YEAR,DOY,T2M", "{t:%Y,%j},{x}", DAYS, {"T2M": X}),
    "weeks": kind(
        "year,week,x",
        "{t:%G,%V},{x}",
        pd.date_range("2019-11-04", periods=N, freq="7D"),
        {"x": X},
    ),
    "short years": kind("YY MM x", "{t:%y %m} {x}", MONTHS, {"x": X}),
    "months as M01": kind(
        "series_id\tyear\tperiod\tvalue", "AB1\t{t:%Y\tM%m}\t{x}", MONTHS, {"value": X}
    ),
    "years beside a date of export": kind(
        "LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "12/03/24 23:00:00,AA,{t},{x},",
        YEARS,
        {"OBS_VALUE": X},
    ),
    "split years": kind(
        "season,x", lambda t, x, **_: f"{t}/{(t + 1) % 100:02},{x}", YEARS, {"x": X}
    ),
    "months across, in German": Published(
        folded(
            "Jahr;Jan;Feb;Mär;Apr;Mai;Jun;Jul;Aug;Sep;Okt;Nov;Dez;Mittel",
            range(1997, 2003),
            ";",
            ";1.5",
        ).replace(".", ","),
        MONTHS,
        {"value": X},
    ),
    "months across, between blanks": Published(
        folded(
            "year " + " ".join(NAMES).lower() + " win ann",
            range(1997, 2003),
            "",
            "    ---   12.5",
            7,
        ),
        MONTHS,
        {"value": X},
    ),
    "months across, by number": Published(
        folded("Year," + ",".join(map(str, range(1, 13))), range(1997, 2003)),
        MONTHS,
        {"value": X},
    ),
    "months across, with no names": Published(
        folded(
            " 1997 2002",
            range(1997, 2003),
            " ",
            width=6,
            foot="  -99.99\n An index of nothing\n",
        ),
        MONTHS,
        {"value": X},
    ),
    "a water year across": Published(
        folded("Water Year," + ",".join(np.roll(NAMES, 3)), range(1997, 2003)),
        MONTHS.shift(-3),
        {"value": X},
    ),
    "quarters across": Published(
        folded("Year,q1,Q2,Q3,Q4", range(1997, 2015), per_row=4), QUARTERS, {"value": X}
    ),
    "months down, years across": Published(
        pd.DataFrame(X.reshape(-1, 12).T, NAMES, range(1997, 2003)).to_csv(),
        MONTHS,
        {"value": X},
    ),
    "years across, newest first, with flags": Published(
        joined(
            [
                "unit,geo\\time\t" + "\t".join(f"{year} " for year in YEARS[::-1]),
                "PC,AA\t"
                + "\t".join(": " if np.isnan(x) else f"{x} b" for x in GAPPY[::-1]),
                "PC,BB\t" + "\t".join(f"{y} " for y in Y[::-1]),
                "PC,CC\t" + "\t".join([": "] * N),
            ]
        ),
        YEARS,
        {"PC,AA": GAPPY, "PC,BB": Y},
    ),
    "years across, in a databank": Published(
        joined(
            [
                "Series,Country," + ",".join(f"{year} [YR{year}]" for year in YEARS),
                "GDP,Ayland,"
                + ",".join(".." if np.isnan(x) else str(x) for x in GAPPY),
                "GDP,Beeland," + ",".join(map(str, Y)),
                ",,",
                "Data from: nowhere",
            ]
        ),
        YEARS,
        {"Ayland": GAPPY, "Beeland": Y},
    ),
    "years across, in one row": Published(
        joined(["," + ",".join(map(str, YEARS)), "Flow," + ",".join(map(str, X))]),
        YEARS,
        {"Flow": X},
    ),
    "dates across": Published(
        joined(
            [
                "Province,Country,Lat,"
                + ",".join(f"{t.month}/{t.day}/{t:%y}" for t in DAYS),
                ",Ayland,33.5," + ",".join(map(str, X)),
                "North,Beeland,1.5," + ",".join(map(str, Y)),
            ]
        ),
        DAYS,
        {"Ayland": X, "Beeland": Y},
    ),
    # JSON.
    "json lines, nested": Published(
        joined(
            records(
                lambda t, x: json.dumps(
                    {
                        "@timestamp": t,
                        "level": "info",
                        "pid": 7,
                        "http": {"ms": x, "tags": [1]},
                    }
                )
            )
        ),
        HOURS,
        {"http.ms": X},
    ),
    "json lines with absent fields": Published(
        joined(
            json.dumps({"ts": t.timestamp()} | ({} if np.isnan(x) else {"x": x}))
            for t, x in zip(HOURS, GAPPY, strict=True)
        ),
        HOURS,
        {"x": GAPPY},
    ),
    "json lines in a code fence": Published(
        joined(["```json", *records(lambda t, x: json.dumps({"t": t, "x": x})), "```"]),
        HOURS,
        {"x": X},
    ),
    "json records": Published(
        json.dumps(records(lambda t, x: {"t": t, "x": x}), indent=2), HOURS, {"x": X}
    ),
    "json records in an object": Published(
        json.dumps(
            {"count": N, "rows": records(lambda t, x: {"date": t, "value": str(x)})}
        ),
        HOURS,
        {"value": X},
    ),
    "json columns": Published(
        json.dumps({"hourly": {"time": records(lambda t, x: t), "x": list(X)}}),
        HOURS,
        {"x": X},
    ),
}
