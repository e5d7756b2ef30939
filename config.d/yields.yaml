# Dynamic Nelson-Siegel
yields:
  file: data/raw/us_yields.csv
  start: 1946-12
  end: 1991-02
  maturities: [1, 2, 3, 5, 6, 11, 12, 36, 60, 120]  # in months; the columns are m1, m2, ...
