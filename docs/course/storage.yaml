name: Storage joins the steps
time: {step: 1h, steps: 3}
parameters: {size: 2, efficiency: 0.8}
pools: [power]
devices:
  house: {type: non_controllable, input: power, power: [1, 1, 4]}
  grid: {type: pipe, output: power, cost: [0.1, 0.2, 0.4]}
  store: {type: buffer, pool: power, capacity: size, charge_efficiency: efficiency, simultaneous: true}
