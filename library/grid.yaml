composites:
  grid:
    description: A metered connection that buys and, given a selling price, sells; never both in one step.
    example: {pool: power, buy_price: 0.3, sell_price: 0.08, max_import: 17 kW}
    ports:
      pool: The pool behind the meter.
    parameters:
      buy_price: {kind: price, description: What an imported unit of energy costs.}
      sell_price: {kind: price, default: null, description: What an exported unit earns. Without it nothing is exported.}
      max_import: {kind: rating, default: null, description: The most that it imports.}
      max_export: {kind: rating, default: null, description: The most that it exports.}
      lot: {kind: rating, default: null, description: Purchases are whole multiples of this.}
      peak_cost: {kind: peak_price, default: null, description: The cost per unit by which the largest import exceeds `peak_so_far`.}
      peak_so_far: {kind: rating, default: null, description: The peak that is already paid for.}
      peak_period: {kind: period, default: null, description: "Pay for a peak in each calendar `day`, `month` or `year`."}
      peak_interval: {kind: duration, default: null, description: The peak is of means over clock intervals this long.}
    require:
      - {that: not given(max_export) or given(sell_price) or max_export == 0, says: "has no effect without sell_price. Set it, to 0 if export earns nothing."}
    devices:
      buy: {type: pipe, output: pool, cost: buy_price, max: max_import, lot: lot, peak_cost: peak_cost,
            peak_so_far: peak_so_far, peak_period: peak_period, peak_interval: peak_interval}
      sell: {type: pipe, input: pool, cost: "-where(given(sell_price), sell_price, 0)",
             max: "where(given(max_export), max_export, where(given(sell_price), inf, 0))"}
    exclusive: [[buy, sell]]
