"""Laws whose balanced mean and variance are known without quadrature.

Each function returns a law and the function (N, M) -> (mean, variance) of D/N^2 for it.
"""

from fractions import Fraction
from itertools import accumulate, combinations, combinations_with_replacement
from math import comb, factorial, inf, pi, prod, sqrt

import numpy as np
import sympy
from flint import fmpq, fmpq_mpoly_ctx
from scipy.stats import binom

import symdisp as sd

x = sympy.Symbol("x")


def _selected(points, M):
    return [*points[: M // 2], *points[len(points) - (M + 1) // 2 :]]


def _dispersion(points):
    return 2 * len(points) * sum(p * p for p in points) - 2 * sum(points) ** 2


def _scaled(first, second, N):
    return float(first / N**2), float((second - first**2) / N**4)


def _uniform_moment(powers):
    """E prod U_(i)^powers[i], since the ratios U_(i) / U_(i+1) are independent Beta(i, 1)."""
    return prod(fmpq(i) / (i + total) for i, total in enumerate(accumulate(powers), 1))


def uniform(low="-1/2", high="1/2"):
    law = sd.Uniform(low, high)

    def exact(N, M):
        cumulants = (sd.balanced_cumulant(r).exact(N=N, M=M) for r in (1, 2))
        return [float(c * (law.high - law.low) ** (2 * r)) for r, c in enumerate(cumulants, 1)]

    return law, exact


def exponential():
    """Renyi: spacing i is E_i / (N - i), so D is a quadratic form in independent exponentials."""

    def exact(N, M):
        i = np.arange(1, N, dtype=np.longdouble)
        below = np.minimum(i, M // 2) + np.maximum(i - N + (M + 1) // 2, 0)
        u, v = 2 * below / (N - i), (M - below) / (N - i)  # the form is u_i v_j for i <= j
        diagonal = u * v
        rows = v * np.cumsum(u) + u * np.cumsum(v[::-1])[::-1] - diagonal
        squares = 2 * v**2 @ np.cumsum(u**2) - diagonal @ diagonal
        # The cumulants of an exponential are 1, 1, 2, 6. Nothing cancels.
        variance = 4 * rows @ rows + 2 * squares + 8 * rows @ diagonal + 6 * diagonal @ diagonal
        return float((rows + diagonal).sum() / N**2), float(variance / N**2 / N**2)

    return sd.Exponential(), exact


def gaussian():
    """For M = N, D is 2N chi^2. Three points span sqrt(2 chi^2_2) cos(t), with |t| < pi/6."""

    def exact(N, M):
        if M == N:
            return 2 * (N - 1) / N, 8 * (N - 1) / N**2
        assert (N, M) == (3, 2)
        root = 3 * sqrt(3) / pi
        return _scaled(2 * (2 + root), 4 * (12 + 9 * root), N)

    return sd.Gaussian(), exact


def power_of_uniform(theta):
    """X = U^theta: a pole at 0 if theta > 1, a Pareto tail of index -1/theta if theta < 0."""
    support, power = (0, 1) if Fraction(theta) > 0 else (1, sympy.oo), fmpq(theta)

    def exact(N, M):
        u = fmpq_mpoly_ctx.get(("u", N)).gens()
        D = _dispersion(_selected(u if power > 0 else u[::-1], M))
        moments = (
            sum(c * _uniform_moment([power * e for e in es]) for es, c in (D**r).terms())
            for r in (1, 2)
        )
        return _scaled(*moments, N) if 4 * power > -1 else (float(next(moments) / N**2), inf)

    return sd.Density(x ** (1 / sympy.Rational(theta) - 1), x, support), exact


def two_intervals(start, share):
    """Uniform on (0, 1) with probability `share`, else on (start, start + 1). Count the former."""
    p, weight = fmpq(share), sympy.Rational(share)

    def exact(N, M):
        u, moments = fmpq_mpoly_ctx.get(("u", N)).gens(), [0, 0]
        for j in range(N + 1):
            D = _dispersion(_selected([*u[:j], *(start + each for each in u[j:])], M))
            for r in 1, 2:
                terms = (D**r).terms()
                mean = sum(c * _uniform_moment(e[:j]) * _uniform_moment(e[j:]) for e, c in terms)
                moments[r - 1] += comb(N, j) * p**j * (1 - p) ** (N - j) * mean
        return _scaled(*moments, N)

    density = sympy.Piecewise((weight, x < 1), (1 - weight, True))
    return sd.Density(density, x, [(0, 1), (start, start + 1)]), exact


def atoms(*values):
    """Sum over how often each of a few integers, which may repeat, is drawn."""
    distinct = sorted(set(values))

    def exact(N, M):
        first = second = 0
        for sample in combinations_with_replacement(distinct, N):
            counts = {value: sample.count(value) for value in distinct}
            ways = factorial(N) // prod(map(factorial, counts.values()))
            ways *= prod(values.count(value) ** count for value, count in counts.items())
            D = _dispersion(_selected(sample, M))
            first, second = first + ways * D, second + ways * D**2
        return _scaled(Fraction(first, len(values) ** N), Fraction(second, len(values) ** N), N)

    return sd.Empirical(values), exact


def coin(zeros, ones):
    """Sum over the binomial number of zeros drawn, in floats, since no term is negative."""

    def exact(N, M):
        drawn = np.arange(N + 1)
        kept = np.minimum(drawn, M // 2) + np.maximum(drawn - N + (M + 1) // 2, 0)
        chance, D = binom.pmf(drawn, N, zeros / (zeros + ones)), 2 * kept * (M - kept)
        excess = (D - D[chance.argmax()]).astype(float)
        shift = chance @ excess
        return (D[chance.argmax()] + shift) / N**2, chance @ (excess - shift) ** 2 / N**2 / N**2

    return sd.Empirical([0] * zeros + [1] * ones), exact


def many_atoms(count):
    """For M = 2, sum over the least and greatest of the squares 0, 1, 4, ... that are drawn."""

    def exact(N, M):
        assert M == 2
        ways = {n: (n + 1) ** N - 2 * n**N + (n - 1) ** N for n in range(1, count)}
        terms = [(ways[j - i], 2 * (j * j - i * i) ** 2) for i, j in combinations(range(count), 2)]
        return _scaled(*(Fraction(sum(w * D**r for w, D in terms), count**N) for r in (1, 2)), N)

    return sd.Empirical(np.arange(count) ** 2), exact
