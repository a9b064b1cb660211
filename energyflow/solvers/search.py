"""The search for a proven schedule: relax, check, dive, and branch only if a gap is left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from energyflow.arrays import Floats
from energyflow.compiler.goals import hold
from energyflow.compiler.linear import Linear, as_linear
from energyflow.compiler.program import Program
from energyflow.results.schedule import is_proven
from energyflow.scenario.options import Options
from energyflow.solvers.highs import Point, Session
from energyflow.solvers.relaxation import Breaks, Relaxation
from energyflow.solvers.watch import Watch

GRACE_SECONDS = 5.0  # to turn the last solution into a schedule after the time is up
FEW_ENOUGH_STEPS = 20_000  # a rule that keeps being broken elsewhere gets binaries throughout, up to this many


@dataclass(frozen=True)
class Found:
    status: str  # as in Solution
    best: Point | None = None
    bound: float = -np.inf
    why: str = ""  # the reason for a search that ended without proof


class Search:
    def __init__(self, program: Program, options: Options, watch: Watch) -> None:
        self.program, self.options, self.watch = program, options, watch
        self.relaxation = Relaxation(program, watch, options.threads)
        self.best: Point | None = None
        self.bound = -np.inf
        self.widened: set[object] = set()  # rules that were enforced in steps where nothing had broken them

    def run(self, start: dict[str, Floats] | None = None, known_bound: float = -np.inf) -> Found:
        """Minimises each objective in turn. `start` gives the states of a known schedule; it and the bound are for the first."""
        objectives, why = self.program.objectives, ""
        for priority, objective in enumerate(objectives):
            last = priority == len(objectives) - 1
            with self.watch.at_most(self.watch.remaining / (1 if last else 2)):
                found = self.minimize(objective, *((start, known_bound) if priority == 0 else ()))
            if found.best is None:
                return found
            why = why or found.why
            if not last:
                hold(self.program, priority, found.best.objective)
        return Found("feasible" if why else "optimal", found.best, found.bound, why)

    def minimize(
        self, objective: Linear, start: dict[str, Floats] | None = None, known_bound: float = -np.inf
    ) -> Found:
        relaxation, earlier = self.relaxation, self.best
        relaxation.minimize(objective)
        self.best, self.bound = None, known_bound
        point = relaxation.first()
        if point.status == "unbounded":
            # An LP that is unbounded may still have no schedule at all.
            anything = self.minimize(as_linear(0.0))
            return Found("unbounded") if anything.best is not None else anything
        if point.status == "optimal" and relaxation.is_integral(point.values):
            point = relaxation.tightened(point)
        if point.status == "infeasible" and earlier is None:
            return Found("infeasible")
        self.bound = max(self.bound, point.bound)
        self._report()
        if point.status == "optimal" and relaxation.is_integral(point.values):
            whole_lp = not self.program.integers().any() and not relaxation.breaks(point.values)
            self._offer(point if whole_lp else self._completed(point.values))
        if start is not None and not self.proven:
            self._offer(self._from_states(start))
        if earlier is not None and not self.proven:
            # The last priority's schedule is valid as it stands, whatever else fails.
            self._offer(Point("optimal", earlier.values, float(objective.at(earlier.values)[0])))
        return self._verdict("" if self.proven else self._branch(objective))

    @property
    def proven(self) -> bool:
        return self.best is not None and is_proven(self.best.objective, self.bound, self.options.gap)

    def _verdict(self, why: str) -> Found:
        if self.best is None:
            return Found("infeasible") if why == "infeasible" else Found("no_solution", bound=self.bound, why=why)
        bound = min(self.bound, self.best.objective)
        if self.proven:
            return Found("optimal", self.best, bound)
        return Found("feasible", self.best, bound, _NUMERICAL if why == "infeasible" else why)

    def _offer(self, point: Point) -> None:
        if point.status == "optimal" and (
            self.best is None or point.objective <= self.best.objective + 1e-9 * abs(point.objective)
        ):
            self.best = point
            self._report()

    def _report(self) -> None:
        self.watch.report(self.best.objective if self.best else np.inf, self.bound)

    def _completed(self, values: Floats, *, keep_switches: bool = False) -> Point:
        with self.watch.grace(GRACE_SECONDS):
            return self.relaxation.completed(values, keep_switches=keep_switches)

    def _from_states(self, states: dict[str, Floats]) -> Point:
        """The solution in which these pipes and converters have these states."""
        session = self.relaxation.session
        columns = np.concatenate([self.program.states[name].terms[0][1] for name in states])
        session.fix(columns, np.concatenate(list(states.values())))
        try:
            point = session.solve()
        finally:
            session.release(columns)
        if point.status != "optimal":
            return point
        self.relaxation.enforce(self.relaxation.breaks(point.values))
        return self._completed(self.relaxation.with_switches(point.values), keep_switches=True)

    def _branch(self, objective: Linear) -> str:
        """Branches until the gap is proven, and otherwise returns the reason why it stopped."""
        settings: dict[str, object] = {}
        patient, rounds = False, 0
        while not self.watch.over:
            tree = _Tree(self, patient)
            session = Session(self.program, self.watch, self.options.threads)
            session.minimize(objective)
            session.set(mip_rel_gap=self.options.gap, **settings)
            outcome = session.branch(
                self.relaxation.with_switches(self.best.values) if self.best else None, tree.found, tree.should_stop
            )
            if outcome.status in ("infeasible", "unbounded", "failed"):
                if "presolve" in settings:
                    return "infeasible" if outcome.status == "infeasible" else _NUMERICAL
                settings["presolve"] = "off"  # HiGHS has been wrong about this after presolve
                continue
            self.bound = max(self.bound, outcome.bound)
            breaks, mended = self._take(outcome, tree)
            if self.proven:
                return ""
            if tree.stalled:
                return f"{self.options.stall_nodes:,} nodes brought no better schedule"
            if breaks and mended and not patient:
                patient = True  # breaking the rule gains nothing, so the tree need not be stopped for it
            elif breaks and not self.watch.over and self._enforce(breaks, everywhere=(rounds := rounds + 1) > 2):
                continue
            elif outcome.status == "optimal":
                if "mip_feasibility_tolerance" in settings:
                    return _NUMERICAL
                settings["mip_feasibility_tolerance"] = 1e-9  # a big-M has let something through
            elif tree.broken_since is not None:
                patient = True
        return self.watch.why_over

    def _take(self, outcome: Point, tree: _Tree) -> tuple[Breaks, bool]:
        """Makes schedules of what a tree found. Tells which rules its best solution breaks, and if mending them was free."""
        if not np.isfinite(outcome.objective):
            return {}, False
        breaks = self.relaxation.breaks(outcome.values)
        polished = self._completed(outcome.values, keep_switches=True)
        self._offer(polished)
        if tree.valid is not None and tree.valid.objective < (self.best.objective if self.best else np.inf) - 1e-5:
            polished_valid = self._completed(tree.valid.values, keep_switches=True) if breaks else polished
            self._offer(tree.valid if polished_valid.status == "stopped" else polished_valid)
        return breaks, is_proven(polished.objective, outcome.objective, 1e-7)

    def _enforce(self, breaks: Breaks, *, everywhere: bool) -> bool:
        grew = self.relaxation.enforce(breaks)
        if everywhere and len(breaks) * len(self.program.steps) <= FEW_ENOUGH_STEPS:
            self.widened |= set(breaks)
            grew |= self.relaxation.enforce({rule: rule.enforceable(self.relaxation.reach) for rule in breaks})
        return grew


_NUMERICAL = "HiGHS met numerical trouble. Look for a bound or a cost that is a million times the others"


class _Tree:
    """Follows one branch and bound, and stops it if it is working on solutions that break a rule."""

    def __init__(self, search: Search, patient: bool) -> None:
        self.search, self.patient, self.began = search, patient, search.watch.elapsed
        self.valid: Point | None = None
        self.broken_since: float | None = None
        self.stalled = False
        self._nodes = 0
        self._nodes_at_last: int | None = None

    def found(self, values: Floats, objective: float) -> None:
        self._nodes_at_last = self._nodes
        if not self.search.relaxation.breaks(values):
            self.valid, self.broken_since = Point("optimal", values, objective), None
        elif self.broken_since is None:
            self.broken_since = self.search.watch.elapsed

    def should_stop(self, bound: float, nodes: int) -> bool:
        search, self._nodes = self.search, nodes
        best = min(point.objective for point in (self.valid, search.best, Point("stopped")) if point)
        search.watch.report(best, min(best, max(bound, search.bound)))
        limit = search.options.stall_nodes
        if (
            limit is not None
            and self._nodes_at_last is not None
            and nodes - self._nodes_at_last >= limit
            and np.isfinite(best)
        ):
            self.stalled = True
        since = self.broken_since
        astray = not self.patient and since is not None and search.watch.elapsed - since > max(0.5, since - self.began)
        return self.stalled or astray or is_proven(best, search.bound, search.options.gap)
