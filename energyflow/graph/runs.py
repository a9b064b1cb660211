"""The windows in which a time-shiftable device must run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from energyflow.graph.fields import Fields
from energyflow.graph.nodes import Moment, Run, Timing
from energyflow.graph.windows import read_moment
from energyflow.scenario.durations import Duration, as_duration, read_duration, whole_steps
from energyflow.scenario.entries import Entry
from energyflow.scenario.timeline import Timeline, later, on_clock


@dataclass(frozen=True)
class _Windows:
    timing: Timing
    timeline: Timeline

    @property
    def end(self) -> pd.Timestamp:
        return self.timeline.instant(self.timeline.steps)

    @property
    def moments(self) -> list[int | pd.Timestamp | None]:
        """The earliest start and the deadline, with durations as instants."""
        given = (self.timing.earliest, self.timing.deadline)
        return [later(self.timing.began, each) if isinstance(each, Duration) else each for each in given]

    def clock(self, day: int, seconds: int) -> pd.Timestamp:
        """That clock time, so many days after the first."""
        midnight = self.timing.began.tz_localize(None).normalize()
        return on_clock(midnight + pd.Timedelta(days=day, seconds=seconds), self.timeline.zone)

    def next_clock(self, after: pd.Timestamp, seconds: int) -> pd.Timestamp:
        day = (after.date() - self.timing.began.date()).days
        return self.clock(day + (self.clock(day, seconds) <= after), seconds)

    def step_from(self, instant: pd.Timestamp) -> int:
        return math.ceil(self.timeline.offset(instant) / self.timeline.step_seconds - 1e-9)

    def starts(self, period: int, opens: pd.Timestamp, closes: pd.Timestamp) -> Run:
        """The steps in which a run can start, as if the horizon had no ends."""
        latest = self.timeline.offset(closes) - self.timing.hours * 3600
        return Run(period, self.step_from(opens), math.floor(latest / self.timeline.step_seconds + 1e-9))

    def clipped(self, run: Run) -> Run:
        last_possible = self.timeline.steps - whole_steps(self.timing.hours, self.timeline.hours)
        return Run(run.period, max(run.first, self.step_from(self.timing.began)), min(run.last, last_possible))

    def once(self) -> Run:
        earliest, deadline = self.moments
        for day in (0, 1):
            opens = self.clock(day, earliest) if isinstance(earliest, int) else earliest or self.timing.began
            closes = self.next_clock(opens, deadline) if isinstance(deadline, int) else deadline
            run = self.starts(0, opens, closes or self.end)
            # A clock window that is over when the horizon begins means the next day's.
            still_open = run.last >= self.step_from(self.timing.began)
            if still_open or not (isinstance(earliest, int) and isinstance(deadline, int)):
                break
        return self.clipped(run)

    def bounds(self, period: int, every: Duration) -> tuple[pd.Timestamp, pd.Timestamp]:
        earliest, deadline = self.moments
        base = self.clock(0, 0) if every.days else self.timing.began
        begins, ends = later(base, every * period), later(base, every * (period + 1))
        if isinstance(earliest, int):
            opens = self.clock(every.days * period, earliest)
        else:
            opens = begins if earliest is None else later(earliest, every * period)
        if isinstance(deadline, int):
            return opens, self.next_clock(opens, deadline)
        return opens, ends if deadline is None else later(deadline, every * period)

    def repeated(self, every: Duration) -> Iterator[tuple[int, pd.Timestamp, pd.Timestamp]]:
        """The windows from shortly before the horizon up to the first one after it."""
        past = -self.timeline.offset(self.bounds(0, every)[0]) / every.total_seconds
        period = max(0, int(past) - 2)
        while True:
            opens, closes = self.bounds(period, every)
            yield period, opens, closes
            if opens >= self.end:
                return
            period += 1


class OverlapError(ValueError):
    """A window closes only after the next one has opened."""


def runs_in(timing: Timing, timeline: Timeline) -> tuple[Run, ...]:
    """Where the timing began before this horizon, the runs may lie in negative steps, in part or in full."""
    windows = _Windows(timing, timeline)
    if timing.every is None:
        return (windows.once(),)
    runs = []
    for (period, opens, closes), (_, next_opens, _) in pairwise(windows.repeated(timing.every)):
        if closes > next_opens:
            raise OverlapError(
                f"leaves a window longer than every ({timing.every}), so runs would overlap. Shorten it."
            )
        run = windows.clipped(windows.starts(period, opens, closes))
        # A window that the horizon cuts short is skipped. One that is too short in itself stays, and has no schedule.
        if run.first <= run.last or (opens >= timing.began and closes <= windows.end):
            runs.append(run)
    return tuple(runs)


def timing_of(fields: Fields, hours: float, every: Duration | None) -> Timing:
    timeline = fields.timeline
    earliest, deadline = _moment(fields, "earliest"), _moment(fields, "deadline")
    if every is not None and every.total_seconds < timeline.step_seconds:
        raise fields.at("every").error("is shorter than a step. Lengthen it or use shorter steps.")
    if every is not None and (isinstance(earliest, int) or isinstance(deadline, int)):
        if every.total_seconds % 86400:
            raise fields.at("every").error("must be whole days where earliest or deadline is a clock time, as in 1d.")
        every = Duration(days=int(every.total_seconds // 86400))
    timing = Timing(hours, earliest, deadline, every, timeline.start)
    opens, closes = _Windows(timing, timeline).moments
    if isinstance(opens, pd.Timestamp) and isinstance(closes, pd.Timestamp) and closes <= opens:
        raise fields.at("deadline").error("is not after earliest. Move it later.")
    return timing


def runs_of(fields: Fields, hours: float, every: Duration | None) -> tuple[Run, ...]:
    try:
        runs = runs_in(timing_of(fields, hours, every), fields.timeline)
    except OverlapError as error:
        raise fields.at("deadline").error(str(error)) from None
    if not runs:
        fields.scope.context.warnings.append(fields.origin.says("never runs: the horizon holds no window long enough."))
    return runs


def _moment(fields: Fields, key: str) -> Moment | None:
    if key not in fields:
        return None
    entry = Entry(fields.scope.follow(fields.given[key])[0].value, fields.at(key))
    if as_duration(entry.value) is not None:
        return read_duration(
            entry, positive=False
        )  # not yet an instant: a resumed solve counts it from an earlier start
    return read_moment(fields.scope, fields.given[key])
