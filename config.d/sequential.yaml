sequential:
  # A standard normal target, with proposals of this sd, for this many steps.
  sigma: 1.2
  length: 200
  importance: {draws: 1000, many_draws: 100000, runs: 4}
  resampling: {particles: 50, replications: 1000}
  sv: {length: 500, mu: -0.5, phi: 0.98, sigma: 0.13, particles: 2000, replications: 250}
  # An autoregression seen through little noise, where blind proposals do badly.
  noisy: {length: 100, phi: 0.9, variance: 1, noise_variance: 0.5}
  comparison: {particles: 300, replications: 100}
  batches: 2  # jobs among which the replications are shared
