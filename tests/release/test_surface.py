"""A program or a scenario that was written for any release keeps working. Lines in surface.yaml are only ever added."""

from pathlib import Path

import pytest
import yaml

import energyflow as ef
from tests.release import surface

PINNED = yaml.safe_load(Path(__file__).with_name("surface.yaml").read_text("utf-8"))


@pytest.mark.parametrize("part", PINNED)
def test_nothing_is_taken_away(part):
    assert list(surface.broken(PINNED[part], surface.PARTS[part]())) == []


@pytest.fixture
def site():
    scenario = ef.Scenario(time={"step": "30min", "steps": 2}, sizes={"size": {"max": 1}})
    scenario.add_pool("power", carrier="electricity")
    scenario.add(ef.Pipe("power", output="power", cost=1), ef.Composite("b", "battery", pool="power", capacity="size"))
    return scenario


def test_the_names_in_the_graph(site):
    nodes = site.graph().nodes
    assert (
        nodes["pool:power"].items()
        >= {"bipartite": 1, "type": "pool", "name": "power", "carrier": "electricity"}.items()
    )
    assert nodes["b.store"].items() >= {"bipartite": 0, "type": "buffer", "name": "b.store", "composite": "b"}.items()


def test_the_names_in_the_pyomo_model(site):
    model = site.to_pyomo()
    assert list(model.steps) == [0, 1]
    for name in ("hours", "cost", "objective", "power_x", "b_store_level", "b_cell_balance"):
        assert hasattr(model, name)
    assert ("b", "power", 1) in model.flows and ("b.charger", 1) in model.states
    assert ("b.store", 1) in model.levels and "size" in model.sizes


def test_an_error_has_an_item_for_each_mistake(site):
    site.add(ef.Pipe("one", input="nowhere"), ef.Pipe("two", input="power", max="2 kWh"))
    with pytest.raises(ef.ScenarioError) as caught:
        site.check()
    one, two = map(str, caught.value.problems)
    assert "one.input" in one and "two.max" in two


@pytest.mark.parametrize(
    ("later", "keeps_working"),
    [
        (lambda path, scale=1, *, gap=None: None, True),
        (lambda path, scale=1, more=2, *, gap=None, other=None: None, True),
        (lambda path, scale=1: None, False),
        (lambda path, scale=2, *, gap=None: None, False),
        (lambda file, scale=1, *, gap=None: None, False),
        (lambda path, /, scale=1, *, gap=None: None, False),
        (lambda path, *, scale=1, gap=None: None, False),
        (lambda path, more=2, scale=1, *, gap=None: None, False),
        (lambda path, scale=1, *, gap=None, other: None, False),
    ],
)
def test_the_pins_tell_an_addition_from_a_change(later, keeps_working):
    pinned = {"f": surface.signature(lambda path, scale=1, *, gap=None: None)}
    assert (not list(surface.broken(pinned, {"f": surface.signature(later), "g": "attribute"}))) == keeps_working


def test_the_pins_notice_a_removed_name_and_a_changed_default():
    pinned = {"a": "attribute", "fields": {"min": "energy=0"}}
    assert len(list(surface.broken(pinned, {"fields": {"min": "energy=1"}}))) == 2
