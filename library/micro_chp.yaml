composites:
  micro_chp:
    description: >
      An engine that is on or off and gives both electricity and heat. It takes time to warm up, and still gives heat
      as it cools (Fink et al., 2.5). It stays on for its longest start-up profile, and off for its longest shut-down one.
    example: {input: gas, power: power, heat: heat, fuel_input: 10 kW, power_output: 1 kW, heat_output: 8 kW,
              startup_power: [[15min, 0]], startup_heat: [[15min, 3]], shutdown_heat: [[15min, 4]], min_on: 1h}
    ports:
      input: The pool of fuel.
      power: The pool of electricity.
      heat: The pool of heat.
    parameters:
      fuel_input: {kind: rating, description: The fuel that it takes while it is on.}
      power_output: {kind: rating, description: The electricity that it gives while it is on.}
      heat_output: {kind: rating, description: The heat that it gives while it is on.}
      startup_fuel: {kind: profile, default: null, description: "The fuel that it takes just after a start, in place of `fuel_input`."}
      startup_power: {kind: profile, default: null, description: The electricity that it gives just after a start; negative draws.}
      startup_heat: {kind: profile, default: null, description: The heat that it gives just after a start.}
      shutdown_fuel: {kind: profile, default: null, description: The fuel that it takes just after a stop.}
      shutdown_power: {kind: profile, default: null, description: The electricity that it gives just after a stop; negative draws.}
      shutdown_heat: {kind: profile, default: null, description: The heat that it gives just after a stop.}
      running_cost: {kind: money_per_hour, default: null, description: "The cost of an hour on, apart from its fuel."}
      start_cost: {kind: money, default: null, description: The cost of each start.}
      min_on: {kind: duration, default: null, description: How long it stays on once started.}
      min_off: {kind: duration, default: null, description: How long it stays off once stopped.}
      initial: {kind: whole_number, default: null, description: 1 if it is on before the first step.}
      initial_for: {kind: duration, default: null, description: How long it has been on or off by then; long enough if left out.}
    devices:
      engine:
        type: converter
        flows: {input: -fuel_input, power: power_output, heat: heat_output}
        startup: {input: {when: given(startup_fuel), then: -startup_fuel}, power: startup_power, heat: startup_heat}
        shutdown: {input: {when: given(shutdown_fuel), then: -shutdown_fuel}, power: shutdown_power, heat: shutdown_heat}
        cost: running_cost
        start_cost: start_cost
        min_on: min_on
        min_off: min_off
        initial: initial
        initial_for: initial_for
