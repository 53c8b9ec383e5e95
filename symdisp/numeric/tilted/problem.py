"""What a solver of the variational problem offers."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Minimum(NamedTuple):
    """The minimum of G, with one row for each tilt."""

    center: Array  # (tilts, d)
    radius: Array
    room: Array  # the squared radius of the support less t, with all its digits however small
    cost: Array  # G - alpha t
    excess: Array  # the mean of W under Q, so that d(s G)/ds = alpha t + excess


class Problem(Protocol):
    """The problem for one law and one alpha."""

    alpha: float
    lowest_tilt: Any  # below this SymPy number, E exp(-s W) diverges
    squared_radius: Any  # of the least ball that holds the support: a SymPy number, or oo
    largest_atom: float

    def minimum(self, tilt: Array) -> Minimum:
        """Return the global minimum at each tilt, none of which may diverge."""

    def radius_is_ambiguous(self, typical: Minimum) -> bool:
        """Whether the minimum at zero tilt has its threshold in a gap of a density."""


def cost(tilt: Array, log_partition: Array, shortfall: Array) -> Array:
    """Return -log(Z)/s from log Z and (1 - Z)/s, the second of which is accurate near Z = 1."""
    lost = tilt * shortfall
    factor = np.where(lost == 0, 1, -np.log1p(-lost) / lost)
    return np.where(np.abs(log_partition) < 0.5, shortfall * factor, -log_partition / tilt)
