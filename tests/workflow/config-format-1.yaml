format: 1
results: results
seed: 2016
studies: all
smoke: false
figures:
  dpi: 200

nile:
  file: data/raw/nile.csv
  column: null
  start: 1871
  end: 1970
  reader: {}
  noise_variance: 15099
  level_variance: 1469.1
  interval: 0.9
  gaps: [[21, 40], [61, 80]]
  forecast: {steps: 30, interval: 0.5}
  particles: 100
  paths: {particles: 15, times: [5, 10, 15, 20]}

cycles:
  length: 200
  amplitude: 1.5
  phase: 4
  period: 20
  damping: 0.95
  shapes:
    length: 100
    descending_period: -20
    steepness: 0.01
    variance: 0.05
  variances:
    - {cycle: 0.5, noise: 0.002, trend: 0.01}
    - {cycle: 5, noise: 0.002, trend: 0.01}
    - {cycle: 0.5, noise: 0.1, trend: 0.01}
    - {cycle: 0.5, noise: 0.002, trend: 0.03}

boat_race:
  file: data/raw/boat_race.csv
  column: null
  start: 1829
  end: 2016
  reader: {}
  sample_end: 2015
  forecast_start: 2001
  random_walk: {variance: 0.5}
  ar: {mean: 0.5, phi: 0.9, variance: 0.05}
  mode_draws: 10000
  draws: 200000

volatility:
  file: data/raw/sp500.csv
  column: null
  start: 2005-03-21
  end: 2015-03-19
  reader: {}
  kind: prices
  demean: true
  log_chi2_draws: 10000
  qml_constant: -1.27
  nodes: 20
  more_nodes: 100
  draws: 4000
  fit_draws: 1000
  particles: 100
  benchmark: {omega: -0.0051, phi: 0.9873, state_variance: 0.0282, draws: 40000}

gbp_usd:
  file: data/raw/gbp_usd.csv
  column: null
  start: null
  end: null
  reader: {}
  kind: prices
  demean: false
  draws: 10000
  fit_draws: 4000
