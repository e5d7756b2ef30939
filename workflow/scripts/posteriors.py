"""The headings of a posterior's table."""

HEADINGS = {
    "mean": "Mean",
    "sd": "SD",
    "lower": "2.5%",
    "upper": "97.5%",
    "mcse": "MC error",
    "ess": "ESS",
    "inefficiency": "Inefficiency",
    "rhat": "R-hat",
    "acceptance": "Acceptance",
}
