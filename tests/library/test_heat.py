from math import exp

import pytest
from pytest import approx

POWER = "supply: {type: pipe, output: power, cost: 1}"
GAS = "well: {type: pipe, output: gas, cost: 1}"
HEAT = "network: {type: pipe, output: heat, cost: 1}"
POOLS = "[power, gas, heat]"
STEPS = pytest.mark.parametrize("step", ["1h", "15min"])


def demand(power, pool="heat"):
    return f"{pool}_demand: {{type: non_controllable, input: {pool}, power: {power}}}"


def test_heat_pump_meets_whichever_limit_is_lower(site):
    # It gives 2 x 2 = 4 for 2, then 6 for 1.5; the other 4 and 2 are bought as heat.
    pump = "pump: {type: heat_pump, input: power, output: heat, cop: [2, 4], max_input: 2, max_output: 6}"
    assert site(POWER, HEAT, demand(8), pump, pools=POOLS).solve().objective == approx(3.5 + 6)


def test_heat_pump_from_temperatures_draws_on_its_source(site):
    # Half of 320 / 40 is 4, and half of 320 / 20 is 8.
    pump = """pump: {type: heat_pump, input: power, output: heat, source: ground, carnot_share: 50%,
              supply_temperature: 46.85, source_temperature: [6.85, 26.85], max_output: size}"""
    result = site(
        POWER, "well: {type: pipe, output: ground}", demand(8), pump,
        pools="[power, heat, ground]", more="sizes: {size: {cost: 1}}",
    ).solve()  # fmt: skip
    assert list(result.flows["pump:power"]) == approx([-2, -1])
    assert list(result.flows["pump:ground"]) == approx([-6, -7])
    assert result.sizes == approx({"size": 8})


def test_two_mode_heat_pump_serves_one_side_at_a_time(site):
    # The taps take 1.6 and the rooms' 3 are bought. Both modes at once would cost 2.6.
    result = site(
        POWER, HEAT, "spare: {type: pipe, output: taps, cost: 1}", demand(3), demand(4, "taps"),
        """pump: {type: two_mode_heat_pump, input: power, heating: heat, hot_water: taps,
            heating_output: 3, heating_cop: 3, hot_water_output: 4, hot_water_cop: 2.5}""",
        time="steps: 1", pools="[power, heat, taps]",
    ).solve()  # fmt: skip
    assert result.objective == approx(4.6)


def test_boiler(site):
    boiler = "boiler: {type: boiler, input: gas, output: heat, efficiency: 80%, max_output: 4, cost: 0.1}"
    dear = "spare: {type: pipe, output: heat, cost: 10}"
    assert site(GAS, dear, demand([2, 5]), boiler, pools=POOLS).solve().objective == approx(6 / 0.8 + 0.6 + 10)


def test_boiler_on_fuel_counted_in_cubic_metres(site):
    boiler = "boiler: {type: boiler, input: gas, output: heat, efficiency: 9}"
    assert site(GAS, demand(9), boiler, pools="{gas: {unit: m3}, heat: }").solve().objective == approx(2)


@pytest.mark.parametrize("step", ["1h", "30min"])
def test_micro_chp_warms_up_and_cools_down(site, step):
    # On from 1:00 to 3:00: 12 + 10 of gas, 1 more to purge, a start for 0.5, and 2 kWh sold in the second hour.
    result = site(
        GAS, "buyer: {type: pipe, input: power, cost: -1}", "spare: {type: pipe, output: heat, cost: 10}",
        demand('{daily: {"00:00": 0, "01:00": 3, "02:00": 8, "03:00": 4}}'),
        """chp: {type: micro_chp, input: gas, power: power, heat: heat, fuel_input: 10, power_output: 2, heat_output: 8,
            startup_fuel: [[1h, 12]], startup_power: [[1h, 0]], startup_heat: [[1h, 3]],
            shutdown_fuel: [[1h, 1]], shutdown_heat: [[1h, 4]], start_cost: 0.5}""",
        time=f"step: {step}, duration: 4h", pools=POOLS,
    ).solve()  # fmt: skip
    assert result.objective == approx(23 + 0.5 - 2)


@pytest.mark.parametrize(
    ("fields", "gas", "bought"),
    [
        ("min_output: 2, max_output: 6, efficiency: 50%", [0, 6, 10, 12], 1 + 1),
        # The second segment is the better one. Using it first would take 7 for 3.
        ("part_load_curve: [[2, 6], [4, 10], [6, 12]]", [0, 8, 11, 12], 1 + 1),
        (
            "part_load_curve: [[0, 2], [2, 6], [4, 10], [6, 12]], min_output: 4, max_output: 5",
            [0, 0, 11, 11],
            1 + 3 + 2,
        ),
    ],
)
def test_modulating_unit(site, fields, gas, bought):
    result = site(
        GAS, "spare: {type: pipe, output: heat, cost: 10}", demand([1, 3, 5, 7]),
        f"unit: {{type: modulating_unit, input: gas, output: heat, {fields}}}",
        time="steps: 4", pools=POOLS,
    ).solve()  # fmt: skip
    assert list(-result.flows["unit:gas"]) == approx(gas)
    assert result.objective == approx(sum(gas) + 10 * bought)


