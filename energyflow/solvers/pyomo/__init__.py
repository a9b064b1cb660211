"""The way to other solvers, and to users' own constraints."""

from energyflow.solvers.pyomo.model import build_model
from energyflow.solvers.pyomo.solving import solve_with_pyomo

__all__ = ["build_model", "solve_with_pyomo"]
