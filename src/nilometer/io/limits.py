"""The largest inputs that are read. Anything bigger is refused before it is loaded."""

MEGABYTE = 2**20
FILE_BYTES = 256 * MEGABYTE
UNPACKED_BYTES = 1024 * MEGABYTE
CELLS = 50_000_000

# Memory taken while reading: a cell becomes a Python object in a list.
BYTES_PER_CELL = 100
BYTES_PER_FILE_BYTE = 20


def check_bytes(what: str, size: int, limit: int, memory_per_byte: float) -> None:
    if size > limit:
        measure = f"{what} is {size / MEGABYTE:,.0f} MB, over the limit of {limit // MEGABYTE:,} MB"
        raise _refusal(measure, size * memory_per_byte)


def check_cells(count: int) -> None:
    if count > CELLS:
        measure = f"the table has at least {count:,} cells, over the limit of {CELLS:,}"
        raise _refusal(measure, count * BYTES_PER_CELL)


def _refusal(measure: str, memory: float) -> ValueError:
    return ValueError(
        f"{measure}; reading it would need about {memory / 2**30:,.1f} GB of memory. "
        "Save only the rows and columns that you need"
    )
