import numpy as np
import pandas as pd

from nilometer.report.page import table_html


def test_a_table_escapes_text_rounds_numbers_and_leaves_gaps_empty():
    index = pd.Index(["<b>", "a & b"], name="<i>")
    html = table_html(pd.DataFrame({"<script>": [np.pi, np.nan]}, index), digits=3)
    assert not any(tag in html for tag in ("<b>", "<i>", "<script>"))
    assert '<td>&lt;b&gt;</td><td class="number">3.14</td>' in html
    assert '<td>a &amp; b</td><td class="number"></td>' in html
