"""Units, expressions, YAML's rules, composites and copies."""

import pytest

import energyflow as ef

NAMES = "parameters: {size: 10 kWh, lambda: 2, größe: 3}\nseries: {spot: [1, -2, 3]}"


@pytest.mark.parametrize(
    ("value", "units", "power"),
    [
        ("2 MW", "", 2000),
        ("500W", "", 0.5),
        ("500 kW", "power: MW", 0.5),
        ("2", "power: MW", 2),
        ("3.6 MJ/h", "", 1),
        ("1 MW - 1 kW", "", 999),
        ("95% * 2 kW", "", 1.9),
        ("1e3", "", 1000),
        ("010", "", 10),
    ],
)
def test_power_is_converted(drawn, value, units, power):
    assert drawn(value, more=f"units: {{{units}}}") == [power]


@pytest.mark.parametrize(
    ("price", "units", "cost"),
    [("80 EUR/MWh", "", 0.08), ("12 ct/kWh", "", 0.12), ("0.1 USD/kWh", "power: MW, currency: USD", 100)],
)
def test_prices_are_per_energy(site, price, units, cost):
    house = "house: {type: non_controllable, input: power, power: 2}"
    assert site("step: 30min, steps: 1", house, cost=price, more=f"units: {{{units}}}").solve().cost == pytest.approx(
        cost
    )


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("0.5 * size", [5, 5, 5]),
        ("2 + 1.5 * (spot + 2) / 3", [3.5, 2, 4.5]),
        ("10 - spot ** 2", [9, 6, 1]),
        ("spot > 0", [1, 0, 1]),
        ("0 < spot <= 2", [1, 0, 0]),
        ("max(spot, 0, 2) + min(spot, 0) + abs(spot)", [3, 2, 6]),
        ("clip(spot, 0, 2)", [1, 0, 2]),
        ("where(spot < 0, lambda, größe)", [3, 2, 3]),
    ],
)
def test_expression(drawn, expression, values):
    assert drawn(f'"{expression}"', "steps: 3", NAMES) == values


def test_a_target_may_be_listed_in_place(site):
    house = "house: {type: non_controllable, input: power, power: 2}"
    result = site("step: .5h, steps: 3", house, more="minimize: deviation(buy, [1, 2, 5 kW])").solve()
    assert result.objective == pytest.approx(0.5 * (1 + 0 + 3))


def test_time_follows_a_parameter_and_a_fixed_size_is_still_paid_for(load):
    text = """
        time: {duration: length}
        parameters: {length: 1d}
        sizes: {plant: {cost_per_year: 8760}}
        pools: [power]
        devices:
          house: {type: non_controllable, input: power, power: 1}
          supply: {type: pipe, output: power, max: plant}
        solver: {gap: 1%}
    """
    assert (load(text).solve().cost, load(text, length="2h", plant=5).solve().cost) == pytest.approx((24, 10))


def test_null_anchors_merge_keys_and_names_in_any_script(load):
    result = load("""
        time: {steps: 1, step: null}
        pools: {電力: {carrier: electricity}}
        devices:
          on: &supply {type: pipe, output: 電力, max: 1, cost: 1, min: null}
          no: {<<: *supply, cost: 5, max: inf}
          дом: {type: non_controllable, input: 電力, power: 3}
    """).solve()
    assert result.flows.iloc[0].to_dict() == {"on:電力": 1, "no:電力": 2, "дом:電力": -3}


def test_a_pool_may_count_something_else(load):
    result = load("""
        time: {step: 30min, steps: 2}
        pools: {hydrogen: {unit: kg}}
        devices:
          trucks: {type: non_controllable, input: hydrogen, power: 2 kg/h}
          supply: {type: pipe, output: hydrogen, cost: 5 EUR/kg}
    """).solve()
    assert result.cost == pytest.approx(10)
    assert "in (kg)" in str(result)


def test_a_level_below_min_returns_at_the_full_rate(site):
    tank = "tank: {type: buffer, pool: power, min: 5, initial: 1, max_charge: 3, charge_efficiency: 0.5}"
    with pytest.warns(UserWarning, match="tank.initial"):
        result = site("steps: 4", tank, cost=[9, 8, 7, 1]).solve()
    assert result.levels["tank"].tolist() == pytest.approx([2.5, 4, 5, 5])


def test_nested_composites_from_included_files(write):
    write("composites: {lamp: {ports: [socket], parameters: {watts: 1}, devices: "
          "{bulb: {type: non_controllable, input: socket, power: watts}}}}", "parts/lamp.yaml")  # fmt: skip
    write(
        """
        include: [lamp.yaml]
        composites:
          room:
            ports: [pool]
            parameters: {count: null, each: {default: 2, description: A lamp's power.}}
            devices:
              lamps: {type: lamp, socket: pool, watts: each, for_each: count}
        """,
        "parts/room.yaml",
    )
    write("name,lights\nhall,1\nstudy,2\n", "rooms.csv")
    result = ef.load(
        write("""
        include: [parts/room.yaml]
        time: {steps: 1}
        pools: [power]
        devices:
          buy: {type: pipe, output: power}
          rooms: {type: room, pool: power, count: lights, for_each: rooms.csv}
          attic: {type: room, pool: power, count: 1, each: 10 * dim, for_each: [{dim: 0.1}, {dim: 0.5}]}
        """)
    ).solve()
    flows = result.flows.iloc[0]
    wanted = {"buy": 12, "hall": -2, "study": -4, "study.lamps[1].bulb": -2, "attic[0]": -1, "attic[1]": -5}
    assert {name: flows[f"{name}:power"] for name in wanted} == wanted


def test_a_grid_never_buys_and_sells_at_once_and_panels_may_be_fixed(load):
    text = """
        time: {steps: 2}
        parameters: {free: true}
        pools: [power]
        devices:
          roof: {type: pv, output: power, power: 2, curtailable: free}
          grid: {type: grid, pool: power, buy_price: 1, sell_price: [3, -1]}
    """
    assert (load(text).solve().cost, load(text, free=False).solve().cost) == pytest.approx((-6, -4))
