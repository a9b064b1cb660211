"""Each rule, broken by a schedule that was made without it."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import yaml

import energyflow as ef
from energyflow.results.checker import breaches
from energyflow.results.physics import Replay
from energyflow.solvers import milp

# Every decision here is forced or strictly best, so the schedule is known:
# buy 3 1.5 0.5 1, unit 0 1 0 1, extra 0 0 1 0, store's level 2 1 1 0, washer in step 0, dryer in step 2, size 2.
FREE = yaml.safe_load("""
time: {steps: 4}
sizes: {size: {min: 2, max: 9, cost: 1}}
pools: [power]
devices:
  house: {type: non_controllable, input: power, power: [0, 3.5, 0.5, 3]}
  buy: {type: pipe, output: power, min: [3, 1.5, 0.5, 1], max: [3, 1.5, 0.5, 1]}
  extra: {type: pipe, output: power, min: [0, 0, 1, 0], max: [0, 0, 1, 0]}
  unit: {type: converter, flows: {power: 1}, min: [0, 1, 0, 1], max: [0, 1, 0, 1]}
  store: {type: buffer, pool: power, capacity: size}
  washer: {type: time_shiftable, input: power, profile: [1], allowed: [1, 0, 0, 0]}
  dryer: {type: time_shiftable, input: power, profile: [1], allowed: [0, 0, 1, 0]}
