"""Savings against a store's capacity, after figure 4 of Stiglmayr et al., and the speed-up of a sweep on two cores.

    ENERGYFLOW_REFERENCE_DATA=... python benchmarks/tradeoff.py [--step 10] [--chart tradeoff.html]

A site needs 200 kW, and buys at the day-ahead prices of 2018 in lots of 100 kWh. The paper goes in steps of 10 kWh;
the default is coarser, to be quick. Each sweep runs with one worker and with two, and its time includes starting them.
"""

import argparse
import os
import sys
import time
from pathlib import Path

import pandas as pd

import energyflow as ef

# The start, the end and the largest capacity in kWh.
PERIODS = {"August 2018": ("2018-08-01", "2018-09-01", 5000), "2018": ("2018-01-01", "2019-01-01", 1000)}


def site(prices: Path, start: str, end: str) -> ef.Scenario:
    store = {
        "type": "buffer", "pool": "power", "capacity": "capacity", "max_charge": "capacity / 2", "max_discharge": 200,
        "charge_efficiency": 0.9, "discharge_efficiency": 0.95, "self_discharge": 0.1,
    }  # fmt: skip
    price = {"file": prices, "column": "price_eur_per_mwh", "unit": "EUR/MWh"}
    return ef.Scenario(
        time={"start": start, "end": end, "step": "1h", "zone": "Europe/Berlin"},
        parameters={"capacity": 0},
        pools=["power"],
        devices={
            "site": {"type": "non_controllable", "input": "power", "power": 200},
            "market": {"type": "pipe", "output": "power", "lot": 100, "cost": price},
            "store": store,
        },
    )


def timed_sweep(scenario: ef.Scenario, capacities: str, method: str, workers: int) -> tuple[pd.DataFrame, float]:
    began = time.perf_counter()
    table = scenario.sweep({"capacity": capacities}, workers=workers, method=method)
    if table["cost"].isna().any():
        sys.exit(table.loc[table["cost"].isna(), "message"].iloc[0])
    return table, time.perf_counter() - began


def draw(tables: dict[str, pd.DataFrame], path: str) -> None:
    from plotly.subplots import make_subplots

    figure = make_subplots(cols=len(tables), subplot_titles=list(tables))
    for column, table in enumerate(tables.values(), 1):
        figure.add_scatter(x=table["capacity"], y=table["savings"], row=1, col=column, showlegend=False)
    figure.update_xaxes(title="capacity (kWh)").update_yaxes(title="savings (EUR)")
    figure.update_layout(template="plotly_white").write_html(path, config={"showSendToCloud": False})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--step", type=int, default=50, help="between capacities, in kWh")
    parser.add_argument("--period", choices=PERIODS, action="append", help="default: both")
    parser.add_argument("--method", default="dp")
    parser.add_argument("--chart", metavar="FILE.html")
    arguments = parser.parse_args()
    if not (data := os.environ.get("ENERGYFLOW_REFERENCE_DATA")):
        sys.exit("Set ENERGYFLOW_REFERENCE_DATA to the folder that holds epex2018/prices.csv.")
    tables = {}
    for name in arguments.period or PERIODS:
        start, end, largest = PERIODS[name]
        scenario, capacities = site(Path(data, "epex2018", "prices.csv"), start, end), f"0:{largest}:{arguments.step}"
        (table, alone), (again, together) = (timed_sweep(scenario, capacities, arguments.method, n) for n in (1, 2))
        if (table["cost"] - again["cost"]).abs().max() > 1e-6:
            sys.exit("One worker and two disagree.")
        tables[name] = table = table.assign(savings=table["cost"].iloc[0] - table["cost"])
        shown = table[["capacity", "status", "cost", "savings", "gap"]].iloc[:: max(1, len(table) // 10)]
        print(f"{name}\n{shown.to_string(index=False)}")
        print(
            f"{len(table)} cases: {alone:.1f} s with one worker, {together:.1f} s with two, {alone / together:.2f}x\n"
        )
    if arguments.chart:
        draw(tables, arguments.chart)


if __name__ == "__main__":
    main()
