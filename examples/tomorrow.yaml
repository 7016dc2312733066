budget: 3GB
links:
  - {a: origin, b: core, cost: 4}
  - {a: core, b: east, cost: 1}
  - {a: core, b: west, cost: 2}
tenants:
  - {name: films, prefix: /films, lease: 1.5GB}
items:
  - {name: /films/a, origin: origin, size: 675MB}
  - {name: /films/b, origin: origin, size: 675MB}
  - {name: /films/c, origin: origin, size: 675MB}
demand:
  - {node: east, item: /films/a, rate: 0.0005}
  - {node: west, item: /films/a, rate: 0.0001}
  - {node: west, item: /films/b, rate: 0.0004}
  - {node: east, item: /films/c, rate: 0.0002}
