import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import energyflow as ef
from energyflow.bundled import SCENARIOS

ROOT = Path(__file__).parents[2]


def site(steps, price=1, kind="battery", grid=None, time=None, **fields):
    scenario = ef.Scenario(time={"steps": steps} | (time or {}), pools=["power"])
    store = ef.Buffer("battery", pool="power", **fields) if kind == "buffer" else None
    scenario.add(
        ef.NonControllable("house", input="power", power=10),
        ef.Composite("grid", type="grid", pool="power", buy_price=price, **(grid or {})),
        store or ef.Composite("battery", type=kind, pool="power", **fields),
    )
    return scenario


def plan(*flows):
    return pd.DataFrame({"battery:power": flows})


def battery(result):
    return result.flows["battery:power"].tolist()


@pytest.mark.parametrize("kind", ["battery", "buffer"])
@pytest.mark.parametrize("price", [[1, 1, 5, 9], [9, 5, 1, 1]])
def test_discharging_is_cut_back_where_the_store_runs_empty_whatever_the_prices(kind, price):
    # 8 kWh at 75 % give 6: the first hour's 4, and 2 of the second's.
    result = site(4, price, kind, capacity=8, discharge_efficiency=0.75).replay(plan(-4, -4, 4, 4))
    assert battery(result) == approx([-4, -4, 4, 2])
    assert result.cost == approx(np.dot(price, [14, 14, 6, 8]))
    assert (result.status, result.bound) == ("feasible", None)
    (warning,) = result.warnings
    assert "battery" in warning and "gives 2 kWh less, in 1 step" in warning and "below min" in warning


@pytest.mark.parametrize("kind", ["battery", "buffer"])
def test_charging_is_cut_back_where_the_store_is_full_even_if_waste_would_pay(kind):
    made = site(3, [-1, -2, 9], capacity=8, max_charge=4).solve()
    result = site(3, [-1, -2, 9], kind, capacity=3, charge_efficiency=0.5).replay(made)
    assert battery(result) == approx([-4, -2, 3])
    assert "gives 5 kWh less and takes 2 kWh less" in result.warnings[0]
    assert "grid.buy takes up a difference" in result.warnings[1]


def test_the_final_level_is_made_up_in_the_last_steps_although_they_are_dearest():
    # Delivering 3 draws 6, and the planned charge brings back 1. The other 5 need 2.5 hours at 2 kW.
    scenario = site(6, [1, 1, 1, 9, 9, 9], initial=6, final_min=6, max_charge=2, discharge_efficiency=0.5)
    result = scenario.replay(plan(3, -1, 0, 0, 0, 0))
    assert battery(result) == approx([3, -1, 0, -1, -2, -2])
    assert "final_min" in result.warnings[0]


def test_a_curve_is_not_used_to_find_a_cheaper_repair():
    # 4 kW draws 10. The 1.5 that are left at the end deliver 1.5; cutting the first hour to 3.875 would miss less.
    scenario = site(2, kind="nonlinear_battery", initial=11.5, discharge_curve=[[0, 0], [2, 2], [4, 10]])
    assert battery(scenario.replay(plan(4, 2))) == approx([4, 1.5])


def test_a_curve_that_is_not_convex_is_followed_in_order():
    scenario = site(3, kind="nonlinear_battery", initial=8, discharge_curve=[[0, 0], [1, 3], [4, 6]])
    result = scenario.replay(plan(3, 4, 1))
    assert battery(result) == approx([3, 1, 0], abs=1e-6)
    assert result.levels["battery.store"].tolist() == approx([3, 0, 0], abs=1e-6)


def test_rates_and_the_grids_limit_cut_back_too():
    scenario = site(3, grid={"max_import": 12}, initial=5, max_discharge=3)
    assert battery(scenario.replay(plan(-4, 5, 1))) == approx([-2, 3, 1])
    with pytest.raises(ef.InfeasibleError, match="its flow is -4 kW at .*has -2 kW"):
        scenario.replay(plan(-4, 3, 1), repair=False)


def test_a_cyclic_store_ends_where_it_began():
    result = site(3, initial="cyclic", capacity=9, charge_efficiency=0.5).replay(plan(-4, 4, 0))
    assert battery(result) == approx([-4, 4, -4])


