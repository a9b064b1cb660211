name: Site with solar panels and two prices
description: >-
  Ten days of a business that buys at a day and a night rate and sells for less. The battery is that of Barbour,
  "Scheduling battery operation dependent on prices, demand and PV". The prices and the data are made up.
time: {start: 2024-07-01, step: 15min, duration: 10d}
parameters: {battery_size: 300 kWh}
series:
  demand: {file: site.csv, column: demand, unit: kW}
  sun: {file: site.csv, column: solar, unit: kW}
pools: [power]
devices:
  site: {type: non_controllable, input: power, power: demand}
  panels: {type: pv, output: power, power: sun, curtailable: false}
  grid: {type: grid, pool: power, buy_price: {daily: {"06:00": 0.19, "22:00": 0.11}}, sell_price: 0.08}
  battery: {type: battery, pool: power, capacity: battery_size, max_charge: 75, max_discharge: 75,
            charge_efficiency: 95%, discharge_efficiency: 95%}
minimize: cost
