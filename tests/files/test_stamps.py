"""Forms of stamps, and clock changes. The layouts follow those of well-known publishers; the data is made up."""

import pandas as pd
import pytest

from energyflow.errors import ScenarioError
from tests.files.reading import assert_series, stamped

DAY, BERLIN = "2024-06-13", "Europe/Berlin"
HOURS = list(range(1, 27))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H", "%Y%m%d%H", "%Y%m%d%H%M",
        "%Y%m%dT%H%M%SZ", "%Y%m%d:%H%M", "%d.%m.%Y %H:%M", "%d.%m.%y %H:%M Uhr", "%d.%m.%Y %H.%M", "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %I %p", "%d-%m-%Y %H:%M", "%d-%b-%Y %H:%M", "%d %B %Y %H:%M", "%d%b%Y:%H:%M:%S",
        "%d-%b-%y %H:%M", '"%b %d, %Y %I:%M %p"', '"%a, %d %b %Y %H:%M:%S GMT"', "%d. Juni %Y %H:%M", "%d. %m. %Y %H:%M",
        "%Y-%m-%d %H:%M UTC", "%Y年%m月%d日 %H:%M", "%d.%m.%Y\u00a0%H:%M", "%Y-%m-%d  %H:%M", "%m/%d/%Y %I:%M\u202f%p",
        "%H:%M %d/%m/%Y", "%a %b %d %H:%M:%S UTC %Y", "jeudi %d juin %Y à %Hh", "%d de junio de %Y %H:%M", "%d cze %Y %H:%M",
        "torsdag %d juni %Y kl. %H:%M", "%d.%m.%Y klo %H.%M", "%Y년 %m월 %d일 %H:%M", "%Y年%m月%d日 %H时",
    ],
)  # fmt: skip
def test_forms(table, form):
    assert_series(table(["time,x", *stamped(HOURS, form=form)]), DAY, HOURS)


@pytest.mark.parametrize(
    "offset", ["+02:00", "+0200", " +0200", "+02", " CEST", " (MESZ)", " UTC+2", "+02:00[Europe/Berlin]"]
)
def test_offsets(table, offset):
    assert_series(table(["time,x", *stamped([1, 2], form=f"%Y-%m-%d %H:%M:%S{offset}")]), "2024-06-12 22:00", [1, 2])


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M-05:00", "%Y-%m-%d %H:%M-05:00", "%Y-%m-%d %H:%M:%S-05:00"])
def test_negative_offset_is_no_range(table, form):
    assert_series(table(["time,x", *stamped([1, 2], form=form)]), "2024-06-13 05:00", [1, 2])


@pytest.mark.parametrize(
    "stamps", [("1718236800", "1718240400"), ("1718236800000", "1718240400000"), ("45456", "45456.041666667")]
)
def test_unix_time_and_day_numbers(table, stamps):
    assert_series(table(["timestamp,x", f"{stamps[0]},1", f"{stamps[1]},2"]), DAY, [1, 2])


def hours(line, count=24, first=0):
    return [line.format(h=h, e=h + 1, n=h + 1 - first, w=(h + 1) % 24) for h in range(first, first + count)]


