"""Tables with time along the header. The values count the rows of the same table written lengthwise."""

import pytest

from energyflow.errors import ScenarioError
from tests.files.reading import assert_series

DAY, BERLIN = "2024-06-13", {"zone": "Europe/Berlin"}


def line(*cells):
    return ",".join(map(str, cells))


def two_days(labels, before="Date", dates=("2024-06-13", "2024-06-14")):
    n = len(labels)
    return [line(before, *labels), *(line(date, *range(at * n, at * n + n)) for at, date in enumerate(dates))]


@pytest.mark.parametrize(
    "labels",
    [
        range(24),
        range(1, 25),
        [f"{h:02}00" for h in range(1, 25)],
        [f"H{h}" for h in range(1, 25)],
        [f"HE {h:02}" for h in range(1, 25)],
        [f"{h:02}:00" for h in range(1, 25)],
        [f"{h % 24:02}:00" for h in range(1, 25)],
        [f"{(h - 1) % 12 + 1} {'AP'[h // 12]}M" for h in range(24)],
        [f"{h:02}h-{h + 1:02}h" for h in range(24)],
    ],
    ids=lambda labels: f"{labels[0]} to {labels[-1]}",
)
def test_a_column_for_each_hour(table, labels):
    found = table(two_days(labels))
    assert_series(found, DAY, range(48))
    assert not found.warnings


def test_half_hours_with_their_unit_beside_a_meter_number(table):
    days = two_days([f"HH{n:02} (kWh)" for n in range(1, 49)], "Meter,Date", ("7,13/06/2024", "7,14/06/2024"))
    found = table(days)
    assert_series(found, DAY, range(0, 192, 2), "30min")
    assert "'HH01' to 'HH48' are read as the periods of each day" in found.notes[0]


def test_hours_in_the_order_of_their_names(table):
    hours = sorted(range(1, 25), key=str)
    assert_series(table([line("Date", *(f"H{h}" for h in hours)), line(DAY, *hours)]), DAY, range(1, 25))


def test_the_date_in_parts_and_a_zone_in_the_title(table):
    days = two_days(range(1, 25), "Year,Month,Day", ("2024,6,13", "2024,6,14"))
    assert_series(table(["Time zone: Europe/Berlin", *days]), "2024-06-12 22:00", range(48))


def test_columns_for_the_days_on_which_the_clocks_change(table):
    twice = line("Day", *(f"Hour {h}" for h in (1, 2, "3A", "3B", *range(4, 25))), "Mean")
    rows = [twice, line("2024-10-26", 0, 1, 2, "", *range(3, 24), 9), line("2024-10-27", *range(24, 49), 9)]
    assert_series(table(rows, BERLIN), "2024-10-25 22:00", range(49))
    rows = [line("Day", *range(1, 26)), line("2024-03-30", *range(24), ""), line("2024-03-31", *range(24, 47), "", "")]
    assert_series(table(rows, BERLIN), "2024-03-29 23:00", range(47))


@pytest.mark.parametrize("label", ["{h:02}:00", "{e}"])
def test_a_column_for_each_day(table, label):
    rows = [line(label.format(h=h, e=h + 1), h, 24 + h) for h in range(24)]
    assert_series(table(["Hour,13/06/2024,14/06/2024", *rows, "Total,276,852"]), DAY, range(48))


def test_a_row_for_each_series(table):
    rows = ["Name,2024-06-13 00:00,2024-06-13 01:00,2024-06-13 02:00", "Load,1,2,3", "Sun,4,5,6"]
    assert_series(table(rows, where={"Name": "Sun"}), DAY, [4, 5, 6])


def test_numbered_columns_that_are_no_hours(table):
    assert_series(table(two_days(range(1, 25)), column="2"), DAY, [1, 25], "24h")
    with pytest.raises(ScenarioError, match="several columns"):
        table(two_days([f"home {n}" for n in range(1, 25)]))
    hourly = two_days(range(1, 25), dates=("2024-06-13 00:00", "2024-06-13 01:00"))
    with pytest.raises(ScenarioError, match="several columns"):
        table(hourly)
