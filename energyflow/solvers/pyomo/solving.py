"""Solves a graph, or a user's extension of its model, with any of Pyomo's solvers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from energyflow.arrays import Floats
from energyflow.compiler.program import Program
from energyflow.compiler.walk import compile_complete
from energyflow.errors import ScenarioError
from energyflow.graph.model import Graph
from energyflow.results.checker import breaches
from energyflow.results.physics import Replay
from energyflow.results.schedule import Solution, is_proven
from energyflow.scenario.options import Options
from energyflow.solvers.highs import Point, Session
from energyflow.solvers.milp import read_schedule, with_point
from energyflow.solvers.pyomo.backends import Backend, Outcome
from energyflow.solvers.pyomo.model import Link, linked, translate
from energyflow.solvers.watch import Watch

GRACE_SECONDS = 10.0  # to work out prices and full digits after the time is up
_OF_AN_EXTENDED_MODEL = {
    "infeasible": "The Pyomo model has no solution. Solve the scenario without it: if that finds a schedule, "
    "the additions rule out every one, and otherwise it says what is wrong.",
    "unbounded": "The Pyomo model is unbounded. Solve the scenario without it: if that finds a schedule, "
    "an added variable or the new objective lacks a bound, and otherwise it says what is wrong.",
}


def solve_with_pyomo(graph: Graph, options: Options, watch: Watch, model: Any = None) -> Solution:
    """A given model is left as it was, but for its variables, which hold the solution."""
    if options.method == "dp":
        raise ScenarioError("The method dp uses no solver and no Pyomo model. Leave out the one or the other.")
    backend, began = Backend(options.solver, options, watch), watch.elapsed
    backend.warn_of_lost_options()
    Session(Program(graph), watch, options.threads)  # sets HiGHS's threads, which hold for the whole process
    link = translate(compile_complete(graph, where_bounded=True)) if model is None else linked(graph, model)
    solution = Solution(
        graph=graph, status="optimal", relaxed=options.relax, seconds={"compile": watch.elapsed - began},
        formulations=[f"{backend.name} through Pyomo"],
    )  # fmt: skip
    with ExitStack() as undo:
        solving = _Solving(link, backend, undo)
        solution = solving.run(solution)
    if not options.relax and (solution.status == "unbounded" or solving.breaks_a_rule):
        compile_complete(graph)  # if a rule was left out for want of a big-M, this names the field to set
    if model is not None and solution.status in _OF_AN_EXTENDED_MODEL:
        return replace(solution, message=_OF_AN_EXTENDED_MODEL[solution.status])
    return solution


class _Solving:
    """Puts a block of its own into the model, and registers with `undo` how to take each change back."""

    def __init__(self, link: Link, backend: Backend, undo: ExitStack) -> None:
        self.link, self.backend, self.undo = link, backend, undo
        self.model, self.watch, self.options = link.model, backend.watch, backend.options
        self.breaks_a_rule = False
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise ScenarioError(
                f"The model has {len(objectives)} active objectives, but needs one. "
                "Change model.objective.expr, or call model.objective.deactivate() before adding your own."
            )
        self.last = objectives[0].expr * (1 if objectives[0].sense == pyo.minimize else -1)
        self._deactivate(objectives[0])
        self.own = self._add("energyflow_solving", pyo.Block())
        self.own.objective = pyo.Objective(expr=0)
        self.own.held = pyo.ConstraintList()
        self.own.anchor = pyo.Var(bounds=(0, 0))  # not every solver takes a model without a variable or a row
        self.own.held.add(self.own.anchor >= 0)
        self.duals = self.model.component("dual")
        if self.duals is None:
            self.duals = self._add("dual", pyo.Suffix())
        undo.callback(setattr, self.duals, "direction", self.duals.direction)
        self.integers = [each for each in self.model.component_data_objects(pyo.Var) if each.is_integer()]
        if self.options.relax:
            undo.enter_context(_continuous(self.integers))
            self.integers = []

    def _add(self, name: str, component: Any) -> Any:
        self.model.add_component(name, component)
        self.undo.callback(self.model.del_component, name)
        return component

    def _deactivate(self, component: Any) -> None:
        component.deactivate()
        self.undo.callback(component.activate)

    def _priorities(self) -> list[Any]:
        """Those before the last are minimised afresh, for an addition may have moved the optimum that was held."""
        earlier = []
        for number, objective in enumerate(self.link.program.objectives[:-1], 1):
            held = self.model.component(f"priorities_priority{number}")
            if held is None or held.active:
                earlier.append(self.link.expressions(objective)[0])
                if held is not None:
                    self._deactivate(held)
        return [*earlier, self.last]

    def run(self, solution: Solution) -> Solution:
        priorities, why = self._priorities(), ""
        for position, objective in enumerate(priorities, 1):
            last = position == len(priorities)
            with self.watch.at_most(self.watch.remaining / (1 if last else 2)):
                outcome = self._minimize(objective)
            if not outcome.found and (position == 1 or outcome.status != "stopped"):
                return self._without_schedule(solution, outcome, first=position == 1)
            if any(abs(value - round(value)) > 1e-4 for value in map(_value, self.integers)):
                why = outcome.why or f"{self.backend.name} returned fractions for whole numbers. Choose a MILP solver"
                return replace(solution, status="no_solution", message=why)
            bound, duals = self._bound(outcome), self._finish(outcome, exactly=not last)
            value = pyo.value(self.own.objective)
            if not is_proven(value, bound, self.options.gap + 1e-7) or outcome.status != "optimal":
                why = why or outcome.why or f"{self.backend.name} did not prove the gap"
            if not last:
                self.own.held.add(objective + self.own.anchor <= value + 1e-9 * max(1.0, abs(value)))
        if why and self.options.relax:
            return replace(solution, status="no_solution", message=why)  # only a relaxation's optimum is a bound
        values = self._values()
        self.breaks_a_rule = any((rule.broken(values) & ~rule.enforced).any() for rule in self.link.program.rules)
        solution = replace(solution, status="feasible" if why else "optimal", message=why)
        solution = with_point(solution, self.link.program, Point("optimal", values, value, row_duals=duals))
        if self._is_scenarios_objective():
            if abs(value - bound) <= 1e-7 * abs(value):
                bound = value  # the solver wrote both with eight digits
            return replace(solution, bound=min(bound, value) if math.isfinite(bound) else None)
        own = float(self.link.program.objectives[-1].at(values)[0])
        return replace(solution, objective=own if self.options.relax else None)

    def _minimize(self, objective: Any) -> Outcome:
        self.own.objective.expr = objective + self.own.anchor
        return self._run(self.backend, with_duals=not self.integers)

    def _run(self, backend: Backend, *, with_duals: bool) -> Outcome:
        self.duals.direction = pyo.Suffix.IMPORT if with_duals else pyo.Suffix.LOCAL
        self.duals.clear()
        outcome = backend.run(self.model)
        if outcome.found:
            for variable in self.link.columns:
                variable.set_value(_value(variable), skip_validation=True)
        return outcome

    def _without_schedule(self, solution: Solution, outcome: Outcome, *, first: bool) -> Solution:
        status = outcome.status
        if status == "unbounded" and first:  # which solvers also say of a model that has no solution at all
            outcome = self._minimize(0)
            status = "unbounded" if outcome.found else outcome.status.replace("unbounded", "infeasible")
        if status == "unbounded" or (status == "infeasible" and first):
            return replace(solution, status=status)
        why = outcome.why or f"{self.backend.name} lost the optimum of an earlier priority to rounding"
        return replace(solution, status="no_solution", message=why)

    def _bound(self, outcome: Outcome) -> float:
        value = pyo.value(self.own.objective)
        if outcome.status == "optimal" and (not self.integers or abs(outcome.bound - value) <= 1e-7 * abs(value)):
            return float(value)
        # A bound that was read from a log has six digits, and may have been rounded up.
        bound = outcome.bound - (1e-5 * abs(outcome.bound) if self.backend.family == "cbc" else 0.0)
        if outcome.status == "optimal" and self.backend.dialect.gap is not None:
            bound = max(bound, value - self.options.gap * abs(value))
        return float(bound)

    def _finish(self, outcome: Outcome, *, exactly: bool) -> Floats | None:
        """Solves again with the integers fixed, and returns the duals. HiGHS adds digits where they are needed."""
        priced = outcome.status == "optimal" and not self.integers
        with self.watch.grace(GRACE_SECONDS), _continuous(self.integers, fixed=True):
            if self.integers:
                priced = self._run(self.backend, with_duals=True).status == "optimal"
            if self.backend.family != "highs" and (exactly or self._fails_the_check()):
                priced = self._run(Backend("highs", self.options, self.watch), with_duals=True).status == "optimal"
        if not priced or not self.duals:
            return None
        duals = np.zeros(self.link.program.row_count)
        for rows in self.link.program.balances.values():
            balance = self.model.component(self.link.names.stem(rows))
            for step in balance.keys() if balance is not None else ():
                duals[rows.first + step] = self.duals.get(balance[step], 0.0)
        return duals

    def _fails_the_check(self) -> bool:
        program = self.link.program
        return not self.options.relax and bool(breaches(Replay(program.graph, read_schedule(program, self._values()))))

    def _values(self) -> Floats:
        return np.array([_value(variable) for variable in self.link.columns], float)

    def _is_scenarios_objective(self) -> bool:
        difference = generate_standard_repn(self.last - self.link.expressions(self.link.program.objectives[-1])[0])
        return difference.is_linear() and np.allclose([difference.constant, *difference.linear_coefs], 0, atol=1e-12)


def _value(variable: Any) -> float:
    """A variable that is in no row gets no value from the solver, and may take any within its bounds."""
    if variable.value is not None:
        return float(variable.value)
    low, high = variable.bounds
    return float(min(max(0.0, -math.inf if low is None else low), math.inf if high is None else high))


@contextmanager
def _continuous(integers: list[Any], *, fixed: bool = False) -> Iterator[None]:
    before = [(each, each.domain, each.lower, each.upper, each.fixed) for each in integers]
    for variable in integers:
        bounds = variable.bounds
        variable.domain, variable.bounds = pyo.Reals, bounds
        if fixed:
            variable.fix(round(_value(variable)), skip_validation=True)
    try:
        yield
    finally:
        for variable, domain, lower, upper, was_fixed in before:
            variable.domain, variable.lower, variable.upper, variable.fixed = domain, lower, upper, was_fixed
