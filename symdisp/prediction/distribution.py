"""`predict`: the distribution of the optimum for given N and M, by theory or by simulation.

The bulk comes from one of the two. Each tail is a chain of curves, every one of which starts where
the trust in the one before ends. A curve is made when a value first needs it, and depends on
nothing but those before it, so no answer depends on what was asked earlier.
"""

import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri

from symdisp.algorithms.arrays import Array
from symdisp.derive.finite.maximum import cheap_max_cumulants
from symdisp.laws.base import Law
from symdisp.laws.needs import law_for
from symdisp.prediction.curves import NOWHERE, ROUNDING, Curve, Distribution, Steps, trusted_end
from symdisp.prediction.saddlepoint import BULK, Theory, is_calibrated, theory_of
from symdisp.support.arguments import Number, choice, shown, sizes
from symdisp.support.array_arguments import float_array

if TYPE_CHECKING:
    from symdisp.prediction.sampling import Sampler

MAX_N = 10**9  # beyond this, rounding in N Phi shows in the probabilities
METHODS = ("auto", "theory", "simulation")
_PICKLE_VERSION = 2  # the first had no number, and knew only the theory
_NEARLY_CERTAIN = 1.5  # past this score, the larger tail is within 7% of 1, whatever the other is
_AGREEMENT = 0.05  # in log P, besides two standard errors, for samples to confirm the theory


def predict(
    law: Law, N: Number, M: Number, *, scaled: bool = True, method: str = "auto"
) -> "Prediction":
    """Approximate the distribution of D_max/N^2, or of D_max if not `scaled`, at this N and M.

    The result behaves like a frozen SciPy distribution, for any law that can be simulated, and N
    up to 10^9. By default it is a saddlepoint approximation where the errors of that have been
    measured: for the named laws, inside a trusted range. Elsewhere it comes from samples, which
    take seconds; the same call gives the same answer. If those cost too much, it is the theory
    with a warning. method="theory" and method="simulation" force one way.

    Without a RuntimeWarning, expect the mean within 0.1 standard deviation, the standard deviation
    within 5% and a probability within 15%. Those bounds are measured, not proved. The mean and
    variance are exact where `max_cumulant` gives them quickly, and an infinite one is inf.

    >>> import symdisp as sd
    >>> optimum = predict(sd.Gaussian(), 200, 80)
    >>> print(f"{optimum.mean():.3f} {optimum.std():.3f} {optimum.sf(1.7079):.1e}", optimum.method)
    0.692 0.070 1.7e-25 theory
    """
    law, (N, M) = law_for("predict", law), sizes(N, M)
    if N > MAX_N:
        raise ValueError(f"N must be at most {MAX_N:,} here, got {shown(N)}; use rate_function")
    scaled, method = choice(scaled, "scaled", (True, False)), choice(method, "method", METHODS)
    prediction = Prediction(law, N, M, scaled, method)
    if method == "theory":
        prediction.support()  # a law that has no theory is refused at once
    return prediction