# Each holds the values 1 to 24 for the hours of 13 June.
DAYS = {
    "date and time": ["Date,Time,x", *hours("13/06/2024,{h}:00,{n}")],
    "time and date": ["Time,Date,x", *hours("{h}:00,13/06/2024,{n}")],
    "date with a midnight, and time": ["Date,Time,x", *hours("2024-06-13 00:00:00,{h:02}:00:00,{n}")],
    "range of hours": ["Date;Hours;x", *hours("13-06-2024;{h:02}\u00a0-\u00a0{w:02};{n}")],
    "range of times": ["Date;Hours;x", *hours("13-06-2024;{h:02}:00-{e:02}:00;{n}")],
    "range after a date": ["When;x", *hours("13.06.2024 {h:02}:00 - {w:02}:00;{n}")],
    "close range after a date": ["When;x", *hours("13.06.2024 {h:02}:00-{w:02}:00;{n}")],
    "last minute as the end": ["Name,A. Customer", "", "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,NOTES", *hours("Electric usage,2024-06-13,{h:02}:00,{h:02}:59,{n},kWh,")],
    "00:00 for 24:00": ["Date,Time,x", *hours("13/06/2024,{w:02}:00,{n}")],
    "00:00 for 24:00, newest first": ["Date,Time,x", *hours("13/06/2024,{w:02}:00,{n}")[::-1]],
    "the date only once": ["Date,Time,x", "13/06/2024,0:00,1", *hours(",{h}:00,{n}")[1:]],
    "hours with a letter": ["Date,Hour,x", *hours("2024-06-13,H{e:02},{n}")],
    "hours in two languages": ["Data,Ora / Hour,x", *hours("2024-06-13,{e},{n}")],
    "range with dots": ["Datum;Tid;x", *hours("2024-06-13;{h:02}.00-{e:02}.00;{n}")],
    "parts without names": [*hours("2024;06;13;{e};{n};"), "*"],
    "Unix time without a name": [f"{1718236800 + 3600 * h},{h + 1}" for h in range(24)],
    "zone beside each time": ["Datum;von;Zeitzone von;bis;Zeitzone bis;x", *(f"{a[:-2]};CEST;{b[11:-2]};CEST;{n}" for n, (a, b) in enumerate(zip(stamped([0] * 24, "2024-06-13 02:00", form="%d.%m.%Y;%H:%M"), stamped([0] * 24, "2024-06-13 03:00"), strict=True), 1))],
    "AM and PM apart": ["Date,Hour,AM/PM,x", *stamped(range(1, 25), form="%Y-%m-%d,%I,%p")],
    "offset in a column": ["Date,Time,UTC offset,x", *stamped(range(1, 25), "2024-06-13 05:30", form="%Y-%m-%d,%H:%M,+05:30")],
    "times as 010000": ["Date,Time,x", *hours("20240613,{h:02}0000,{n}")],
    "weekday after the date, range with a tilde": ["Date,Time,x", *hours("2024-06-13 (Thu),{h:02}:00~{e:02}:00,{n}")],
    "a total in between": ["Date,Time,x", *hours("2024-06-13,{h}:00,{n}")[:12], "Total,,78", *hours("2024-06-13,{h}:00,{n}")[12:]],
    "24:00": ["time,x", *hours("06/13/2024 {e:02}:00,{n}")],
    "interval end": ["Interval End,x", *stamped(range(1, 25), "2024-06-13 01:00")],
    "hours from 0": ["date,hour,x", *hours("2024-06-13,{h},{n}")],
    "hours from 1": ["Data,Ora,x", *hours("20240613,{e},{n}")],
    "hour ending": ["OPR_DATE,Hour Ending,x", *hours("2024-06-13,{e},{n}")],
    "hours as 100": ["date,time,x", *hours("2024-06-13,{e}00,{n}")],
    "parts": ["Year,Month,Day,Hour,Minute,x", *hours("2024,6,13,{h},0,{n}")],
    "month by name": ["Year,Month,Day,Hour,x", *hours("2024,June,13,{h},{n}")],
    "a row for each day": ["Date," + ",".join(hours("{h:02}:00")), "2024-06-13," + ",".join(hours("{n}"))],
    "UTC beside local": ["datetime_beginning_ept,datetime_beginning_utc,x", *(f"{a[:-2]},{b}" for a, b in zip(stamped([0] * 24, "2024-06-12 20:00"), stamped(range(1, 25)), strict=True))],
    "start and end in GMT": ["INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,x", *hours("2024-06-13T{h:02}:00:00-00:00,2024-06-13T{e:02}:00:00-00:00,2024-06-12,{e},{n}")[::-1]],
    "two stamps without a word": ["a,b,x", *hours("2024-06-13 {h:02}:00,2024-06-13 {e:02}:00,{n}")],
    "zone in a column": ["Time Stamp,Time Zone,x", *(line.replace(",", ",EDT,") for line in stamped(range(1, 25), "2024-06-12 20:00"))],
    "end in UTC beside a local hour": ["Data Date,Hour Number,UTC Time at End of Hour,x", *hours("06/12/2024,{e},06/13/2024 {e}:00,{n}")],
    "header among comments": ["# Made up", "# YYYYMMDD,  HH,  x", "#", *hours(" 20240613,  {e},  {n}")],
    "time of publishing": ["PublishTime,StartTime,x", *hours("2024-06-14T{h:02}:07Z,2024-06-13T{h:02}:00Z,{n}")],
    "legend": ["# Units: time in UTC, local_time in Europe/London, x in kW", "local_time,time,x", *hours("2024-06-13 {e:02}:00,2024-06-13 {h:02}:00,{n}")],
    "records with a type": ["C,REPORT,2024/06/14", "I,PRICE,START,x", *hours('D,PRICE,"2024/06/13 {h:02}:00:00",{n}'), 'C,"END OF REPORT",27'],
}  # fmt: skip


