hamilton:
  file: data/raw/us_gnp_hamilton.csv
  column: null
  start: null
  end: null
  reader: {}
  order: 4
  tries: 10  # starting values
  # Peaks and troughs by the National Bureau of Economic Research, for shading and comparison.
  recessions:
    - [1953Q2, 1954Q2]
    - [1957Q3, 1958Q2]
    - [1960Q2, 1961Q1]
    - [1969Q4, 1970Q4]
    - [1973Q4, 1975Q1]
    - [1980Q1, 1980Q3]
    - [1981Q3, 1982Q4]
