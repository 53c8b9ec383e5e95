"""What `symdisp show` prints."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from symdisp.derive.balanced import balanced_cumulant, balanced_moment
from symdisp.derive.correction import mean_correction
from symdisp.derive.h_function import h_function
from symdisp.derive.limits import limit_cumulant
from symdisp.derive.maximum import max_cumulant, max_moment
from symdisp.numeric.balanced import balanced_mean_variance
from symdisp.numeric.cumulants import cumulant_values
from symdisp.numeric.deviations import optimal_region, rate_function, scgf


class Entry(NamedTuple):
    """Something that `symdisp show` prints. The function's parameters become its options."""

    function: Callable[..., Any]
    summary: str


FORMULAS = {
    "balanced_mean": Entry(
        partial(balanced_cumulant, 1), "Mean of the balanced D/N^2, uniform law, in N and M"
    ),
    "balanced_variance": Entry(partial(balanced_cumulant, 2), "Its variance"),
    "balanced_moment": Entry(balanced_moment, "Its moment of any order"),
    "balanced_cumulant": Entry(balanced_cumulant, "Its cumulant of any order"),
    "h_function": Entry(h_function, "H_M(a, b) for the uniform law"),
    "limit_cumulant": Entry(limit_cumulant, "Large-N cumulant kappa of the maximum, in alpha"),
    "mean_correction": Entry(mean_correction, "Coefficient of 1/N in the mean of the maximum"),
}

NUMBERS = {
    "max_moment": Entry(max_moment, "Exact moment of the maximum D/N^2, uniform law"),
    "max_cumulant": Entry(max_cumulant, "Exact cumulant of the same"),
    "balanced_mean_variance": Entry(balanced_mean_variance, "Balanced mean and variance, any law"),
    "cumulant_values": Entry(cumulant_values, "kappa_1 to kappa_order, for any law"),
    "scgf": Entry(scgf, "Scaled cumulant generating function Phi(p)"),
    "rate_function": Entry(rate_function, "Rate function Psi(x)"),
    "optimal_region": Entry(optimal_region, "The ball outside which points are selected"),
}
