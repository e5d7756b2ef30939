# The seat belt law
seatbelt:
  file: data/raw/seatbelts.csv
  start: 1969-01
  end: 1984-12
  law: 1983-02  # its first month in force
  interval: 0.9
  forecast_steps: 24
  draws: 2000  # for the Poisson model's smoother
