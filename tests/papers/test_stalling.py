"""The early stop of Draegert et al.: so many nodes without a better schedule."""

import json

import numpy as np
import pytest

import energyflow as ef


def market_split(rows, units):
    """Units that should together meet a demand in each pool. The relaxation always can, so the bound stays at 0."""
    weights = np.random.RandomState(0).randint(1, 100, (rows, units))
    pools = [f"pool{row}" for row in range(rows)]
    scenario = ef.Scenario(time={"steps": 1}, pools=pools)
    for number, column in enumerate(weights.T.tolist()):
        scenario.add(ef.Converter(f"unit{number}", flows=dict(zip(pools, column, strict=True))))
    for pool, row in zip(pools, weights, strict=True):
        scenario.add(
            ef.NonControllable(f"{pool}_demand", input=pool, power=int(row.sum() // 2)),
            ef.Pipe(f"{pool}_short", output=pool, cost=1),
            ef.Pipe(f"{pool}_over", input=pool, cost=1),
        )
    return scenario, weights


def test_a_stalled_search_ends_with_a_valid_schedule_and_says_why(cli):
    scenario, weights = market_split(5, 36)
    scenario.save("split.yaml")
    outcome = cli("solve", "split.yaml", "--stall-nodes", 1000, "--time-limit", 120, "--json", "--out", "out")
    summary = json.loads(outcome.stdout)
    assert (summary["status"], summary["stopped_because"]) == ("feasible", "1,000 nodes brought no better schedule")
    on = ef.load_result("out").states.filter(like="unit").to_numpy()[0]
    assert summary["bound"] < summary["objective"] == pytest.approx(np.abs(weights @ on - weights.sum(1) // 2).sum())


def test_a_search_that_ends_sooner_is_still_proven():
    scenario, weights = market_split(2, 7)
    choices = (np.arange(2**7)[:, None] >> np.arange(7)) & 1
    best = np.abs(choices @ weights.T - weights.sum(1) // 2).sum(1).min()
    result = scenario.solve(stall_nodes=1000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
