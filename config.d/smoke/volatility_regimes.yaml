volatility_regimes:
  most_regimes: 3
  tolerance: 0.1
