"""How a pass of the filter ends."""

from collections.abc import Callable
from typing import TypeVar

from nilometer.observations import Observations

Result = TypeVar("Result")

# Any other status is the time step of an impossible observation.
FINE, NOT_STATIONARY, OVERFLOW, CANCELLED = -1, -2, -3, -4
# Once a variance falls to this share of what it was, the square-root filter takes over.
CANCELLATION = 1e-6


class Failure(Exception):
    def __init__(self, status: int) -> None:
        self.status = status

    def explained(self, data: Observations) -> ValueError:
        if self.status == NOT_STATIONARY:
            return ValueError("a stationary start needs every root of T inside the unit circle")
        if self.status == OVERFLOW:
            return ValueError(
                "the state's variance overflowed; is T explosive in an unobserved state?"
            )
        return ValueError(
            f"y at {data.place(self.status)} is impossible under this model, which predicts "
            "another value with zero variance"
        )


def first_sound(data: Observations, *routes: Callable[[], Result]) -> Result:
    """The result of the first route that keeps its digits. Other failures raise ValueError."""
    try:
        return routes[0]()
    except Failure as failure:
        if failure.status != CANCELLED:
            raise failure.explained(data) from None
    return first_sound(data, *routes[1:])
