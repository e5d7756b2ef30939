# Koopman's slides
local_level:
  macro_file: data/raw/us_macro.csv
  production_file: data/raw/us_industrial_production.csv
  yields_file: data/raw/us_yields.csv
  nile_file: data/raw/nile.csv
  simulation:
    length: 100
    ratios: [0.01, 0.1, 1, 10]  # q, the level's variance over the noise's
    level_variance: 0.5  # of the local linear trend
    slope_variance: 0.002
  weights_at: 50  # the observation whose level the weights estimate, counted from 1
