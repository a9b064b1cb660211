"""Repeats the comparison of Draegert et al. (table 5) on made-up days, and prints it as Markdown.

Each way to model the discharge loss makes a schedule, which is replayed on the exact curve and repaired.
The paper gives no constant, breakpoints or rule for tightening the iteration's bounds; those here are ours.
Its affine factors make a quadratic program. Here the curve that they give is cut into segments like any other,
so the times compare the models within energyflow, and not with the paper's solver.

The default target profile leaves valleys that the battery has room to fill. With a much larger --valley, wasting
energy pays once it is full; those are hard MILPs for every model with losses, and take far longer.
"""

from __future__ import annotations

import argparse
import runpy
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import energyflow as ef

Floats = NDArray[np.float64]
Solve = Callable[..., ef.Result]  # takes the battery's type and the fields for its losses

office_day = runpy.run_path(str(Path(__file__).parent.parent / "scenarios" / "make_data.py"))["office_day"]

# Table 4, in kW and hours.
KINETICS = {"q": 436.51, "k": 0.675, "c": 1.4363}
MOST = 180.0
BATTERY = {
    "capacity": 360, "min": 180, "initial": 252, "final_min": 252, "max_charge": 36, "charge_efficiency": 0.9,
    "self_discharge": 1 - 0.9995**4,
}  # fmt: skip
OBJECTIVES = {
    "Energy cost (EUR)": "cost",
    "Peak increase (kW)": "peak(grid.buy, above=80)",
    "Total cost (EUR)": "cost + 2.8 * peak(grid.buy, above=80)",
    "Deviation (kWh)": "deviation(grid.buy, {target}) + total(grid.sell)",
}
TYPICAL_POWER, ITERATIONS, STALL_NODES = 20.0, 5, 1000
IDLE = "No battery"


class Outcome(NamedTuple):
    method: str
    stall: bool
    objective: str
    value: float
    seconds: float
    timed_out: bool


def factor(delivered: Floats | float) -> Floats:
    """Drawn over delivered power, on the exact curve. It lies between 1 and 1 + c, and is found by bisection."""
    q, k, c = KINETICS.values()
    power = np.maximum(delivered, 1e-9)
    low, high = np.ones_like(power), np.full_like(power, 1 + c)
    for _ in range(55):
        middle = (low + high) / 2
        kg = k * q / (middle * power)
        too_low = middle < 1 + c * (1 - np.exp(-kg)) / kg
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return high


def on_curve(powers: Floats, factors: Floats) -> dict[str, Any]:
    return {"type": "nonlinear_battery", "discharge_curve": np.column_stack([powers, powers * factors]).tolist()}


def discharge(result: ef.Result) -> Floats:
    return result.flows["battery:power"].clip(lower=0).to_numpy()


def constant(solve: Solve, loss: Floats | float, most: Floats | float = MOST) -> list[ef.Result]:
    return [solve(type="battery", discharge_efficiency=1 / loss, max_discharge=most)]


def iterated(solve: Solve) -> list[ef.Result]:
    """Each step that discharged gets its true factor, and each bound moves halfway to the last solution."""
    loss, most, results = np.full(96, factor(TYPICAL_POWER)), np.full(96, MOST), []
    for _ in range(ITERATIONS):
        results += constant(solve, loss, most)
        power = discharge(results[-1])
        loss, most = np.where(power > 1e-6, factor(power), loss), (most + power) / 2
    return results


def in_pieces(solve: Solve, pieces: int) -> list[ef.Result]:
    """The factor is exact at evenly spaced powers, and affine in between."""
    knots = np.linspace(0, MOST, pieces + 1)
    powers = np.union1d(knots, np.r_[0:60:3, 60:MOST:12])
    return [solve(**on_curve(powers, np.interp(powers, knots, factor(knots))))]


METHODS: dict[str, Callable[[Solve], list[ef.Result]]] = {
    "No loss": partial(constant, loss=1.0),
    "Constant loss": partial(constant, loss=float(factor(TYPICAL_POWER))),
    "Iterated constant loss": iterated,
    "Affine factor": partial(in_pieces, pieces=1),
    "Factor in 2 pieces": partial(in_pieces, pieces=2),
    "Factor in 5 pieces": partial(in_pieces, pieces=5),
    "`kinetic_battery`": lambda solve: [solve(type="kinetic_battery", max_discharge=MOST, **KINETICS)],
}


def make_day(number: int) -> tuple[Floats, Floats]:
    """Net load and price. As in the paper, each date comes with panels, without, and with adaptive equipment."""
    date, kind = divmod(number, 3)
    random = np.random.RandomState(date)
    cooling, sun = random.uniform(0, 12), random.uniform(0.1, 1)
    day = office_day(random, sun=sun * (kind == 0), adaptive=kind == 2)
    return day["load"] + cooling - day["solar"], day["price"] / 1000


