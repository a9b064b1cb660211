"""Library devices that work the user's fields into their bounds."""

import pytest

from tests.diagnosis.advice import advice_in, followed, message_of

ROOMS = """
time: {steps: 4}
pools: [heat]
devices:
  boiler: {type: pipe, output: heat}
  rooms: {type: building, input: heat, max_input: 3, heat_capacity: 0.001, conductance: 0.2, ambient_temperature: 0,
          initial_temperature: 20, min_temperature: 20, max_temperature: 23}
"""
CAR = """
time: {steps: 8}
pools: [power]
devices:
  supply: {type: pipe, output: power}
  car: {type: electric_car, pool: power, capacity: 60, initial: 10, max_charge: 3,
        leaves: "04:00", returns: "06:00", trip: 5, departure_min: 30 kWh}
"""
LINE = """
time: {steps: 1}
pools: [north, south]
devices:
  plant: {type: pipe, output: south}
  link: {type: line, input: north, output: south, max_power: 4, efficiency: 0.8}
  town: {type: non_controllable, input: north, power: 4}
"""


@pytest.mark.parametrize(
    ("text", "says"),
    [
        # With next to no mass, 3 kW hold 15 °C at 0.2 kW/K, and 20 °C take 4 kW.
        (ROOMS, ["at 20 °C or more", "rooms.max_input from 3 kW to 4 kW", "rooms.min_temperature from 20 °C to 15 °C"]),
        # 4 h at 3 kW bring 10 kWh to 22, and 30 take 5 kW.
        (CAR, ["car.departure_min from 30 kWh to 22 kWh", "car.max_charge from 3 kW to 5 kW"]),
        (LINE, ["'north' is short by 0.8 kW", "link.max_power from 4 kW to 5 kW"]),
    ],
    ids=["building", "electric_car", "line"],
)
def test_advice_is_in_the_users_fields_and_units(load, text, says):
    message = message_of(load(text))
    for words in says:
        assert words in message
    assert "library/" not in message
    for changes in advice_in(message):
        followed(text, changes).solve()
