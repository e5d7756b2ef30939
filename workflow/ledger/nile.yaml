source: Kahali–Scholte §1
data: {file: nile.csv}
given: {start: 1871, end: 1970}
groups:
  - rows:
      nile.noise_variance:
      nile.level_variance:
  - given: {noise_variance: 15099, level_variance: 1469.1}
    rows:
      nile.loglik:
      nile.smoothed_level_1899:
      nile.smoothed_variance_1899:
      nile.outlier_year:
      nile.second_outlier_year:
        published: 1918
        reference: 1877
        tolerance: 0
        reference_from: statsmodels 0.15
        note: The text names 1918 as an outlier, but the second largest auxiliary residual is that of 1877
      nile.break_year:
