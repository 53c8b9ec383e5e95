"""Many integrals of positive functions at once, in logarithms.

The rule is the double-exponential one, which does not mind a singularity or a thin layer at an
end. Each integral is first narrowed to the window that holds its mass, so that no scale needs to
be known. SciPy's `tanhsinh` has no such window and integrates one function at a time, where here
a weight and its moments share their nodes.
"""

from collections.abc import Callable, Sequence

import numpy as np

from symdisp.numeric.tilted.problem import Array

# (rows, distance from the start, distance to the end) -> (log of the weight, factors)
Integrand = Callable[[Array, Array, Array], tuple[Array, Sequence[Array]]]

_NODES = (33, 97, 193, 385, 769, 1537, 3073, 6145)
_WIDEST = 7.1  # nodes come within 1e-263 of an end
_FURTHEST = 6.2  # and reach 1e107 on a half-line, where a square does not yet overflow
_NEGLIGIBLE = 1e-19
# Between the rule and every other node of it. Halving the step about squares the error.
_AGREEMENT = 1e-9


def integrate(integrand: Integrand, length: Array, scale: float = 1.0) -> tuple[Array, Array]:
    """Return the logarithm of each integral of the weight, and the weighted mean of each factor.

    Row i runs over (0, length[i]). The lengths are all finite, or all infinite with `scale` as a
    hint. The first factor must not be negative, and no other may have its mass elsewhere.

    >>> log_mass, (mean,) = integrate(lambda rows, u, _: (-1e9 * u, [u]), np.array([np.inf]))
    >>> print(f"{np.exp(log_mass[0]):.13e} {mean[0]:.13e}")
    1.0000000000000e-09 1.0000000000000e-09
    """
    rows = np.arange(len(length))
    low = np.full(len(rows), -_WIDEST)
    high = np.where(np.isinf(length), _FURTHEST, _WIDEST)
    for count in _NODES:
        step = (high - low) / (count - 1)
        grid = low[:, None] + step[:, None] * np.arange(count)
        start, end, log_spacing = nodes(grid, length[rows, None], scale)
        log_weight, factors = integrand(rows, start, end)
        log_weight = np.fmax(log_weight + log_spacing, -np.inf)  # NaN is inf - inf, far out
        peak = log_weight.max(axis=1)
        weight = np.exp(log_weight - np.nan_to_num(peak)[:, None])
        moment = weight * factors[0]
        if count == _NODES[0]:
            log_mass, means = np.empty(len(rows)), np.empty((len(factors), len(rows)))
            unsettled = np.ones(len(rows), dtype=bool)
        else:
            total = weight.sum(axis=1)
            log_mass[rows] = peak + np.log(total * step)
            for mean, factor in zip(means, factors, strict=True):
                mean[rows] = np.where(total > 0, np.vecdot(weight, factor) / total, 0)
            noise = 2e-15 * np.abs(np.nan_to_num(peak))  # a large logarithm has few decimals
            unsettled = ~(_settled(weight, noise) & _settled(moment, noise))
            if not unsettled.any():
                return log_mass, means
        first, last = _window(_matters(weight) | _matters(moment))
        rows, low, high = (a[unsettled] for a in (rows, low + step * first, low + step * last))
    raise ArithmeticError("an integral of the tilted density has not converged")


def nodes(grid: Array, length: Array | float, scale: float) -> tuple[Array, Array, Array]:
    """Map the real line onto (0, length): distances from both ends, and log of the derivative."""
    log_odds = np.sinh(grid)
    odds = np.exp(log_odds)
    if np.isinf(length).all():
        start = scale * odds
        return start, length + start, np.log(start * np.cosh(grid))
    share = 1 / (1 + odds)
    start = length * (odds * share)
    return start, length * share, np.log(start * share * np.cosh(grid))


def _settled(terms: Array, noise: Array) -> Array:
    even, odd = terms[:, ::2].sum(axis=1), terms[:, 1::2].sum(axis=1)
    agreed = np.abs(even - odd) <= (_AGREEMENT + noise) * (even + odd)
    return agreed & (terms[:, 0] + terms[:, -1] <= (1e-15 + noise) * (even + odd))


def _matters(terms: Array) -> Array:
    return terms > _NEGLIGIBLE * terms.max(axis=1, keepdims=True)


def _window(matters: Array) -> tuple[Array, Array]:
    """Return the nodes just before the first that matters and just after the last."""
    last = matters.shape[1] - 1
    before, after = matters.argmax(axis=1) - 1, last - matters[:, ::-1].argmax(axis=1) + 1
    return np.maximum(before, 0), np.minimum(after, last)
