version: 1
name: tonight
items:
  - name: /studio/item1
    size: 8000
    holders:
      - {node: city, serves: {island: 2}}
