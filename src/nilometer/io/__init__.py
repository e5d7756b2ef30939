"""Files to frames and frames to files.

`read_table` and `read_series` are the one reader of all inputs, `tables.write` writes a frame in
the format that a file's suffix names, and `atomic` keeps half-written files from ever appearing.
"""

from nilometer.io import tables
from nilometer.io.files import atomic
from nilometer.io.reader import read_series, read_table

__all__ = ["atomic", "read_series", "read_table", "tables"]
