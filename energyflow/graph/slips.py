"""Warnings of what is allowed but seldom meant."""

from __future__ import annotations

from energyflow.graph.model import Graph


def likely_slips(graph: Graph) -> list[str]:
    return [
        pool.origin.says("no device touches this pool.")
        for name, pool in graph.pools.items()
        if not graph.touching(name)
    ]
