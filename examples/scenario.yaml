budget: 16KiB
nodes:
  - {name: edge, capacity: 8KiB}
links:
  - {a: edge, b: core, cost: 2, delay: 5ms}
  - {a: core, b: home, cost: 1}
items:
  - {name: /home/film, origin: home, size: 8000}
  - {name: /home/news, origin: home, size: 1KiB}
demand:
  - {node: edge, item: /home/film, rate: 20}
  - {node: core, item: /home/news, rate: 5}
events:
  - {at: 60s, scale: 2}
  - {at: 120s, budget: 8KiB, fail: core}
  - {at: 180s, recover: core}
