"""Bounds that have given way to a measured level depend on the rest of the graph, so a change moves them too."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from energyflow.graph.measured import give_way
from energyflow.graph.model import Graph
from energyflow.graph.nodes import Buffer


_WAY_BACK = {"min": 1.0, "capacity": -1.0}


def broken_bound(buffer: Buffer) -> str | None:
    """The field of the bound that a buffer begins outside."""
    for key, sign in _WAY_BACK.items() if buffer.initial is not None and "initial" not in buffer.sized else ():
        if key not in buffer.sized and sign * (getattr(buffer, key)[0] - buffer.initial) > 1e-9:
            return key
    return None


def outside(graph: Graph) -> list[tuple[Buffer, str, float]]:
    return [(buffer, key, _WAY_BACK[key]) for buffer in graph.of_type(Buffer) if (key := broken_bound(buffer))]


def as_declared(graph: Graph) -> Graph:
    """The graph with its bounds as they were before they gave way, as far as the way back shows that."""
    found, devices = outside(graph), dict(graph.devices)
    for buffer, key, sign in found:
        bound = np.array(getattr(buffer, key))
        with np.errstate(invalid="ignore"):
            arrived = int(np.argmin(np.r_[sign * np.diff(bound) > 0, False]))
        bound[:arrived] = bound[arrived]
        restored: dict[str, Any] = {key: bound}
        devices[buffer.name] = replace(buffer, **restored)
    declared = replace(graph, devices=devices) if found else graph
    again = give_way(declared).devices if found else devices
    same = all(np.allclose(getattr(again[buffer.name], key), getattr(buffer, key)) for buffer, key, _ in found)
    return declared if same else graph
