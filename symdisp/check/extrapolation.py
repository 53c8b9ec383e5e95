"""Remove the finite-N bias from estimates of a limit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Estimate(NamedTuple):
    value: float
    stderr: float


def extrapolated(
    sizes: Sequence[int], estimates: Sequence[Estimate], powers: Sequence[int]
) -> Estimate:
    """Fit limit + sum of c_k / N^k over `powers` by weighted least squares, and return the limit.

    The estimates must be independent. The standard error includes the cost of fitting the c_k.

    >>> data = [Estimate(3 + 8 / N, 0.01) for N in (10, 20)]
    >>> [round(x, 6) for x in extrapolated((10, 20), data, powers=[1])]
    [3.0, 0.022361]
    """
    values, errors = np.array(estimates).T
    design = (min(sizes) / np.array(sizes))[:, None] ** np.array([0, *powers]) / errors[:, None]
    weights = np.linalg.pinv(design)[0]
    return Estimate(float(weights @ (values / errors)), float(np.linalg.norm(weights)))
