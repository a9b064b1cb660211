"""A year of real prices through the command line, against the optima that were recomputed for Stiglmayr et al."""

import json

import pandas as pd
import pytest
import yaml

STORE = """
time: {{start: {first_local_day}, duration: {hours}h, zone: Europe/Berlin}}
pools: [site]
devices:
  demand: {{type: non_controllable, input: site, power: 200}}
  grid: {{type: grid, pool: site, lot: {lot}, buy_price: {{file: '{prices}', unit: EUR/MWh}}}}
  store: {{type: battery, pool: site, capacity: {capacity_kwh}, initial: {initial_level_kwh},
          final_min: {min_final_level_kwh}, max_charge: {max_charge_kwh_per_hour}, max_discharge: 200,
          charge_efficiency: 0.9, discharge_efficiency: 0.95, self_discharge: 10%, simultaneous: {simultaneous}}}
"""
DAY = "day_2018_01_07"
WEEKS = [f"week_2018_06_15_capacity_{capacity}" for capacity in (500, 1000, 2500, 5000)]


@pytest.mark.parametrize(
    ("name", "variant"), [*((name, "continuous") for name in (DAY, *WEEKS)), (DAY, "lots"), (DAY, "lots_exclusive")]
)
def test_known_optimum(cli, write, reference_data, name, variant):
    folder = reference_data / "epex2018"
    case = yaml.safe_load((folder / "expected.yaml").read_text("utf-8"))["cases"][name]
    lot, simultaneous = "null" if variant == "continuous" else 100, variant != "lots_exclusive"
    path = write(STORE.format(**case, prices=folder / "prices.csv", lot=lot, simultaneous=simultaneous))
    summary = json.loads(cli("solve", path, "--json", "--gap", 0).stdout)
    assert summary["status"] == "optimal"
    assert summary["objective"] == pytest.approx(case["recomputed_eur"][variant], abs=1e-6)


def test_a_battery_over_the_whole_year(cli, write, reference_data, tmp_path):
    """Lossless, and full or empty in an hour: the best plan earns every rise in the price."""
    prices = reference_data / "epex2018" / "prices.csv"
    path = write(f"""
        time: {{zone: Europe/Berlin}}
        series: {{spot: {{file: '{prices}', unit: EUR/MWh}}}}
        pools: [site]
        devices:
          grid: {{type: grid, pool: site, buy_price: spot, sell_price: spot}}
          battery: {{type: battery, pool: site, capacity: 1 MWh, max_charge: 1 MW, max_discharge: 1 MW, final: 0}}
    """)
    summary = json.loads(cli("solve", path, "--json", "--out", "year").stdout)
    rises = pd.read_csv(prices).iloc[:, 1].diff().clip(lower=0)
    assert (summary["status"], summary["objective"]) == ("optimal", pytest.approx(-rises.sum(), rel=1e-9))
    stamps = pd.read_csv(tmp_path / "year" / "levels.csv")["time"]
    assert [len(stamps), *stamps.iloc[[0, -1]]] == [8760, "2018-01-01T00:00:00+01:00", "2018-12-31T23:00:00+01:00"]
