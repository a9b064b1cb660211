name: A pool is an equation
time: {step: 1h, steps: 3}
pools: [power]
devices:
  house: {type: non_controllable, input: power, power: [2, 5, 3]}
  solar: {type: pipe, output: power, max: [3, 1, 0]}
  grid: {type: pipe, output: power, cost: 0.3}
