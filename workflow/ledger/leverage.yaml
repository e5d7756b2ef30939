source: Shephard (2015), after Flury and Shephard (2011)
data: {file: sp500.csv}
given:
  start: 1995-01-03
  end: 2007-12-31
  kind: prices
  demean: false
  prior: {mean: {mu: 0.036, beta0: -0.286, beta1: 0.077, phi: 0.984, rho: -0.794}, sd: 1}
at_least: {chains: 2, sampler.draws: 5000, sampler.burn_in: 1000}
groups:
  - rows:
      leverage.mu:
      leverage.beta0:
      leverage.beta1:
      leverage.phi:
      leverage.rho:
      leverage.correlation.mu.beta0: {published: -0.686, tolerance: 0.1}
      leverage.correlation.beta1.phi: {published: -0.688, tolerance: 0.1}
