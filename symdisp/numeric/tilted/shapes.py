"""A density in floats: cut into arcs that quadrature can take, and seen from a given centre."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy

from symdisp.laws.base import Piece, x
from symdisp.laws.floats import log_function
from symdisp.laws.integrals import constant
from symdisp.laws.splitting import cuts
from symdisp.numeric.tilted.problem import Array
from symdisp.numeric.tilted.quadrature import integrate

_MAX_PEAKS = 16


class Arc(NamedTuple):
    """An interval with no peak inside, on which the density is a function of x - anchor.

    The anchor is 0, or the end at which the density is infinite: floats cannot otherwise come
    close enough to it. Towards an infinite end the density is exp(-decay x^2 + log_rest(x)).
    """

    low: float
    high: float
    log_density: Callable[[Array], Array]
    anchor: float = 0.0
    decay: float = 0.0
    log_rest: Callable[[Array], Array] | None = None


class Ring(NamedTuple):
    """The points at one distance from the centre, whose offset from it along the axis is z."""

    log_density: Array  # of the distance; without the factor exp(-decay distance^2) if asked
    offset: Array  # the mean of z
    square: Array  # the mean of z^2


class Band(NamedTuple):
    """A range of distances from each of several centres, on which their density is smooth."""

    near: Array
    far: Array
    # (rows, distance, distance - near, far - distance) -> Ring
    ring: Callable[[Array, Array, Array, Array], Ring]
    # The same with the factor exp(-decay distance^2) taken out of the density.
    decay: float = 0.0
    bare_ring: Callable[[Array, Array, Array, Array], Ring] | None = None


class Line:
    """A density on the line. That of |X| serves for a symmetric law whose centre stays put."""

    def __init__(self, pieces: tuple[Piece, ...]) -> None:
        self.arcs = [arc for piece in pieces for arc in _arcs(piece)]
        self.low, self.high = self.arcs[0].low, self.arcs[-1].high
        samples = [_sample(arc) for arc in self.arcs]
        self.points = np.concatenate([points for points, _ in samples])
        self.log_density = np.concatenate([values for _, values in samples])
        log_mass = self.log_density + np.log(np.gradient(self.points).clip(0))
        self._cumulative = np.cumsum(np.exp(log_mass - log_mass.max()))

    def quantile(self, level: Any) -> Any:
        """Return rough quantiles, good for starting points."""
        return self.points[np.searchsorted(self._cumulative, level * self._cumulative[-1])]

    @cached_property
    def spread(self) -> float:
        return float(self.quantile(0.9) - self.quantile(0.1))

    @cached_property
    def log_total(self) -> float:
        """The logarithm of the total mass: 0 but for rounding, unless a peak has been missed."""
        parts = []
        for band in self.bands(np.zeros(1)):
            if band.far[0] > band.near[0]:
                parts.append(integrate(partial(_mass, band), band.far - band.near, self.spread)[0])
        total = float(np.logaddexp.reduce(parts)[0])
        if (
            not abs(total)
            < 1e-10 + 1e-14 * abs(self.points[self.log_density.argmax()] / self.spread) ** 2
        ):
            raise ArithmeticError(f"quadrature finds a total mass of {np.exp(total):.12g}, not 1")
        return total

    def reach(self, center: Array) -> Array:
        """Return the distance from each centre to the furthest point of the support."""
        return np.maximum(self.high - center, center - self.low)

    def bands(self, center: Array) -> Iterator[Band]:
        """Yield each arc as it is seen to the right and to the left of the centres."""
        for arc in self.arcs:
            for side, first, last in ((1, arc.low, arc.high), (-1, arc.high, arc.low)):
                near, far = np.maximum(side * (first - center), 0), side * (last - center)
                if (far > near).any():
                    ring = partial(_side_ring, arc, center, side)
                    bare = partial(_bare_side_ring, arc, center, side) if arc.log_rest else None
                    yield Band(near, far, ring, arc.decay, bare)


def _mass(band: Band, rows: Array, start: Array, end: Array) -> tuple[Array, list[Array]]:
    distance = band.near[rows, None] + start
    return band.ring(rows, distance, start, end).log_density, [np.ones_like(start)]


def _side_ring(
    arc: Arc, center: Array, side: int, rows: Array, distance: Array, start: Array, end: Array
) -> Ring:
    c, offset = center[rows, None], side * distance
    first, last = (arc.low, arc.high)[::side]
    if arc.anchor == last:
        position = -side * end
    else:
        position = (np.clip(c, arc.low, arc.high) - arc.anchor) + side * start
    return Ring(arc.log_density(position), offset, distance**2)


def _bare_side_ring(
    arc: Arc, center: Array, side: int, rows: Array, distance: Array, start: Array, end: Array
) -> Ring:
    assert arc.log_rest
    c, offset = center[rows, None], side * distance
    return Ring(arc.log_rest(c + offset) - arc.decay * c * (c + 2 * offset), offset, distance**2)


def tail_decay(piece: Piece, end: sympy.Expr) -> sympy.Expr:
    """Return the limit of -log(density)/x^2 at an infinite end, which bounds the tilt."""
    far = sympy.Dummy(positive=True)
    tail = piece.density.as_independent(x, as_Add=False)[1].xreplace({x: sympy.sign(end) * far})
    try:
        decay = sympy.limit(-sympy.expand_log(sympy.log(tail)) / far**2, far, sympy.oo)
    except (NotImplementedError, ValueError, sympy.PoleError):
        decay = sympy.nan
    if not (decay.is_number and decay.is_extended_nonnegative) or decay.has(sympy.Limit):
        raise ArithmeticError("cannot tell how fast the density decays, so which tilts diverge")
    return decay


def _arcs(piece: Piece) -> Iterator[Arc]:
    """Cut a piece at its peaks, so that each arc has its mass at an end or spread widely."""
    log_density = log_function(piece.density)
    marks = sorted({float(constant(cut)) if cut.is_finite else float(cut) for cut in cuts(piece)})
    if len(marks) == 2 and np.isinf(marks).all():
        marks.insert(1, 0.0)
    peaks = [peak for ends in pairwise(marks) for peak in _peaks(Arc(*ends, log_density))]
    marks = sorted({*marks, *peaks})
    poles = {float(end): end for end in piece[:2] if end.is_finite and _is_pole(piece, end)}
    if poles and len(marks) == 2:
        low, high = marks
        marks.insert(
            1, (low + high) / 2 if high - low < np.inf else min(low, 0) * 0 + _step_in(low, high)
        )
    for low, high in pairwise(marks):
        arc = Arc(low, high, log_density)
        for end in {low, high} & poles.keys():
            arc = Arc(low, high, log_function(shifted(piece.density, poles[end])), end)
        if np.isinf(high - low):
            decay = tail_decay(piece, piece.high if np.isinf(high) else piece.low)
            if decay.is_positive and decay.is_finite:
                arc = arc._replace(decay=float(decay), log_rest=_log_rest(piece.density, decay))
        yield arc


def _step_in(low: float, high: float) -> float:
    return low + max(1, abs(low)) if np.isfinite(low) else high - max(1, abs(high))


def _is_pole(piece: Piece, end: sympy.Expr) -> bool:
    return not piece.density.as_independent(x, as_Add=False)[1].xreplace({x: end}).is_finite


def shifted(density: sympy.Expr, origin: sympy.Expr) -> sympy.Expr:
    """Return the density of X - origin, with sums multiplied out so that their zeros are exact."""
    if origin == 0:
        return density
    moved = density.xreplace({x: x + origin})
    return moved.replace(lambda part: part.is_Add and part.is_polynomial(x), sympy.expand)


def _log_rest(density: sympy.Expr, decay: sympy.Expr) -> Callable[[Array], Array]:
    """Return log(density) + decay x^2, with the squares cancelled before any rounding."""
    factor, shape = density.as_independent(x, as_Add=False)
    terms = sympy.Add.make_args(sympy.expand_mul(shape))
    rest = sympy.Add(*(sympy.powsimp(term * sympy.exp(decay * x**2)) for term in terms))
    return log_function(factor * rest.replace(sympy.exp, lambda a: sympy.exp(sympy.expand(a))))


def _sample(arc: Arc) -> tuple[Array, Array]:
    """Return points of the arc at every scale, in order, and the logarithm of the density."""
    if np.isfinite(arc.high - arc.low):
        points = arc.low + (arc.high - arc.low) / (1 + np.exp(np.linspace(30, -30, 6001)))
    elif np.isfinite(arc.low):
        points = arc.low + np.geomspace(1e-100, 1e100, 20_001)
    else:
        points = arc.high - np.geomspace(1e100, 1e-100, 20_001)
    points = np.unique(points[(arc.low < points) & (points < arc.high)])
    return points, np.fmax(arc.log_density(points - arc.anchor), -np.inf)


def _peaks(arc: Arc) -> Iterator[float]:
    """Yield the highest local maxima inside the arc."""
    points, values = _sample(arc)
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
