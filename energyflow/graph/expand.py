"""Expands composites and for_each until only the five devices and their pools are left."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from energyflow import limits
from energyflow.errors import Origin, nearest
from energyflow.files.series import read_rows
from energyflow.graph import reading
from energyflow.graph.composites import Definition, from_library, library_names, named_items
from energyflow.graph.curves import segment_rows
from energyflow.graph.devices import MAKERS
from energyflow.graph.fields import Fields
from energyflow.graph.model import Group, Instance, Reading
from energyflow.graph.nodes import Device, Pool
from energyflow.graph.scope import Scope
from energyflow.scenario.entries import Entry, describe
from energyflow.scenario.fields import DEVICE_FIELDS, EVERY_DEVICE_KEYS, POOL_KEYS
from energyflow.scenario.kinds import KINDS, Field

READING_KEYS = ("buffer", "scale", "offset", "unit")
INNER_POOL_KEYS = (*POOL_KEYS, "like", "when", "otherwise")
REQUIRE_KEYS = ("that", "says", "for_each")


class _TooLargeError(Exception):
    """Ends the expansion at once, where other mistakes are only noted."""


class Expansion:
    def __init__(self, top: Scope, definitions: Mapping[str, Definition | None]) -> None:
        self.top, self.context, self.definitions = top, top.context, definitions
        self.problems = top.context.problems
        self.pools: dict[str, Pool] = {}
        self.devices: dict[str, Device] = {}
        self.instances: dict[str, Instance] = {}
        self.readings: list[Reading] = []
        self.groups: dict[str, list[Group]] = {"exclusive": [], "ordered": []}
        self.families: dict[str, list[str]] = {}  # by declared name; empty where `when` left it out
        self.faulty: set[str] = set()  # declared but not made, so mentions of these are no new mistake
        self._inside: list[Definition] = []
        self._made = 0
        self._most = min(limits.DEVICES, limits.DEVICE_STEPS // self.context.timeline.steps)

    def run(self, parts: Mapping[str, Entry]) -> None:
        try:
            self._body(self.top, parts)
        except _TooLargeError as stop:
            self.problems.add(stop.args[0])
            self.problems.raise_if_any()

    def add_pools(self, scope: Scope, declared: Entry) -> None:
        for local, entry in named_items(declared, "pool").items():
            name, units = scope.prefix + local, self.context.units
            if local in scope.pools or name in self.pools:
                self.problems.add(entry.error("is already a port or a pool. Give it another name."))
                continue
            scope.pools[local] = name
            self.pools[name] = pool = Pool(name=name, origin=scope.library_use or entry.origin, parent=scope.instance)
            with self.problems.gather():
                parts = entry.fields(INNER_POOL_KEYS if scope.instance else POOL_KEYS)
                if "otherwise" in parts and "when" not in parts:
                    raise parts["otherwise"].error("has no effect without when. Set when too, or remove it.")
                if "when" in parts and not reading.condition(scope, parts["when"]):
                    del self.pools[name], scope.pools[local]
                    scope.pools[local] = reading.pool(scope, parts["otherwise"]) if "otherwise" in parts else None
                    continue
                model = self.pools[reading.pool(scope, parts["like"]) or name] if "like" in parts else pool
                carrier = parts["carrier"].text() if "carrier" in parts else model.carrier
                unit = units.count_in(parts["unit"]) if "unit" in parts else model.unit
                self.pools[name] = replace(pool, carrier=carrier, unit=unit)
                self.context.counting.update([name] if unit else ())

    def _body(self, scope: Scope, parts: Mapping[str, Entry]) -> None:
        with self.problems.gather():
            for local, entry in parts["devices"].mapping().items() if "devices" in parts else ():
                name, before = scope.prefix + local, self.problems.count
                with self.problems.gather():
                    self._declare(scope, name, entry.named(name))
                if self.problems.count > before:
                    self.faulty.add(name)
        for rule, groups in self.groups.items():
            with self.problems.gather():
                for item in parts[rule].items("[[a, b]]") if rule in parts else ():
                    groups.extend(self._group(scope, item.named(scope.prefix + rule)))

    def _group(self, scope: Scope, entry: Entry) -> Iterator[Group]:
        listed = entry
        if isinstance(entry.value, Mapping):
            parts = entry.fields(("devices", "when"))
            if "when" in parts and not reading.condition(scope, parts["when"]):
                return
            listed = parts.get("devices", entry)
        if not isinstance(listed.value, list | tuple):
            raise entry.error("is a list of groups, each a list of devices. Write it as [[a, b]].")
        names = [reading.device_name(scope, item) for item in listed.items()]
        if self.faulty.intersection(names):
            return  # their own mistakes have been told
        members = tuple(member for name in names for member in self.families.get(name, [name]))
        if len(set(members)) < len(members) or (len(members) < 2 and not any(name in self.families for name in names)):
            raise entry.error("a group needs two or more different devices.")
        if len(members) > 1:
            yield Group(members, (scope.library_use or entry.origin).named(entry.origin.field), scope.instance)

    def _declare(self, scope: Scope, name: str, entry: Entry) -> None:
        if entry.value is not None and not isinstance(entry.value, Mapping):
            raise entry.error(
                f"is {describe(entry.value)}, but a device is a mapping with a type. "
                "If this is a field of the device above it, indent it further."
            )
        given = {key: item for key, item in entry.mapping().items() if item.value is not None}
        if "type" not in given:
            raise entry.error(f"has no type. Give it one: {', '.join(DEVICE_FIELDS)}, or a composite such as battery.")
        kind = given["type"].text("a type")
        definition = None if kind in DEVICE_FIELDS else self._definition(scope, given["type"])
        if kind not in DEVICE_FIELDS and definition is None:
            self.faulty.add(name)
            return
        own = [*definition.ports, *definition.parameters] if definition else DEVICE_FIELDS[kind]
        given = entry.fields([*own, *EVERY_DEVICE_KEYS], self.problems)
        family = name if "for_each" in given and scope.given(given["for_each"]) else None
        made = []
        for member, inner in self._rows(scope, name, given["for_each"]) if family else [(name, scope)]:
            self._count(1, scope.origin(entry))
            if "when" in given and not reading.condition(inner, given["when"]):
                continue
            if member in self.devices or member in self.instances:
                raise entry.error(f"the name '{member}' is already taken. Give each device its own.")
            made.append(member)
            here = entry.named(member)
            fields = given if member == name else {key: item.named(f"{member}.{key}") for key, item in given.items()}
            if definition is not None:
                self._instantiate(definition, inner, member, here, fields, family)
            else:
                device = MAKERS[kind](Fields(member, here, fields, DEVICE_FIELDS[kind], inner, self.pools))
                self.devices[member] = replace(device, family=family) if family else device
        if made != [name]:
            self.families[name] = made

    def _count(self, more: int, origin: Origin, *, keep: bool = True) -> None:
        if self._made + more > self._most:
            raise _TooLargeError(
                origin.error(
                    f"makes over {self._most:,} devices, the limit for {self.context.timeline.steps:,} steps. "
                    "Use fewer devices or steps, or let one device stand for many."
                )
            )
        self._made += more * keep

    def _definition(self, scope: Scope, entry: Entry) -> Definition | None:
        kind = str(entry.value)
        # A user's own composite wins, so that a new library device never changes an old scenario.
        if kind in self.definitions and scope.library_use is None:
            return self.definitions[kind]
        if (definition := from_library(kind)) is None:
            raise entry.error(
                f"there is no type '{kind}'. {nearest(kind, [*DEVICE_FIELDS, *self.definitions, *library_names()])}"
            )
        return definition

    def _rows(self, scope: Scope, name: str, entry: Entry) -> Iterator[tuple[str, Scope]]:
        """The name of each copy, and a scope with its row's entries."""
        written, home = scope.follow(entry)
        raw = written.value
        if isinstance(raw, Mapping) and "segments" in raw:
            yield from ((f"{name}[{position}]", row) for position, row in enumerate(_segments(scope, entry)))
            return
        if isinstance(raw, pd.DataFrame):
            rows = Entry(raw.to_dict("records"), written.origin).items()
        elif isinstance(raw, list | tuple):
            rows = written.items()
        elif isinstance(raw, Mapping) or (
            isinstance(raw, str) and raw.lower().endswith((".csv", ".tsv", ".txt", ".xlsx"))
        ):
            rows = read_rows(written, self.context.sources)
        else:
            count = reading.scalar(scope, entry)
            if count < 0 or count % 1:
                raise scope.origin(entry).error("must be a whole number of copies, a list of mappings or a CSV file.")
            self._count(int(count), scope.origin(entry), keep=False)
            rows = [Entry({}, written.origin)] * int(count)
        self._count(len(rows), scope.origin(entry), keep=False)
        for position, row in enumerate(rows):
            inner, cells = scope.inner(), row.named(f"{name}[{position}]").mapping("{name: north, power: 2}")
            for key, cell in cells.items():
                if key != "name":
                    inner.bind(key, cell, home, "row")
            named = "name" in cells and cells["name"].value is not None
            before = self.problems.count
            yield (scope.prefix + cells["name"].text() if named else f"{name}[{position}]"), inner
            for binding in inner.names.values() if position == 0 and self.problems.count == before else ():
                if not binding.used and home.library_use is None:
                    self.context.warnings.append(binding.entry.origin.says(f"'{binding.name}' is not used by {name}."))

    def _instantiate(
        self,
        definition: Definition,
        outer: Scope,
        name: str,
        entry: Entry,
        given: Mapping[str, Entry],
        family: str | None,
    ) -> None:
        if any(definition is other for other in self._inside):
            path = " -> ".join(other.name for other in (*self._inside, definition))
            raise entry.named(definition.name).error(f"contains itself ({path}). Build it from other devices.")
        if len(self._inside) >= limits.COMPOSITE_DEPTH:
            raise entry.error(f"composites are nested over {limits.COMPOSITE_DEPTH} deep. Flatten them.")
        use = outer.library_use or entry.origin
        scope = Scope(self.context, self.top, instance=name, library_use=use if definition.in_library else None)
        if not self._join(definition, scope, outer, use, given):
            self.faulty.add(name)
            return
        ports = {port: pool for port, pool in scope.pools.items() if pool is not None}
        self.instances[name] = Instance(
            name=name, type=definition.name, origin=use, ports=ports, parent=outer.instance, family=family
        )
        if "pools" in definition.body:
            self.add_pools(scope, definition.body["pools"])
        self._inside.append(definition)
        try:
            self._body(scope, definition.body)
        finally:
            self._inside.pop()
        for local, item in definition.body["readings"].mapping().items() if "readings" in definition.body else ():
            self.readings.append(_reading(scope, scope.prefix + local, item))

    def _join(
        self, definition: Definition, scope: Scope, outer: Scope, use: Origin, given: Mapping[str, Entry]
    ) -> bool:
        """Binds a composite's ports and parameters in its scope, and tells whether they are all in order."""
        before = self.problems.count
        for port, details in definition.ports.items():
            with self.problems.gather():
                scope.joined[port] = outer.origin(given[port]) if port in given else use
                scope.pools[port] = reading.pool(outer, given[port]) if port in given else None
                if scope.pools[port] is None and not details.optional:
                    raise use.error(f"needs a pool for its port '{port}', as in {port}: power.")
        for key, parameter in definition.parameters.items():
            with self.problems.gather():
                if key in given and outer.given(given[key]):
                    scope.bind(key, given[key], outer, "argument")
                    _check_argument(outer, given[key], parameter.kind)
                elif parameter.default is not None:
                    scope.bind(key, parameter.default, scope, "default")
                else:
                    raise use.error(f"needs a value for '{key}'. {parameter.description}".strip())
        for key, item in definition.body["derived"].mapping().items() if "derived" in definition.body else ():
            if key in definition.parameters:
                raise item.error("is already a parameter. Give it another name.")
            scope.bind(key, item, scope, "derived")
        if self.problems.count == before and "require" in definition.body:
            for item in definition.body["require"].items("[{that: size > 0, says: must be above 0.}]"):
                with self.problems.gather():
                    _check_requirement(scope, item)
        return self.problems.count == before


