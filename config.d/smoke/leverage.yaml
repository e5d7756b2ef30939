leverage:
  start: 2007-06-01
  chains: 1
  sampler: {particles: 100, draws: 100, burn_in: 50}
  filter_particles: 200
