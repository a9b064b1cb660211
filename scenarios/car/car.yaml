name: Car that trades with the grid
description: >-
  When would a battery gain by charging and discharging at once? The car is that of Hou, Hu and Yang, "Convex
  optimization of virtual storage system scheduling in market environment". The prices and the first and last
  level are made up.
time: {start: 2024-10-07, step: 1h, duration: 1d, zone: Europe/Copenhagen}
units: {currency: DKK}
parameters:
  wind: 1  # takes the night's prices below zero; with 0, all are above
  ratio: 1  # the buying price over the selling price; below 90% * 95% = 0.855, a round trip pays
  simultaneous: false  # true gives the paper's LP, whose schedule no car can follow
series:
  calm: {file: prices.csv, column: calm, unit: DKK/MWh}
  fall: {file: prices.csv, column: fall, unit: DKK/MWh}
  price: calm - wind * fall
pools: {cells: {carrier: electricity}}
devices:
  # Each direction is paid at its own price, so the battery is written out as its three parts.
  charger: {type: pipe, output: cells, efficiency: 90%, max: 5.28, cost: ratio * price}
  discharger: {type: pipe, flows: {cells: -1 / 0.95}, max: 5.28, cost: -price}
  battery: {type: buffer, pool: cells, min: 0.2 * 25, capacity: 0.85 * 25, initial: 0.5 * 25, final: 0.8 * 25}
exclusive:
  - {devices: [charger, discharger], when: not simultaneous}
minimize: cost
