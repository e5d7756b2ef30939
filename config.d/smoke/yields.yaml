yields:
  start: 1981-01
