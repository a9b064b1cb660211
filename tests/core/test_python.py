"""Scenarios made in Python, and saved."""

import copy
import datetime as dt
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import dateutil.tz
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import energyflow as ef


def home(power=(1, 2, 1), time=None, capacity=2):
    """With these defaults the battery fills at 0.1 and covers the hour at 0.4: 3 * 0.1 + 1 * 0.2."""
    scenario = ef.Scenario(time={"step": "1h", "steps": 3} if time is None else time)
    scenario.add_pool("power")
    scenario.add(ef.NonControllable("house", input="power", power=power))
    scenario.add(ef.Pipe("grid", output="power", cost=[0.1, 0.4, 0.2]))
    scenario.add(ef.Composite("battery", type="battery", pool="power", capacity=capacity))
    return scenario


def stamped(zone):
    return pd.Series([1.0, 2, 1], pd.date_range("2024-03-31 01:00", periods=3, freq="h", tz=zone))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"power": np.array([1, 2, 1], np.int8), "capacity": np.float32(2)},
        {"power": np.array([1, 2, 1], np.longdouble), "capacity": np.array(2)},
        {"power": [np.int64(1), Decimal(2), "1000 W"], "capacity": Fraction(4, 2)},
        {"power": pd.Series([1, 2, 1], dtype="Int64")},
        {"power": pd.Index([1, 2, 1])},
        {"power": stamped("Europe/Amsterdam"), "time": {}},
        {"power": stamped(dateutil.tz.gettz("Europe/Amsterdam")), "time": {}},
        {"power": stamped(dt.timezone(dt.timedelta(hours=-3, minutes=-30))), "time": {}},
        {"time": {"start": dt.date(2024, 6, 1), "step": dt.timedelta(hours=1), "duration": np.timedelta64(3, "h")}},
        {"time": {"start": np.datetime64("2024-06-01"), "steps": np.int64(3), "zone": dateutil.tz.gettz("Asia/Tokyo")}},
        {"power": {"daily": {dt.time(1): 2, dt.time(2): 1}}},
    ],
    ids=lambda changes: "",
)
def test_values_of_any_fitting_type_solve_save_and_load(tmp_path, changes):
    scenario = home(**changes)
    scenario.save(tmp_path / "copy.yaml")
    result, copied = scenario.solve(gap=0), ef.load(tmp_path / "copy.yaml").solve(gap=0)
    result.save(tmp_path / "out")
    for each in (result, copied, ef.load_result(tmp_path / "out")):
        assert (each.status, each.objective) == ("optimal", pytest.approx(0.5))
        assert each.levels["battery.store"].tolist() == pytest.approx([2, 0, 0])
        assert list(map(str, each.levels.index)) == list(map(str, result.levels.index))


@pytest.mark.parametrize(
    "power",
    [np.ma.masked_equal([1.0, 2, 1], 2), pd.Series([1, None, 1], dtype="Int64"), np.ones(3, complex), np.ones((3, 1)), {1, 2, 3}],
    ids=["masked", "missing", "complex", "table", "set"],
)  # fmt: skip
def test_a_value_that_is_not_all_numbers_is_refused_with_its_line_of_code(power):
    with pytest.raises(ef.ScenarioError, match=r"test_python\.py:\d+: house\.power"):
        home(power).solve()


def test_a_series_with_stamps_is_not_taken_for_a_profile():
    scenario = home()
    scenario.add(ef.TimeShiftable("washer", input="power", profile=stamped("UTC")))
    with pytest.raises(ef.ScenarioError, match="counts from its own start"):
        scenario.solve()


def test_a_saved_copy_finds_its_files_from_another_folder(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("load\n1\n2\n1\n", "data/load.csv")
    write("composites: {tap: {ports: [to], devices: {x: {type: pipe, output: to, max: share}}}}", "data/tap.yaml")
    scenario = home({"file": Path("data/load.csv")})
    scenario.update(include=[Path("data/tap.yaml")], parameters={"share": 0.5})
    scenario.add(ef.Composite("taps", type="tap", to="power", for_each=pd.DataFrame({"name": ["a", "b"]})))
    scenario.save("far/away/copy.yaml")
    monkeypatch.chdir("data")
    assert ef.load(tmp_path / "far/away/copy.yaml").solve().objective == pytest.approx(0.1)


def test_later_changes_to_an_array_do_not_reach_the_scenario():
    power = np.array([1.0, 2, 1])
    scenario = home(power)
    power[:] = 9
    assert scenario.solve().objective == pytest.approx(0.5)


def test_a_scenario_can_grow_after_a_solve():
    scenario = home()
    first = scenario.solve()
    scenario.add(ef.Converter("engine", flows={"power": 1}, cost=0.15))
    assert (first.objective, scenario.solve().objective) == pytest.approx((0.5, 0.45))


def test_the_graph_is_bipartite_with_composites_expanded():
    graph = home().graph()
    assert nx.is_bipartite(graph)
    assert set(graph["power"]) == {"house", "grid", "battery.charger", "battery.discharger"}


def test_a_wrong_field_is_refused_where_it_is_written():
    with pytest.raises(ef.ScenarioError, match=r"test_python\.py:\d+: tank has no field 'capacty'\. Did you mean"):
        ef.Buffer("tank", pool="heat", capacty=3)


def test_the_graph_can_be_written_for_other_tools(tmp_path):
    nx.write_graphml(home().graph(), tmp_path / "home.graphml")
    parents = nx.read_graphml(tmp_path / "home.graphml").nodes(data="composite", default="")
    assert (parents["house"], parents["battery.store"]) == ("", "battery")


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_goes_its_own_way(duplicate):
    scenario = home()
    scenario.solve()
    twin = duplicate(scenario)
    twin.add(ef.Pipe("gift", output="power"))
    scenario.update(name="Home")
    assert (scenario.solve().cost, twin.solve().cost) == pytest.approx((0.5, 0))


def test_a_refused_add_adds_nothing():
    scenario = home()
    with pytest.raises(ef.ScenarioError, match="already a device 'gift'"):
        scenario.add(ef.Pipe("gift", output="power"), ef.Pipe("gift", input="power"))
    assert scenario.solve().cost == pytest.approx(0.5)


def test_changes_to_a_table_are_not_saved(tmp_path):
    result = home().solve()
    for folder in (tmp_path / "solved", tmp_path / "loaded"):
        result.states["grid"] *= 1000
        result.levels["remark"] = "text"
        result.flows.index.name = "hour"
        result.save(folder)
        result = ef.load_result(folder)
        assert result.states["grid"].to_dict() == pytest.approx({0: 3, 1: 0, 2: 1})
        assert result.flows.index.name == "time"


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda: ef.Scenario(devices=[ef.Pipe("a")]), "scenario.add"),
        (lambda: ef.Scenario(devices={"a": ef.Pipe("a")}), "scenario.add"),
        (lambda: home().solve(progress="yes"), "True or a function"),
        (lambda: home().solve().report("report.pdf"), ".html"),
    ],
)
def test_a_wrong_argument_is_told_its_remedy(call, told):
    with pytest.raises(ef.ScenarioError, match=told):
        call()
