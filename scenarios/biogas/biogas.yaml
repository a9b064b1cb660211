name: Biogas station and two houses
description: >-
  A station supplies two houses with power and heat, using each of the five devices. After figure 1 of Fink,
  Hurink and Molderink, "Mathematical modelling of devices and flows in energy systems". The equipment of the
  houses, the sizes and the data are made up.
time: {start: 2024-02-05, step: 1h, duration: 1d, zone: Europe/Amsterdam}
parameters: {gas_yield: 5 kW}
series:
  spot: {file: day.csv, column: price, unit: EUR/MWh}
  sun: {file: day.csv, column: sun}
  load: {file: day.csv, column: load, unit: kW}
  cold: {file: day.csv, column: heat}
composites:
  house:
    ports: [power, network]
    parameters: {size: 1}
    pools: {warmth: {carrier: heat}}
    devices:
      appliances: {type: non_controllable, input: power, power: size * load}
      washer: {type: time_shiftable, input: power, profile: [[1h, 2], [1h, 0.4]], earliest: "08:00", deadline: "22:00"}
      heat_pipe: {type: pipe, input: network, output: warmth, efficiency: 90%, max: 8}
      heater: {type: pipe, input: power, output: warmth, max: 3}
      tank: {type: buffer, pool: warmth, capacity: 12, initial: 6, final_min: 6, self_discharge: 1%}
      radiators: {type: non_controllable, input: warmth, power: 2 * size * cold}
pools: {gas: {carrier: gas}, power: {carrier: electricity}, heat: {carrier: heat}}
devices:
  digester: {type: non_controllable, output: gas, power: gas_yield}
  gas_holder: {type: buffer, pool: gas, capacity: 50, initial: 25, final_min: 25}
  flare: {type: pipe, input: gas}
  engine: {type: converter, flows: {gas: -12, power: 4, heat: 6}, min_on: 3h, min_off: 2h, start_cost: 0.3}
  cooler: {type: pipe, input: heat}
  grid: {type: grid, pool: power, buy_price: spot + 0.12, sell_price: spot}
  roof: {type: pv, output: power, power: 4 * sun}
  farmhouse: {type: house, power: power, network: heat, size: 1.4}
  cottage: {type: house, power: power, network: heat, size: 0.8}
minimize: cost
