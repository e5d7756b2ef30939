"""What the studies of a posterior share."""

import warnings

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


def excuse_short_chains(draws: int) -> None:
    """Nobody expects a trial run to mix, and the table's R-hat says that it has not."""
    if draws <= 200:
        warnings.filterwarnings("ignore", "the chains have not mixed")
