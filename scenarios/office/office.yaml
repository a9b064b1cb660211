name: Office with a kinetic battery
description: >-
  A battery that loses more the faster it discharges, under four objectives. The battery is that of table 4 of
  Draegert, Eisenblätter, Gamrath and Werner, "Optimal battery controlling for smart grid nodes". The data is made up.
time: {start: 2024-04-16, step: 15min, duration: 1d, zone: Europe/Berlin}
parameters:
  # The paper's other objectives, each for --set "goal=...":
  #   cost
  #   peak(grid.buy, above=80)
  #   deviation(grid.buy, 65) + total(grid.sell)
  goal: cost + 2.8 * peak(grid.buy, above=80)
series:
  load: {file: day.csv, column: load, unit: kW}
  sun: {file: day.csv, column: solar, unit: kW}
  spot: {file: day.csv, column: price, unit: EUR/MWh}
pools: [power]
devices:
  office: {type: non_controllable, input: power, power: load}
  roof: {type: non_controllable, output: power, power: sun}
  grid: {type: grid, pool: power, buy_price: spot, sell_price: 0.9 * spot}
  # The table counts per quarter hour: 9 kWh in, 45 kWh out, and 0.9995 of the level kept.
  battery: {type: kinetic_battery, pool: power, capacity: 360, min: 180, initial: 252, final_min: 252,
            max_charge: 36, max_discharge: 180, charge_efficiency: 90%, self_discharge: 1 - 0.9995 ** 4,
            q: 436.51, k: 0.675, c: 1.4363}
minimize: goal
