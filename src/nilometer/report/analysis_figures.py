"""The figures of one fitted model."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from nilometer import plots
from nilometer.analysis.outcome import Outcome

_TITLES = {"signal": "Sum of the components", "expected": "Expected value"}
_LEAST_HISTORY = 60


def figures_of(outcome: Outcome, y: pd.Series, interval: float) -> Iterator[tuple[str, Any, str]]:
    """The name, figure and caption of each."""
    share = f"{100 * interval:g}%"
    if outcome.curves:
        caption = f"Each part of the model as estimated from all the data, with {share} intervals."
        yield "states", _curves(outcome, y), caption + _scale(outcome)
    else:
        yield "states", outcome.smoothed.plot(interval), "The hidden state, given all the data."
    if outcome.forecast is not None:
        recent = y.iloc[-max(_LEAST_HISTORY, 4 * len(outcome.forecast)) :]
        caption = f"The latest data and the forecast, with {share} intervals."
        figure = plots.plot_forecast(recent.to_frame(), {y.name: outcome.forecast})
        yield "forecast", figure, f"{caption} They take the estimates as known."
    if outcome.tests is not None and outcome.residuals is not None:
        caption = (
            "The standardised one-step errors. If the model is right they look like noise, follow "
            "the dashed curves, and have correlations that stay mostly inside the band."
        )
        yield "diagnostics", plots.plot_diagnostics(outcome.residuals), caption


def drop_undrawable(figure: Any, name: str) -> None:
    """Take out the letters that the figure's font lacks, which would show as empty boxes."""
    from matplotlib import font_manager, text

    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    for each in figure.findobj(text.Text):
        words = each.get_text()
        kept = "".join(c for c in words if c == "\n" or font.get_char_index(ord(c)))
        if kept != words:
            each.set_text(kept if kept.strip() or words != plots.literal(name) else "Series")


def _curves(outcome: Outcome, y: pd.Series) -> Any:
    panels = {
        _TITLES.get(name, name): frame.rename(columns={"median": "mean"})
        for name, frame in outcome.curves.items()
    }
    data = y.abs().rename(f"size of {y.name}") if "volatility" in outcome.curves else y
    return plots.plot_bands(panels, data)


def _scale(outcome: Outcome) -> str:
    if outcome.fit.model.family.is_location:
        return ""
    if "volatility" in outcome.curves:
        return " Volatility is a standard deviation; the parts below it add up to the log variance."
    scale = "log odds" if outcome.spec.family and outcome.spec.family.name[0] == "b" else "log"
    return f" Below the first panel, the parts are on the {scale} scale."
