source: Nobody
data: {file: nile.csv}
groups:
  - rows:
      toy.years: {published: 100, tolerance: 0}
  - given: {scale: 1}
    at_least: {draws: 100}
    rows:
      toy.mean: {reference: 919.35, tolerance: 0.1, reference_from: direct calculation}
