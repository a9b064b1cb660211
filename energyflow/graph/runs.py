"""The windows in which a time-shiftable device must run."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from energyflow.graph.fields import Fields
from energyflow.graph.nodes import Run
from energyflow.scenario.durations import Duration, as_clock, as_duration, read_duration, whole_steps
from energyflow.scenario.entries import Entry, describe
from energyflow.scenario.timeline import Timeline, later, on_clock, read_instant

# Seconds since midnight for a clock time, or an instant.
Moment: TypeAlias = int | pd.Timestamp


@dataclass(frozen=True)
class _Windows:
    timeline: Timeline
    hours: float  # of one run
    earliest: Moment | None
    deadline: Moment | None

    def clock(self, day: int, seconds: int) -> pd.Timestamp:
        """That clock time, so many days after the horizon's first."""
        midnight = self.timeline.start.tz_localize(None).normalize()
        return on_clock(midnight + pd.Timedelta(days=day, seconds=seconds), self.timeline.zone)

    def next_clock(self, after: pd.Timestamp, seconds: int) -> pd.Timestamp:
        day = (after.date() - self.timeline.start.date()).days
        return self.clock(day + (self.clock(day, seconds) <= after), seconds)

    def starts(self, period: int, opens: pd.Timestamp, closes: pd.Timestamp) -> Run:
        """The steps in which a run can start, as if the horizon had no ends."""
        step = self.timeline.step_seconds
        first = math.ceil(self.timeline.offset(opens) / step - 1e-9)
        return Run(period, first, math.floor((self.timeline.offset(closes) - self.hours * 3600) / step + 1e-9))

    def clipped(self, run: Run) -> Run:
        last_possible = self.timeline.steps - whole_steps(self.hours, self.timeline.hours)
        return Run(run.period, max(run.first, 0), min(run.last, last_possible))

    def once(self) -> Run:
        for day in (0, 1):
            opens = (
                self.clock(day, self.earliest)
                if isinstance(self.earliest, int)
                else self.earliest or self.timeline.start
            )
            closes = self.next_clock(opens, self.deadline) if isinstance(self.deadline, int) else self.deadline
            run = self.starts(0, opens, closes or self.timeline.instant(self.timeline.steps))
            # A clock window that is over when the horizon begins means the next day's.
            if run.last >= 0 or not (isinstance(self.earliest, int) and isinstance(self.deadline, int)):
                break
        return self.clipped(run)

    def bounds(self, period: int, every: Duration) -> tuple[pd.Timestamp, pd.Timestamp]:
        base = self.clock(0, 0) if every.days else self.timeline.start
        begins, ends = later(base, every * period), later(base, every * (period + 1))
        if isinstance(self.earliest, int):
            opens = self.clock(every.days * period, self.earliest)
        else:
            opens = begins if self.earliest is None else later(self.earliest, every * period)
        if isinstance(self.deadline, int):
            return opens, self.next_clock(opens, self.deadline)
        return opens, ends if self.deadline is None else later(self.deadline, every * period)


def runs_of(fields: Fields, hours: float, every: Duration | None) -> tuple[Run, ...]:
    timeline = fields.timeline
    earliest, deadline = _moment(fields, "earliest"), _moment(fields, "deadline")
    if isinstance(earliest, pd.Timestamp) and isinstance(deadline, pd.Timestamp) and deadline <= earliest:
        raise fields.at("deadline").error("is not after earliest. Move it later.")
    if every is None:
        return (_Windows(timeline, hours, earliest, deadline).once(),)
    if every.total_seconds < timeline.step_seconds:
        raise fields.at("every").error("is shorter than a step. Lengthen it or use shorter steps.")
    if isinstance(earliest, int) or isinstance(deadline, int):
        if every.total_seconds % 86400:
            raise fields.at("every").error("must be whole days where earliest or deadline is a clock time, as in 1d.")
        every = Duration(days=int(every.total_seconds // 86400))
    windows = _Windows(timeline, hours, earliest, deadline)
    runs, period, end = [], 0, timeline.instant(timeline.steps)
    opens, closes = windows.bounds(0, every)
    while opens < end:
        following = windows.bounds(period + 1, every)
        if closes > following[0]:
            raise fields.at("deadline").error(
                f"leaves a window longer than every ({every}), so runs would overlap. Shorten it."
            )
        whole = windows.starts(period, opens, closes)
        run = windows.clipped(whole)
        # A window that the horizon cuts short is skipped. One that is too short in itself stays, and has no schedule.
        if run.first <= run.last or (opens >= timeline.start and closes <= end):
            runs.append(run)
        period, (opens, closes) = period + 1, following
    if not runs:
        fields.scope.context.warnings.append(fields.origin.says("never runs: the horizon holds no window long enough."))
    return tuple(runs)


def _moment(fields: Fields, key: str) -> Moment | None:
    if key not in fields:
        return None
    entry, timeline = Entry(fields.scope.follow(fields.given[key])[0].value, fields.at(key)), fields.timeline
    if (seconds := as_clock(entry.value)) is not None:
        return seconds
    if as_duration(entry.value) is not None:
        return later(timeline.start, read_duration(entry, positive=False))
    if isinstance(entry.value, int | float) or (isinstance(entry.value, str) and not entry.value[:4].isdigit()):
        raise entry.error(f'{describe(entry.value)} is not a time. Give one such as "18:00", 2024-06-01 18:00 or 6h.')
    instant = read_instant(entry, timeline.zone)
    if not timeline.dated:
        raise entry.error("is a date, but the scenario has none. Set time.start, or give a clock time.")
    return instant
