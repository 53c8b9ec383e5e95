"""Invert a Laplace transform in intervals, by the trapezoid rule on a hyperbola.

The inverse of s^n L(s) is the n-th derivative of the density of Y, and for n = -1 - k it is
E[(t - Y)^k; Y < t] / k!. It is the integral of exp(s t) s^n L(s) / (2 pi i) along

    s(u) = mu (1 + sin(i u - phi)),    |s| = mu (cosh u - sin phi),    |arg s| < pi/2 + phi,

which opens to the left, round the singularities on the negative axis. Moving u off the real axis
only changes phi, so the integrand is analytic in a strip |Im u| <= a, and the rule with step h
errs by at most the integral of its modulus along both edges, over exp(2 pi a/h) - 1. That integral
and the nodes left out are bounded from above, as logarithms in floats, and added to the radius.

The contour is that of Weideman and Trefethen, "Parabolic and hyperbolic contours for computing the
Bromwich integral", Math. Comp. 76 (2007). Its parameters are chosen here from the bound.
"""

from functools import cached_property
from itertools import accumulate
from math import ceil, isqrt, log, pi
from operator import mul
from typing import Protocol

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, ctx
from scipy.special import logsumexp

from symdisp.algorithms.arrays import Array
from symdisp.algorithms.intervals import precision
from symdisp.support.progress import steps

# phi and a. A wider strip takes fewer nodes, until one edge nears the singularities or the other
# is so upright that exp(s t) hardly decays along it.
_ANGLE, _STRIP = 0.625, 0.5
_WIDEST = pi / 2 + _ANGLE + _STRIP  # bounds |arg s| in the strip
_CELL = 1 / 8  # the step in u of the upper sums
_SCALES = 2.0 ** np.arange(-2, 13, 0.5)  # the values of mu t to choose from
_FURTHEST = 690  # cosh u is still a float
_GUARD_BITS = 32


class Transform(Protocol):
    """A sum of terms exp(-s delay) L_j(s), each analytic off the negative real axis.

    The delays are 0, 1, 2, ..., and a term counts only once t has passed its delay. Until then
    its inverse is zero, and it would grow along the contour.
    """

    def terms(self, t: arb) -> int:
        """Return how many terms count at t."""

    def value(self, s: acb, terms: int) -> acb:
        """Return the sum of the first terms."""

    def left_out(self, t: arb, terms: int, power: int) -> arb:
        """Bound the inverse of the other terms times s^power: t may just have passed a delay."""

    def factors(self, s: acb) -> list[acb]:
        """Return, for each kind of axis, what turns the transform into that of X_i^2 times it."""

    def log_bounds(self, log_size: Array, angle: float, terms: int) -> Array:
        """Bound log |L_j(s)| for |arg s| <= angle, along a last axis. It must fall with |s|."""

    def factor_bounds(self, angle: float) -> list[arb]:
        """Bound the modulus of each factor for |arg s| <= angle."""


class Contour:
    """The nodes that give P(Y < t) to 2^-bits near one t, and these powers of s about as well."""

    def __init__(self, transform: Transform, t: arb, bits: int, powers: range) -> None:
        """Of the scales mu, take the one that the error bound shows to be cheapest."""
        self._transform, self.terms = transform, transform.terms(t)
        self.bits, self._time, log_t = bits, t - (self.terms - 1), float(t.log())
        rough = _Bounds(transform, self.terms, t, np.log(_SCALES) - log_t, bits, powers[-1])
        # The accuracy that the rule needs, as a natural logarithm, for each mu.
        nats = np.maximum(rough.along_edges(-1), 0) + bits * log(2)
        reach = np.max([rough.reach(n, nats) for n in (powers[0], powers[-1])], axis=0)
        best = np.argmin(nats * nats * reach)  # the nodes, times the precision that each needs
        self._log_mu, self._step = log(_SCALES[best]) - log_t, 2 * pi * _STRIP / nats[best]
        self._count = ceil(reach[best] / self._step) + 1
        self.precision = ceil(nats[best] / log(2) + reach[best]) + _GUARD_BITS
        with precision(self.precision):
            mu, step = arb(self._log_mu).exp(), arb(self._step)
            turns = [acb(-_ANGLE, j * step).sin_cos() for j in range(self._count)]
            self._nodes = [mu * (1 + sine) for sine, _ in turns]
            # The lower half of the contour gives the complex conjugate.
            self._weights = [
                transform.value(s, self.terms) * cosine * (mu * step / arb.pi())
                for s, (_, cosine) in zip(steps(self._nodes, "Transform"), turns, strict=True)
            ]
            self._weights[0] /= 2

    def serves(self, t: arb) -> bool:
        """Whether t has the same terms, and the last decays about as fast along the nodes."""
        return self._transform.terms(t) == self.terms and t - (self.terms - 1) > 0.99 * self._time

    def invert(self, t: arb, powers: range, *, axes: bool = False) -> list[list[arb]]:
        """Return the inverses for these powers of s: a row for Y, then one for each kind of axis.

        The sum cancels, and would magnify the radius of t. So that enters through a derivative.
        """
        with precision(self.precision):
            values = self._inverses(t.mid(), powers, axes)
            if not t.is_exact():
                slopes = self._inverses(t, range(powers.start + 1, powers.stop + 1), axes)
                values += slopes * arb(0, t.rad())
            for column, n in enumerate(powers):
                values[0, column] += arb(0, self._transform.left_out(t, self.terms, n))
            return values.tolist()

    @cached_property
    def _factors(self) -> list[list[acb]]:
        """For each kind of axis, its factor at every node."""
        return acb_mat([self._transform.factors(s) for s in self._nodes]).transpose().tolist()

    def _inverses(self, t: arb, powers: range, axes: bool) -> arb_mat:
        first = [
            weight * (s * t).exp() * s ** powers[0]
            for s, weight in zip(steps(self._nodes, "Inversion"), self._weights, strict=True)
        ]
        rows = [first, *(list(map(mul, first, row)) for row in (self._factors if axes else ()))]
        sizes = [arb(1), *(self._transform.factor_bounds(_WIDEST) if axes else ())]
        bounds = _Bounds(
            self._transform, self.terms, t, np.array([self._log_mu]), self.bits, powers[-1]
        )
        errors = [bounds.error(n, self._step, self._count) for n in powers]
        radii = arb_mat([[arb(0, size * error) for error in errors] for size in sizes])
        return _power_sums(rows, self._nodes, len(powers)) + radii


