composites:
  two_mode_heat_pump:
    description: One compressor that is off, heats the rooms, or heats tap water, for whole steps (Fink et al., 4.5).
    example: {input: power, heating: warm_water, hot_water: hot_water,
              heating_output: 6 kW, heating_cop: 4, hot_water_output: 5 kW, hot_water_cop: 2.5}
    ports:
      input: The pool of electricity.
      heating: The pool of warm water for the rooms.
      hot_water: The pool of hot water for the taps.
    parameters:
      heating_output: {kind: rating, description: The heat that it gives while it heats the rooms.}
      heating_cop: {kind: factor, description: The heat for each unit of electricity in that mode.}
      hot_water_output: {kind: rating, description: The heat that it gives while it heats tap water.}
      hot_water_cop: {kind: factor, description: The heat for each unit of electricity in that mode.}
      start_cost: {kind: money, default: null, description: The cost of each start of a mode.}
      min_on: {kind: duration, default: null, description: How long it stays in a mode once that has started.}
    devices:
      heating_mode: {type: converter, flows: {input: -heating_output / heating_cop, heating: heating_output},
                     start_cost: start_cost, min_on: min_on}
      hot_water_mode: {type: converter, flows: {input: -hot_water_output / hot_water_cop, hot_water: hot_water_output},
                       start_cost: start_cost, min_on: min_on}
    exclusive: [[heating_mode, hot_water_mode]]
