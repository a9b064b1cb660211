format: 1
composites:
  heater:
    description: An on/off burner, with a dear backup and a vent.
    ports: [output]
    parameters:
      power: {kind: rating, description: What the burner gives.}
      backup_cost: 0.8
      min_on: {kind: duration, default: 2h}
    derived: {hourly: 0.25 * power}
    require:
      - {that: power > 0, says: must be above 0.}
    devices:
      burner: {type: converter, flows: {output: power}, cost: hourly, start_cost: 0.5, min_on: min_on}
      backup: {type: pipe, output: output, cost: backup_cost, max: power}
      vent: {type: pipe, input: output}
    exclusive: [[burner, backup]]
