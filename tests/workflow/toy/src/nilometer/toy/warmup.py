"""Added to the copy of the library: code that only the toy's `estimate` step uses."""

from nilometer.numerics.compile import kernel


@kernel
def same(x):
    return x


def warm():
    same(1.0)