def _power_sums(rows: list[list[acb]], nodes: list[acb], count: int) -> arb_mat:
    """Return the real part of the sum over j of row[j] nodes[j]^n, as [row, n] for n < count.

    With n = i + stride k (baby steps and giant steps), one product of matrices does nearly all of
    the work. A complex interval also widens at every product, and here there are few in a chain.
    """
    stride = min(count, isqrt(count * len(rows)))
    baby = acb_mat([[*accumulate([s] * (stride - 1), mul, initial=acb(1))] for s in nodes])
    leaps, giant, per_row = [s**stride for s in nodes], [], ceil(count / stride)
    for row in rows:
        giant.append(row)
        giant.extend(list(map(mul, giant[-1], leaps)) for _ in range(per_row - 1))
    left = acb_mat(giant)
    sums = (left.real * baby.real - left.imag * baby.imag).entries()
    return arb_mat([sums[i : i + count] for i in range(0, len(sums), per_row * stride)])


class _Bounds:
    """Upper sums of the modulus of the integrand over u > 0, as logarithms, for several mu."""

    def __init__(
        self, transform: Transform, terms: int, t: arb, log_mu: Array, bits: int, power: int
    ) -> None:
        """`terms` of the transform count at t, and `power` is the highest power of s to bound."""
        with precision(max(ctx.prec, bits)):
            times = [t - delay for delay in range(terms)]
            # Where Re s > 0 the latest time gives the bound, and elsewhere the earliest.
            self._log_times = np.array(
                [[float(time.lower().log()), float(time.upper().log())] for time in times]
            ).T
        self._transform, self._log_mu = transform, log_mu[:, None]
        # From this u on, exp(s t) makes the logarithm of each bound fall faster than u rises.
        steep = (4 * max(power, 0) + 8 + bits) / np.sin(_ANGLE - _STRIP)
        end = np.logaddexp(log(2 * steep) - self._log_times[0, -1] - log_mu.min(), 3)
        if not end < _FURTHEST:
            raise ArithmeticError("the threshold is too close to a kink of the density")
        self._u = np.arange(0, end + 2 * _CELL, _CELL)
        self._lines = {shift: self._line(_ANGLE + shift) for shift in (-_STRIP, 0, _STRIP)}

    def _line(self, angle: float) -> tuple[Array, Array]:
        """Return log |s| at the ends of the cells, and the bound on each cell for s^0."""
        cosh, sine = np.cosh(self._u), np.sin(angle)
        log_size = self._log_mu + np.log(cosh - sine)
        real = (1 - sine * cosh[:-1])[:, None]  # Re s / mu
        log_times = np.where(real > 0, self._log_times[1], self._log_times[0])
        with np.errstate(over="ignore", under="ignore"):
            growth = np.maximum(real * np.exp(self._log_mu[..., None] + log_times), -1e300)
            terms = self._transform.log_bounds(log_size[:, :-1], pi / 2 + angle, growth.shape[-1])
            log_speed = self._log_mu + np.log(cosh[1:] / pi)
            return log_size, logsumexp(growth + terms, axis=-1) + log_speed

    def _cells(self, shift: float, n: int) -> Array:
        """Return the bound for s^n on each cell of the line Im u = `shift`."""
        log_size, cells = self._lines[shift]
        return cells + n * (log_size[:, 1:] if n > 0 else log_size[:, :-1])

    def _total(self, cells: Array) -> Array:
        return np.logaddexp(np.logaddexp.reduce(cells, axis=-1) + log(_CELL), cells[:, -1])

    def along_edges(self, n: int) -> Array:
        """Bound the integral for s^n along both edges of the strip."""
        return np.logaddexp(*(self._total(self._cells(shift, n)) for shift in (-_STRIP, _STRIP)))

    def reach(self, n: int, nats: Array) -> Array:
        """Return the u beyond which the nodes add less than the error of the rule."""
        matters = self._cells(0, n) > (self.along_edges(n) - nats)[:, None]
        return _CELL * (matters.shape[1] - matters[:, ::-1].argmax(axis=1))

    def error(self, n: int, step: float, count: int) -> arb:
        """Bound the error of the rule that has `count` nodes with u >= 0, for the only mu."""
        rule = self.along_edges(n)[0] - 2 * pi * _STRIP / step
        cells = self._cells(0, n)
        beyond = cells[:, min(int(count * step / _CELL), cells.shape[1] - 1) :]
        left_out = self._total(beyond)[0] + log(1 + step / _CELL)
        # The factor is for the rounding of these floats, and for the -1 beside the exponential.
        return (2 * arb(float(np.logaddexp(rule, left_out))).exp()).upper()
