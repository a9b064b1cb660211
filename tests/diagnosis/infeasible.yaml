# Scenarios without a schedule. `says` must be in the message; its numbers are worked out in the comments.
store_runs_out:
  # 3 x (8 - 5) kWh are wanted from 4 kWh, so 5 are missing: 2 in step 2 and 3 in step 3. 8 - 4/3 = 6.667.
  says: ["is short by 5 kWh from step 2 (02:00) to step 3 (03:00), most at step 3 (03:00) (3 kW)",
         "raise grid.max_import from 5 kW to 6.667 kW", "raise battery.capacity from 4 kWh to 9 kWh"]
  scenario: |
    time: {steps: 5}
    pools: [power]
    devices:
      house: {type: non_controllable, input: power, power: [0, 8, 8, 8, 1]}
      grid: {type: grid, pool: power, buy_price: 0.3, max_import: 5}
      battery: {type: battery, pool: power, capacity: 4, initial: 4}
inside_a_battery:
  # 15 kWh at 90 % in 3 h take 5.556 kW; 3 kW give 10 + 8.1 kWh.
  says: ["scenario.yaml:8: car.max_charge: is 3 kW", "to 5.556 kW", "lower car.final_min from 25 kWh to 18.1 kWh"]
  scenario: |
    time: {steps: 3}
    pools: [power]
    devices:
      supply: {type: pipe, output: power}
      car:
        type: battery
        pool: power
        max_charge: 3
        charge_efficiency: 0.9
        initial: 10
        final_min: 25
upstream_pool:
  # 9 kW of heat at 90 % take 10 kW of gas; 8 give 7.2.
  says: ["the pool 'heat' is short by 1.8 kW", "raise gas_supply.max from 8 kW to 10 kW"]
  scenario: |
    time: {steps: 2}
    pools: [gas, heat]
    devices:
      gas_supply: {type: pipe, output: gas, max: 8}
      boiler: {type: pipe, input: gas, output: heat, efficiency: 0.9}
      rooms: {type: non_controllable, input: heat, power: [3, 9]}
pool_of_kilograms:
  says: ["the pool 'hydrogen' is short by 2 kg/h", "from 3 kg/h to 5 kg/h"]
  scenario: |
    time: {steps: 1}
    pools: {hydrogen: {unit: kg}}
    devices:
      lorry: {type: pipe, output: hydrogen, max: 3}
      buses: {type: non_controllable, input: hydrogen, power: 5}
nothing_feeds_the_pool:
  says: ["is short by 2 kW from step 0", "add a supply to 'heat'"]
  scenario: |
    time: {steps: 2}
    pools: [heat]
    devices:
      rooms: {type: non_controllable, input: heat, power: 2}
panels_that_cannot_be_curtailed:
  says: ["has a surplus of 3 kW at step 1", "keeps the flow of roof.panels at 5 kW or more", "raise grid.max_export from 2 kW to 5 kW"]
  scenario: |
    time: {steps: 2}
    pools: [power]
    devices:
      roof: {type: pv, output: power, power: [1, 5], curtailable: false}
      grid: {type: grid, pool: power, buy_price: 0.3, sell_price: 0.1, max_export: 2}
grid_without_a_selling_price:
  says: ["has a surplus of 2 kW at step 1", "grid.sell_price: is not set, so grid.sell cannot flow"]
  scenario: |
    time: {steps: 2}
    pools: [power]
    devices:
      house: {type: non_controllable, input: power, power: [1, -2]}
      grid: {type: grid, pool: power, buy_price: 0.3}
grid_that_may_not_export:
  says: ["has a surplus of 2 kW at step 1", "grid.max_export: "]
  scenario: |
    time: {steps: 2}
    pools: [power]
    devices:
      house: {type: non_controllable, input: power, power: [1, -2]}
      grid: {type: grid, pool: power, buy_price: 0.3, sell_price: 0.1, max_export: 0}
