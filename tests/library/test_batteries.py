import numpy as np
import pytest
from pytest import approx

import energyflow as ef
from tests.worked_cases import path_of

Q, K, C = 436.51, 0.675, 1.4363
KINETIC = f"type: kinetic_battery, pool: power, q: {Q}, k: {K}, c: {C}"
CURVED = "type: nonlinear_battery, pool: power"


def drawn_for(delivered, q=Q, k=K, c=C):
    """The exact curve: finds the time to empty by bisection."""
    low, high = np.full(len(delivered), 1e-6), np.full(len(delivered), 1e15)
    for _ in range(100):
        g = np.sqrt(low * high)
        too_fast = q * k / (c * (1 - np.exp(-k * g)) + k * g) > delivered
        low, high = np.where(too_fast, g, low), np.where(too_fast, high, g)
    return q / g


def true_levels(result, level, hours, efficiency=1.0, self_discharge=0.0):
    net, levels = result.flows["battery:power"].to_numpy(), []
    for change in efficiency * np.maximum(-net, 0) - drawn_for(np.maximum(net, 0)):
        level = level * (1 - self_discharge) ** hours + hours * change
        levels.append(level)
    return np.array(levels)


def assert_holds(true, reported, low, capacity):
    assert np.abs(true - reported).max() <= 0.001 * capacity
    assert low - 1e-6 <= true.min() and true.max() <= capacity + 1e-6


@pytest.mark.parametrize("case", ["cost", "peak", "both", "profile"])
def test_kinetic_levels_hold_on_the_exact_curve(case):
    result = ef.load(path_of(f"kinetic_{case}")).solve()
    true = true_levels(result, 252, 0.25, 0.9, 0.0019985)
    assert_holds(true, result.levels["battery.store"], 180, 360)
    assert true[-1] >= 252 - 1e-6


def test_kinetic_errors_do_not_add_up_over_a_month(site):
    # The load, not the battery, sets the power, so it falls between breakpoints; and the store is filled every night.
    load = np.random.default_rng(1).uniform(2, 12, 30 * 12).round(2).tolist()
    result = site(
        f"office: {{type: non_controllable, input: power, power: {load}}}",
        'grid: {type: grid, pool: power, buy_price: {daily: {"00:00": 0.1, "02:00": 1}}}',
        f"battery: {{{KINETIC}, capacity: 150, initial: 100, max_discharge: 20}}",
        time="step: 2h, duration: 30d",
    ).solve(method="milp")
    true = true_levels(result, 100, 2)
    assert true.max() > 149.8 and true.min() < 0.2
    assert_holds(true, result.levels["battery.store"], 0, 150)


@pytest.mark.parametrize(
    ("fields", "first", "last"),
    [
        ("final: 150", 0, 150),
        ("final_min: 150", 0, 150),
        ("initial: 150, final: 150", 150, 150),
        ("initial: 150, final: 0", 150, 0),
        ("initial: 150, final_min: 70", 150, 70),
    ],
)
def test_kinetic_levels_hold_where_a_full_store_is_asked_for(site, fields, first, last):
    load = np.random.default_rng(2).uniform(2, 14, 3 * 12).round(2).tolist()
    result = site(
        f"office: {{type: non_controllable, input: power, power: {load}}}",
        'grid: {type: grid, pool: power, buy_price: {daily: {"02:00": 0.1, "04:00": 1}}}',
        f"battery: {{{KINETIC}, capacity: 150, max_discharge: 20, {fields}}}",
        time="step: 2h, duration: 3d",
    ).solve(method="milp")
    true = true_levels(result, first, 2)
    assert true.max() > 149.8 and true.min() < 0.2
    assert_holds(true, result.levels["battery.store"], 0, 150)
    assert true[-1] == approx(last, abs=0.15)


@pytest.mark.parametrize("key", ["final", "final_min"])
def test_kinetic_battery_whose_last_level_is_a_size(site, key):
    battery = f"battery: {{{KINETIC}, max_discharge: 1, {key}: kept}}"
    result = site("sun: {type: pipe, output: power, max: 3}", battery, more="sizes: {kept: {cost: -1}}").solve()
    assert result.sizes["kept"] == approx(6)


def test_kinetic_battery_may_stay_full(site):
    result = site(f"battery: {{{KINETIC}, capacity: 150, initial: 150, final: 150}}").solve()
    assert list(result.levels["battery.store"]) == approx([150, 150])


