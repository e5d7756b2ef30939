# Trend and cycle, seasonal adjustment and long memory
decomposition:
  macro_file: data/raw/us_macro.csv
  production_file: data/raw/us_industrial_production.csv
  smoothing: 1600  # Hodrick and Prescott's lambda
  interval: 0.9
  long_memory:
    decay: 0.4
    scale: 1
    terms: [3, 6, 12, 24]
    lags: 10000
