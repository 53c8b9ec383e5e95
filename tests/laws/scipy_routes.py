"""Statistics of a frozen SciPy distribution by QUADPACK. This shares no code with the package.

Nothing here searches for kinks or reads tails: the adaptive rule is told of the first, or left to
find them, and says how large its error is.
"""

import warnings
from itertools import pairwise

import numpy as np
from scipy import integrate

_LEVELS = [0.001, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999]


class Quadrature:
    """`error` is the greatest relative error that QUADPACK has reported so far."""

    def __init__(self, frozen, kinks=()):
        self.frozen, self.error = frozen, 0.0
        self.low, self.high = frozen.support()
        self._cuts = sorted([*frozen.ppf(_LEVELS), *kinks])

    def mean(self, function, low=-np.inf, high=np.inf, log_weight=lambda x: 0.0):
        """Return E[function(X) exp(log_weight(X)); low < X < high]."""
        low, high = max(low, self.low), min(high, self.high)
        if low >= high:
            return 0.0

        def integrand(x):
            weight = np.exp(self.frozen.logpdf(x) + log_weight(x))
            return function(x) * weight if 0 < weight < np.inf else 0.0

        cuts = [low, *(cut for cut in self._cuts if low < cut < high), high]
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            values, errors = np.transpose(
                [
                    integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-11)
                    for ends in pairwise(cuts)
                ]
            )
        self.error = max(self.error, errors.sum() / (abs(values).sum() or 1))
        return values.sum()

    def outside(self, function, center, radius, tilt=0.0):
        """Return E[function(X) exp(-tilt W); |X - center| > radius]."""

        def log_weight(x):
            return -tilt * ((x - center) ** 2 - radius**2)

        left = self.mean(function, high=center - radius, log_weight=log_weight)
        return left + self.mean(function, low=center + radius, log_weight=log_weight)

    def replica(self, alpha, p, center, radius):
        """Return Phi(p) at a region, and by how much the region misses the replica conditions."""
        tilt = 2 * alpha * p
        outside = self.outside(np.ones_like, center, radius, tilt)
        total = outside + self.mean(np.ones_like, center - radius, center + radius)
        drift = self.outside(lambda x: x - center, center, radius, tilt) / outside / radius
        miss = max(abs(outside / total / alpha - 1), abs(drift))
        return tilt * alpha * radius**2 - np.log(total), miss

    def cumulants(self, alpha, center, radius, order):
        """Return kappa_1 and, if asked, kappa_2, from the optimal region at p = 0."""
        excess = [
            self.outside(lambda x, k=k: ((x - center) ** 2 - radius**2) ** k, center, radius)
            for k in range(1, order + 1)
        ]
        variance = [4 * alpha**2 * (excess[-1] - excess[0] ** 2)]
        return [2 * alpha * (alpha * radius**2 + excess[0]), *variance][:order]

    def variance(self):
        center = self.mean(lambda x: x)
        return self.mean(lambda x: (x - center) ** 2)
