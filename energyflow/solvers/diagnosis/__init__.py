"""Says why a scenario has no schedule, or no best one."""

from energyflow.solvers.diagnosis.infeasible import why_infeasible
from energyflow.solvers.diagnosis.unbounded import why_unbounded

__all__ = ["why_infeasible", "why_unbounded"]
