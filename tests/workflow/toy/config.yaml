format: 1
results: results
seed: 1
studies: all
smoke: false
figures: {dpi: 40}
toy: {file: data/raw/nile.csv, draws: 100, scale: 1}
