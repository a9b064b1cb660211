"""The LP relaxation, with rules enforced only where a solution breaks them, and the dive that mends the rest."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from energyflow.arrays import Floats, Ints, Mask
from energyflow.compiler.linear import Linear, Variable, add_up, as_linear
from energyflow.compiler.program import Program
from energyflow.compiler.rules import Exclusive, Rule
from energyflow.graph.reach import Reach
from energyflow.results.schedule import Schedule
from energyflow.solvers.highs import DEVEX, Point, Session
from energyflow.solvers.watch import Watch

MOST_ROUNDS = 200
Breaks = dict[Rule, Mask]


class Relaxation:
    def __init__(self, program: Program, watch: Watch, threads: int | None) -> None:
        self.program = program
        self.session = Session(program, watch, threads)
        self.objective = as_linear(0.0)
        self.own_integers = np.flatnonzero(program.integers())  # those that are there before any rule's
        self.used_cuts = False
        self._fixed: Ints = np.zeros(0, np.int64)

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.program.graph)

    def minimize(self, objective: Linear) -> None:
        self.objective = objective
        self.session.minimize(objective)

    def breaks(self, values: Floats) -> Breaks:
        return {rule: steps for rule in self.program.rules if (steps := rule.broken(values)).any()}

    def enforce(self, breaks: Breaks, *, needed: bool = True) -> bool:
        """Enforces the rules in these steps, where they were broken or else just in case. Tells whether any was new."""
        grew = False
        for rule, steps in breaks.items():
            new = steps & ~rule.enforced
            rule.needed |= steps & needed
            grew |= rule.enforce(new, self.reach)
            if isinstance(rule, Exclusive) and rule.wasting is not None and new.any():
                rule.add_cuts(new, self.reach)
                self.used_cuts = True
        return grew

    def is_integral(self, values: Floats) -> bool:
        own = values[self.own_integers]
        return bool(np.all(np.abs(own - np.round(own)) < 1e-6))

    def first(self, *, cold: bool) -> Point:
        """Solves it, and makes sure of a verdict that there is no optimum."""
        # Steepest edge pays from a cold start, but setting it up for a given basis takes longer than it saves.
        self.session.set(**({} if cold else DEVEX))
        point = self.session.solve()
        self.session.set(**DEVEX)
        if point.status in ("infeasible", "unbounded"):
            point = self._without_presolve()
        if point.status == "unbounded" and self.program.rules:
            for rule in self.program.rules:
                rule.cap(self.reach)
            point = self._without_presolve()
            if point.status == "unbounded" and (ray := self.session.ray()) is not None:
                # If the endless profit breaks a rule, that rule lacks a bound, and this names the field.
                self.enforce({rule: steps for rule, steps in self.breaks(ray).items() if isinstance(rule, Exclusive)})
        return point

    def _without_presolve(self) -> Point:
        self.session.highs.clearSolver()
        self.session.set(presolve="off")
        point = self.session.solve()
        self.session.set(presolve="choose")
        return point

    def untied(self, point: Point) -> Point:
        """Among the solutions as good as this one, one that breaks no rule merely because that is free."""
        if point.status != "optimal" or not self.breaks(point.values):
            return point
        with self.session.among_optima(point, self._fixed):
            self.session.minimize(add_up(rule.untidiness() for rule in self.program.rules))
            tidy = self.session.solve()
        self.session.minimize(self.objective)
        return replace(point, values=tidy.values) if tidy.status == "optimal" else point

    def tightened(self, point: Point) -> Point:
        """Adds the rules, with their binaries relaxed, until a solution breaks none in a new step."""
        point = self.untied(point)
        for _ in range(MOST_ROUNDS):
            if point.status != "optimal" or not self.enforce(self.breaks(point.values)):
                break
            tighter = self.untied(self.session.solve())
            if tighter.status in ("stopped", "failed"):
                break
            point = tighter
        return point

    def completed(self, values: Floats, *, keep_switches: bool = False) -> Point:
        """The best schedule near a solution: fixes its integers, then closes the losing side wherever a rule is broken."""
        # A solution that keeps the rules shows a side to close that is sure to leave a schedule.
        guide = None if self.breaks(values) else values
        self._fix(self.own_integers, np.round(values[self.own_integers]))
        try:
            point, settled = Point("failed"), keep_switches
            if keep_switches:
                self._fix_switches(values, self._enforced())
            for attempt in range(MOST_ROUNDS):
                if attempt or len(self._fixed):
                    point = self.untied(self.session.solve())
                    if point.status != "optimal":
                        return point
                    values = point.values
                if breaks := self.breaks(values):
                    self.enforce(breaks)
                    self._fix_switches(values if guide is None else guide, breaks)
                    settled = False
                elif point.status == "optimal" and (settled or not self._enforced()):
                    return point
                else:
                    self._fix_switches(values, self._enforced())  # prices are those with every integer fixed
                    settled = True
            return Point("failed")
        finally:
            self.session.release(self._fixed)
            self._fixed = self._fixed[:0]

    def holding(self, schedule: Schedule) -> Point:
        """A solution that keeps every rule and has the states and rates of a schedule, which may leave out devices."""
        held = [(self.program.states[name], x) for name, x in schedule.states.items()]
        for name, charge in schedule.charge.items():
            storage = self.program.storage[name]
            held += [(storage.charge, charge), (storage.discharge, schedule.discharge[name])] if storage.charge else []
        known = [(variable.columns, values) for variable, values in held if isinstance(variable, Variable)]
        self._fix(*map(np.concatenate, zip(*known, strict=True)))
        try:
            self.session.highs.clearSolver()  # presolve makes short work of it
            point = self.untied(self.session.solve())
        finally:
            self.session.release(self._fixed)
            self._fixed = self._fixed[:0]
        if point.status != "optimal" or not self.is_integral(point.values):
            return Point("failed")
        return self.completed(point.values) if self.breaks(point.values) else point

    def _enforced(self) -> Breaks:
        return {rule: rule.enforced for rule in self.program.rules if rule.enforced.any()}

    def with_switches(self, values: Floats) -> Floats:
        """A valid solution, with a whole value for every switch that the program now has."""
        full = np.pad(values, (0, self.program.column_count - len(values)))
        for rule in self.program.rules:
            if rule.enforced.any():
                full[rule.switches[:, rule.enforced]] = rule.choose(values)[:, rule.enforced]
        return full

    def _fix_switches(self, values: Floats, where: Breaks) -> None:
        chosen = [
            (rule.switches[:, steps].ravel(), rule.choose(values)[:, steps].ravel())
            for rule, steps in where.items()
            if steps.any()
        ]
        if chosen:
            self._fix(
                np.concatenate([columns for columns, _ in chosen]),
                np.concatenate([on for _, on in chosen]).astype(float),
            )

    def _fix(self, columns: Ints, values: Floats) -> None:
        self.session.fix(columns, values)
        self._fixed = np.union1d(self._fixed, columns)
