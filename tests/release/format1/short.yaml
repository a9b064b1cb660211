# No dates. The supply cannot meet step 2, so a rolling horizon of 1h keeps two steps, which cost 2 * (1 + 2).
time: {steps: 3}
pools: [power]
devices:
  house: {type: non_controllable, input: power, power: [1, 2, 9]}
  supply: {type: pipe, output: power, max: 5, cost: 2}
solver: {window: 1h, advance: 1h}
