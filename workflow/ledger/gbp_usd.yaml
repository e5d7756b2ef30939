source: Barzilai et al.
at_least: {fit_draws: 4000}
groups:
  - data: {file: gbp_usd.csv}
    given: {start: null, end: null, kind: prices, demean: false}
    rows:
      gbp.sml_t.phi:
      gbp.sml_t.state_variance:
      gbp.sml_t.nu:
      gbp.sml_t.loglik:
  # Their table is of Durbin and Koopman's returns, which are not shipped. These statistics
  # recognise that series in a file of any layout.
  - source: Barzilai et al. Table 1
    measured: {gbp.observations: 945, gbp.mean: -0.0353, gbp.sd: 0.7111}
    rows:
      gbp.table.state_variance:
        published: 0.0189
        reference: 0.01924
        tolerance: 0.002
        reference_from: grid quadrature
        note: &theirs For Durbin and Koopman's pound/dollar returns, not demeaned
      gbp.table.sigma:
        published: 0.6480
        reference: 0.6476
        tolerance: 0.005
        reference_from: grid quadrature
        note: For Durbin and Koopman's pound/dollar returns. Printed as σ², but it is σ
      gbp.table.phi:
        published: 0.9808
        reference: 0.98061
        tolerance: 0.002
        reference_from: grid quadrature
        note: *theirs
      gbp.table.nu:
        {published: 18.7109, reference: 19.2, tolerance: 1, reference_from: grid quadrature, note: *theirs}