@pytest.mark.parametrize("layout", DAYS)
def test_layouts_of_a_day(table, layout):
    found = table(DAYS[layout])
    assert_series(found, DAY, range(1, 25))
    assert not found.warnings


@pytest.mark.parametrize(
    ("above", "start"),
    [
        (["Time (CET),x"], "2024-06-12 22:00"),
        (["Time (UTC+10),x"], "2024-06-12 14:00"),
        (["Time (EST),x"], "2024-06-13 05:00"),
        (["Time (Asia/Tokyo),x"], "2024-06-12 15:00"),
        (["Date et heure,x"], DAY),
        (["Time zone: Europe/Lisbon", "time,x"], "2024-06-12 23:00"),
        (["latitude,utc_offset_seconds,timezone", "52.5,3600,Europe/Berlin", "", "time,x"], "2024-06-12 23:00"),
    ],
)
def test_zone_named_by_the_file(table, above, start):
    assert_series(table([*above, *stamped([1, 2, 3])]), start, [1, 2, 3])


def test_format_and_units_below_the_header(table):
    found = table(
        ["Date and time,Energy | Inverter", "[MM/dd/yyyy HH:mm],[Wh]", "06/07/2024 00:00,500", "06/07/2024 00:30,250"]
    )
    assert_series(found, "2024-06-07", [1, 0.5], "30min")


@pytest.mark.parametrize(
    ("form", "given", "start"),
    [
        ("01/02/2024 %H:%M", "%d/%m/%Y %H:%M", "2024-02-01"),
        ("01/02/2024 %H:%M", "%m/%d/%Y", "2024-01-02"),
        ("01/02/2024 %H:%M", "DD/MM/YYYY", "2024-02-01"),
        ("24/02/01 %H:%M", "%y/%m/%d", "2024-02-01"),
        ("2024-01-02 %H:%M", "%Y-%d-%m %H:%M", "2024-02-01"),
        ("day 032 of 2024 at %H", "day %j of %Y at %H", "2024-02-01"),
        ("01022024%H", "%d%m%Y%H", "2024-02-01"),
    ],
)
def test_date_format(table, form, given, start):
    assert_series(table(["time,x", *stamped([1, 2], form=form)], date_format=given), start, [1, 2])


def test_days_in_a_row_settle_the_order(table):
    found = table(["time,x", *stamped(HOURS, "2024-02-01", form="%m/%d/%Y %H:%M")])
    assert_series(found, "2024-02-01", HOURS)
    assert "month first" in found.notes[0]


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("day", "zone"),
    [
        ("2024-03-31", BERLIN),
        ("2024-10-27", BERLIN),
        ("2024-11-03", "America/Chicago"),
        ("2024-04-07", "Australia/Sydney"),
    ],
)
def test_clock_changes(table, day, zone, stamps, step, reverse):
    first = pd.Timestamp(day, tz=zone)
    rows = stamped(HOURS, first + pd.Timedelta(step) * int(stamps == "end"), step)
    found = table(["time,x", *rows[:: -1 if reverse else 1]], zone=zone, stamps=stamps)
    assert_series(found, first.tz_convert("UTC"), HOURS, step)


def test_repeated_hour_interleaved(table):
    rows = stamped(range(8), "2024-10-27 01:00", "30min", zone=BERLIN)
    rows[3], rows[4] = rows[4], rows[3]
    assert_series(table(["time,x", *rows], zone=BERLIN), "2024-10-26 23:00", range(8), "30min")


@pytest.mark.parametrize(
    ("day", "numbers"),
    [
        ("2024-03-10", range(1, 24)),
        ("2024-03-10", [1, 2, *range(4, 25)]),
        ("2024-11-03", range(1, 26)),
        ("2024-11-03", [1, 2, *range(2, 25)]),
        ("2024-11-03", [1, 2, 25, *range(3, 25)]),
        ("2024-11-03", [0, 1, *range(1, 24)]),
    ],
)
def test_numbered_hours_on_a_day_of_change(table, day, numbers):
    name = "Hour" if 0 in numbers else "Hour ending"
    found = table([f"date,{name},x", *(f"{day},{n},{at}" for at, n in enumerate(numbers))], zone="America/Chicago")
    assert_series(found, pd.Timestamp(day, tz="America/Chicago").tz_convert("UTC"), range(len(numbers)))


