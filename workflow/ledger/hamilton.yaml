source: Hamilton (1989)
data: {file: us_gnp_hamilton.csv}
given: {start: null, end: null, order: 4}
groups:
  - rows:
      hamilton.loglik:
      hamilton.recession_mean:
      hamilton.expansion_mean:
      hamilton.stay_in_recession:
      hamilton.stay_in_expansion:
      hamilton.variance: {reference: 0.59136, tolerance: 0.002, reference_from: &peer statsmodels}
      hamilton.em_loglik: {reference: -181.263394, tolerance: 0.001, reference_from: *peer}
      hamilton.expected_recession_quarters:
        {reference: 37.706, tolerance: 0.02, reference_from: *peer}
