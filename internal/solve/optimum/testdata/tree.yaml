# Items of one size at the root of a tree, asked for at its leaves.
version: 1
budget: 7000
links:
  - {a: root, b: left, cost: 2.37}
  - {a: root, b: right, cost: 6.82}
  - {a: left, b: a, cost: 9.67}
  - {a: left, b: b, cost: 9.21}
  - {a: right, b: c, cost: 8.82}
  - {a: right, b: d, cost: 1.64}
items:
  - {name: /tree/0, origin: root, size: 1000}
  - {name: /tree/1, origin: root, size: 1000}
  - {name: /tree/2, origin: root, size: 1000}
  - {name: /tree/3, origin: root, size: 1000}
  - {name: /tree/4, origin: root, size: 1000}
  - {name: /tree/5, origin: root, size: 1000}
  - {name: /tree/6, origin: root, size: 1000}
  - {name: /tree/7, origin: root, size: 1000}
  - {name: /tree/8, origin: root, size: 1000}
demand:
  - {node: a, item: /tree/0, rate: 14.4}
  - {node: a, item: /tree/4, rate: 1.8}
  - {node: a, item: /tree/5, rate: 1.2}
  - {node: a, item: /tree/6, rate: 1.3}
  - {node: a, item: /tree/7, rate: 0.7}
  - {node: a, item: /tree/8, rate: 0.8}
  - {node: b, item: /tree/1, rate: 5.9}
  - {node: b, item: /tree/2, rate: 4.2}
  - {node: b, item: /tree/4, rate: 2.9}
  - {node: b, item: /tree/5, rate: 2.4}
  - {node: b, item: /tree/7, rate: 1.1}
  - {node: b, item: /tree/8, rate: 1.6}
  - {node: c, item: /tree/0, rate: 12.4}
  - {node: c, item: /tree/1, rate: 7.0}
  - {node: c, item: /tree/2, rate: 4.9}
  - {node: c, item: /tree/5, rate: 1.7}
  - {node: c, item: /tree/6, rate: 2.1}
  - {node: c, item: /tree/7, rate: 1.3}
  - {node: d, item: /tree/2, rate: 3.6}
  - {node: d, item: /tree/3, rate: 1.3}
  - {node: d, item: /tree/4, rate: 1.5}
  - {node: d, item: /tree/5, rate: 2.2}
  - {node: d, item: /tree/7, rate: 1.1}
  - {node: d, item: /tree/8, rate: 0.7}
