volatility_regimes:
  file: data/raw/sp500.csv
  column: null
  start: 2005-03-21
  end: 2015-03-19
  reader: {}
  kind: prices
  demean: true
  most_regimes: 4
  shown_regimes: 3
  tries: 10  # starting values
  tolerance: 0.0001  # of the grid that gives the SV models' likelihoods
