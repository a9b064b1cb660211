"""Clock patterns: values that repeat each day, averaged into steps."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from energyflow.arrays import Floats
from energyflow.scenario.durations import DAY, HOUR
from energyflow.scenario.resampling import means
from energyflow.scenario.timeline import Timeline

_FIRST_MONDAY = 4 * DAY  # 1970 began on a Thursday


def clock_pattern(timeline: Timeline, daily: Mapping[int, float], weekend: Mapping[int, float] | None = None) -> Floats:
    """Each step's mean of a pattern, given as {seconds since midnight: the value from then on}.

    Before its first time, a day has its own pattern's last value.
    """
    edges, values = [], []
    for day in range(8):
        pattern = weekend if weekend and day in (5, 6) else daily
        for time, value in sorted({0: pattern[max(pattern)], **pattern}.items()):
            edges.append(day * DAY + time)
            values.append(value)
    # Pieces short enough that the clocks never change inside one.
    piece = math.gcd(timeline.step_seconds, HOUR) if timeline.step_seconds > HOUR else timeline.step_seconds
    starts = (timeline.wall_clock(np.arange(0, timeline.seconds, piece)) - _FIRST_MONDAY) % (7 * DAY)
    pieces = means(np.array([*edges, 8 * DAY]), np.array(values, float), starts, starts + piece).reshape(
        timeline.steps, -1
    )
    return np.where((pieces == pieces[:, :1]).all(axis=1), pieces[:, 0], pieces.mean(axis=1))
