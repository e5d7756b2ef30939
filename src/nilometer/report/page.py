"""Fill a template. Values are escaped, and the page loads nothing from the network."""

from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from nilometer.io.tables import format_value


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("nilometer.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> str:
    """The HTML of a file in templates/."""
    return _templates().get_template(template).render(values) + "\n"


def table_html(frame: pd.DataFrame, digits: int = 5) -> str:
    """A `<table>` of the frame and its index, with numbers to `digits` significant digits."""
    flat = frame.reset_index(
        names=[name or "" for name in frame.index.names], allow_duplicates=True
    )
    return render(
        "table.html",
        header=[" ".join(map(str, c)) if isinstance(c, tuple) else c for c in flat.columns],
        rows=[[format_value(v, digits) for v in row] for row in flat.itertuples(False, None)],
        numeric=[dtype.kind in "iuf" for dtype in flat.dtypes],
    )