def flat_target(load: Floats, valley: float) -> float:
    """The power below which the load leaves this much energy unused."""
    levels = np.linspace(load.min(), load.max(), 200)
    return round(float(np.interp(valley, np.maximum(levels[:, None] - load, 0).sum(axis=1) / 4, levels)), 1)


def office(load: Floats, price: Floats, goal: str, **battery: Any) -> ef.Scenario:
    scenario = ef.Scenario(time={"step": "15min", "steps": 96}, pools=["power"], minimize=goal)
    scenario.add(
        ef.NonControllable("office", input="power", power=load),
        ef.Composite("grid", type="grid", pool="power", buy_price=price, sell_price=0.9 * price),
    )
    if battery:
        scenario.add(ef.Composite("battery", pool="power", **BATTERY, **battery))
    return scenario


def true_value(build: Callable[..., ef.Scenario], plan: ef.Result) -> float:
    """The objective after repair. The curve has a point at every planned power, and 24 more for steps that are cut back."""
    planned = np.ceil(discharge(plan) * 1e3) / 1e3
    powers = np.union1d(planned, np.linspace(0, max(planned.max(), 1), 25).round(3))
    exact = build(**on_curve(powers, factor(powers)))
    return exact.replay(pd.DataFrame({"battery:power": plan.flows["battery:power"]})).objective


def solved(build: Callable[..., ef.Scenario], stall: bool, time_limit: float, **battery: Any) -> ef.Result:
    return build(**battery).solve(threads=1, time_limit=time_limit, stall_nodes=STALL_NODES if stall else None)


def run_day(number: int, valley: float, time_limit: float) -> list[Outcome]:
    (load, price), outcomes = make_day(number), []
    for objective, goal in OBJECTIVES.items():
        build = partial(office, load, price, goal.format(target=flat_target(load, valley)))
        outcomes.append(Outcome(IDLE, False, objective, build().solve().objective, 0.0, False))
        values: dict[bytes, float] = {}  # a schedule that comes twice is replayed once
        for method, plan in METHODS.items():
            for stall in (False, True):
                results = plan(partial(solved, build, stall, time_limit))
                key = results[-1].flows["battery:power"].to_numpy().tobytes()
                if key not in values:
                    values[key] = true_value(build, results[-1])
                times = [each.seconds["compile"] + each.seconds["solve"] for each in results]
                outcomes.append(Outcome(method, stall, objective, values[key], sum(times), max(times) >= time_limit))
    return outcomes


def shifted_geometric_mean(values: pd.Series, shift: float) -> float:
    return float(np.exp(np.log(values + shift).mean()) - shift)


def markdown(outcomes: list[Outcome]) -> str:
    table = pd.DataFrame(outcomes)
    rows = [["Model", "Stop", *(cell for objective in OBJECTIVES for cell in (objective, "s"))]]
    rows.append(["---", "---", *["---:"] * 2 * len(OBJECTIVES)])
    for (method, stall), runs in table.groupby(["method", "stall"], sort=False):
        rows.append([method, "" if method == IDLE else f"{STALL_NODES:,} stalled nodes" if stall else "gap"])
        for _, each in runs.groupby("objective", sort=False):
            late = f" ({each.timed_out.sum()} timed out)" if each.timed_out.any() else ""
            seconds = "" if method == IDLE else f"{shifted_geometric_mean(each.seconds, 0.01):.3f}{late}"
            rows[-1] += [f"{abs(shifted_geometric_mean(each.value, 1)):.3f}", seconds]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=60, help="how many days to run (default: 60)")
    parser.add_argument("--workers", type=int, default=2, help="days run at once, one thread each (default: 2)")
    parser.add_argument(
        "--valley", type=float, default=110, help="the kWh by which the load stays below the target (default: 110)"
    )
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each solve (default: 10)")
    arguments = parser.parse_args()
    if min(vars(arguments).values()) <= 0:
        parser.error("every option must be above 0")
    run = partial(run_day, valley=arguments.valley, time_limit=arguments.time_limit)
    with ProcessPoolExecutor(arguments.workers) as pool:
        outcomes = [outcome for day in pool.map(run, range(arguments.days)) for outcome in day]
    print(
        f"Objective after repair and seconds to compile and solve: shifted geometric means over {arguments.days} days.\n"
    )
    print(markdown(outcomes))
    print(
        f"\nThe target profile is flat, above valleys of {arguments.valley:g} kWh. A solve has {arguments.time_limit:g} s."
    )


if __name__ == "__main__":
    main()
