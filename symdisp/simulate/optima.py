"""The optimiser as a simulation uses it."""

import warnings

import numpy as np
from numpy.typing import NDArray

from symdisp.select.batch import batch_dispersions, sorted_line_dispersions
from symdisp.simulate.scheduling import slices

TIME_LIMIT = 10  # seconds for one sample


def scaled_optima(
    points: NDArray[np.float64], M: int, method: str = "exact", time_limit: float = TIME_LIMIT
) -> tuple[NDArray[np.float64], int]:
    """Return D/N^2 for each (N, d) sample, and how many are not proved to be the maximum.

    The points of a sample may be reordered.
    """
    _, N, d = points.shape
    if d == 1 and method in ("exact", "greedy"):
        rows = points[:, :, 0]
        rows.sort()
        dispersions, unproved = sorted_line_dispersions(rows, M, method), 0
    else:
        parts = [batch_dispersions(part, M, method, time_limit) for part in slices(points)]
        dispersions, proved = map(np.concatenate, zip(*parts, strict=True))
        unproved = int(np.count_nonzero(~proved))
    if not np.isfinite(dispersions).all():
        raise ArithmeticError("the dispersions are outside the range of floats; rescale the law")
    return dispersions / N**2, unproved


def warn_of_unproved(unproved: int, samples: int) -> None:
    """Warn the caller's caller if the search gave up on any sample."""
    if unproved:
        warnings.warn(
            f"the optimum of {unproved} of {samples} samples was not proved within the time "
            "limit; their dispersions may be too low",
            RuntimeWarning,
            stacklevel=3,
        )
