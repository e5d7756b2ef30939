source: Koopman, the local level model
data: {nile_file: nile.csv}
groups:
  - rows:
      local_level.rho1: {reference: -0.476802, tolerance: 1.0e-5, reference_from: statsmodels 0.15}
      local_level.sample_rho1: {reference: -0.402043, tolerance: 1.0e-6, reference_from: statsmodels 0.15}
      local_level.theta: {reference: -0.732942, tolerance: 1.0e-4, reference_from: statsmodels 0.15}
      local_level.arima_theta: {reference: -0.732943, tolerance: 1.0e-4, reference_from: statsmodels 0.15}
      local_level.arima_loglik: {reference: -633.464564, tolerance: 1.0e-5, reference_from: statsmodels 0.15}
  - given: {weights_at: 50}
    rows:
      local_level.filter_weight: {reference: 0.267058, tolerance: 1.0e-4, reference_from: statsmodels 0.15}
      local_level.smoother_weight: {reference: 0.154106, tolerance: 1.0e-4, reference_from: statsmodels 0.15}
