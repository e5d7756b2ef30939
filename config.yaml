# Every sample window, parameter value, size and seed. docs/configuration.md describes the keys.
format: 1
results: results
seed: 2016
studies: all  # or a list, such as [nile, cycles]
smoke: false  # true lays workflow/profiles/smoke/sizes.yaml over this file
figures:
  dpi: 200
