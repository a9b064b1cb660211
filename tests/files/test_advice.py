"""What a message suggests must lead to the right numbers when it is copied as it stands."""

import re

import pytest
import yaml

from energyflow import ScenarioError
from tests.files.reading import assert_series, stamped


def suggested(table, lines, **keys):
    """The last key that the refusal suggests."""
    with pytest.raises(ScenarioError) as refusal:
        table(lines, **keys)
    return yaml.safe_load(re.findall(r"as in ((?:where|column): (?:\{.*?\}|\[.*?\]|\".*?\"))", str(refusal.value))[-1])


def test_day_and_night_registers_are_suggested_together(table):
    lines = ["time,Register,x"]
    for hour, tariff in enumerate(["Night", "Night", "Day", "Day"]):
        lines += [f"2024-06-13 0{hour}:00,Import {tariff},{hour + 1}", f"2024-06-13 0{hour}:00,Export {tariff},9"]
    assert_series(table(lines, **suggested(table, lines)), "2024-06-13", [1, 2, 3, 4])


def test_series_that_only_share_a_word_are_suggested_apart(table):
    lines = ["time,Area,x", *stamped(["Zone A,1"] * 3), *stamped(["Zone B,2"] * 3)]
    assert_series(table(lines, **suggested(table, lines)), "2024-06-13", [1, 1, 1])


def test_numbered_registers_are_suggested_as_a_sum(table):
    lines = ["time,Import T1,Import T2,Export T1", *stamped(["1,0,7", "0,2,7"])]
    assert_series(table(lines, **suggested(table, lines)), "2024-06-13", [1, 2])


def test_a_star_in_a_column_lists_all_that_it_could_mean(table):
    with pytest.raises(ScenarioError, match="Did you mean 'Import T1', 'Import T2'"):
        table(["time,Import T1,Import T2", *stamped(["1,0", "0,2"])], column="Import*")


@pytest.mark.parametrize(
    ("zone", "day", "advice"),
    [("America/New_York", "2024-03-10", 'UTC or zone: "-05:00";'), ("Europe/London", "2024-03-31", "zone: UTC;")],
)
def test_a_skipped_hour_suggests_the_zones_own_winter_offset(table, zone, day, advice):
    with pytest.raises(ScenarioError, match=advice):
        table(["time,x", *stamped(range(6), day)], zone=zone)


def test_samples_of_the_sun_are_not_taken_for_local_time_in_silence(table):
    lines, berlin = ["time,x", *stamped([1, 2, 3], "2024-06-13 10:11")], {"zone": "Europe/Berlin"}
    assert "Set zone: UTC" in table(lines, berlin).warnings[0]
    assert not table(lines, berlin, zone="UTC").warnings and not table(lines).warnings


def test_filling_says_how_much_was_made_up(table):
    lines = stamped(range(12))
    found = table(["time,x", *lines[:2], *lines[5:9], *lines[10:]], fill="linear")
    assert "2 gaps" in found.notes[0] and "(4h in all)" in found.notes[0]


def test_check_gives_the_energy_to_hold_against_a_bill(table):
    found = table(["time,Use (Wh)", *stamped([250, 500, 750, 1000], step="15min")], {"steps": 3})
    assert found.understood.endswith("used as 1 to 3 kW, 1.5 kWh over the horizon")