@STEPS
def test_tank_cools_towards_changing_surroundings(site, step):
    result = site(
        """tank: {type: hot_water_tank, pool: heat, heat_capacity: 0.5, conductance: 50 W/K, min_temperature: 30,
            max_temperature: 90, initial_temperature: 80, ambient_temperature: {daily: {"00:00": 20, "02:00": 0}}}""",
        "nothing: {type: pipe, output: heat, max: 0}",
        time=f"step: {step}, duration: 3h", pools="[heat]",
    ).solve()  # fmt: skip
    assert result.levels["tank.temperature"].iloc[-1] == approx((20 + 60 * exp(-0.2)) * exp(-0.1))


@pytest.mark.parametrize("unit", ["kW", "MW"])
def test_tank_by_litres_stores_cheap_heat(site, unit):
    # 100 litres hold 1.163 kWh over 10 degrees.
    result = site(
        "network: {type: pipe, output: heat, cost: [1 EUR/kWh, 3 EUR/kWh]}", demand("[0, 2 kW]"),
        "tank: {type: hot_water_tank, pool: heat, litres: 100, min_temperature: 50, max_temperature: 60}",
        pools="[heat]", more=f"units: {{power: {unit}}}",
    ).solve()  # fmt: skip
    assert result.objective == approx(1.163 + 3 * 0.837)
    assert list(result.levels["tank.temperature"]) == approx([60, 50])


HOUSE = "type: building, heat_capacity: 2, conductance: 0.2, max_temperature: 24"


@STEPS
def test_building_takes_what_it_loses_less_its_gains(site, step):
    house = f"house: {{{HOUSE}, input: heat, ambient_temperature: 0, min_temperature: 20, gains: 1, initial_temperature: cyclic}}"
    result = site(HEAT, house, time=f"step: {step}, duration: 3h", pools="[heat]").solve()
    assert result.objective == approx(3 * (0.2 * 20 - 1))
    assert result.levels["house.temperature"].to_numpy() == approx(20)


@STEPS
def test_building_is_warm_when_its_set_point_begins(site, step):
    # Heat is to be had in the first hour only. A steady P from 10 degrees gives 10 + P / 0.2 * (1 - exp(-0.1)).
    result = site(
        'network: {type: pipe, output: heat, cost: 1, max: {daily: {"00:00": 2 / (1 - exp(-0.1)), "01:00": 2}}}',
        f'house: {{{HOUSE}, input: heat, ambient_temperature: 10, initial_temperature: 10, min_temperature: {{daily: {{"00:00": 5, "01:00": 20}}}}}}',
        time=f"step: {step}, duration: 2h", pools="[heat]",
    ).solve()  # fmt: skip
    assert result.objective == approx(2 / (1 - exp(-0.1)) + 2, rel=1e-6)


def test_building_airs_while_it_can_and_cools_otherwise(site):
    result = site(
        "chiller: {type: pipe, output: cold, cost: 1}",
        f"house: {{{HOUSE}, cooling: cold, ambient_temperature: [19, 29], min_temperature: 24, gains: 3, max_airing: 5}}",
        pools="[cold]",
    ).solve()
    assert list(result.flows["house:cold"]) == approx([0, -4])


FRIDGE = "type: fridge, input: power, cop: 2, heat_capacity: 0.1, conductance: 0.01"


@STEPS
def test_freezer_holds_its_warmest_temperature(site, step):
    freezer = f"freezer: {{{FRIDGE}, max_input: 1, min_temperature: -24, max_temperature: -18, gains: 0.02}}"
    result = site(POWER, freezer, time=f"step: {step}, duration: 2h").solve()
    assert result.objective == approx(2 * (0.01 * 38 + 0.02) / 2)
    assert result.levels["freezer.temperature"].to_numpy() == approx(-18)


def test_fridge_that_runs_for_whole_steps(site):
    # Running, it heads for 20 - 0.4 / 0.01 = -20 degrees. One hour of that lasts for the second too.
    fridge = f"fridge: {{{FRIDGE}, max_input: 0.2, min_temperature: 2, max_temperature: 7, on_off: true}}"
    result = site(POWER, fridge).solve()
    cooled = -20 + 27 * exp(-0.1)
    assert list(result.levels["fridge.temperature"]) == approx([cooled, 20 - (20 - cooled) * exp(-0.1)])


@pytest.mark.filterwarnings("ignore:.*It returns in the first step")
@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize(
    "fields",
    [
        "type: building, input: power, ambient_temperature: 0, max_temperature: 30, min_temperature: 17 + change",
        "type: hot_water_tank, pool: power, max_temperature: 30, min_temperature: 17 + change",
        "type: fridge, input: power, max_input: 50, cop: 1, min_temperature: 0, max_temperature: 7 - change",
    ],
)
def test_the_first_temperature_is_the_bound_at_the_start_at_any_step_length(site, fields, step):
    scenario = site(
        "supply: {type: pipe, output: power, cost: 1}",
        f"x: {{{fields}, heat_capacity: 10, conductance: 0}}",
        time=f"duration: 2h, step: {step}",
        more='series: {change: {daily: {"00:00": 0, "01:00": 3}}}',
    )
    assert scenario.solve().cost == pytest.approx(3 * 10)
