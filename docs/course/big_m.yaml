name: A fixed charge
time: {step: 1h, steps: 1}
parameters: {M: 100}
pools: [power, permit]
devices:
  factory: {type: non_controllable, input: power, power: 8}
  grid: {type: pipe, output: power, cost: 3}
  generator: {type: pipe, flows: {power: 1, permit: -1}, cost: 1}
  running: {type: converter, flows: {permit: M}, cost: 10}
  unused: {type: pipe, input: permit}