def _check_argument(scope: Scope, entry: Entry, kind: str | None) -> None:
    if kind == "flag":
        reading.flag(scope, entry)
    elif kind == "duration":
        reading.duration(scope, entry)
    elif kind == "curve":
        reading.curve(scope, entry)
    elif kind is not None and KINDS[kind].numeric and not reading.is_cyclic(scope, entry):
        # Whether it may vary, be unlimited or depend on a size is for the field that it reaches to say.
        data = scope.value(entry).data
        unlimited = -np.inf if isinstance(data, float | np.ndarray) and np.min(data) == -np.inf else np.inf
        reading.number(scope, entry, Field(kind, "", varies=True, sizable=True, unlimited=unlimited))


def _segments(scope: Scope, entry: Entry) -> Iterator[Scope]:
    """A scope for each segment of a curve, with its ends, width and slope."""
    written, home = scope.follow(entry)
    for row in segment_rows(home, written):
        inner, origin = scope.inner(), home.origin(written.mapping()["segments"])
        for key, number in row.items():
            inner.bind(key, Entry(number, origin), home, "segment")
        yield inner


def _check_requirement(scope: Scope, entry: Entry) -> None:
    parts = entry.fields(REQUIRE_KEYS)
    if "that" not in parts or "says" not in parts:
        raise entry.error("needs a condition under 'that' and a message under 'says'.")
    for inner in _segments(scope, parts["for_each"]) if "for_each" in parts else [scope]:
        if not reading.condition(inner, parts["that"]):
            # This leads to the first parameter that the condition mentions and the user gave.
            seen_from_outside = replace(inner, library_use=scope.library_use or parts["that"].origin)
            raise seen_from_outside.origin(parts["that"]).error(parts["says"].text("a message").strip())


def _reading(scope: Scope, name: str, entry: Entry) -> Reading:
    parts = entry.fields(READING_KEYS)
    if "buffer" not in parts:
        raise entry.error("needs the buffer whose level it shows.")
    scale, offset = (
        reading.scalar(scope, parts[key]) if key in parts else usual for key, usual in (("scale", 1.0), ("offset", 0.0))
    )
    return Reading(
        name,
        reading.device_name(scope, parts["buffer"]),
        scale,
        offset,
        parts["unit"].text() if "unit" in parts else "",
        entry.origin,
    )
