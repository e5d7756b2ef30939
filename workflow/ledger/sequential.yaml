source: Shephard (2015)
groups:
  - given: {sigma: 1.2, length: 200}
    at_least: {importance.many_draws: 100000, importance.runs: 4}
    rows:
      importance.variance_growth:
        note: >
          The factor in two steps, fitted over the early steps at which a sample variance can be
          trusted. It holds for σ = 1.2, as in the notes' code; their text says σ² = 1.2.
  - given: {sigma: 1.2, length: 200, resampling.particles: 50}
    at_least: {resampling.replications: 1000}
    rows:
      resampling.variance_slope:
        note: >
          M Var / t with resampling, averaged over t. The reference is the limit for many
          particles; with 50 the closed form is 0.0530.
