"""Reads one series the way a scenario does."""

from types import SimpleNamespace

import pandas as pd

from energyflow.errors import Origin
from energyflow.files.series import read_series
from energyflow.files.sources import Sources
from energyflow.graph.horizon import read_timeline
from energyflow.scenario.entries import Entry
from energyflow.scenario.units import Units


def read(source, horizon=None, currency="EUR", **keys):
    """`values` by UTC instant, or by step; and `understood`, `notes`, `warnings`, `unit` and `timeline`."""
    declared = source if isinstance(source, pd.Series) else {"file": str(source), **keys}
    sources, origin = Sources(), Origin()
    parts = {"series": Entry({"x": declared}, origin), "time": Entry(horizon, origin)}
    timeline = read_timeline(parts, origin, [], sources)
    found = read_series(Entry(declared, origin), timeline, Units(currency=currency), sources)
    index = timeline.index.tz_convert("UTC") if timeline.dated else timeline.index
    return SimpleNamespace(**vars(found) | {"values": pd.Series(found.values, index), "timeline": timeline})
