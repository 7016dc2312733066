version: 1
library: {items: 5000, new_items_per_week: 50, item_size: 2.53GB}
costs: {currency: USD, origin_startup: 20k, interface_price: 10k}
sites:
  - {name: north, demand: 18Gbit/s, startup: 12k, origin_distance: 40km, client_distance: 2km}
  - {name: harbour, demand: 4Gbit/s, startup: 20k, origin_distance: 10km, client_distance: 1km, uplink: 1Gbit/s}
  - {name: east, demand: 12Gbit/s, startup: 8k, origin_distance: 30km, client_distance: 3km}
models:
  - {name: small, streaming: 2Gbit/s, storage: 2TB, price: 8k}
  - {name: large, streaming: 4Gbit/s, storage: 6TB, price: 17k}
