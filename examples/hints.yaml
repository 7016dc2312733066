version: 1
hints:
  - {item: /vod/premiere, requests: 400, size: 675MB}
