name: A curve in pieces
time: {step: 1h, steps: 1}
parameters: {demand: 6, second_slope: 3}
pools: [fuel, power]
devices:
  load: {type: non_controllable, input: power, power: demand}
  supply: {type: pipe, output: fuel, cost: 1}
  low: {type: pipe, flows: {power: 1, fuel: -2}, max: 4}
  high: {type: pipe, flows: {power: 1, fuel: -second_slope}, max: 4}
ordered: [[low, high]]
