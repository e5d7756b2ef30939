"""Tables of the estimates that `sv.estimates` gives."""

import pandas as pd

SYMBOLS = {
    "omega": "ω",
    "phi": "φ",
    "state_variance": "σ²(η)",
    "noise_variance": "σ²(ε)",
    "sigma": "σ",
    "nu": "ν",
    "loglik": "Log-likelihood",
}
PRECISION = {"digits": 6, "decimals": 5}


def side_by_side(fits: dict[str, pd.DataFrame]) -> pd.DataFrame:
    columns = {}
    for name, fit in fits.items():
        columns[name] = fit["estimate"]
        columns[f"{name} SE" if len(fits) > 1 else "SE"] = fit["se"]
    table = pd.DataFrame(columns).reindex(SYMBOLS).dropna(how="all")
    return table.rename(SYMBOLS).rename_axis("Parameter")
