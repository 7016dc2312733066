# Items of unequal sizes on a mesh whose busiest nodes have little room.
version: 1
budget: 8400
nodes:
  - {name: b, capacity: 1000}
  - {name: e, capacity: 1400}
  - {name: f, capacity: 1500}
links:
  - {a: a, b: b, cost: 3.43}
  - {a: b, b: c, cost: 7.06}
  - {a: d, b: e, cost: 6.57}
  - {a: e, b: f, cost: 2.33}
  - {a: a, b: d, cost: 4.78}
  - {a: b, b: e, cost: 7.18}
  - {a: c, b: f, cost: 5.85}
  - {a: f, b: g, cost: 7.4}
items:
  - {name: /mesh/0, origin: a, size: 1500}
  - {name: /mesh/1, origin: a, size: 1000}
  - {name: /mesh/2, origin: g, size: 1500}
  - {name: /mesh/3, origin: a, size: 400}
  - {name: /mesh/4, origin: g, size: 1500}
  - {name: /mesh/5, origin: g, size: 1000}
  - {name: /mesh/6, origin: a, size: 400}
  - {name: /mesh/7, origin: a, size: 1500}
  - {name: /mesh/8, origin: g, size: 1500}
demand:
  - {node: b, item: /mesh/0, rate: 12.8}
  - {node: b, item: /mesh/1, rate: 6.6}
  - {node: b, item: /mesh/2, rate: 2.6}
  - {node: b, item: /mesh/4, rate: 2.2}
  - {node: b, item: /mesh/7, rate: 1.8}
  - {node: b, item: /mesh/8, rate: 1.0}
  - {node: c, item: /mesh/1, rate: 6.9}
  - {node: c, item: /mesh/3, rate: 1.5}
  - {node: c, item: /mesh/4, rate: 1.3}
  - {node: c, item: /mesh/5, rate: 1.2}
  - {node: c, item: /mesh/6, rate: 2.1}
  - {node: c, item: /mesh/8, rate: 1.0}
  - {node: d, item: /mesh/2, rate: 3.4}
  - {node: d, item: /mesh/3, rate: 2.3}
  - {node: d, item: /mesh/4, rate: 1.5}
  - {node: d, item: /mesh/6, rate: 1.2}
  - {node: d, item: /mesh/7, rate: 1.8}
  - {node: d, item: /mesh/8, rate: 0.6}
  - {node: e, item: /mesh/0, rate: 12.1}
  - {node: e, item: /mesh/2, rate: 2.4}
  - {node: e, item: /mesh/4, rate: 2.7}
  - {node: e, item: /mesh/5, rate: 1.8}
  - {node: e, item: /mesh/7, rate: 1.0}
  - {node: e, item: /mesh/8, rate: 0.6}
  - {node: f, item: /mesh/0, rate: 5.2}
  - {node: f, item: /mesh/1, rate: 4.6}
  - {node: f, item: /mesh/2, rate: 3.1}
  - {node: f, item: /mesh/3, rate: 1.5}
  - {node: f, item: /mesh/7, rate: 1.4}
  - {node: f, item: /mesh/8, rate: 1.4}