""")


@pytest.fixture(scope="module")
def schedule():
    result = ef.Scenario(**FREE).solve()
    assert result.levels["store"].tolist() == [2, 1, 1, 0]
    return result._solved[0].schedule


def found(schedule, changes=None):
    scenario = copy.deepcopy(FREE)
    for key, value in (changes or {}).items():
        scenario["devices"][key].update(value) if key in scenario["devices"] else scenario.update({key: value})
    return [str(breach) for breach in breaches(Replay(ef.Scenario(**scenario)._graph(), schedule))]


def test_the_sound_schedule_passes(schedule):
    assert found(schedule) == []


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("buy: {min: 1, max: 3}", "buy.min: its flow is below min at step 2"),
        ("buy: {min: 0, max: 2.999}", "buy.max: its flow is above max at step 0"),
        ("buy: {lot: 1}", "buy.lot: its flow is no whole number of lots at step 1"),
        ("buy: {ramp: 1.4}", "buy.ramp: its flow changes too fast at step 1"),
        ("buy: {ramp: 2, initial: 0}", "buy.ramp: its flow changes too fast at step 0"),
        ("unit: {min: 1, max: 1}", "unit.min"),
        ("unit: {min: 0, max: 0}", "unit.max"),
        ("unit: {min_on: 61min}", "unit.min_on: it switches before min_on has passed at step 2"),
        ("unit: {min_off: 2h}", "unit.min_off: it switches before min_off has passed at step 3"),
        ("unit: {min_on: 1h, initial: 1, initial_for: 30min}", "min_on has passed at step 0"),
        ("unit: {startup: {power: [0.5]}}", "do not sum to zero at step 1"),
        ("unit: {shutdown: {power: [0.5]}}", "do not sum to zero at step 2"),
        ("store: {capacity: 0.9 * size}", "store.capacity: its level is above capacity at step 0"),
        ("store: {min: [0, 0, 0, 0.1]}", "store.min: its level is below min at step 3"),
        ("store: {max_charge: 1.9}", "store.max_charge"),
        ("store: {max_discharge: 0.9}", "store.max_discharge"),
        ("store: {initial: 0.1}", "does not follow from its flows at step 0"),
        ("store: {charge_efficiency: 0.99}", "does not follow from its flows at step 0"),
        ("store: {discharge_efficiency: 0.99}", "does not follow from its flows at step 1"),
        ("store: {self_discharge: 0.01}", "does not follow from its flows at step 1"),
        ("store: {self_discharge_curve: [[0, 0], [1, 0], [9, 1]]}", "does not follow from its flows at step 1"),
        ("store: {final: 1}", "store.final:"),
        ("store: {final_min: 0.1}", "store.final_min"),
        ("store: {set_point: {level: 0.5, converter: unit}}", "store.set_point: its converter is off below"),
        ("washer: {allowed: [0, 1, 1, 1]}", "washer.allowed"),
        ("washer: {earliest: 1h}", "exactly once in each of its windows"),
        ("dryer: {deadline: 150min}", "exactly once in each of its windows"),
        ("washer: {every: 2h}", "exactly once in each of its windows"),
        ("washer: {after: dryer}", "washer.after: it starts before dryer has ended"),
        ("house: {power: [0, 3.5, 0.5, 3.0001]}", "the flows of pool 'power' do not sum to zero at step 3"),
        ("exclusive: [[buy, extra]]", "several of buy, extra are active at step 2"),
        ("exclusive: [[unit, buy]]", "several of unit, buy are active at step 1"),
        ("{ordered: [[buy, extra]], buy: {max: 3}}", "extra flows while buy is below its max at step 2"),
        ("sizes: {size: {min: 3, max: 9}}", "2 is not an allowed size"),
        ("sizes: {size: {max: 9, lot: 1.5}}", "2 is not an allowed size"),
        ("limits: [total(buy) <= 5]", "is missed by 1"),
        ("limits: [starts(unit) <= 1]", "is missed by 1"),
        ("limits: [peak(buy) <= 2.5]", "is missed by 0.5"),
        ("limits: ['deviation(buy, 1) <= 1']", "is missed by 2"),
        ("limits: ['fluctuation(buy, 1) <= 1']", "is missed by 1.5"),
        ("limits: [cost >= 3]", "is missed by 1"),
    ],
)
def test_a_broken_rule_is_named(schedule, rule, words):
    (breach,) = found(schedule, yaml.safe_load(rule))
    assert words in breach


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"states": {"unit": [0, 0.5, 0, 1]}}, "not a whole number"),
        ({"states": {"washer": [0.5, 0, 0, 0]}}, "starts in part"),
        ({"states": {"washer": [0, 0, 0, 0]}}, "exactly once"),
        ({"states": {"buy": [np.nan, 1.5, 0.5, 1]}}, "buy.max"),
        ({"charge": {"store": [3, 0, 0, 0]}, "discharge": {"store": [1, 1, 0, 1]}}, "charges and discharges at once"),
        ({"charge": {"store": [2, -1, 0, 0]}, "discharge": {"store": [0, 0, 0, 1]}}, "its rate is negative"),
        ({"levels": {"store": [2, 1, 1.5, 0]}}, "does not follow from its flows"),
    ],
)
def test_a_spoiled_schedule_is_caught(schedule, changes, words):
    parts = {key: getattr(schedule, key) | {n: np.array(x) for n, x in new.items()} for key, new in changes.items()}
    assert words in "\n".join(found(replace(schedule, **parts)))


def test_a_cyclic_buffer_must_end_where_it_began(schedule):
    raised = replace(schedule, levels={"store": np.array([3.0, 2, 2, 1])}, sizes={"size": 3})
    assert found(raised, {"store": {"initial": "cyclic"}}) == []
    spoiled = replace(raised, levels={"store": np.array([3.0, 2, 2, 2])})
    assert "at step 0" in found(spoiled, {"store": {"initial": "cyclic"}})[0]


def test_a_schedule_that_fails_is_withheld(monkeypatch, cli, write, tmp_path):
    honest = milp.read_schedule

    def spoiled(*arguments, **keywords):
        schedule = honest(*arguments, **keywords)
        return replace(schedule, states=schedule.states | {"buy": schedule.states["buy"] + 0.001})

    monkeypatch.setattr(milp, "read_schedule", spoiled)
    outcome = cli("solve", write(yaml.safe_dump(FREE)), "--out", "out", "--json")
    assert outcome.exit_code == 1
    assert '"status": "no_solution"' in outcome.stdout
    assert "withheld" in outcome.stderr and "buy.max" in outcome.stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["summary.json"]
