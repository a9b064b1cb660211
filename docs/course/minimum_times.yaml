name: Minimum times
time: {step: 1h, steps: 6}
parameters: {shortest_run: 1h}
pools: [power]
devices:
  engine: {type: converter, flows: {power: 1}, cost: 5, start_cost: 1, min_on: shortest_run}
  market: {type: pipe, input: power, cost: [-2, -9, -1, -8, -3, -2]}