@pytest.mark.parametrize(("unit", "scale"), [("kW", 1), ("MW", 1e-3)])
@pytest.mark.parametrize("c", [C, 5])  # above 2 the curve is not convex
def test_kinetic_battery_that_would_be_empty_in_two_hours(site, unit, scale, c):
    delivered = Q * K / (c * (1 - np.exp(-2 * K)) + 2 * K)
    result = site(
        f"office: {{type: non_controllable, input: power, power: {delivered} kW}}",
        f"battery: {{type: kinetic_battery, pool: power, q: {Q} kWh, k: {K}, c: {c}, capacity: 400 kWh, initial: 400 kWh}}",
        time="steps: 1",
        more=f"units: {{power: {unit}}}",
    ).solve()
    assert result.levels["battery.store"][0] == approx((400 - Q / 2) * scale, abs=0.01 * scale)
    assert result.warnings == []


def test_kinetic_battery_is_sized_for_what_it_draws(site):
    result = site(
        "office: {type: non_controllable, input: power, power: [0, 50]}",
        "supply: {type: pipe, output: power, max: [999, 0]}",
        f"battery: {{{KINETIC}, capacity: size, max_discharge: size}}",
        more="sizes: {size: {max: 100, cost: 1}}",
    ).solve()
    assert result.sizes["size"] == approx(drawn_for(np.array([50.0]))[0], rel=1e-4)


def test_a_segment_is_not_used_out_of_order_where_waste_pays(site):
    # Delivering 1 draws 1, which makes room for 1 at -1. The second segment first would make room for 3.
    result = site(
        "site: {type: non_controllable, input: power, power: [1, 0]}",
        "supply: {type: pipe, output: power, cost: -1, max: [0, 9]}",
        f"battery: {{{CURVED}, capacity: 5, initial: 5, discharge_curve: [[0, 0], [1, 1], [2, 4]]}}",
    ).solve()
    assert result.objective == approx(-1)


def test_a_segment_is_not_used_out_of_order_where_waste_is_free(site):
    result = site(
        "site: {type: non_controllable, input: power, power: [1, 1.5]}",
        f"battery: {{{CURVED}, initial: 50, discharge_curve: [[0, 0], [1, 1], [2, 4]]}}",
    ).solve()
    assert list(result.levels["battery.store"]) == approx([49, 46.5])


@pytest.mark.parametrize("step", ["1h", "20min"])
def test_charge_curve_that_is_poor_at_low_power(site, step):
    # Taking 2 kW stores 0.5 + 0.9; the good segment first would store 1.8.
    result = site(
        "sun: {type: non_controllable, output: power, power: 2}",
        f"battery: {{{CURVED}, discharge_curve: [[0, 0], [1, 1]], charge_curve: [[0, 0], [1, 0.5], [3, 2.3]]}}",
        time=f"step: {step}, duration: 1h",
    ).solve()
    assert result.levels["battery.store"].iloc[-1] == approx(1.4)


def test_limits_that_vary_and_wear_cost(site):
    # It delivers 0, 0.5 and, at the curve's end, 2; each for 0.1 in place of 1.
    result = site(
        "site: {type: non_controllable, input: power, power: 3}",
        "supply: {type: pipe, output: power, cost: 1}",
        f"""battery: {{{CURVED}, initial: 9, discharge_curve: [[0, 0], [1, 1.5], [2, 2.5]],
            max_discharge: [0, 0.5, 2], wear_cost: 0.1}}""",
        time="steps: 3",
    ).solve()
    assert result.objective == approx(6.5 + 0.25)
    assert list(result.levels["battery.store"]) == approx([9, 8.25, 5.75])


@pytest.mark.parametrize(("simultaneous", "cost"), [("false", 0), ("true", -1)])
def test_charging_while_discharging_must_be_asked_for(site, simultaneous, cost):
    result = site(
        "supply: {type: pipe, output: power, cost: -1}",
        f"battery: {{{CURVED}, capacity: 0, discharge_curve: [[0, 0], [1, 2]], simultaneous: {simultaneous}}}",
        time="steps: 1",
    ).solve()
    assert result.objective == approx(cost)


def test_battery_grid_and_pv_together(site):
    # Of 4 kW of sun, 2 are charged (1.6 stored, 0.8 delivered), 1 is sold and 1 is curtailed.
    result = site(
        "home: {type: non_controllable, input: power, power: [0, 2]}",
        "roof: {type: pv, output: power, power: [4, 0]}",
        "grid: {type: grid, pool: power, buy_price: 1, sell_price: 0.1, max_export: 1}",
        """battery: {type: battery, pool: power, max_charge: 2, charge_efficiency: 80%, discharge_efficiency: 50%,
            wear_cost: 0.05}""",
    ).solve()
    assert result.objective == approx(1.2 - 0.1 + 0.04)
