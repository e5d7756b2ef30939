# What `smoke: true` changes in config.yaml.
smoke: true
results: results-smoke
figures:
  dpi: 60
boat_race:
  mode_draws: 200
  draws: 1000
volatility:
  log_chi2_draws: 500
  draws: 100
  fit_draws: 40
  benchmark: {draws: 100}
gbp_usd:
  draws: 200
  fit_draws: 40
