name: a graph [of four]
budget: 1MiB
links:
  - {a: Bern, b: Paris, cost: 1.5, delay: 1.5ms}
  - {a: Paris, b: Rome, cost: 2, delay: 2ms}
  - {a: Rome, b: Wien, cost: 2, delay: 2ms}
  - {a: Wien, b: Bern, cost: 2, delay: 2ms}
items:
  - {name: /Bern/film, origin: Bern, size: 4096}
demand:
  - {node: Rome, item: /Bern/film, rate: 2.5}
