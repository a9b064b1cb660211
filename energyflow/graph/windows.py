"""Periods such as a car's absences or the time before a deadline, and how they fall on the steps."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from energyflow.arrays import Floats
from energyflow.graph import reading
from energyflow.graph.scope import Scope
from energyflow.scenario.durations import DAY, HOUR, Duration, as_clock, as_duration, read_duration
from energyflow.scenario.entries import Entry, describe
from energyflow.scenario.timeline import Timeline, later, on_clock, read_instant

WINDOW_KEYS = ("from", "until", "every", "weekends")


@dataclass(frozen=True)
class Windows:
    """Periods that do not overlap, in seconds from the horizon's start. The horizon may cut the first and the last."""

    timeline: Timeline
    starts: Floats
    ends: Floats

    @property
    def _edges(self) -> Floats:
        return np.arange(self.timeline.steps + 1.0) * self.timeline.step_seconds

    def _per_step(self, amounts: Floats) -> Floats:
        """What falls into each step of an amount for each window, spread evenly over it."""
        if not len(amounts):
            return np.zeros(self.timeline.steps)
        total = np.r_[0.0, np.cumsum(amounts)]
        times, totals = np.c_[self.starts, self.ends].ravel(), np.c_[total[:-1], total[1:]].ravel()
        return np.diff(np.interp(self._edges, times, totals))

    def during(self) -> Floats:
        """The share of each step that is inside a window."""
        return np.round(self._per_step(self.ends - self.starts) / self.timeline.step_seconds, 9)

    def spread(self) -> Floats:
        """A rate per hour that adds up to 1 over each window."""
        return self._per_step(np.ones(len(self.starts))) / self.timeline.hours

    def opens(self) -> Floats:
        """How many windows open within each step or at its end."""
        return np.diff(np.searchsorted(self.starts, self._edges, side="right")).astype(float)

    def closes(self) -> Floats:
        return np.diff(np.searchsorted(self.ends, self._edges, side="right")).astype(float)

    def time_left(self) -> Floats:
        """The hours from each step's end until the window that is then open closes; 0 if none is."""
        now = self._edges[1:]
        latest = np.r_[0.0, self.ends][np.searchsorted(self.starts, now, side="left")]
        return np.maximum(latest - now, 0.0) / HOUR


def read_windows(scope: Scope, entry: Entry) -> Windows:
    written, home = scope.follow(entry)
    timeline = scope.context.timeline
    if written.value is None:
        return Windows(timeline, np.zeros(0), np.zeros(0))
    parts = {key: item for key, item in written.fields(WINDOW_KEYS).items() if home.given(item)}
    start, end = (read_moment(home, parts[key]) if key in parts else None for key in ("from", "until"))
    every = reading.duration(home, parts["every"], positive=True) if "every" in parts else None
    if every is not None and every.total_seconds < timeline.step_seconds:
        raise home.origin(parts["every"]).error("repeats within one step. Use shorter steps.")
    if every is not None and (isinstance(start, int) or isinstance(end, int)):
        if every.total_seconds % DAY:
            raise home.origin(parts["every"]).error("must be whole days beside a clock time, as in 1d.")
        every = Duration(days=int(every.total_seconds // DAY))
    found = _periods(timeline, start, end, every)
    if "weekends" in parts and not reading.flag(home, parts["weekends"]):
        if not timeline.dated:
            raise home.origin(parts["weekends"]).error("needs dates. Set time.start.")
        found = [(opens, closes) for opens, closes in found if opens.weekday() < 5]
    starts, ends = np.array([[timeline.offset(instant) for instant in period] for period in found]).reshape(-1, 2).T
    blamed = home.origin(parts.get("until") or parts.get("from") or written)
    if (ends <= starts).any():
        raise blamed.error("leaves a period that ends before it begins. Check both of its times.")
    if (ends[:-1] > starts[1:]).any():
        raise blamed.error(f"leaves a period longer than every ({every}), so periods would overlap. Shorten it.")
    return Windows(timeline, starts, ends)


def _periods(
    timeline: Timeline, start: int | pd.Timestamp | None, end: int | pd.Timestamp | None, every: Duration | None
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    last = timeline.instant(timeline.steps)

    def clock(on: pd.Timestamp, days: int, seconds: int) -> pd.Timestamp:
        return on_clock(on.tz_localize(None).normalize() + pd.Timedelta(days=days, seconds=seconds), timeline.zone)

    def period(shift: Duration, length: Duration | None) -> tuple[pd.Timestamp, pd.Timestamp]:
        if isinstance(start, int):
            opens = clock(timeline.start, shift.days, start)
        else:
            opens = later(start or (clock(timeline.start, 0, 0) if every and every.days else timeline.start), shift)
        if isinstance(end, int):
            return opens, clock(opens, int(clock(opens, 0, end) <= opens), end)
        if end is None and length and isinstance(start, int):
            return opens, clock(opens, length.days, 0)
        return opens, later(end, shift) if end else later(opens, length) if length else last

    if every is None:
        today = period(Duration(), None)
        # A clock window that is over when the horizon begins means the next day's.
        return [period(Duration(days=1), None) if today[1] <= timeline.start and isinstance(start, int) else today]
    found = []
    for number in count(-1 if isinstance(start, int) and every.days == 1 else 0):  # yesterday's may still be open
        opens, closes = period(every * number, every)
        if opens > last:
            break
        if closes > timeline.start or closes <= opens:
            found.append((opens, closes))
    return found


def read_moment(scope: Scope, entry: Entry) -> int | pd.Timestamp:
    """Seconds since midnight for a clock time, or else an instant."""
    entry, timeline = Entry(scope.follow(entry)[0].value, scope.origin(entry)), scope.context.timeline
    if (seconds := as_clock(entry.value)) is not None:
        return seconds
    if as_duration(entry.value) is not None:
        return later(timeline.start, read_duration(entry, positive=False))
    if isinstance(entry.value, int | float) or (isinstance(entry.value, str) and not re.match(r"\d{4}", entry.value)):
        raise entry.error(f'{describe(entry.value)} is not a time. Give one such as "18:00", 2024-06-01 18:00 or 6h.')
    instant = read_instant(entry, timeline.zone)
    if not timeline.dated:
        raise entry.error("is a date, but the scenario has none. Set time.start, or give a clock time.")
    return instant