@settings(max_examples=25)
@given(
    flows=st.lists(st.integers(-6, 6), min_size=2, max_size=8),
    kind=st.sampled_from(["battery", "buffer"]),
    efficiency=st.sampled_from([0.5, 0.8, 1]),
    leak=st.sampled_from([0, 0.1]),
    final=st.integers(0, 3),
)
def test_repair_is_what_stepping_through_the_schedule_gives(flows, kind, efficiency, leak, final):
    hours, level, expected = 0.5, 3, []
    keep, floors = (1 - leak) ** hours, [final]
    for _ in flows[1:]:  # the least level from which the final one is still in reach
        floors.insert(0, max(0, (floors[0] - hours * 5 * efficiency) / keep))
    for flow, floor in zip(np.clip(flows, -5, 4), floors, strict=True):
        wished = -hours * (flow * efficiency if flow < 0 else flow / efficiency)
        gain = np.clip(keep * level + wished, floor, 4) - keep * level
        level = keep * level + gain
        expected.append(-(gain / efficiency if gain > 0 else gain * efficiency) / hours)
    scenario = site(
        len(flows), np.cos(np.arange(len(flows))), kind, time={"step": "30min"}, capacity=4, initial=3, final_min=final,
        max_charge=5, max_discharge=4, charge_efficiency=efficiency, discharge_efficiency=efficiency, self_discharge=leak,
    )  # fmt: skip
    result = scenario.replay(plan(*flows))
    assert battery(result) == approx(expected, abs=1e-5)
    assert bool(result.warnings) == (not np.allclose(expected, flows))


def test_without_repair_the_breaches_name_their_fields_and_steps(load):
    scenario = load("""
        time: {start: 2024-01-01, steps: 3}
        pools: [power]
        devices:
          grid: {type: grid, pool: power, buy_price: 1, sell_price: 0}
          battery: {type: battery, pool: power, capacity: 4,
                    final_min: 1}
    """)
    with pytest.raises(ef.InfeasibleError) as caught:
        scenario.replay(plan(-3, -3, 6), repair=False)
    assert ":5: battery.capacity: its level is above capacity at 2024-01-01 01:00" in str(caught.value)
    assert ":6: battery.final_min: " in str(caught.value)
    assert battery(scenario.replay(plan(-3, -1, 3), repair=False)) == approx([-3, -1, 3])


def test_a_scenario_without_any_schedule_is_diagnosed():
    with pytest.raises(ef.InfeasibleError) as solving:
        site(2, max_charge=1, final_min=5).solve()
    with pytest.raises(ef.InfeasibleError, match="final_min") as replaying:
        site(2, max_charge=1, final_min=5).replay(plan(0, 0))
    assert replaying.value.status == solving.value.status == "infeasible"


@pytest.mark.parametrize(
    ("name", "parameters"), [("home", {}), ("inventory", {}), ("car", {}), ("car", {"simultaneous": True})]
)
def test_a_scenarios_own_schedule_stays_as_it_is_also_when_saved(name, parameters, tmp_path):
    scenario = ef.load(SCENARIOS / name / f"{name}.yaml", parameters)
    made = scenario.solve()
    made.save(tmp_path)
    for schedule in (made, made.flows, ef.load_result(tmp_path), pd.read_csv(tmp_path / "flows.csv")):
        result = scenario.replay(schedule, repair=False)
        assert result.warnings == []
        assert result.flows.to_numpy() == approx(made.flows.to_numpy(), abs=1e-5)


@pytest.mark.parametrize("kind", ["battery", "buffer"])
def test_planned_waste_is_carried_out_where_it_is_allowed(kind):
    fields = {"capacity": 2, "max_charge": 4, "max_discharge": 4, "charge_efficiency": 0.5, "simultaneous": True}
    scenario = site(3, -1, kind, **fields)
    assert scenario.replay(scenario.solve(), repair=False).cost == approx(-38)  # 12 in, and 6 - 2 out


def test_other_prices_change_the_bill_and_not_the_choice_between_sources(load):
    text = """
        time: {steps: 2}
        parameters: {price: [1, 5]}
        pools: [power]
        devices:
          house: {type: non_controllable, input: power, power: 1}
          market: {type: pipe, output: power, cost: price}
          generator: {type: pipe, output: power, cost: 3}
    """
    assert load(text, price=[5, 1]).replay(load(text).solve(), repair=False).cost == approx(5 + 3)


HEATING = """
    time: {steps: 4}
    parameters: {output: 4, demand: 2, price: [1, 2, 3, 4]}
    composites:
      house:
        ports: [power]
        pools: [heat]
        devices:
          pump: {type: converter, flows: {power: -1, heat: output}}
          tank: {type: buffer, pool: heat, capacity: 20}
          rooms: {type: non_controllable, input: heat, power: demand}
    pools: [power]
    devices:
      supply: {type: pipe, output: power, cost: price}
      home: {type: house, power: power}
"""


def test_a_converter_keeps_its_switching_and_its_tank_takes_up_the_difference(load):
    result = load(HEATING, output=9).replay(load(HEATING).solve(), repair=False)
    assert result.states["home.pump"].tolist() == [1, 1, 0, 0]
    assert result.levels["home.tank"].tolist() == approx([7, 14, 12, 10])


def test_a_converter_comes_on_where_its_tank_would_run_empty(load):
    result = load(HEATING, demand=2.5).replay(load(HEATING).solve())
    assert result.states["home.pump"].tolist() == [1, 1, 0, 1]
    assert result.warnings[0].startswith("Repaired home.pump: it is switched otherwise in 1 step")