surplus_that_only_waste_could_hide:
  # The full tank could burn 0.5 kW by charging and discharging at once.
  says: ["has a surplus of 0.5 kW", "never charges and discharges in the same step", "from 8 kWh to 8.45 kWh"]
  scenario: |
    time: {steps: 1}
    pools: [heat]
    devices:
      sun: {type: non_controllable, output: heat, power: 0.5}
      tank: {type: buffer, pool: heat, capacity: 8, initial: 8, max_charge: 10, max_discharge: 10,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
the_same_in_a_battery:
  says: ["has a surplus of 0.5 kW", "battery: at most one of", "raise battery.capacity from 8 kWh to 8.45 kWh"]
  scenario: |
    time: {steps: 1}
    pools: [power]
    devices:
      sun: {type: non_controllable, output: power, power: 0.5}
      battery: {type: battery, pool: power, capacity: 8, initial: 8, charge_efficiency: 0.9}
on_off_unit_and_small_demand:
  says: ["is short by 2 kW at step 1", "boiler: is off, or gives 5 kW to heat"]
  scenario: |
    time: {steps: 2}
    pools: [heat]
    devices:
      rooms: {type: non_controllable, input: heat, power: [5, 2]}
      boiler: {type: converter, flows: {heat: 5}}
on_off_unit_too_small:
  says: ["is short by 2 kW at step 1", "boiler: is off, or gives 5 kW to heat"]
  scenario: |
    time: {steps: 2}
    pools: [heat]
    devices:
      rooms: {type: non_controllable, input: heat, power: [5, 7]}
      boiler: {type: converter, flows: {heat: 5}, start_cost: 1}
too_few_stages:
  says: ["raise boiler.max from 2 to 3"]
  scenario: |
    time: {steps: 1}
    pools: [heat]
    devices:
      rooms: {type: non_controllable, input: heat, power: 15}
      boiler: {type: converter, flows: {heat: 5}, max: 2}
minimum_on_time:
  says: ["boiler.min_on: is 3h", "shorten boiler.min_on from 3h to 2h"]
  scenario: |
    time: {steps: 5}
    pools: [heat]
    devices:
      rooms: {type: non_controllable, input: heat, power: [0, 5, 5, 0, 0]}
      boiler: {type: converter, flows: {heat: 5}, min_on: 3h}
minimum_off_time:
  says: ["shorten boiler.min_off from 1h to 15min"]
  scenario: |
    time: {steps: 4, step: 15min}
    pools: [heat]
    devices:
      rooms: {type: non_controllable, input: heat, power: [5, 0, 5, 5]}
      boiler: {type: converter, flows: {heat: 5}, min_off: 1h}
time_owed:
  says: ["boiler.initial_for: has been on for only 1h", "shorten boiler.min_on from 4h to 2h"]
  scenario: |
    time: {steps: 3}
    pools: [heat]
    devices:
      rooms: {type: non_controllable, input: heat, power: [5, 0, 0]}
      boiler: {type: converter, flows: {heat: 5}, min_on: 4h, initial: 1, initial_for: 1h}
forced_and_forbidden:
  says: ["pump.min:", "pump.max:", "pump.min_on: is 2h"]
  scenario: |
    time: {steps: 3}
    pools: [heat]
    devices:
      vent: {type: pipe, input: heat}
      pump: {type: converter, flows: {heat: 5}, min: [1, 0, 0], max: [1, 0, 1], min_on: 2h}
start_up_profile:
  says: ["boiler.startup", "short by 3 kW at step 0"]
  scenario: |
    time: {steps: 2}
    pools: [heat]
    devices:
      rooms: {type: non_controllable, input: heat, power: 5}
      boiler: {type: converter, flows: {heat: 5}, startup: {heat: [2]}}
lots:
  says: ["is short by 1 kW", "grid.lot: is 5 kW", "remove grid.lot"]
  scenario: |
    time: {steps: 1}
    pools: [power]
    devices:
      mill: {type: non_controllable, input: power, power: 6}
      grid: {type: grid, pool: power, buy_price: 0.3, lot: 5}
window_too_short:
  says: ["washer: must run for 3h", "washer.earliest", "move washer.deadline 1h later", "move washer.earliest 1h earlier"]
  scenario: |
    time: {start: 2024-06-01, duration: 2d}
    pools: [power]
    devices:
      supply: {type: pipe, output: power}
      washer: {type: time_shiftable, input: power, profile: [[3h, 2]], earliest: "08:00", deadline: "10:00", every: 1d}
window_between_steps:  # it needs two steps, from 0h to 4h or from 2h to 6h
  says: ["move washer.deadline 30min later", "move washer.earliest 1h earlier"]
  scenario: |
    time: {steps: 4, step: 2h}
    pools: [power]
    devices:
      supply: {type: pipe, output: power}
      washer: {type: time_shiftable, input: power, profile: [[4h, 2]], earliest: 1h, deadline: 330min}
window_after_a_clock_change:  # steps then begin at 07:00, 09:00 and 11:00
  says: ["move washer.deadline 90min later", "move washer.earliest 30min earlier"]
  scenario: |
    time: {start: 2024-03-30 12:00, zone: Europe/Berlin, steps: 12, step: 2h}
    pools: [power]
    devices:
      supply: {type: pipe, output: power}
      washer: {type: time_shiftable, input: power, profile: [[2h, 2]], earliest: "07:30", deadline: "09:30"}
window_that_opens_at_once:  # an earlier start would help the second run, but the first cannot open before 0h
  says: ["raise supply.max"]
  scenario: |
    time: {steps: 8}
    pools: [power]
    devices:
      supply: {type: pipe, output: power, max: [2, 2, 2, 2, 1, 1, 1, 1]}
      washer: {type: time_shiftable, input: power, profile: [2], earliest: 0h, deadline: 2h, every: 4h}
no_start_allowed:
  says: ["washer.allowed: forbids every start", "remove washer.allowed"]
  scenario: |
    time: {steps: 3}
    pools: [power]
    devices:
      supply: {type: pipe, output: power}
      washer: {type: time_shiftable, input: power, profile: [2, 2], allowed: [0, 0, 1]}
one_after_the_other:
  says: ["dryer.after: starts only once washer has ended", "move dryer.deadline 1h later", "remove dryer.after"]
  scenario: |
    time: {steps: 6}
    pools: [power]
    devices:
      supply: {type: pipe, output: power}
      washer: {type: time_shiftable, input: power, profile: [2, 2]}
      dryer: {type: time_shiftable, input: power, profile: [3, 3], deadline: 3h, after: washer}
run_that_could_only_be_split:
  says: ["is short by 1 kW", "raise supply.max from 2 kW to 3 kW"]
  scenario: |
    time: {steps: 4}
    pools: [power]
    devices:
      supply: {type: pipe, output: power, max: 2}
      kiln: {type: time_shiftable, input: power, profile: [3]}
exclusive:
  says: ["at most one of a and b", "remove [a, b] from exclusive", "raise b.max from 4 kW to 6 kW"]
  scenario: |
    time: {steps: 1}
    pools: [power]
    devices:
      mill: {type: non_controllable, input: power, power: 6}
      a: {type: pipe, output: power, max: 3}
      b: {type: pipe, output: power, max: 4}
    exclusive: [[a, b]]
ordered:
  says: ["a to b fill in order", "remove [a, b] from ordered", "b.min: is 1 kW"]
  scenario: |
    time: {steps: 1}
    pools: [power]
    devices:
      mill: {type: non_controllable, input: power, power: 2}
      a: {type: pipe, output: power, max: 3}
      b: {type: pipe, output: power, min: 1}
    ordered: [[a, b]]
set_point:
  # It begins below 3, so the heater is on, and 2 + 5 kWh do not fit into 4.
  says: ["tank.set_point", "raise tank.capacity from 4 kWh to 7 kWh"]
  scenario: |
    time: {steps: 1}
    pools: [heat]
    devices:
      heater: {type: converter, flows: {heat: 5}}
      tank: {type: buffer, pool: heat, capacity: 4, initial: 2, set_point: {level: 3, converter: heater}}
limit:
  says: ["scenario.yaml:6: limits", "loosen the limit total(supply) <= 5 to total(supply) <= 9"]
  scenario: |
    time: {steps: 3}
    pools: [power]
    devices:
      mill: {type: non_controllable, input: power, power: 3}
      supply: {type: pipe, output: power}
    limits: ["total(supply) <= 5"]
limit_from_below:
  says: ["to total(supply) >= 9"]
  scenario: |
    time: {steps: 3}
    pools: [power]
    devices:
      mill: {type: non_controllable, input: power, power: 3}
      supply: {type: pipe, output: power}
    limits: ["total(supply) >= 12"]
ramp:
  # 3 kW in half an hour.
  says: ["raise engine.ramp from 2 kW/h to 6 kW/h"]
  scenario: |
    time: {steps: 3, step: 30min}
    pools: [power]
    devices:
      mill: {type: non_controllable, input: power, power: [1, 1, 4]}
      engine: {type: pipe, output: power, ramp: 2}
size:
  says: ["battery.capacity: depends on the size store", "raise sizes.store.max from 3 to 4"]
  scenario: |
    time: {steps: 2}
    sizes: {store: {max: 3, cost: 1}}
    pools: [power]
    devices:
      net: {type: non_controllable, flows: {power: [4, -4]}}
      battery: {type: battery, pool: power, capacity: store}
size_in_lots:
  says: ["sizes.line.lot", "raise sizes.line.max from 7 to 10"]
  scenario: |
    time: {steps: 1}
    sizes: {line: {max: 7, lot: 5}}
    pools: [power]
    devices:
      mill: {type: non_controllable, input: power, power: 6}
      supply: {type: pipe, output: power, max: line}
cyclic:
  says: ["is short by 1 kW", "tank.initial: is cyclic"]
  scenario: |
    time: {steps: 3}
    pools: [heat]
    devices:
      net: {type: non_controllable, flows: {heat: [2, -2, -1]}}
      tank: {type: buffer, pool: heat, capacity: 10, initial: cyclic}
level_that_varies:
  # 2 h at 3 kW give 6 of the 8 kWh.
  says: ["lower car.min by 25 % in every step", "raise car.max_charge from 3 kW to 4 kW"]
  scenario: |
    time: {steps: 3}
    pools: [power]
    devices:
      supply: {type: pipe, output: power}
      car: {type: buffer, pool: power, min: [0, 8, 0], max_charge: 3}
street_of_composites:
  says: ["the pool 'street' is short by 20 kW", "raise cable.max from 100 kW to 120 kW", "and likewise"]
  scenario: |
    time: {steps: 2}
    composites:
      home:
        ports: [mains]
        pools: [inside]
        devices:
          meter: {type: pipe, input: mains, output: inside}
          load: {type: non_controllable, input: inside, power: [1, 4]}
          battery: {type: battery, pool: inside, capacity: 5, initial: 5, max_discharge: 1}
    pools: [street]
    devices:
      cable: {type: pipe, output: street, max: 100}
      homes: {type: home, mains: street, for_each: 40}
every_copy_has_the_fault:
  says: ["raise cars[*].max_charge from 3 kW to 5 kW"]
  scenario: |
    time: {steps: 3}
    pools: [power]
    devices:
      supply: {type: pipe, output: power}
      cars: {type: battery, pool: power, initial: 10, final_min: 25, max_charge: 3, for_each: 12}
two_faults:
  says: ["'power' is short by", "Apart from that", "'heat' is short by", "together", "to 6 kW", "to 9 kW"]
  scenario: |
    time: {steps: 2}
    pools: [power, heat]
    devices:
      house: {type: non_controllable, flows: {power: [-6, -1], heat: [-1, -9]}}
      cable: {type: pipe, output: power, max: 5}
      boiler: {type: pipe, output: heat, max: 7}
measured_level_below_its_minimum:
  says: ["'power' is short by"]
  scenario: |
    time: {steps: 4}
    pools: [power]
    devices:
      supply: {type: pipe, output: power, max: 2}
      a: {type: buffer, pool: power, min: 6, initial: 0}
      b: {type: buffer, pool: power, min: 6, initial: 0}
