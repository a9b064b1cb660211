"""Solves a changed scenario over its whole horizon, with the search that found none for the real one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from energyflow.arrays import Floats
from energyflow.compiler.linear import Linear, add_up
from energyflow.compiler.program import Program
from energyflow.compiler.walk import compile_complete, compile_graph
from energyflow.errors import ScenarioError
from energyflow.graph.measured import give_way
from energyflow.graph.model import Graph
from energyflow.scenario.options import Options
from energyflow.solvers.diagnosis.budget import Budget
from energyflow.solvers.highs import Session
from energyflow.solvers.search import Search

LARGE = 10_000  # devices times steps


def is_large(graph: Graph) -> bool:
    return graph.timeline.steps * len(graph.devices) > LARGE


@dataclass(frozen=True)
class Trial:
    """A schedule of a changed scenario."""

    program: Program
    values: Floats
    proven: bool  # to be the best


@dataclass(frozen=True)
class Trials:
    options: Options
    budget: Budget

    def best(self, graph: Graph, objective: Callable[[Program], Linear], gap: float = 1e-4) -> Trial | None:
        """None if there is no schedule, or no time to find one."""
        if self.budget.over:
            return None
        graph = replace(graph, objectives=[])
        try:
            if self.options.relax:
                program = compile_complete(graph, where_bounded=True)
                session = Session(program, self.budget, self.options.threads)
                session.minimize(objective(program))
                point = session.solve()
                return Trial(program, point.values, True) if point.status == "optimal" else None
            program = compile_graph(graph)
            goal = objective(program)
            found = Search(program, Options(gap=gap, threads=self.options.threads), self.budget).minimize(goal)
        except ScenarioError:  # the change leaves a rule without a bound
            return None
        return None if found.best is None else Trial(program, found.best.values, found.status == "optimal")

    def relaxed(self, graph: Graph, objective: Callable[[Program], Linear]) -> Trial | None:
        """The best without whole numbers and rules, which is proven only where there are none."""
        program = compile_graph(replace(graph, objectives=[]))
        session = Session(program, self.budget, self.options.threads)
        session.minimize(objective(program))
        point = session.solve()
        proven = not program.rules and not program.integers().any()
        return Trial(program, point.values, proven) if point.status == "optimal" else None

    def has_schedule(self, graph: Graph) -> bool:
        def untidiness(program: Program) -> Linear:
            """With nothing to minimise, the first solution would break rules at random, and take long to mend."""
            return add_up(rule.untidiness() for rule in program.rules)

        return self.best(give_way(graph), untidiness, gap=np.inf) is not None
