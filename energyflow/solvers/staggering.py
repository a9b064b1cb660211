"""Schedules many on/off units that each fill a buffer, so that their joint draw stays low.

In each step the units run whose next fill is due soonest, as far as they fit under a ceiling on the draw, and
bisection finds the lowest ceiling. This is only a start: the search tests it against all other rules.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from energyflow.arrays import Floats, Ints, Mask
from energyflow.graph.model import Graph
from energyflow.graph.nodes import Converter, NonControllable
from energyflow.solvers.counts import Counted
from energyflow.solvers.watch import Watch

NAME = "staggering by earliest deadline"
BISECTIONS = 12


class Staggering:
    def __init__(self, graph: Graph, counted: list[Counted], watch: Watch) -> None:
        pairs = [(each, each.fillers[0]) for each in counted if len(each.fillers) == 1]
        simple = [(each, unit) for each, unit in pairs if isinstance(unit, Converter) and _is_simple(unit, each, graph)]
        shared = Counter(pool for _, unit in simple for pool, power in unit.flows.items() if power.max() < 0)
        pool = max(shared, key=shared.__getitem__, default="")
        units = [(each, unit) for each, unit in simple if pool in unit.flows and unit.flows[pool].max() < 0]
        self.units, self.pool, self.watch = units, pool, watch
        self.names = [unit.name for _, unit in units]
        self.applies = len(set(self.names)) == len(units) > 1
        if self.applies:
            # All by step and unit.
            self.draw = -np.column_stack([unit.flows[pool] for _, unit in units])
            self.forced, self.allowed = (np.column_stack([getattr(u, end) for _, u in units]) for end in ("min", "max"))
            self.fewest, self.most = (
                np.column_stack([getattr(c, end) for c, _ in units]) for end in ("fewest", "most")
            )
            fixed = [device.flows[pool] for device in graph.touching(pool) if isinstance(device, NonControllable)]
            self.other_draw = -sum(fixed, np.zeros(graph.timeline.steps))

    def shaped(self, draw: Floats | None = None) -> dict[str, Floats] | None:
        """As little above this joint draw as can be; without one, level with the fixed loads beside the units."""
        return self._lowest(self.fewest, self.most, -self.other_draw if draw is None else draw)

    def following(self, relaxed: dict[str, Floats]) -> dict[str, Floats] | None:
        """Within one fill of a fractional schedule, and as little above its draw as can be."""
        states = np.column_stack([relaxed[name] for name in self.names])
        counts = np.cumsum(states, axis=0)
        fewest, most = np.maximum(self.fewest, np.floor(counts + 1e-6)), np.minimum(self.most, np.ceil(counts - 1e-6))
        return self._lowest(fewest, most, (states * self.draw).sum(axis=1))

    def reachable(self, fewest: Floats, most: Floats) -> tuple[Floats, Floats]:
        """Bounds on the counts, narrowed to what one fill a step can reach and can go on from."""
        can, must = np.cumsum(self.allowed, axis=0), np.cumsum(self.forced, axis=0)
        fewest = np.maximum.accumulate(np.maximum(fewest - must, 0), axis=0) + must
        most = np.minimum.accumulate(np.minimum(most - can, 0), axis=0) + can
        return (
            np.maximum.accumulate((fewest - can)[::-1], axis=0)[::-1] + can,
            np.minimum.accumulate((most - must)[::-1], axis=0)[::-1] + must,
        )

    def _lowest(self, fewest: Floats, most: Floats, shape: Floats) -> dict[str, Floats] | None:
        fewest, most = self.reachable(fewest, most)
        fills = np.arange(1, len(fewest) + 2)
        due = np.column_stack([np.searchsorted(needed, fills) for needed in fewest.T])  # by fills made, and unit
        low, high, best = -shape.max(), (self.draw.sum(axis=1) - shape).max(), None
        for attempt in range(BISECTIONS + 1):
            if self.watch.over:
                break
            margin = (low + high) / 2 if attempt else high
            on = self._under(shape + margin + 1e-9, due, most)
            if on is None:
                low = margin
            else:
                best, high = on, ((on * self.draw).sum(axis=1) - shape).max()
        return None if best is None else dict(zip(self.names, best.T.astype(float), strict=True))

    def _under(self, ceiling: Floats, due: Ints, most: Floats) -> Mask | None:
        on, units = np.zeros(self.draw.shape, bool), np.arange(len(self.names))
        made = np.zeros(len(units), np.int64)
        for step, draw in enumerate(self.draw):
            deadline = due[made, units]
            on[step] = (deadline <= step) | (self.forced[step] > 0)
            room = ceiling[step] - draw[on[step]].sum()
            if room < 0:
                return None
            waiting = np.flatnonzero(~on[step] & (made < most[step]) & (self.allowed[step] > 0) & (deadline < len(on)))
            waiting = waiting[np.lexsort((-draw[waiting], deadline[waiting]))]
            while len(waiting := waiting[draw[waiting] <= room]):
                fitting = np.cumsum(draw[waiting]) <= room
                on[step, waiting[fitting]] = True
                room, waiting = room - draw[waiting[fitting]].sum(), waiting[~fitting]
            made += on[step]
        return on


def _is_simple(unit: Converter, counted: Counted, graph: Graph) -> bool:
    free_to_switch = max(unit.min_on, unit.min_off) <= graph.timeline.hours and not (unit.startup or unit.shutdown)
    return unit.on_off and free_to_switch and bool(unit.flows[counted.buffer.pool].min() > 0)
