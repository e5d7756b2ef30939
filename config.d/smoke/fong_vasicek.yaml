fong_vasicek:
  grid: {points: 200}
  particles: 1000
  simulation: {replications: 3, particles: 100}