def test_a_battery_inside_a_house_keeps_its_flows_when_the_load_differs(load):
    text = """
        time: {steps: 2}
        parameters: {load: 3}
        composites:
          house:
            ports: [street]
            devices:
              lights: {type: non_controllable, input: street, power: load}
              battery: {type: battery, pool: street, capacity: 2}
        pools: [power]
        devices:
          supply: {type: pipe, output: power, cost: [1, 2]}
          home: {type: house, street: power}
    """
    result = load(text, load=4).replay(load(text).solve(), repair=False)
    assert result.states["supply"].tolist() == approx([6, 2])


@pytest.mark.parametrize("as_table", [False, True])
def test_a_run_that_no_longer_fits_moves_no_further_than_it_must(load, as_table):
    text = """
        time: {steps: 8}
        parameters: {earliest: 0h}
        pools: [power]
        devices:
          supply: {type: pipe, output: power, cost: [1, 3, 3, 9, 9, 3, 2, 2]}
          washer: {type: time_shiftable, input: power, profile: [1], earliest: earliest}
    """
    made = load(text).solve()
    result = load(text, earliest="3h").replay(made.flows if as_table else made)
    assert result.states["washer"].to_numpy().argmax() == 3


def test_sizes_come_from_the_schedule_or_must_be_fixed(load):
    text = """
        time: {steps: 2}
        sizes: {size: {min: 0, max: 9, cost: 1}}
        pools: [power]
        devices:
          house: {type: non_controllable, input: power, power: [0, 4]}
          supply: {type: pipe, output: power, cost: [1, 5]}
          battery: {type: battery, pool: power, capacity: size}
    """
    made = load(text).solve()
    assert load(text).replay(made).sizes == approx({"size": 4})
    assert load(text, size=3).replay(made).cost == approx(3 + 3 + 5)
    with pytest.raises(ef.ScenarioError, match="chooses no size"):
        load(text).replay(made.flows)


def test_flows_of_devices_that_are_gone_are_reported():
    result = site(2).replay(plan(0, 0).assign(**{"wind:power": 1.0}))
    assert result.warnings == ["The scenario has no flow wind:power, so that part of the schedule is left out."]


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ("out/", "takes a Result or a DataFrame"),
        (plan(1, 2, 3), "3 rows and the scenario 2 steps"),
        (plan(1, np.nan), "'battery:power' has 'nan' at 2024-01-01 01:00"),
        (plan("one", 2), "has 'one'"),
        (pd.DataFrame({"batery:power": [0, 0]}), "no column 'battery:power'.*Did you mean 'batery:power'"),
        (pd.concat([plan(0, 0)] * 2, axis=1), "twice"),
        (plan(0, 0).set_axis(pd.date_range("2024-01-02", periods=2, freq="h", tz="UTC")), "a row for 2024-01-02"),
        (plan(0, 0).assign(time=["noon", "later"]), "a row for noon"),
    ],
)
def test_a_schedule_that_does_not_fit_is_refused(schedule, message):
    with pytest.raises(ef.ScenarioError, match=message):
        site(2, time={"start": "2024-01-01"}).replay(schedule)


def test_other_steps_and_units_are_refused():
    made = site(2, capacity=1).solve()
    with pytest.raises(ef.ScenarioError, match="steps of 1 h and the scenario of 0.5 h"):
        site(2, time={"step": "30min"}).replay(made)
    in_megawatts = site(2)
    in_megawatts.update(units={"power": "MW"})
    with pytest.raises(ef.ScenarioError, match="in kW and the scenario in MW"):
        in_megawatts.replay(made)


def test_a_lossless_plan_on_the_kinetic_battery_costs_what_the_papers_equations_give():
    study = runpy.run_path(str(ROOT / "benchmarks" / "draegert.py"))
    load, price = study["make_day"](1)

    def office(**fields):
        return study["office"](load, price, "cost", **fields)

    made = office(type="battery", max_discharge=180).solve()
    g = np.geomspace(1e5, 0.5, 20_000)
    delivered, drawn = np.r_[0, 436.51 * 0.675 / (1.4363 * (1 - np.exp(-0.675 * g)) + 0.675 * g)], np.r_[0, 436.51 / g]
    level, cost = 252, 0
    for step, flow in enumerate(battery(made)):
        floor, kept = 252, 0.9995 * level
        for _ in range(95 - step):
            floor = max(180, (floor - 8.1) / 0.9995)
        level = np.clip(kept - (0.9 * flow if flow < 0 else np.interp(flow, delivered, drawn)) / 4, floor, 360)
        drain = 4 * (kept - level)
        net = load[step] - (drain / 0.9 if drain < 0 else np.interp(drain, drawn, delivered))
        cost += price[step] * max(net, 0.9 * net) / 4
    assert cost > made.cost + 1
    kinetic = office(type="kinetic_battery", max_discharge=180, **study["KINETICS"])
    assert kinetic.replay(made).cost == approx(cost, rel=5e-4)
    assert study["true_value"](office, made) == approx(cost, rel=1e-4)
