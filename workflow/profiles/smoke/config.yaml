# Every rule at small sizes, into results-smoke/. `--config` and `--configfile` on the command line
# each replace the entry of that name here, so the switch is set by both.
config:
  smoke: true
configfile: sizes.yaml
