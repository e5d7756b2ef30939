nile_posterior:
  file: data/raw/nile.csv
  column: null
  start: 1871
  end: 1970
  reader: {}
  priors:  # inverse gamma
    level_variance: {shape: 2, scale: 2000}
    noise_variance: {shape: 2, scale: 20000}
  chains: 4
  draws: 4000
  burn_in: 500
