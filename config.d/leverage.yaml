leverage:
  file: data/raw/sp500.csv
  column: null
  start: 1995-01-03
  end: 2007-12-31
  reader: {}
  kind: prices
  demean: false
  prior: {mean: {mu: 0.036, beta0: -0.286, beta1: 0.077, phi: 0.984, rho: -0.794}, sd: 1}
  chains: 2
  # For each chain. `particles: null` has them chosen; `steps` fixes a random walk's sds.
  sampler: {particles: 900, draws: 5000, burn_in: 1000, proposal: mixed, steps: null}
  filter_particles: 10000
