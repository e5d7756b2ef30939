inflation:
  particles: 200
  draws: 50
  runs: 2
