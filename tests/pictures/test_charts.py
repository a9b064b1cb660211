import numpy as np
import pytest

import energyflow as ef
from energyflow.views.charts import time_charts
from energyflow.views.charts.sankey import bands_by_unit
from energyflow.views.diagram.sketch import Sketch


def values(figure, name):
    return [list(np.round(trace.customdata, 6)) for trace in figure.data if trace.name == name]


def test_the_figure_holds_the_schedule(shop):
    figure = shop.solve().plot()
    # A flow's last value is repeated, to close the last step.
    assert values(figure, "grid") == [[4.75, 1, 1]]
    assert values(figure, "cell") == [[0, 1, 1], [-1.25, 0, 0]]
    assert values(figure, "level") == [[0, 1, 0], [0, 3, 0]]
    assert values(figure, "capacity") == [[1, 1, 1], [5, 5, 5]]
    assert values(figure, "grid.buy costs") == values(figure, "power") == [[0.1, 0.5, 0.5]]
    assert values(figure, "washer") == [[-0.5, 0, 0], [1, 0, 0]]


def test_charts_share_the_time_axis_and_have_units(shop):
    figure = shop.solve().plot()
    assert [axis.matches for axis in figure.select_xaxes()] == [None] + ["x"] * 6
    assert [axis.title.text for axis in figure.select_yaxes()] == ["kW", "kW", "kWh", "kWh", "EUR/kWh", "EUR/kWh", None]


def test_a_run_fills_its_whole_length_on_the_timeline(load):
    scenario = load("""
        time: {steps: 4}
        pools: [power]
        devices:
          grid: {type: pipe, output: power, cost: [9, 1, 1, 1]}
          washer: {type: time_shiftable, input: power, profile: [2, 0, 1]}
    """)
    assert values(scenario.solve().plot(), "washer")[-1] == [0, 1, 1, 1, 1]


def test_readings_are_drawn_in_their_own_unit(load):
    scenario = load("""
        time: {steps: 1}
        composites:
          room:
            ports: [pool]
            devices: {mass: {type: buffer, pool: pool, capacity: 8, initial: 6}}
            readings: {temperature: {buffer: mass, scale: 0.5, offset: 18, unit: °C}}
        pools: [heat]
        devices: {hall: {type: room, pool: heat}, loss: {type: non_controllable, input: heat, power: 2}}
    """)
    figure = scenario.solve().plot()
    assert [values(figure, name) for name in ("temperature", "lowest", "highest")] == [
        [[21, 20]],
        [[18, 18]],
        [[22, 22]],
    ]


def test_small_flows_are_added_up_so_that_the_stack_still_balances():
    scenario = ef.Scenario(time={"steps": 1}, pools=["power"])
    scenario.add(ef.Pipe("grid", output="power"))
    scenario.add(*(ef.NonControllable(name, input="power", power=i) for i, name in enumerate("abcdefghijkl", 1)))
    figure = scenario.solve().plot()
    assert values(figure, "4 others") == [[-10, -10]]
    assert sum(trace.y[0] for trace in figure.data if trace.stackgroup == "drawn") == -78


@pytest.mark.parametrize(("day", "hours", "label"), [("2024-10-27", 25, "UTC+02:00"), ("2024-03-31", 23, "UTC+01:00")])
def test_a_clock_change_neither_folds_nor_tears_the_axis(day, hours, label):
    scenario = ef.Scenario(time={"start": day, "duration": "1d", "zone": "Europe/Berlin"}, pools=["power"])
    scenario.add(ef.Pipe("grid", output="power"), ef.NonControllable("load", input="power", power=1))
    figure = scenario.solve().plot()
    assert list(np.diff(figure.data[0].x)) == [np.timedelta64(1, "h")] * hours
    assert label in list(figure.select_xaxes())[-1].title.text


def test_a_year_is_drawn_as_daily_means_and_a_part_of_it_in_full(year):
    figure = year.plot()
    assert values(figure, "grid") == [[1] * 181 + [2] + [1] * 184]
    assert "means over 24h" in list(figure.select_xaxes())[-1].title.text
    day = next(trace for trace in time_charts(*year._solved, 17372, 17468).data if trace.name == "grid")
    assert (day.y.max(), day.x[day.y.argmax()]) == (97, np.datetime64("2023-07-01T12:00"))


def test_means_have_a_band_for_their_extremes(laundry):
    def drawn(figure, name, count):
        last = next(number for number, trace in reversed(list(enumerate(figure.data))) if trace.name == name)
        return [sorted(set(np.round(trace.y, 6))) for trace in figure.data[last + 1 - count : last + 1]]

    figure = laundry.plot()
    assert drawn(figure, "grid costs", 3) == [[0.1], [0.3], [0.2]]
    assert drawn(figure, "washer", 4) == [[0], [0.5], [0], [round(0.5 / 24, 6)]]  # a full bar is 0.5 high
    assert [trace.name for trace in laundry.plot(0, 48).data if trace.fill == "tonexty"] == ["washer"]


def test_the_sankey_diagram_accounts_for_all_energy(load):
    scenario = load("""
        time: {step: 30min, steps: 2}
        pools: [gas, heat]
        devices:
          supply: {type: pipe, output: gas, cost: [1, 2]}
          boiler: {type: pipe, input: gas, output: heat, efficiency: 0.8}
          tank: {type: buffer, pool: heat, capacity: 1}
          rooms: {type: non_controllable, input: heat, power: [0, 8]}
    """)
    replay = scenario.solve()._solved[1]
    bands = bands_by_unit(replay, Sketch(replay.graph))["kWh"]
    assert {(band.source.label, band.target.label): band.energy for band in bands} == pytest.approx({
        ("supply", "gas"): 5, ("gas", "boiler"): 5, ("boiler", "heat"): 4, ("boiler", "losses"): 1,
        ("heat", "to tank"): 1, ("from tank", "heat"): 1, ("heat", "rooms"): 4,
    })  # fmt: skip


def test_a_store_with_a_loss_pool_makes_no_loop_in_the_sankey_diagram(load):
    scenario = load("""
        time: {steps: 2}
        pools: [power, heat]
        devices:
          grid: {type: pipe, output: power, max: [9, 0], cost: 1}
          cell: {type: buffer, pool: power, capacity: 9, charge_efficiency: 0.8, loss_pool: heat}
          house: {type: non_controllable, input: power, power: [0, 4]}
          vent: {type: pipe, input: heat}
    """)
    replay = scenario.solve()._solved[1]
    bands = bands_by_unit(replay, Sketch(replay.graph))["kWh"]
    assert {(band.source.label, band.target.label): band.energy for band in bands} == pytest.approx({
        ("grid", "power"): 5, ("power", "to cell"): 5, ("to cell", "heat"): 1, ("heat", "vent"): 1,
        ("from cell", "power"): 4, ("power", "house"): 4,
    })  # fmt: skip


def test_the_report_of_a_relaxation_claims_no_gap(shop, tmp_path):
    for relax in (False, True):
        shop.solve(relax=relax).report(tmp_path / "report.html")
        assert ("<dt>Gap</dt>" in (tmp_path / "report.html").read_text(encoding="utf-8")) != relax
