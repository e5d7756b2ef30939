nile_posterior:
  chains: 2
  draws: 200
  burn_in: 50
