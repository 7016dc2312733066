# Items of unequal sizes, from three origins on a ring.
version: 1
budget: 6600
links:
  - {a: a, b: b, cost: 9.83}
  - {a: b, b: c, cost: 9.69}
  - {a: c, b: d, cost: 1.57}
  - {a: d, b: e, cost: 1.93}
  - {a: e, b: f, cost: 1.86}
  - {a: f, b: a, cost: 4.69}
items:
  - {name: /ring/0, origin: a, size: 1000}
  - {name: /ring/1, origin: c, size: 700}
  - {name: /ring/2, origin: e, size: 300}
  - {name: /ring/3, origin: e, size: 700}
  - {name: /ring/4, origin: c, size: 1900}
  - {name: /ring/5, origin: e, size: 1000}
  - {name: /ring/6, origin: e, size: 1900}
  - {name: /ring/7, origin: e, size: 1000}
  - {name: /ring/8, origin: a, size: 300}
  - {name: /ring/9, origin: c, size: 1900}
demand:
  - {node: b, item: /ring/1, rate: 3.4}
  - {node: b, item: /ring/4, rate: 1.5}
  - {node: b, item: /ring/5, rate: 1.1}
  - {node: b, item: /ring/6, rate: 1.0}
  - {node: b, item: /ring/7, rate: 1.3}
  - {node: b, item: /ring/8, rate: 1.0}
  - {node: d, item: /ring/2, rate: 4.7}
  - {node: d, item: /ring/3, rate: 3.2}
  - {node: d, item: /ring/4, rate: 2.6}
  - {node: d, item: /ring/6, rate: 1.2}
  - {node: d, item: /ring/8, rate: 1.6}
  - {node: d, item: /ring/9, rate: 1.5}
  - {node: e, item: /ring/1, rate: 5.0}
  - {node: e, item: /ring/4, rate: 2.8}
  - {node: f, item: /ring/3, rate: 2.1}
  - {node: f, item: /ring/5, rate: 2.0}
  - {node: f, item: /ring/6, rate: 1.5}
  - {node: f, item: /ring/7, rate: 1.2}
  - {node: f, item: /ring/8, rate: 1.3}
  - {node: f, item: /ring/9, rate: 1.4}
