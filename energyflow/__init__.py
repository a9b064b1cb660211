"""Schedules energy systems that are declared as devices joined by pools."""

from energyflow.api.devices import Buffer, Composite, Converter, NonControllable, Pipe, TimeShiftable
from energyflow.api.result import Result, load_result
from energyflow.api.scenario import Scenario, load
from energyflow.errors import InfeasibleError, ScenarioError

__version__ = "1.0.0"
__all__ = [
    "Buffer",
    "Composite",
    "Converter",
    "InfeasibleError",
    "NonControllable",
    "Pipe",
    "Result",
    "Scenario",
    "ScenarioError",
    "TimeShiftable",
    "load",
    "load_result",
]
