"""The parts of a signal: trends, seasonals, cycles, regressions. They add up in `Model`."""
