"""A solution as DataFrames."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from energyflow.arrays import Floats
from energyflow.results.physics import Replay
from energyflow.results.schedule import Solution

TABLES = ("flows", "levels", "states", "prices", "costs")


def table_of(name: str, solution: Solution, replay: Replay) -> pd.DataFrame:
    graph, schedule = solution.graph, replay.schedule
    if name == "costs":
        costs = [*replay.costs.items(), *((f"sizes.{size}", cost) for size, cost in replay.size_costs.items())]
        return pd.DataFrame(
            {"cost": [cost for _, cost in costs]},
            pd.Index([who for who, _ in costs], name="device", dtype=str),
            dtype=float,
        )
    columns: Mapping[str, Floats]
    if name == "flows":
        columns = {f"{device}:{pool}": flow for (device, pool), flow in sorted_flows(replay).items()}
    elif name == "levels":
        columns = schedule.levels | {
            each.name: each.scale * schedule.levels[each.buffer] + each.offset for each in graph.readings
        }
    else:
        columns = schedule.states if name == "states" else solution.prices
    values = np.column_stack([np.zeros((graph.timeline.steps, 0)), *columns.values()]) + 0.0
    return pd.DataFrame(values, graph.timeline.index, list(columns))


def sorted_flows(replay: Replay) -> dict[tuple[str, str], Floats]:
    """Every flow, with each composite's net flows ahead of those inside it."""
    graph, flows = replay.graph, replay.flows | replay.port_flows()
    order: dict[str, int] = {}
    for name, device in graph.devices.items():
        for each in (*reversed(graph.lineage(device.parent)), name):
            order.setdefault(each, len(order))
    return dict(sorted(flows.items(), key=lambda item: order.get(item[0][0], len(order))))
