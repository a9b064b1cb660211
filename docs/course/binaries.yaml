name: On or off
time: {step: 1h, steps: 4}
parameters: {tank_size: 3}
pools: [heat]
devices:
  radiators: {type: non_controllable, input: heat, power: [1.5, 1.5, 1.5, 1.5]}
  heater: {type: converter, flows: {heat: 4}, cost: [0.4, 0.8, 1.2, 1.6]}
  tank: {type: buffer, pool: heat, capacity: tank_size}
  backup: {type: pipe, output: heat, cost: 1}
