sequential:
  length: 40
  importance: {many_draws: 2000, runs: 4}
  resampling: {replications: 50}
  sv: {length: 60, particles: 200, replications: 10}
  noisy: {length: 20}
  comparison: {particles: 50, replications: 6}
  batches: 1
