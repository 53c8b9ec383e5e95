"""Turn a symbolic density into arcs of floats that quadrature can take."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy

from symdisp.laws.base import Piece, x
from symdisp.laws.exact.integrals import constant
from symdisp.laws.exact.landmarks import cuts
from symdisp.laws.floats.anchors import shifted
from symdisp.laws.floats.logarithms import log_function
from symdisp.numeric.tilted.decay import Tail
from symdisp.numeric.tilted.problem import Array

_MAX_PEAKS = 16


class Arc(NamedTuple):
    """An interval with no peak inside, on which the density is a function of x - anchor.

    The anchor is 0, or an end at which the density is zero or infinite: floats cannot otherwise
    come close enough to it. A Gaussian tail is also given as exp(log_rest(x) - decay x^2).
    """

    low: float
    high: float
    log_density: Callable[[Array], Array]
    anchor: float = 0.0
    decay: float = 0.0
    log_rest: Callable[[Array], Array] | None = None

    def sample(self) -> tuple[Array, Array]:
        """Return points of the arc at every scale, in order, and the logarithm of the density."""
        low, high = self.low, self.high
        if np.isfinite(high - low):
            points = low + (high - low) / (1 + np.exp(np.linspace(30, -30, 6001)))
        else:
            distances = np.geomspace(1e-100, 1e100, 20_001)
            points = low + distances if np.isfinite(low) else high - distances
        points = np.unique(points[(low < points) & (points < high)])
        return points, np.fmax(self.log_density(points - self.anchor), -np.inf)


def arcs(piece: Piece) -> Iterator[Arc]:
    """Cut a piece at its peaks, so that each arc has its mass at an end or spread widely."""
    log_density = log_function(piece.density)
    marks = sorted({float(cut) for cut in cuts(piece)})
    if marks == [-np.inf, np.inf]:
        marks.insert(1, 0.0)
    peaks = [peak for ends in pairwise(marks) for peak in _peaks(Arc(*ends, log_density))]
    marks = sorted({*marks, *peaks})
    anchors = {float(end): end for end in piece[:2] if _needs_anchor(piece, end)}
    if anchors and len(marks) == 2:  # give each end an arc of its own
        low, high = marks
        reach = min((high - low) / 2, max(map(abs, anchors)))
        marks.insert(1, low + reach if low in anchors else high - reach)
    for low, high in pairwise(marks):
        arc = Arc(low, high, log_density)
        for end in {low, high} & anchors.keys():
            arc = Arc(low, high, log_function(shifted(piece.density, anchors[end])), end)
        if np.isinf(high - low):
            decay = Tail(piece, piece.high if np.isinf(high) else piece.low).decay()
            if decay.is_positive:
                arc = arc._replace(decay=float(decay), log_rest=_log_rest(piece.density, decay))
        yield arc


def _without_constant(density: sympy.Expr) -> sympy.Expr:
    return density.as_independent(x, as_Add=False)[1]


def _needs_anchor(piece: Piece, end: sympy.Expr) -> bool:
    if end == 0 or end.is_infinite:
        return False
    value = _without_constant(piece.density).xreplace({x: end})
    return not value.is_finite or constant(value) == 0


def _log_rest(density: sympy.Expr, decay: sympy.Expr) -> Callable[[Array], Array]:
    """Return log(density) + decay x^2, with the squares cancelled before any rounding."""
    factor, shape = density.as_independent(x, as_Add=False)
    terms = sympy.Add.make_args(sympy.expand_mul(shape, deep=False))
    rest = sympy.Add(*(sympy.powsimp(term * sympy.exp(decay * x**2)) for term in terms))
    return log_function(factor * rest.replace(sympy.exp, lambda a: sympy.exp(sympy.expand(a))))


def _peaks(arc: Arc) -> Iterator[float]:
    """Yield the highest local maxima inside the arc."""
    points, values = arc.sample()
    # Steps of a staircase coarser than rounding, which would otherwise make peaks of its own.
    levels = np.round(np.arcsinh(values - values.max()), 6)
    steps = np.flatnonzero(levels[1:] != levels[:-1])
    rising = levels[steps + 1] > levels[steps]
    turns = np.flatnonzero(rising[:-1] & ~rising[1:])
    for turn in sorted(turns, key=lambda turn: -values[steps[turn] + 1])[:_MAX_PEAKS]:
        low, high = points[steps[turn]], points[steps[turn + 1] + 1]
        for _ in range(8):
            grid = np.linspace(low, high, 35)
            best = 1 + np.nanargmax(arc.log_density(grid[1:-1]))
            low, high = grid[best - 1], grid[best + 1]
        yield float(grid[best])
