"""Time, interruption and progress of a solve."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from energyflow.results.schedule import relative_gap


@dataclass(frozen=True)
class Progress:
    """How far a solve has come. `best` is the value of the best valid schedule so far."""

    seconds: float
    best: float | None = None
    bound: float | None = None
    gap: float | None = None
    stage: str = ""  # such as the window of a rolling horizon


class Watch:
    def __init__(self, time_limit: float = math.inf, on_progress: Callable[[Progress], None] | None = None) -> None:
        self.began = time.perf_counter()
        self.deadline = self.began + time_limit
        self.interrupted = False
        self.stage = ""
        self._on_progress = on_progress

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.perf_counter())

    @property
    def over(self) -> bool:
        return self.remaining == 0

    @property
    def why_over(self) -> str:
        return "it was interrupted" if self.interrupted else "the time limit was reached"

    def report(self, best: float, bound: float) -> None:
        if self._on_progress is not None:
            known = [value if math.isfinite(value) else None for value in (best, bound)]
            self._on_progress(Progress(self.elapsed, known[0], known[1], relative_gap(best, bound), self.stage))

    @contextmanager
    def at_most(self, seconds: float) -> Iterator[None]:
        """Brings the deadline forward for a part of the work."""
        deadline, self.deadline = self.deadline, min(self.deadline, time.perf_counter() + seconds)
        try:
            yield
        finally:
            self.deadline = deadline

    @contextmanager
    def grace(self, seconds: float) -> Iterator[None]:
        """Gives time to finish a schedule that is nearly there, even after the limit or Ctrl-C."""
        deadline, interrupted = self.deadline, self.interrupted
        self.deadline, self.interrupted = time.perf_counter() + max(self.remaining, seconds), False
        try:
            yield
        finally:
            self.deadline, self.interrupted = deadline, interrupted or self.interrupted

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C ends the search in good order; a second one raises KeyboardInterrupt."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.getsignal(signal.SIGINT) or signal.default_int_handler

        def interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, previous)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
