source: Shephard (2015)
data: {file: nile.csv}
given:
  start: 1871
  end: 1970
  priors: {level_variance: {shape: 2, scale: 2000}, noise_variance: {shape: 2, scale: 20000}}
at_least: {chains: 4, draws: 4000, burn_in: 500}
groups:
  - rows:
      nile_posterior.gibbs.level_variance:
        reference: 1537.6
        tolerance: 220
        reference_from: quadrature of the differences' likelihood
      nile_posterior.gibbs.noise_variance:
        reference: 15303.3
        tolerance: 380
        reference_from: quadrature of the differences' likelihood
      nile_posterior.metropolis.level_variance:
        reference: 1537.6
        tolerance: 60
        reference_from: quadrature of the differences' likelihood
      nile_posterior.metropolis.noise_variance:
        reference: 15303.3
        tolerance: 160
        reference_from: quadrature of the differences' likelihood
      nile_posterior.gap.level_variance:
        reference: 0
        tolerance: 230
        note: The posterior mean by Gibbs sampling, less that by Metropolis–Hastings.
      nile_posterior.gap.noise_variance:
        reference: 0
        tolerance: 410
        note: The posterior mean by Gibbs sampling, less that by Metropolis–Hastings.
