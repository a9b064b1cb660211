name: Heat pumps of Meppel
description: >-
  Ten houses, one for each row of a table, take turns with their heat pumps to keep the peak of their common
  supply low. After section 5 of Fink, Hurink and Molderink, "Mathematical modelling of devices and flows in
  energy systems". The houses and the data are made up.
time: {start: 2024-01-15, step: 1h, duration: 1d, zone: Europe/Amsterdam}
parameters:
  goal: peak(supply)  # with --set goal=cost, all run in the cheap hours
series:
  cold: {file: day.csv, column: heat}
  spot: {file: day.csv, column: price, unit: EUR/MWh}
composites:
  house:
    ports: [power]
    parameters: {demand: , capacity: , initial: }
    pools: {heat: {carrier: heat}}
    devices:
      heat_pump: {type: converter, flows: {power: -2, heat: 7}}
      tank: {type: buffer, pool: heat, capacity: capacity, initial: initial, final_min: initial}
      rooms: {type: non_controllable, input: heat, power: demand}
pools: {power: {carrier: electricity}}
devices:
  supply: {type: pipe, output: power, cost: spot}
  houses: {type: house, for_each: houses.csv, power: power,
           demand: mean_demand * cold, capacity: tank_size, initial: stored}
minimize: goal
