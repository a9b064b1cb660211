"""What a long run and a sweep show in a terminal."""

import pandas as pd

from energyflow.solvers.watch import Progress
from energyflow.views.progress import ProgressLine
from energyflow.views.sweep import sweep_text


def test_a_windows_value_is_not_shown_as_that_of_the_whole():
    line = ProgressLine()
    line(Progress(9, best=0.5, bound=0.4, gap=0.2, stage="window 3 of 9"))
    assert line.text(9) == "9 s  window 3 of 9  gap 20 %  (Ctrl-C keeps the windows that are done)"


def test_a_sweep_shows_money_as_money_and_only_once():
    row = {"size": 5, "status": "optimal", "objective": 1234.5678, "cost": 1234.5678, "gap": 6e-5, "seconds": 2.61}
    table = pd.DataFrame([row | {"message": ""}, {"size": -1, "status": "error", "message": "Too small."}])
    lines = [" ".join(line.split()) for line in sweep_text(table, every_row=True).splitlines()]
    assert lines[:3] == ["size status cost gap seconds", "5 optimal 1,234.57 0.006 % 2.6", "-1 error"]
    assert "objective" in sweep_text(table.assign(cost=7.0), every_row=True)
