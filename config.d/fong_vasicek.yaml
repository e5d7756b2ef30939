fong_vasicek:
  file: data/raw/us_yields.csv
  column: m1
  start: null
  end: null
  reader: {}
  periods_a_year: 12
  cushion: 0.1  # the variance in force when the state is zero, in squared percent a year
  guess: {speed: 0.5, level: 3, tau: 1}  # where the searches start
  grid: {points: 400, top: 450}  # of the exact filter
  particles: 50000
  simulation: {replications: 40, particles: 500}
