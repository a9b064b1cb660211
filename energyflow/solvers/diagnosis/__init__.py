"""Says why a scenario has no schedule."""

from energyflow.graph.model import Graph
from energyflow.scenario.options import Options
from energyflow.solvers.watch import Watch


def why_infeasible(graph: Graph, options: Options, watch: Watch, solve_seconds: float) -> str:
    return "No schedule keeps every rule of this scenario."


def why_unbounded(graph: Graph, options: Options, watch: Watch, solve_seconds: float) -> str:
    return "The objective has no lower limit. Give a max to the pipes that earn money."
