volatility_regimes:
  start: 2013-03-19
  most_regimes: 3
  tolerance: 0.1
