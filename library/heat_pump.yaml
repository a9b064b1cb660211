composites:
  heat_pump:
    description: >
      A heat pump that runs at any load. Its coefficient of performance is given, or follows from two temperatures as
      a share of the Carnot value. For one with a least load, use `modulating_unit`.
    example: {input: power, output: heat, max_output: 8 kW, supply_temperature: 40,
              source_temperature: {daily: {"08:00": 7, "19:00": 1}}}
    ports:
      input: The pool of electricity.
      output: The pool of heat.
      source: {optional: true, description: "The pool that the rest of the heat comes from, where that is not free."}
    parameters:
      cop: {kind: factor, default: null, description: The heat that it gives for each unit of electricity.}
      source_temperature: {kind: temperature, default: null, description: "The temperature of the air or ground, in place of `cop`."}
      supply_temperature: {kind: temperature, default: null, description: The temperature that it heats to.}
      carnot_share: {kind: efficiency, default: null, description: The share of the Carnot value that it reaches; 45% if left out.}
      max_input: {kind: rating, default: null, description: The most electricity that it takes.}
      max_output: {kind: rating, default: null, description: The most heat that it gives.}
    derived:
      carnot: (supply_temperature + 273.15) / (supply_temperature - source_temperature)
      gain: where(given(cop), cop, max(1, where(given(carnot_share), carnot_share, 0.45) * carnot))
      by_output: where(given(max_output), max_output / gain, inf)
    require:
      - that: given(cop) or (given(source_temperature) and given(supply_temperature))
        says: needs cop, or both source_temperature and supply_temperature.
      - that: not ((given(source_temperature) or given(supply_temperature) or given(carnot_share)) and given(cop))
        says: cannot stand beside cop. Keep one of the two.
      - that: not (given(supply_temperature) and given(source_temperature)) or supply_temperature > source_temperature
        says: must be above source_temperature in every step. Raise it, or cap the source, as in min(outside, 25).
      - {that: not given(cop) or not given(source) or cop >= 1, says: "is below 1, so it would heat its source. Raise it."}
    devices:
      compressor: {type: pipe, flows: {input: -1, output: gain, source: 1 - gain},
                   max: "where(given(max_input), where(given(max_output), min(max_input, by_output), max_input), by_output)"}
