name: Inventory with orders of a fixed size
description: >-
  A converter, a buffer and a fixed demand as lorries, a warehouse and four weeks of sales. After section 4.1 of
  Fink, Hurink and Molderink, "Mathematical modelling of devices and flows in energy systems". The data is made up.
time: {start: 2024-03-04, step: 24h, steps: 28}
parameters:
  lorry_load: 24  # pallets
  space: 60
series:
  sold: {file: sales.csv}  # pallets a day
pools: {goods: {unit: pallet}}
devices:
  # Flows and a converter's cost are per hour, and a step has 24 of them.
  lorry:
    type: converter
    flows: {goods: lorry_load / 24}
    cost: {daily: {"00:00": 300 / 24}, weekend: {"00:00": 450 / 24}}
  warehouse: {type: buffer, pool: goods, capacity: space, min: 5, initial: 20}
  customers: {type: non_controllable, input: goods, power: sold / 24}
minimize: cost
