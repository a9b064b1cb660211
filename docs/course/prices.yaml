name: Shadow prices
time: {step: 1h, steps: 3}
parameters: {extra: 0, size: 0}
series: {demand: [3, 7, 12]}
pools: [power]
devices:
  town: {type: non_controllable, input: power, power: demand + extra}
  wind: {type: pipe, output: power, max: 5}
  coal: {type: pipe, output: power, max: 5, cost: 0.05}
  gas: {type: pipe, output: power, max: 5, cost: 0.12}
  store: {type: buffer, pool: power, capacity: size}
