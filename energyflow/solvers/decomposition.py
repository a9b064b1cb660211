"""Closes the gap of a long horizon by branching in short windows round the steps that break a rule.

The rows outside the windows are priced at the LP's duals instead of being kept (a Lagrangian relaxation). Each
window is then a small MILP of its own, and what it costs more than in the LP adds to a true lower bound.
"""

from __future__ import annotations

from collections.abc import Callable

import highspy
import numpy as np

from energyflow.arrays import Floats, Mask
from energyflow.solvers.highs import Point
from energyflow.solvers.relaxation import Relaxation, widened
from energyflow.solvers.submodel import SMALL_MILP, Submodels, new_highs

NAME = "branching in short windows"
MARGINS = (4, 12, 36)  # steps on either side; wider ones give a better bound and take longer
FEWEST_WINDOWS, WINDOW_SECONDS = 4, 2.0


def windows_round(at_fault: Mask, margin: int) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(widened(at_fault, margin), prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def branch_in_windows(
    relaxation: Relaxation, lp: Point, windows: list[tuple[int, int]], enough: Callable[[float], bool]
) -> Floats | None:
    """The LP's solution with each window's own in its place; None if `enough` said so of a bound on the way."""
    program, watch = relaxation.program, relaxation.session.watch
    inside = np.zeros(len(program.steps), bool)
    for first, stop in windows:
        inside[first:stop] = True
    broken = relaxation.breaks(lp.values)
    relaxation.enforce({rule: inside & rule.enforceable(relaxation.reach) for rule in broken}, needed=False)
    assert lp.row_duals is not None and lp.column_duals is not None
    # Rows and columns that are newer than the LP's solution have a price of 0.
    prices = np.pad(lp.row_duals, (0, program.row_count - len(lp.row_duals)))
    reduced, in_lp = (np.pad(each, (0, program.column_count - len(each))) for each in (lp.column_duals, lp.values))
    parts, values, bound = Submodels(program), in_lp.copy(), lp.objective
    by_step = np.argsort(parts.row_steps, kind="stable")
    highs = new_highs(mip_rel_gap=0.0, mip_heuristic_run_rins=False, mip_heuristic_run_rens=False, **SMALL_MILP)
    for first, stop in np.searchsorted(parts.row_steps[by_step], windows):
        rows = by_step[first:stop]
        row, column, coefficient = parts.entries(rows)
        columns, position = np.unique(column, return_inverse=True)
        costs = reduced[columns] + np.bincount(position, prices[rows][row] * coefficient)
        reduced[columns] = 0.0  # a column that two windows share is paid for in the first
        parts.load(highs, rows, columns, costs, values, integer=True)
        highs.setOptionValue("time_limit", min(WINDOW_SECONDS, watch.remaining))
        highs.run()
        if highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            bound += max(0.0, highs.getInfo().mip_dual_bound - costs @ in_lp[columns])
            if highs.getSolution().value_valid:
                values[columns] = highs.getSolution().col_value
        if enough(bound) or watch.over:
            return None
    return values
