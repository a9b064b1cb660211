"""The complete program as the text of an LP or MPS file."""

from __future__ import annotations

import tempfile
from pathlib import Path

from energyflow.compiler.linear import Linear
from energyflow.compiler.names import Names
from energyflow.compiler.program import Owner, Program
from energyflow.solvers.highs import Session
from energyflow.solvers.watch import Watch

FORMATS = (".lp", ".mps")


def model_text(program: Program, suffix: str) -> str:
    objective = program.objectives[-1]
    if objective.constant[0] or not program.column_count:
        # Readers disagree on the sign of a constant in the objective, or refuse it.
        one = program.variable(
            Owner("goal", "objective"), "constant", "carries the objective's constant", 1, 1, steps=None
        )
        objective = Linear(objective.constant * 0, objective.terms) + one * objective.constant[0]
    session, names = Session(program, Watch()), Names()
    session.minimize(objective)
    session.make_integer()
    model = session.highs.getLp()
    model.col_names_, model.row_names_ = names.each(program.column_blocks), names.each(program.row_blocks)
    model.model_name_ = "energyflow"
    session.highs.passModel(model)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model{suffix}")
        session.highs.writeModel(str(path))
        return path.read_text(encoding="ascii")
