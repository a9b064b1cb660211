"""Refuses a scenario that is too large before any of it is made, which would take far longer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from energyflow import limits
from energyflow.errors import ScenarioError
from energyflow.graph import reading
from energyflow.graph.composites import Definition, from_library
from energyflow.graph.scope import Scope
from energyflow.scenario.entries import Entry


def refuse_too_many(parts: Mapping[str, Entry], definitions: Mapping[str, Definition | None], top: Scope) -> None:
    """Counts only what is sure to be made. The expansion counts the rest as it goes."""
    steps = top.context.timeline.steps
    most, census = min(limits.DEVICES, limits.DEVICE_STEPS // steps), _Census(definitions, top)
    devices, pools = 0, 0
    for entry, more_devices, more_pools in census.body(parts, None, 0):
        devices, pools = devices + more_devices, pools + more_pools
        if max(devices, pools) > most:
            what = "devices" if devices > most else "pools"
            raise entry.error(
                f"makes over {most:,} {what}, the limit for {steps:,} steps. "
                f"Use fewer {what} or steps, or let one stand for many."
            )


class _Census:
    def __init__(self, definitions: Mapping[str, Definition | None], top: Scope) -> None:
        self.definitions, self.top = definitions, top
        self.known: dict[int, tuple[int, int]] = {}

    def body(self, parts: Mapping[str, Entry], owner: Definition | None, depth: int) -> list[tuple[Entry, int, int]]:
        """The devices and the pools that each declaration makes."""
        found = []
        if "pools" in parts and isinstance(pools := parts["pools"].value, list | Mapping):
            optional = sum(_has(pool, "when") for pool in pools.values()) if isinstance(pools, Mapping) else 0
            found.append((parts["pools"], 0, len(pools) - optional))
        if "devices" in parts and isinstance(parts["devices"].value, Mapping):
            for name, entry in parts["devices"].mapping().items():
                if _has(entry.value, "type"):
                    fields = entry.named(name).mapping()
                    copies = self.copies(fields["for_each"], owner) if _has(entry.value, "for_each") else 1
                    inside = (0, 0) if _has(entry.value, "when") else self.inside(entry.value["type"], owner, depth)
                    found.append(
                        (fields.get("for_each", entry.named(name)), copies * (1 + inside[0]), copies * inside[1])
                    )
        return found

    def inside(self, kind: Any, owner: Definition | None, depth: int) -> tuple[int, int]:
        if not isinstance(kind, str) or depth > limits.COMPOSITE_DEPTH:
            return 0, 0
        own = kind in self.definitions and not (owner and owner.in_library)
        if (definition := self.definitions[kind] if own else from_library(kind)) is None:
            return 0, 0
        if id(definition) not in self.known:
            self.known[id(definition)] = (0, 0)  # a composite that contains itself is told so by the expansion
            made = self.body(definition.body, definition, depth + 1)
            self.known[id(definition)] = (sum(each[1] for each in made), sum(each[2] for each in made))
        return self.known[id(definition)]

    def copies(self, entry: Entry, owner: Definition | None) -> int:
        if isinstance(entry.value, list):
            return len(entry.value)
        if isinstance(entry.value, int | float) or (owner is None and isinstance(entry.value, str)):
            try:
                return max(0, int(reading.scalar(self.top, entry)))
            except ScenarioError:
                pass  # a table, or a mistake that the expansion tells
        return 0


def _has(declared: Any, key: str) -> bool:
    return isinstance(declared, Mapping) and declared.get(key) is not None
