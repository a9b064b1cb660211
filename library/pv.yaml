composites:
  pv:
    description: Solar panels, or any other source whose available power is known.
    example: {output: power, power: {daily: {"09:00": 3 kW, "17:00": 0}}}
    ports:
      output: The pool that it feeds.
    parameters:
      power: {kind: rating, description: What is available in each step.}
      curtailable: {kind: flag, default: true, description: Whether it may give less than is available.}
    devices:
      panels: {type: pipe, output: output, max: power, min: "where(curtailable, 0, power)"}
