name: Peaks
time: {step: 1h, steps: 4}
parameters: {size: 3}
pools: [power]
devices:
  site: {type: non_controllable, input: power, power: [2, 2, 9, 3]}
  grid: {type: pipe, output: power}
  store: {type: buffer, pool: power, capacity: size}
minimize: peak(grid)
