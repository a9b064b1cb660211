"""A column of a table, or a pandas Series, as a series in time."""

from __future__ import annotations

import datetime as dt
import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from energyflow import limits
from energyflow.arrays import Floats, Ints
from energyflow.files.sources import Sources, decode
from energyflow.files.yaml_reader import plain_scalar
from energyflow.scenario.entries import Entry, Map
from energyflow.scenario.resampling import means
from energyflow.scenario.timeline import NANOSECONDS, Timeline, read_zone
from energyflow.scenario.units import ENERGY, POWER, Unit, UnitError, Units

FILE_KEYS = ("file", "column", "unit", "zone", "level")


@dataclass(frozen=True)
class Span:
    """What a stamped series can tell a scenario that leaves out part of `time`."""

    start: int  # nanoseconds since 1970 UTC
    end: int
    step_seconds: int | None  # None where the stamps are irregular
    zone: dt.tzinfo | None  # the zone that the series itself names


@dataclass(frozen=True)
class Aligned:
    """A series with one value for each step, in the scenario's units."""

    values: Floats
    unit: Unit | None  # only its dimension and what it counts still matter
    understood: str  # for `check`: column, unit, zone, step, span and range
    notes: tuple[str, ...] = ()  # what every run says, such as a unit taken from a header
    warnings: tuple[str, ...] = ()


def is_series(value: object) -> bool:
    """Whether a declared value is read by this module."""
    if isinstance(value, pd.Series):
        return isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex)
    return isinstance(value, dict) and "file" in value


def span_of(entry: Entry, zone: dt.tzinfo, sources: Sources) -> Span | None:
    """The time that a series covers; None if it has no stamps. `zone` is the scenario's."""
    edges, _, _, own = _read(entry, zone, sources)
    return None if edges is None else Span(int(edges[0]), int(edges[-1]), int(edges[1] - edges[0]) // NANOSECONDS, own)


def read_series(entry: Entry, timeline: Timeline, units: Units, sources: Sources) -> Aligned:
    edges, values, header, _ = _read(entry, timeline.zone, sources)
    spec = {} if isinstance(entry.value, pd.Series) else entry.fields(FILE_KEYS)
    in_header = re.search(r"[(\[](.+)[)\]]", header)
    text = spec["unit"].text() if "unit" in spec else in_header[1] if in_header else None
    try:
        unit = units.parse(text) if text else None
    except UnitError as error:
        raise entry.error(str(error)) from None
    if unit:
        values = values * unit.factor + unit.offset
        if unit.dimension == ENERGY and not ("level" in spec and spec["level"].flag()):
            values = values / (timeline.hours if edges is None else np.diff(edges) / 3.6e12)
            unit = unit._replace(dimension=POWER)
    if edges is None and len(values) != timeline.steps:
        raise entry.error(f"has {len(values)} rows and no time stamps, but there are {timeline.steps} steps.")
    if edges is not None:
        if edges[0] > timeline.edges[0] or edges[-1] < timeline.edges[-1]:
            raise entry.error("does not cover the horizon.")
        values = means(edges, values, timeline.edges[:-1], timeline.edges[1:])
    if np.isnan(values).any():
        raise entry.error(f"has no value for {timeline.label(int(np.isnan(values).argmax()))}.")
    return Aligned(values, unit, f"column '{header}'")


def read_rows(entry: Entry, sources: Sources) -> list[Entry]:
    """The rows of a table for `for_each`, each a mapping from header to cell."""
    name = (entry.fields(("file",))["file"] if isinstance(entry.value, dict) else entry).text("a CSV file")
    text = decode(sources.read(name, entry.origin, limits.TABLE_BYTES)[1])
    table = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    return [Entry(Map({k: plain_scalar(v) for k, v in row.items()}), entry.origin) for row in table.to_dict("records")]


def _read(entry: Entry, zone: dt.tzinfo, sources: Sources) -> tuple[Ints | None, Floats, str, dt.tzinfo | None]:
    own: Any = None
    if isinstance(entry.value, pd.Series):
        column: Any = entry.value
        stamps: Any = column.index
        own = stamps.tz
    else:
        spec = entry.fields(FILE_KEYS)
        path, content = sources.read(spec["file"].text(), spec["file"].origin, limits.TABLE_BYTES)
        table = sources.once(("table", path), lambda: pd.read_csv(io.StringIO(decode(content))))
        numbers = table.select_dtypes("number")
        column = numbers[spec["column"].choice(list(numbers))] if "column" in spec else numbers.iloc[:, 0]
        if table.columns[0] in numbers:
            return None, column.to_numpy(float), str(column.name), None
        text = table.iloc[:, 0]
        stamps = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", utc=bool(re.search(r"Z|\+", text[0]))))
        own = read_zone(spec["zone"]) if "zone" in spec else None
    stamps = stamps if stamps.tz else stamps.tz_localize(own or zone, ambiguous="infer")
    starts = stamps.as_unit("ns").asi8
    return np.r_[starts, 2 * starts[-1] - starts[-2]], column.to_numpy(float), str(column.name), own
