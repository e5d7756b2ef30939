# Your own series: `snakemake --cores 2 analyses`. docs/your-own-data.md describes the keys.
#   analyses:
#     shops: {file: shops.csv, columns: all, model: [level, "level+seasonal(12)"]}
analyses: {}
