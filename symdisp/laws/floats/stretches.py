"""Turn a symbolic density into stretches of floats that quadrature can take."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
import sympy

from symdisp._numerics.arrays import Array
from symdisp.laws.exact.integrals import constant
from symdisp.laws.exact.landmarks import cuts
from symdisp.laws.exact.pieces import Piece, Pieces, x
from symdisp.laws.floats.anchors import shifted
from symdisp.laws.floats.decay import Tail
from symdisp.laws.floats.logarithms import log_function
from symdisp.laws.views import Stretch

_MAX_PEAKS = 16


class PieceFloats:
    """The view `Floats` of a density that is given by expressions."""

    shares = ()

    def __init__(self, pieces: Pieces) -> None:
        self._pieces, (first, *_), (*_, last) = pieces, pieces.simplest, pieces.simplest
        finite = [end for end in (first.low, last.high) if end.is_finite] or [sympy.S.Zero]
        self.origin = pieces.center if pieces.radial else sum(finite) / len(finite)
        ends = (first, first.low), (last, last.high)
        self._tails = [(piece, end) for piece, end in ends if end.is_infinite]

    @cached_property
    def line(self) -> list[Stretch]:
        origin = self.origin
        moved = [Piece(a - origin, b - origin, shifted(f, origin)) for a, b, f in self._pieces.line]
        return [stretch for piece in moved for stretch in _stretches(piece)]

    @cached_property
    def radial(self) -> list[Stretch]:
        return [stretch for piece in self._pieces.radial for stretch in _stretches(piece)]

    @cached_property
    def decay(self) -> sympy.Expr:
        return min((Tail(*tail).decay() for tail in self._tails), default=sympy.oo)

    @cached_property
    def diverges_at_limit(self) -> bool:
        if not self._pieces.radial or self.decay == 0:
            return False
        return bool(Tail(*self._tails[0]).power(self.decay) > -1)


def survey(stretch: Stretch) -> tuple[Array, Array]:
    """Return points of a stretch at every scale, in order, and the logarithm of the density."""
    low, high = stretch.low, stretch.high
    if np.isfinite(high - low):
        points = low + (high - low) / (1 + np.exp(np.linspace(30, -30, 6001)))
    else:
        distances = np.geomspace(1e-100, 1e100, 20_001)
        points = low + distances if np.isfinite(low) else high - distances
    points = np.unique(points[(low < points) & (points < high)])
    return points, np.fmax(stretch.log_density(points - stretch.anchor), -np.inf)


def _stretches(piece: Piece) -> Iterator[Stretch]:
    """Cut a piece at its peaks, so that each stretch has its mass at an end or spread widely."""
    log_density = log_function(piece.density)
    marks = sorted({float(cut) for cut in cuts(piece)})
    if marks == [-np.inf, np.inf]:
        marks.insert(1, 0.0)
    peaks = [peak for ends in pairwise(marks) for peak in _peaks(Stretch(*ends, log_density))]
    marks = sorted({*marks, *peaks})
    anchors = {float(end): end for end in piece[:2] if _needs_anchor(piece, end)}
    if anchors and len(marks) == 2:  # give each end a stretch of its own
        low, high = marks
        reach = min((high - low) / 2, max(map(abs, anchors)))
        marks.insert(1, low + reach if low in anchors else high - reach)
    for low, high in pairwise(marks):
        stretch = Stretch(low, high, log_density)
        for end in {low, high} & anchors.keys():
            stretch = Stretch(low, high, log_function(shifted(piece.density, anchors[end])), end)
        if np.isinf(high - low):
            decay = Tail(piece, piece.high if np.isinf(high) else piece.low).decay()
            if decay.is_positive:
                stretch = stretch._replace(
                    decay=float(decay), log_rest=_log_rest(piece.density, decay)
                )
        yield stretch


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


def _peaks(stretch: Stretch) -> Iterator[float]:
    """Yield the highest local maxima inside the stretch."""
    points, values = survey(stretch)
    # Steps of a staircase coarser than rounding, which would otherwise make peaks of its own.
    levels = np.round(np.arcsinh(values - values.max()), 6)
    steps = np.flatnonzero(levels[1:] != levels[:-1])
    rising = levels[steps + 1] > levels[steps]
    turns = np.flatnonzero(rising[:-1] & ~rising[1:])
    for turn in sorted(turns, key=lambda turn: -values[steps[turn] + 1])[:_MAX_PEAKS]:
        low, high = points[steps[turn]], points[steps[turn + 1] + 1]
        for _ in range(8):
            grid = np.linspace(low, high, 35)
            best = 1 + np.nanargmax(stretch.log_density(grid[1:-1]))
            low, high = grid[best - 1], grid[best + 1]
        yield float(grid[best])
