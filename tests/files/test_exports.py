"""Real downloads, read with no more keys than the file leaves open, against readings made independently."""

import numpy as np
import pandas as pd
import pytest
import yaml

from energyflow.errors import ScenarioError
from tests.files.reading import read

BERLIN, SMARD = "Europe/Berlin", "[€/MWh] Originalauflösungen"
# The keys, the scenario's units, and what one of the scenario's units is in the file's.
STATED = {
    "entsoe_new_prices_fi_2024_full_year.csv": ({}, 1000),
    "entsoe_old_prices_fr_2021_spring.csv": ({}, 1000),
    "smard_prices_2024_autumn.csv": ({"zone": BERLIN, "column": f"Deutschland/Luxemburg {SMARD}"}, 1000),
    "smard_load_15min_2024_spring.csv": ({"zone": BERLIN, "column": "Netzlast"}, 1 / 4000),
    "energy_charts_de_2022_autumn.csv": ({"column": "Day Ahead Auction", "unit": "EUR/MWh"}, 1000),
    "energinet_elspot_dk_2023_autumn.csv": (
        {"where": {"PriceArea": "DK2"}, "column": "SpotPriceEUR", "unit": "EUR/MWh"},
        1000,
    ),
    "pvgis_hourly_2023_spring.csv": ({"zone": "UTC", "column": "P", "unit": "W"}, 1000),
    "pvwatts_hourly_typical_year.csv": ({"year": 2023, "zone": "+03:00", "column": "AC System Output (W)"}, 1000),
    "homewizard_p1_cumulative_2025_autumn.csv": (
        {"zone": "Europe/Amsterdam", "cumulative": True, "column": ["Import T1 kWh", "Import T2 kWh"]},
        1 / 4,
    ),
    "fluvius_15min_2023_autumn.csv": ({"zone": "Europe/Brussels", "where": {"Register": "Offtake"}}, 1 / 4),
    "ercot_load_2022_autumn.xlsx": ({"zone": "America/Chicago", "column": "ERCOT", "unit": "MW"}, 1 / 1000),
}
OCTOPUS, HOME_ASSISTANT = "octopus_agile_rates_2023_autumn.csv", "home_assistant_history_2024.csv"


@pytest.fixture
def exports(reference_data):
    return reference_data / "exports"


@pytest.fixture
def expected(exports):
    return {
        each["file"]: each for each in yaml.load((exports / "expected.yaml").read_bytes(), yaml.CSafeLoader)["files"]
    }


def assert_reading(values, reading):
    step = pd.Timedelta(minutes=reading["step_minutes"])
    assert values.index[0] == pd.Timestamp(reading["first_start_utc"])
    assert values.index[-1] + step == pd.Timestamp(reading["last_end_utc"])
    assert len(values) == reading["intervals"]
    assert values.sum() == pytest.approx(reading["sum"], abs=1e-5)
    for instant, value in reading["spot_values"].items():
        assert values[pd.Timestamp(instant)] == pytest.approx(value, abs=1e-6)


def test_every_export_is_tried(expected):
    assert set(expected) == {*STATED, OCTOPUS, HOME_ASSISTANT}


@pytest.mark.parametrize("name", STATED)
def test_export(name, exports, expected):
    keys, scale = STATED[name]
    found = read(exports / name, **keys)
    assert_reading(found.values * scale, expected[name]["reading"])
    assert not found.warnings


@pytest.mark.parametrize("name", [name for name, (keys, _) in STATED.items() if "zone" in keys])
def test_zone_may_be_the_scenarios(name, exports, expected):
    keys, scale = dict(STATED[name][0]), STATED[name][1]
    found = read(exports / name, {"zone": keys.pop("zone")}, **keys)
    assert_reading(found.values * scale, expected[name]["reading"])


@pytest.mark.parametrize(
    ("name", "key"),
    [(name, key) for name, (keys, _) in STATED.items() for key in ("column", "where", "year") if key in keys],
)
def test_message_names_the_key_left_out(name, key, exports):
    with pytest.raises(ScenarioError, match=rf"{name}:\d+: .*{key}: "):
        read(exports / name, **{each: value for each, value in STATED[name][0].items() if each != key})


def test_other_area_by_its_local_clock(exports, expected):
    name = "energinet_elspot_dk_2023_autumn.csv"
    found = read(exports / name, **STATED[name][0] | {"where": {"pricearea": "dk1"}, "zone": "Europe/Copenhagen"})
    assert_reading(found.values * 1000, expected[name]["reading_for_DK1"])


def test_day_of_25_hours_with_48_rows(exports, expected):
    keys = {"zone": "Europe/London", "column": "Agile Import price", "currency": "GBP"}
    with pytest.raises(ScenarioError, match=r"autumn.csv:54: there are no rows .* fill .* clocks go back"):
        read(exports / OCTOPUS, **keys)
    assert_reading(read(exports / OCTOPUS, fill="zero", **keys).values * 100, expected[OCTOPUS]["reading"])


def test_event_log_of_readings(exports, expected):
    found, reading = (
        read(exports / HOME_ASSISTANT, {"step": "1h"}, unit="kWh", cumulative=True),
        expected[HOME_ASSISTANT]["reading"],
    )
    assert found.values.sum() == pytest.approx(reading["sum"])
    assert found.values.index[-1] + pd.Timedelta("1h") == pd.Timestamp(reading["last_end_utc"])
    # At face value, the use of the hourly rows comes one hour early.
    assert found.values[pd.Timestamp("2024-09-26T16:00Z")] == pytest.approx(
        reading["spot_values"]["2024-09-26T17:00:00Z"]
    )
    assert np.all(found.values >= 0)
    assert "history_2024.csv:17: the total falls" in found.warnings[0]
