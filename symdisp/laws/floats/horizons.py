"""Where a density that is known only by its values stops being known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symdisp._numerics.arrays import Array

# The share of a result that may rest on a guess: rounding, with room for a tail that falls slowly.
_LOG_NEGLIGIBLE = np.log(1e-14)


class Horizon(NamedTuple):
    """Past a horizon, the stretches of a law hold a guess, on which no result may depend."""

    place: float  # from the origin; towards a finite end of the support, it is that end
    log_mass: float  # of roughly all that lies beyond
    cause: str


def check_horizons(
    horizons: Sequence[Horizon],
    alpha: float,
    tilt: Array,
    center: Array,
    radius: Array,
    cost: Array,
) -> None:
    """Refuse optimal regions whose tilted law gives weight to what lies past a horizon.

    `cost` is -log(Z)/tilt, where Z is the mean of the weight exp(-tilt W).
    """
    for place, log_mass, cause in horizons:
        square = (place - center) ** 2
        log_weight = log_mass - tilt * (np.maximum(square - radius**2, 0) - cost)
        log_share = log_weight + np.log(np.maximum(1 / alpha, square / (alpha * radius**2 + cost)))
        if not (log_share < _LOG_NEGLIGIBLE).all():
            raise ArithmeticError(
                f"the result depends on a tail of the density that is not known: {cause}; "
                "a Density with a SymPy expression is known everywhere"
            )
