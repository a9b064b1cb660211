name: Plant that buys in lots
description: >-
  A steady demand, a leaky store and a market that sells whole lots of 100 kWh. The plant is that of Stiglmayr,
  Uhlemeyer, Uhlemeyer and Zdrallek, "Determining cost-efficient controls of electrical energy storages using
  dynamic programming". The prices are made up.
time: {step: 1h, zone: Europe/Berlin}  # as long as the prices
parameters:
  store_size: 1000 kWh
  lot_size: 100 kW  # for an hour; null buys any amount
  simultaneous: false  # the paper's MILP allows it, and its dynamic programme does not
series:
  spot: {file: prices.csv, unit: EUR/MWh}
pools: [power]
devices:
  plant: {type: non_controllable, input: power, power: 200}
  market: {type: pipe, output: power, cost: spot, lot: lot_size}
  store: {type: buffer, pool: power, capacity: store_size, initial: 100, final_min: 100,
          max_charge: store_size / 2, max_discharge: 200, simultaneous: simultaneous,
          charge_efficiency: 90%, discharge_efficiency: 95%, self_discharge: 10%}
minimize: cost
