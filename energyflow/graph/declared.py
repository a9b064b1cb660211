"""A scenario as it was written, from which graphs with other values can be built."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from energyflow.errors import Origin
from energyflow.files.sources import Sources
from energyflow.graph.build import build_graph
from energyflow.graph.model import Graph
from energyflow.scenario.entries import Entry, Map

Path = tuple[str, ...]
_OLD_VALUE = "value_before_the_shift"


@dataclass(frozen=True)
class Declared:
    document: Entry
    sources: Sources
    resume: Callable[[Graph], Graph] = lambda graph: graph  # carries a state over, as the solve did

    def graph(self) -> Graph:
        return self.resume(build_graph(self.document, self.sources))

    def find(self, origin: Origin) -> Path | None:
        """The keys that lead to a device's field; None if it is left out, or is in an included file."""
        document, (owner, _, key) = self.document.value, origin.field.rpartition(".")
        sections = [("devices",), *(("composites", name, "devices") for name in document.get("composites") or ())]
        found = [
            (*section, name, key)
            for section in sections
            for name, fields in (self.value(section) or {}).items()
            if isinstance(fields, Map) and key in fields.places and fields.places[key].place == origin.place
        ]
        named = [path for path in found if path[-2] == owner.rpartition(".")[2].partition("[")[0]] or found
        return named[0] if len(named) == 1 else None

    def value(self, path: Path) -> Any:
        value = self.document.value
        for key in path:
            value = value.get(key) if isinstance(value, Mapping) else None
        return value

    def shifted(self, path: Path, amount: float) -> Declared:
        """With an amount added to a field's value, in whatever form that is given."""
        old, document = self.value(path), self.document.value
        if isinstance(old, list | Mapping) or hasattr(old, "shape"):
            document, old = _put(document, ("parameters", _OLD_VALUE), old, self.document.origin), _OLD_VALUE
        document = _put(document, path, f"({old}) + ({amount!r})", self.document.origin)
        return replace(self, document=Entry(document, self.document.origin))


def _put(mapping: Map | None, path: Path, value: Any, otherwise: Origin) -> Map:
    copy, key = Map() if mapping is None else mapping.clone(), path[0]
    copy.put(
        key, _put(copy.get(key), path[1:], value, otherwise) if path[1:] else value, copy.places.get(key, otherwise)
    )
    return copy
