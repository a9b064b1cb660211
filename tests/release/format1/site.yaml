# Three pools that share no device, over the night on which the clocks go back.
#
# power: the tariff is 0.2, 0.5, 0.3, 0.4. A stored kWh costs 0.25 in step 0 and 0.375 in step 2, so the battery fills
#   in both and empties in the step after. The washer costs 0.45, 0.65 or 0.5, so it starts in step 0.
#   Buying 6.5, 1.5, 5.5 and 1 costs 4.1.
# heat: the backup alone costs 5 * 0.8 = 4. The burner, which must stay on for two hours, costs 0.5 + 2 * 1 = 2.5.
# water: a tank of 1 m3 costs 0.25 and levels the pump at 2, which is 1 above the paid peak: 1.25.
format: 1
name: Site
time: {start: 2024-10-27 01:00, step: 1h, duration: 4h, zone: Europe/Amsterdam}
units: {power: kW, currency: EUR}
include: [parts/heater.yaml]
parameters: {battery_size: 2000 Wh, markup: 10 ct/kWh}
series:
  spot: {file: prices.csv, column: Price, where: {Area: NL}}
sizes:
  tank_size: {min: 0, max: 5, cost: 0.25}
pools:
  power: {carrier: electricity}
  heat: {carrier: heat}
  water: {unit: m3}
devices:
  house: {type: non_controllable, input: power, power: {daily: {"00:00": 3 kW, "12:00": 9 kW}}}
  grid: {type: grid, pool: power, buy_price: spot + markup, max_import: 17}
  battery: {type: battery, pool: power, capacity: battery_size, max_charge: 2.5, charge_efficiency: 80%}
  washer: {type: time_shiftable, input: power, profile: [[1h, 1], [1h, 0.5]], earliest: "01:00", deadline: "04:00"}
  rooms: {type: non_controllable, input: heat, power: [4, 1, 0, 0]}
  heater: {type: heater, output: heat, power: 4 kW}
  taps: {type: non_controllable, input: water, power: [1, 3, 1, 3]}
  pump: {type: pipe, output: water, ramp: 5, peak_cost: 1, peak_so_far: 1}
  tank: {type: buffer, pool: water, capacity: tank_size}
minimize: cost
limits: [total(pump) <= 10, peak(grid.buy) <= 10, "fluctuation(pump, 1.5) <= 5"]
solver: {gap: 0}
