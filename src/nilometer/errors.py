"""The warnings that nilometer issues. Bad input raises ValueError or TypeError."""


class NilometerWarning(UserWarning):
    """A result was returned, but something about it deserves a look."""


class ConvergenceWarning(NilometerWarning):
    """An optimiser or a mode search stopped short of its goal."""


class DegeneracyWarning(NilometerWarning):
    """A few draws carry nearly all the weight, so the estimate and its error are unreliable."""
