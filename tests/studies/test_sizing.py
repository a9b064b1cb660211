import pytest

import energyflow as ef

# A kWh moved saves 0.3 for the first 2 and 0.1 for the next 3.
HOME = """
    parameters: {price: 0.2, lot: 0.25}
    time: {steps: 3}
    sizes: {size: {max: 8, cost: price, lot: lot}}
    composites:
      shed:
        ports: [pool]
        parameters: {room: {description: Half of it is usable.}}
        devices: {battery: {type: battery, pool: pool, capacity: 0.5 * room}}
    pools: [power]
    devices:
      site: {type: non_controllable, input: power, power: [0, 2, 3]}
      supply: {type: pipe, output: power, cost: [0.1, 0.4, 0.2]}
      shed: {type: shed, pool: power, room: 2 * size}
"""


@pytest.mark.parametrize(
    ("parameters", "size", "cost"),
    [
        ({}, 2, 1.4 - 0.6 + 0.4),
        ({"price": 0.05}, 5, 1.4 - 0.9 + 0.25),
        ({"price": 0.35}, 0, 1.4),
        ({"lot": 1.75}, 1.75, 1.4 - 0.525 + 0.35),
        ({"size": 4}, 4, 1.4 - 0.8 + 0.8),
    ],
)
def test_a_size_through_nested_composites(load, parameters, size, cost):
    result = load(HOME, **parameters).solve(gap=0)
    assert (result.sizes["size"], result.cost) == pytest.approx((size, cost))


def test_cost_per_year_counts_the_horizons_share(load):
    result = load(HOME.replace("cost: price, lot: lot", "cost_per_year: 584")).solve()  # 584 * 3 / 8760 = 0.2
    assert result.cost == pytest.approx(1.2)


@pytest.mark.parametrize(
    "fields",
    [
        "capacity: size * size",
        "capacity: 4 / size",
        "capacity: 'min(size, 3)'",
        "capacity: size ** 0.5",
        "capacity: 5, charge_efficiency: size",
        "capacity: 5, self_discharge: 0.01 * size",
        "capacity: 5, wear_cost: size",
    ],
)
def test_a_use_that_is_not_linear_is_refused(load, fields):
    with pytest.raises(ef.ScenarioError, match=r"scenario.yaml:\d+: .*(linear|depend on)"):
        load(f"""
            time: {{steps: 2}}
            sizes: {{size: {{max: 1}}}}
            pools: [power]
            devices:
              battery: {{type: battery, pool: power, {fields}}}
        """)


def test_the_chosen_size_is_the_best_point_of_a_fine_sweep(load):
    scenario = load("""
        time: {steps: 6}
        series: {sun: [0, 0.4, 1, 0.7, 0.1, 0]}
        sizes: {size: {max: 6, cost: 0.12}, panels: {max: 9, cost: 0.25}}
        pools: [power]
        devices:
          house: {type: non_controllable, input: power, power: [1, 1, 0.5, 1, 2, 1.5]}
          roof: {type: pv, output: power, power: panels * sun}
          grid: {type: grid, pool: power, buy_price: 0.4, sell_price: 0.05}
          battery: {type: battery, pool: power, capacity: size, max_charge: 0.7 * size, discharge_efficiency: 0.9}
    """)
    chosen, table = scenario.solve(gap=0), scenario.sweep({"size": "0:6:0.1"}, gap=0, workers=1)
    best = table.loc[table["cost"].idxmin()]
    assert 0 < best["size"] < 6
    assert best["size"] == pytest.approx(chosen.sizes["size"], abs=0.1)
    assert best["sizes.panels"] == pytest.approx(chosen.sizes["panels"], abs=0.1)
    assert chosen.cost - 1e-9 <= best["cost"] <= chosen.cost + 0.01