@pytest.mark.parametrize(("day", "count", "ahead"), [("2024-03-31", 46, 0), ("2024-10-27", 50, 1), (DAY, 48, 1)])
def test_settlement_periods(table, day, count, ahead):
    found = table(
        ["SettlementDate,SettlementPeriod,x", *(f"{day},{n + 1},{n}" for n in range(count))], zone="Europe/London"
    )
    assert_series(found, pd.Timestamp(day) - pd.Timedelta(hours=ahead), range(count), "30min")


def test_time_names_columns_that_are_not_recognised(table):
    assert_series(table(hours("2024;06;13;{e};{n}"), time=[1, 2, 3, 4]), DAY, range(1, 25))
    slots = ["Date,Slot,x", *hours("2024-06-13,{e},{n}", 48)]
    with pytest.raises(ScenarioError, match=r'csv:3: .* set time: \["Date", "Slot"\]'):
        table(slots, column="x")
    assert_series(table(slots, time=["Date", "Slot"]), DAY, range(1, 49), "30min")


def test_hour_and_quarter(table):
    rows = [f"06/13/2024,{n // 4 + 1},{n % 4 + 1},{n}" for n in range(96)]
    assert_series(table(["Delivery Date,Delivery Hour,Delivery Interval,x", *rows]), DAY, range(96), "15min")


def test_stamps_that_look_like_ends(table):
    rows = ["SETTLEMENTDATE,x", *stamped(range(48), "2024-06-13 00:30", "30min")]
    assert "stamps: end" in table(rows).warnings[0]
    assert_series(table(rows, stamps="end", zone="+10:00"), "2024-06-12 14:00", range(48), "30min")


def test_year_moves_the_data_without_gaps_at_clock_changes(table):
    rows = ["time,x", *stamped(range(240), "2023-03-24", zone=BERLIN)]
    assert_series(table(rows, zone=BERLIN, year=2025), "2025-03-23 23:00", range(240))


def test_year_is_that_of_the_data_though_utc_begins_an_hour_before(table):
    rows = ["time,x", *stamped(HOURS, "2022-12-31 23:00", form="%Y-%m-%dT%H:%MZ")]
    assert_series(table(rows, year=2025), "2024-12-31 23:00", HOURS)


def test_typical_year_with_a_year_for_each_month(table):
    rows = ["time,x", *stamped([1, 2], "2009-01-31 22:00"), *stamped([3, 4], "2016-02-01")]
    assert_series(table(rows, year=2025), "2025-01-31 22:00", [1, 2, 3, 4])


def test_dates_without_a_year_across_new_year(table):
    assert_series(
        table(["time,x", *stamped([1, 2, 3], "2001-12-31 23:00", form="%b %d %H:%M")], year=2025),
        "2025-12-31 23:00",
        [1, 2, 3],
    )


def test_leap_day(table):
    found = table(["time,x", *stamped(range(26), "2024-02-28 23:00")], year=2025)
    assert_series(found, "2025-02-28 23:00", [0, 25])
    assert "29 February is left out" in found.notes[0]
    with pytest.raises(
        ScenarioError, match="no rows from 2024-02-29 00:00 to 2024-03-01 00:00.* fill.* no 29 February"
    ):
        table(["time,x", *stamped(range(4), "2023-02-28 22:00")], year=2024)


