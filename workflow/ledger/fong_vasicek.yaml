source: Filtering chapter §1.5
data: {file: us_yields.csv}
given: {column: m1, start: null, end: null, periods_a_year: 12, cushion: 0.1}
groups:
  - rows:
      fong_vasicek.kappa: {reference: 0.240463, tolerance: 0.00001, reference_from: least squares}
      fong_vasicek.mu: {reference: 5.327541, tolerance: 0.00001, reference_from: least squares}
      fong_vasicek.ekf.speed: {reference: 0.2415, tolerance: 0.002, reference_from: filterpy}
      fong_vasicek.ekf.level: {reference: 1.7977, tolerance: 0.01, reference_from: filterpy}
      fong_vasicek.ekf.tau: {reference: 0.8103, tolerance: 0.002, reference_from: filterpy}
      fong_vasicek.ekf.loglik: {reference: -1204.135, tolerance: 0.001, reference_from: filterpy}
  - source: Filtering chapter §1.6
    rows:
      fong_vasicek.ukf.speed:
        {reference: 0.1975, tolerance: 0.002, reference_from: &sums independent unscented filter}
      fong_vasicek.ukf.level: {reference: 2.1927, tolerance: 0.01, reference_from: *sums}
      fong_vasicek.ukf.tau: {reference: 0.7070, tolerance: 0.002, reference_from: *sums}
      fong_vasicek.ukf.loglik: {reference: -1204.797, tolerance: 0.001, reference_from: *sums}
  - source: Filtering chapter §1.8
    at_least: {grid.points: 400, grid.top: 200}
    rows:
      fong_vasicek.exact.speed:
        {reference: 0.3232, tolerance: 0.003, reference_from: &grid independent quadrature}
      fong_vasicek.exact.level: {reference: 3.011, tolerance: 0.02, reference_from: *grid}
      fong_vasicek.exact.tau: {reference: 1.7944, tolerance: 0.005, reference_from: *grid}
      fong_vasicek.exact.loglik: {reference: -1157.638, tolerance: 0.005, reference_from: *grid}
  - source: Filtering chapter §1.8
    at_least: {grid.points: 400, grid.top: 200, particles: 50000}
    rows:
      fong_vasicek.particles.loglik: {reference: -1157.638, tolerance: 1.0, reference_from: *grid}
