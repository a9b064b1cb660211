composites:
  boiler:
    description: Turns fuel or electricity into heat, at any load. For one with a least load, use `modulating_unit`.
    example: {input: gas, output: heat, max_output: 24 kW, efficiency: 92%}
    ports:
      input: The pool of fuel or electricity.
      output: The pool of heat.
    parameters:
      efficiency: {kind: factor, default: 1, description: The heat that it gives for each unit of input.}
      max_output: {kind: rating, default: null, description: The most heat that it gives.}
      cost: {kind: price, default: 0, description: "The cost per unit of heat, apart from its input."}
    require:
      # A condensing boiler exceeds 1 on the lower heating value, and fuel counted in kg or m3 by far.
      - that: efficiency <= 1.2 or not is_energy(input) or not is_energy(output)
        says: is more than any boiler reaches. Write a share as 0.92 or 92%.
    devices:
      burner: {type: pipe, flows: {output: 1, input: -1 / efficiency}, max: max_output, cost: cost}
