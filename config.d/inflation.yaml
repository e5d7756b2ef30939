inflation:
  file: data/raw/us_macro.csv
  column: cpi
  start: 1959Q1
  end: 2009Q3
  reader: {}
  periods: 4  # in a year
  model: {noise_omega: 0.2, trend_omega: 0.2, noise_start: 0, trend_start: -1, start_sd: 1}
  # For each of several independent runs, whose spread gives the Monte Carlo errors.
  particles: 10000
  draws: 1000
  runs: 8
