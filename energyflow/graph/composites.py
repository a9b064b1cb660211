"""Definitions of composites: the scenario's own, those it includes, and the library's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from energyflow import bundled, limits
from energyflow.errors import Origin, Problems
from energyflow.files.sources import Sources, locate
from energyflow.files.yaml_reader import parse_yaml, read_yaml
from energyflow.scenario.entries import Entry, describe
from energyflow.scenario.expressions import canonical, names_in
from energyflow.scenario.fields import DEVICE_FIELDS, EVERY_DEVICE_KEYS, FORMAT
from energyflow.scenario.kinds import KINDS

BODY_KEYS = ("derived", "require", "pools", "devices", "exclusive", "ordered", "readings")
COMPOSITE_KEYS = ("description", "example", "ports", "parameters", *BODY_KEYS)
PARAMETER_KEYS = ("default", "description", "kind")
PORT_KEYS = ("description", "optional")
INCLUDED_KEYS = ("format", "name", "description", "include", "composites")


@dataclass(frozen=True)
class Port:
    description: str = ""
    optional: bool = False


@dataclass(frozen=True)
class Parameter:
    default: Entry | None  # None if it is required; an entry of null if it may be left out
    description: str = ""
    kind: str | None = None


@dataclass(frozen=True)
class Definition:
    name: str
    origin: Origin
    description: str
    ports: dict[str, Port]
    parameters: dict[str, Parameter]
    body: dict[str, Entry]
    in_library: bool
    example: Entry | None = None  # the fields of one use, for the reference


def check_format(parts: Mapping[str, Entry]) -> None:
    if "format" in parts and not (type(parts["format"].value) is int and parts["format"].value == FORMAT):
        found = describe(parts["format"].value)
        raise parts["format"].error(
            f"this version reads format {FORMAT}, not {found}. Correct it, or upgrade energyflow."
        )


def library_names() -> list[str]:
    return sorted(path.stem for path in bundled.LIBRARY.glob("*.yaml"))


@cache
def from_library(name: str) -> Definition | None:
    if name not in library_names():
        return None
    path = bundled.LIBRARY / f"{name}.yaml"
    document = parse_yaml(path.read_text(encoding="utf-8"), Origin(f"library/{path.name}", 1))
    return _define(name, document.fields(INCLUDED_KEYS)["composites"].mapping()[name], in_library=True)


def own_definitions(parts: Mapping[str, Entry], sources: Sources, problems: Problems) -> dict[str, Definition | None]:
    """The composites of a scenario and of the files that it includes; None for one whose mistakes are noted."""
    found: dict[str, Definition | None] = {}
    places: dict[str, Origin] = {}
    documents, seen = [parts], set[str]()
    for document in documents:
        for item in document["include"].one_or_more() if "include" in document else ():
            with problems.gather():
                name = item.text("a file's name")
                if len(seen) >= limits.INCLUDED_FILES:
                    raise item.error(f"over {limits.INCLUDED_FILES} files are included. Join some of them.")
                if locate(name, item.origin) not in seen:
                    seen.add(locate(name, item.origin))
                    documents.append(read_yaml(name, item.origin, sources).fields(INCLUDED_KEYS, problems))
                    check_format(documents[-1])
        with problems.gather():
            for name, entry in document["composites"].mapping().items() if "composites" in document else ():
                with problems.gather():
                    if name in DEVICE_FIELDS or name in places:
                        other = f"at {places[name].place}" if name in places else "as one of the five devices"
                        raise entry.error(f"is already defined, {other}. Give it another name.")
                    places[name], found[name] = entry.origin, None
                    found[name] = _define(name, entry, in_library=False)
    return found


def _define(name: str, entry: Entry, *, in_library: bool) -> Definition:
    problems = Problems()
    parts = entry.named(name).fields(COMPOSITE_KEYS, problems)
    nothing = Entry(None, entry.origin)
    declared, ports, parameters = parts.get("ports", nothing), {}, {}
    body = {key: parts[key] for key in BODY_KEYS if key in parts}
    with problems.gather():
        listed = named_items(declared, "port")
        ports = {port: _port(item) for port, item in listed.items()}
        written = parts.get("parameters", nothing).mapping()
        parameters = {key: _parameter(item) for key, item in written.items()}
        defaults = [parameter.default.value for parameter in parameters.values() if parameter.default]
        mentioned = set(_words([*(part.value for part in body.values()), *defaults]))
        for key, item in (*listed.items(), *written.items()):
            if key in EVERY_DEVICE_KEYS or (key in ports and key in parameters):
                problems.add(item.error(f"the name '{key}' is taken. Choose another."))
            elif canonical(key) not in mentioned:
                problems.add(
                    item.error(f"is never used inside {name}, so it would change nothing. Use it or remove it.")
                )
        if "devices" not in body:
            raise entry.error("has no devices. List them under devices.")
    problems.raise_if_any()
    description = parts["description"].text("text").strip() if "description" in parts else ""
    return Definition(name, entry.origin, description, ports, parameters, body, in_library, parts.get("example"))


def named_items(entry: Entry, what: str) -> dict[str, Entry]:
    """Pools or ports, given as a list of names or as a mapping from names to details."""
    if isinstance(entry.value, Mapping):
        return entry.mapping()
    found: dict[str, Entry] = {}
    for item in entry.items("[power, heat]"):
        name = item.text(f"a {what}'s name")
        if name in found:
            raise item.error(f"the {what} '{name}' is listed twice. Remove one.")
        found[name] = Entry(None, item.origin.named(f"{item.origin.field}.{name}"))
    return found


def _port(entry: Entry) -> Port:
    if isinstance(entry.value, str):
        return Port(entry.value)
    parts = entry.fields(PORT_KEYS)
    return Port(
        parts["description"].text("text") if "description" in parts else "",
        "optional" in parts and parts["optional"].flag(),
    )


def _parameter(entry: Entry) -> Parameter:
    if not isinstance(entry.value, Mapping) or {"file", "daily", "level", "then", "along"} & set(entry.value):
        return Parameter(None if entry.value is None else entry)
    parts = entry.fields(PARAMETER_KEYS)
    default = entry.mapping().get("default")
    return Parameter(
        default and default.named(entry.origin.field),
        parts["description"].text("text").strip() if "description" in parts else "",
        parts["kind"].choice(KINDS) if "kind" in parts else None,
    )


def _words(value: Any, *, keys: bool = False) -> Iterator[str]:
    """Every name that a declared value could be referring to."""
    if isinstance(value, str):
        yield canonical(value)
        yield from names_in(value)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from [canonical(str(key))] if keys else ()
            yield from _words(item, keys=key in ("flows", "startup", "shutdown"))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _words(item)