class Prediction:
    """What `predict` returns. Every method broadcasts, and warns where it may be off."""

    def __init__(self, law: Law, N: int, M: int, scaled: bool, method: str) -> None:
        self._law, self._N, self._M, self._scaled, self._asked = law, N, M, scaled, method
        self._unit = 1 if scaled else N**2
        self._exact: dict[int, list[Any] | None] = {}  # by order; each can take 0.3 s
        self._next: dict[tuple[int, int], Curve | None] = {}  # by side, and place in its chain

    def __getstate__(self) -> dict[str, Any]:
        given = {"law": self._law, "N": self._N, "M": self._M, "scaled": self._scaled}
        return {"version": _PICKLE_VERSION, **given, "method": self._asked}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {"version": 1, "method": "theory", **{k.lstrip("_"): v for k, v in state.items()}}
        if state["version"] > _PICKLE_VERSION:
            raise ValueError("this prediction was stored by a later symdisp; upgrade to load it")
        Prediction.__init__(self, *(state[key] for key in ("law", "N", "M", "scaled", "method")))

    def __repr__(self) -> str:
        forced = "" if self._asked == "auto" else f", method={self._asked!r}"
        return f"predict({self._law}, N={self._N}, M={self._M}, scaled={self._scaled}{forced})"

    @cached_property
    def method(self) -> str:
        """What gives the mean and spread, and the bulk: "theory" or "simulation"."""
        if self._asked != "auto":
            return self._asked
        if is_calibrated(self._law) and self._theory and self._theory.holds_in_bulk:
            return "theory"
        return "theory" if not self._sampler.is_affordable and self._theory else "simulation"

    @property
    def stderr(self) -> tuple[float, float] | None:
        """The standard errors of `mean` and `std` if they come from samples, and else None."""
        if self._moments_theory or self._exact_cumulant(2) is not None:
            return None
        moments, has_variance = self._sampler.moments, self._law.facts.moment_bound > 4
        return self._unit * moments.mean_error, self._unit * moments.std_error * has_variance

    def mean(self) -> float:
        """Return the expected optimum."""
        return self._unit * self._mean_or_std(1)

    def var(self) -> float:
        """Return its variance."""
        return (self._unit * self._mean_or_std(2)) ** 2

    def std(self) -> float:
        """Return its standard deviation."""
        return self._unit * self._mean_or_std(2)

    def median(self) -> float:
        """Return its median."""
        return float(self._quantile(np.array(0.0)))

    def support(self) -> tuple[float, float]:
        """Return the ends of a range that holds the optimum; it need not come near them."""
        return 0.0, self._unit * self._bulk.scale.top

    def pdf(self, x: ArrayLike) -> Any:
        """Return the derivative of `cdf`. An optimum that takes few values has none."""
        return self._at(x, 0, "density") / self._unit

    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability that the optimum is at most x."""
        return ndtr(self._at(x, -1))

    def sf(self, x: ArrayLike) -> Any:
        """Return the probability that the optimum is above x."""
        return ndtr(-self._at(x, 1))

    def logcdf(self, x: ArrayLike) -> Any:
        """Return the natural logarithm of `cdf`, which holds far below the smallest float."""
        return log_ndtr(self._at(x, -1))

    def logsf(self, x: ArrayLike) -> Any:
        """Return the natural logarithm of `sf`, which holds far below the smallest float."""
        return log_ndtr(-self._at(x, 1))

    def ppf(self, q: ArrayLike) -> Any:
        """Return the least x with cdf(x) >= q; NaN unless q is in [0, 1], as in SciPy."""
        return self._quantile(ndtri(float_array(q, "q")))

    def isf(self, q: ArrayLike) -> Any:
        """Return the least x with sf(x) <= q."""
        return self._quantile(-ndtri(float_array(q, "q")))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """Return the range that holds the optimum with this probability, with equal tails."""
        level = float_array(confidence, "confidence")
        if ((level < 0) | (level > 1)).any():
            raise ValueError(f"confidence must be from 0 to 1, got {shown(confidence)}")
        low, high = self._quantile(np.multiply.outer([1, -1], ndtri((1 - level) / 2)))
        return low, high

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """Return draws from this distribution. It warns only if the central 95% are in doubt."""
        is_legacy = isinstance(random_state, np.random.RandomState)
        rng = random_state if is_legacy else np.random.default_rng(random_state)
        self._quantile(np.array([-BULK, BULK]))
        return self._quantile(np.asarray(rng.standard_normal(size)), warn=False)

    def _mean_or_std(self, order: int) -> float:
        if 2 * order >= self._law.facts.moment_bound:
            return math.inf
        if (exact := self._exact_cumulant(order)) is not None:
            return exact ** (1 / order)
        is_whole = order == 1 and self._M == self._N  # the theory has that mean exactly
        if is_whole and self._asked == "auto" and is_calibrated(self._law) and self._theory:
            return self._theory.mean
        if theory := self._moments_theory:
            value = (theory.mean, math.sqrt(theory.variance))[order - 1]
            is_known = is_whole or (is_calibrated(self._law) and theory.holds_in_bulk)
        else:
            moments = self._sampler.moments
            value = moments[order - 1]
            is_known = moments.are_known
            if order == 1 and self._law.facts.moments_known:  # so the mean is known to be finite
                is_known |= 3 * moments.mean_error <= 0.1 * moments.std
            is_known &= not self._sampler.plain.unproved
        if not is_known:
            doubt = f"the predicted mean and spread may be off{self._cause}; use simulate"
            warnings.warn(doubt, RuntimeWarning, stacklevel=3)
        return float(value)

    def _exact_cumulant(self, order: int) -> float | None:
        if order not in self._exact and self._asked != "simulation":
            self._exact[order] = cheap_max_cumulants(order, self._law, self._N, self._M)
        return float(exact[-1]) if (exact := self._exact.get(order)) else None

    def _at(self, x: ArrayLike, tail: int, function: str = "score") -> Any:
        """Return a function of the curves at x, for the `tail` on one side, or 0 for both."""
        x = float_array(x, "x") / self._unit
        with np.errstate(all="ignore"):
            scores = np.array(self._bulk.score(x))
            values = np.array(getattr(self._bulk, function)(x))
            is_open = (x > 0) & (x * (1 + ROUNDING) < self._bulk.scale.top)
            for curve, rows in self._beyond(scores, is_open, tail):
                scores[rows], values[rows] = curve.score(x[rows]), getattr(curve, function)(x[rows])
        return values[()]

    def _quantile(self, scores: Array, warn: bool = True) -> Any:
        with np.errstate(all="ignore"):
            values = np.array(self._bulk.quantile(scores))
            for curve, rows in self._beyond(scores, np.isfinite(scores), 0 if warn else None):
                values[rows] = curve.quantile(scores[rows])
        return self._unit * values[()]

    def _beyond(
        self, scores: Array, is_open: Array, tail: int | None
    ) -> Iterator[tuple[Curve, Array]]:
        """Yield each further curve with the rows that need it, and warn of those that none serves.

        The caller may correct `scores` meanwhile. Only rows that are `is_open` are in question.
        `tail` is the side whose probability is asked for, 0 for both, and None for no warning.
        """
        doubts = []
        for side in (1, -1):
            max_score, chain = side * trusted_end(self._bulk, side), self._chain(side)
            while (rows := is_open & (side * scores > max_score)).any():
                if (curve := next(chain, None)) is None:
                    if tail is not None and not (tail == -side and max_score > _NEARLY_CERTAIN):
                        doubts.append(self._tail_doubt(side, max_score))
                    break
                yield curve, rows
                max_score = side * trusted_end(curve, side)
        if doubts:
            warnings.warn(doubts[0], RuntimeWarning, stacklevel=4)  # at the public method's caller

    def _chain(self, side: int) -> Iterator[Curve]:
        """Yield the curves that continue the bulk on a side, until one gains no trust."""
        inner, place = self._bulk, 0
        while isinstance(inner, Curve) and inner.trusted[0] < inner.trusted[1]:
            if (side, place) not in self._next:
                self._next[side, place] = self._continuation(inner, side)
            if (curve := self._next[side, place]) is None:
                return
            yield curve
            inner, place = curve, place + 1

    def _continuation(self, inner: Curve, side: int) -> Curve | None:
        """Return plain samples, weighted ones, or the theory that they confirm, in that order."""
        if self._asked == "theory" or not self._sampler.is_affordable:
            return None
        if inner.method == "theory" and side * trusted_end(inner, side) < self._sampler.max_score:
            bulk = self._sampler.bulk
            if isinstance(bulk, Curve) and (curve := bulk.continuing(inner, side)):
                return curve
        if (curve := self._sampler.tail(inner, side)) or inner.method == "theory":
            return curve
        # In a ring the theory takes a minute to search for the centre, and is then not confirmed.
        is_wanted = self._asked == "auto" and (self._law.d == 1 or is_calibrated(self._law))
        if is_wanted and self._theory and _confirms(inner, self._theory, side):
            return self._theory.curve.continuing(inner, side)
        return None

    def _tail_doubt(self, side: int, max_score: float) -> str:
        is_above_bulk = self.method == "theory" and side > 0 and max_score < BULK
        if is_above_bulk and not self._forced.has_upper_tail:
            return (
                "no tilt leads into the upper tail of this law, so above the mean the theory is a "
                "normal law, whose tail may be far too light; use tail_probability or simulate"
            )
        cause = self._cause if max_score < BULK else " so far into the tail"
        return f"probabilities and intervals may be off{cause}; use tail_probability or simulate"

    @property
    def _cause(self) -> str:
        """Why the bulk is in doubt, as the end of a clause."""
        if self._asked == "theory":
            return " at this N and M" if is_calibrated(self._law) else ", as no sample checks them"
        if self.method == "theory":
            return ", as they are the theory's, and samples to check it cost too much"
        if unproved := self._sampler.plain.unproved:
            return f", as {unproved} of {self._sampler.samples} sampled optima were not proved"
        return ", as the samples that fit the budget are too few"

    @cached_property
    def _bulk(self) -> Distribution:
        if self._asked == "auto" and is_calibrated(self._law) and self._theory:
            curve = self._theory.curve  # it may hold on one side, though not for the moments
            if curve.trusted[0] < curve.trusted[1] or self.method == "theory":
                return curve
        if self.method == "simulation":
            return self._sampler.bulk
        curve = self._forced.curve
        if is_calibrated(self._law):
            return curve
        return Curve("theory", curve.scale, curve.knots, NOWHERE)

    @cached_property
    def _moments_theory(self) -> Theory | None:
        """The theory if it gives the moments, as it does where samples miss a heavy tail."""
        if self.method == "theory":
            return self._forced
        return self._theory if self._asked == "auto" and self._sampler.moments.lacks_tail else None

    @cached_property
    def _forced(self) -> Theory:
        with np.errstate(all="ignore"):
            return theory_of(self._law, self._N, self._M)

    @cached_property
    def _theory(self) -> Theory | None:
        try:
            return self._forced
        except (ArithmeticError, ValueError):
            return None

    @cached_property
    def _sampler(self) -> "Sampler":
        from symdisp.prediction.sampling import Sampler  # Numba is slow to load

        return Sampler(self._law, self._N, self._M)


def tails_at(prediction: Prediction, x: float) -> dict[str, Any]:
    """Return P(optimum >= x) and P(optimum <= x), with the source and error of the smaller."""
    curve, scaled = prediction._bulk, np.array(x / prediction._unit)
    below = x * (1 - 2 * ROUNDING) if isinstance(curve, Steps) else x  # so that an atom counts
    logs = {"upper": prediction.logsf(below), "lower": prediction.logcdf(x)}
    with np.errstate(all="ignore"):
        score = np.array(curve.score(scaled))
        for curve, _ in prediction._beyond(score, np.isfinite(score), None):
            score[()] = curve.score(scaled)
        record = {"D": x, "method": curve.method, "relative_error": float(curve.error(score))}
    for side, log in logs.items():
        record |= {side: math.exp(log), f"log_{side}": float(log)}
    return record


def _confirms(sampled: Curve, theory: Theory, side: int) -> bool:
    """Return whether the theory has the tails of a sampled curve, near the edge of its trust."""
    scores = trusted_end(sampled, side) - side * np.linspace(0, 1, 5)
    predicted = theory.curve.score(sampled.quantile(scores))
    difference = abs(log_ndtr(-side * predicted) - log_ndtr(-side * scores))
    return bool((difference <= _AGREEMENT + 2 * np.nan_to_num(sampled.error(scores))).all())
