"""Objectives and limits (Fink et al., 2.9)."""

from __future__ import annotations

from collections import Counter

import numpy as np

from energyflow.compiler.converter import starts
from energyflow.compiler.linear import Linear, Relation, add_up
from energyflow.compiler.program import Owner, Program
from energyflow.graph.model import Goal, Term
from energyflow.graph.nodes import Converter, Pipe


def add_goals(program: Program) -> None:
    graph, expressions, uses = program.graph, dict[Term, Linear](), Counter[str]()
    for term in dict.fromkeys(term for goal in (*graph.objectives, *graph.limits) for term in goal.weights):
        uses[str(term)] += 1
        owner = Owner("goal", str(term) if uses[str(term)] == 1 else f"{term} {uses[str(term)]}")
        expressions[term] = _term(program, term, owner)

    def weighted(goal: Goal) -> Linear:
        return add_up([goal.constant, *(expressions[term] * weight for term, weight in goal.weights.items())])

    program.objectives = [weighted(goal) for goal in graph.objectives]
    for number, goal in enumerate(graph.limits, 1):
        program.require(
            Owner("goal", "limits"), f"limit{number}", weighted(goal) <= 0.0, steps=None, origin=goal.origin,
            says=f"keeps {goal.text}", formula="value <= limit",
        )  # fmt: skip


def hold(program: Program, priority: int, optimum: float) -> None:
    """Keeps an objective at its optimum while the next ones are minimised."""
    goal = program.graph.objectives[priority]
    program.require(
        Owner("goal", "priorities"), f"priority{priority + 1}", program.objectives[priority] <= optimum + 1e-9 * max(1.0, abs(optimum)),
        steps=None, origin=goal.origin, says=f"keeps {goal.text} at its optimum", formula="value <= optimum",
    )  # fmt: skip


def _term(program: Program, term: Term, owner: Owner) -> Linear:
    if term.kind == "cost":
        return program.cost()
    if term.kind == "size":
        return program.sizes[term.name]
    device, x = program.graph.devices[term.name], program.states[term.name]
    assert isinstance(device, Pipe | Converter)
    if term.kind == "total":
        return x.sum() * program.hours
    if term.kind == "starts":
        return starts(program, program.graph.get(term.name, Converter)).sum()
    assert term.target is not None

    def require(name: str, relation: Relation, says: str, formula: str) -> None:
        program.require(owner, name, relation, says=says, formula=formula)

    if term.kind == "peak":
        above, what = (" + above", "excess") if np.any(term.target) else ("", "flow")
        peak = program.variable(owner, "peak", f"the largest {what} of {term.name}", term.so_far[0], steps=None)
        require("above", x <= peak + term.target, f"{term.name} never exceeds the peak", f"x[t] <= peak{above}")
        if device.min.min() < 0:
            require("below", -x <= peak + term.target, "nor does its reverse flow", f"-x[t] <= peak{above}")
        return peak
    if term.kind == "deviation":
        excess = program.variable(owner, "excess", f"how far {term.name} is above its target")
        shortfall = program.variable(owner, "shortfall", f"how far {term.name} is below its target")
        require(
            "split",
            (x - term.target).equals(excess - shortfall),
            "a miss is an excess or a shortfall",
            "x[t] - target[t] == excess[t] - shortfall[t]",
        )
        return (excess + shortfall).sum() * program.hours
    excess = program.variable(
        owner, "excess", f"the largest excess of {term.name} over its target", term.so_far[0], steps=None
    )
    shortfall = program.variable(
        owner, "shortfall", f"the largest shortfall of {term.name}", term.so_far[1], steps=None
    )
    require("above", x - term.target <= excess, "no excess is larger than the largest", "x[t] - target[t] <= excess")
    require(
        "below",
        term.target - x <= shortfall,
        "no shortfall is larger than the largest",
        "target[t] - x[t] <= shortfall",
    )
    return excess + shortfall