AUTUMN = ["time,x", *stamped(range(6), "2024-10-27", zone=BERLIN)]
REFUSED = [
    (["time,x", *stamped([1, 2], form="01/02/2024 %H:%M")], {}, r"csv:2: '01/02/2024 00:00' may have the day or the month first.* date_format"),
    (["date,x", "01/01/2024,1", "01/02/2024,2", "01/03/2024,3"], {}, r"csv:3: .* day or the month first"),
    (["date,x", "13/01/2024,1", "01/14/2024,2"], {}, r"csv:2: .* day first, but .* line 3 the month"),
    (["time,x", *stamped(HOURS, "2024-06-12", form="%d/%m/%Y %H:%M")], {"date_format": "%m/%d/%Y"}, r"csv:26: .* Swap day and month"),
    (["time,x", *stamped([1, 2], form="day 032 of 2024 at %H")], {"horizon": {"steps": 2}}, r"csv:2: .* date_format"),
    (["Month,Day,Hour,x", "1,1,0,1", "1,1,1,2"], {}, r"csv:2: the dates have no year.* year:"),
    (["date,hour,x", "2024-06-13,1,1", "2024-06-13,2,2"], {}, r"csv:2: .* stamps: start or stamps: end"),
    (["a,b,x", "2024-06-13 00:00,2024-06-13 05:00,1", "2024-06-13 01:00,2024-06-13 06:00,2"], {}, r"csv:1: 'a', 'b' both hold stamps.* time:"),
    (AUTUMN, {}, r"csv:5: 2024-10-27 02:00 comes twice, with 2 in line 4 and with 3.* set zone"),
    (["time,x", *stamped(range(6), "2024-03-31", zone=BERLIN)], {}, r"csv:4: there are no rows .* set zone"),
    (["time,x", *stamped(range(6), "2024-03-31")], {"zone": BERLIN}, r"csv:4: .* does not exist in Europe/Berlin.* zone: \"\+01:00\""),
    (["time,x", *stamped([1, 2], form="%Y-%m-%dT%H:%MZ")], {"zone": BERLIN}, r"zone has no effect"),
    (["time,x", "2024-06-13 00:00+02:00,1", "2024-06-13 01:00,2"], {}, r"csv:2: the offset .* Set zone"),
    (DAYS["two stamps without a word"], {"stamps": "end"}, r"both their start and their end"),
    (["time,x", *stamped([1])], {}, r"only one time"),
]  # fmt: skip


@pytest.mark.parametrize(("content", "keys", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refused(table, content, keys, message):
    with pytest.raises(ScenarioError, match=message):
        table(content, **keys)


@pytest.mark.parametrize(("parts", "step"), [("00 15 30 45", "15min"), ("00 25 50 75", "15min"), ("00 50", "30min")])
def test_a_dot_marks_minutes_or_decimal_hours(table, parts, step):
    times = [f"{hour:02}.{part}" for hour in range(3) for part in parts.split()]
    rows = [f"2024-06-13;{time};{n}" for n, time in enumerate(times)]
    assert_series(table(["Date;Time;x", *rows]), DAY, range(len(rows)), step)


@pytest.mark.parametrize(
    ("day", "night", "start"),
    [
        ("2024-10-27", "1 2 3A 3B 4", "2024-10-26 22:00"),
        ("2024-10-27", "1 2 2A 3 4", "2024-10-26 22:00"),
        ("2024-10-27", "01 02 03 03X 04", "2024-10-26 22:00"),
        ("2024-03-31", "1 2 4", "2024-03-30 23:00"),
        ("2024-03-31", "1 3 4", "2024-03-30 23:00"),
    ],
)
@pytest.mark.parametrize("way", [1, -1])
def test_any_numbering_of_the_night_on_which_the_clocks_change(table, day, night, start, way):
    rows = [f"{day},{hour},{n}" for n, hour in enumerate([*night.split(), *range(5, 25)])]
    assert_series(table(["Date,Hour,x", *rows[::way]], zone=BERLIN), start, range(len(rows)))


def test_stamps_in_an_unknown_form_are_no_labels(table):
    with pytest.raises(ScenarioError, match="date_format"):
        table(["Aika,x", "13 kesäkuuta 2024 00:00,1", "13 kesäkuuta 2024 01:00,2"], {"steps": 2})


def test_days_in_a_row_settle_the_order_for_numbered_hours_too(table):
    rows = [f"06/{day:02}/2024,{hour + 1},{24 * (day - 1) + hour}" for day in (1, 2) for hour in range(24)]
    assert_series(table(["Date,Hour,x", *rows]), "2024-06-01", range(48))


def test_hour_and_quarter_in_one_label(table):
    rows = [f"2024-06-13,H{n // 4 + 1}Q{n % 4 + 1},{n}" for n in range(96)]
    assert_series(table(["Date,Period,x", *rows]), DAY, range(96), "15min")


def test_hours_in_the_plural_are_values(table):
    assert_series(table(["Date,Hours", "2024-06-13,7", "2024-06-14,9"]), DAY, [7, 9], "24h")
