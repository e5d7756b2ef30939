# What `smoke: true` changes in config.yaml.
smoke: true
results: results-smoke
figures:
  dpi: 60
