"""Times the dynamic programme on the plant of Stiglmayr et al.: lots.py PRICES.csv, with the hourly prices of 2018."""

import sys
import time

import energyflow as ef

WEEK, YEAR = ("2018-06-15", "7d"), ("2018-01-01", "365d")


def plant(prices: str, start: str, duration: str, capacity: float) -> ef.Scenario:
    scenario = ef.Scenario(time={"start": start, "duration": duration, "zone": "Europe/Berlin"}, pools=["site"])
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.95, "self_discharge": 0.1}
    scenario.add(
        ef.NonControllable("plant", input="site", power=200),
        ef.Composite("grid", "grid", pool="site", buy_price={"file": prices, "unit": "EUR/MWh"}, lot=100),
        ef.Composite("store", "battery", pool="site", capacity=capacity, max_charge=capacity / 2, **losses),
    )
    return scenario


def main(prices: str) -> None:
    print("| horizon | capacity (kWh) | cost (EUR) | bound (EUR) | time (s) |\n| --- | ---: | ---: | ---: | ---: |")
    for (start, duration), capacity in [*((WEEK, size) for size in (500, 1000, 2500, 5000)), (YEAR, 1000)]:
        scenario, began = plant(prices, start, duration, capacity), time.perf_counter()
        result = scenario.solve(method="dp")
        seconds = time.perf_counter() - began
        print(f"| {duration} | {capacity:,} | {result.cost:,.3f} | {result.bound:,.3f} | {seconds:.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
