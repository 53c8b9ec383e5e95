"""The variational problem for a law with a density."""

from functools import cached_property, lru_cache

import numpy as np
import sympy

from symdisp.laws.base import Law, Piece
from symdisp.laws.builtin import Ball, Exponential, Gaussian, Uniform
from symdisp.numeric.tilted.descent import Balls, Descent, Found, size_of
from symdisp.numeric.tilted.problem import Array, Minimum
from symdisp.numeric.tilted.shapes import Line, shifted, tail_decay

# For a log-concave density G is convex at every tilt (Prekopa), so a local minimum is global.
_LOG_CONCAVE = (Ball, Exponential, Gaussian, Uniform)
_BATCH = 250  # tilts whose nodes fit in the processor's cache together


class Geometry:
    """What does not depend on alpha. Positions are measured from `origin`."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self.symmetric = law._radial_pieces is not None
        pieces = law._radial_pieces or law._line_pieces
        assert pieces
        low, high = pieces[0].low, pieces[-1].high
        finite = [end for end in (low, high) if end.is_finite] or [sympy.S.Zero]
        self.origin = law._center if self.symmetric else sum(finite) / len(finite)
        self.half_width = high if self.symmetric else (high - low) / 2
        tails = [(pieces[0], low), (pieces[-1], high)]
        decays = [tail_decay(piece, end) for piece, end in tails if end.is_infinite]
        self.lowest_tilt = -min(decays, default=sympy.oo)
        # Of |X - origin| if the law is symmetric, and otherwise of X - origin.
        self.shape = Line(pieces) if self.symmetric else self.line

    @cached_property
    def line(self) -> Line:
        pieces, origin = self.law._line_pieces, self.origin
        assert pieces
        return Line(tuple(Piece(a - origin, b - origin, shifted(f, origin)) for a, b, f in pieces))


_geometry = lru_cache(maxsize=32)(Geometry)


class DensityProblem:
    """See `Problem`."""

    largest_atom = 0.0

    def __init__(self, law: Law, alpha: sympy.Expr) -> None:
        self._geometry = geometry = _geometry(law)
        self.alpha = float(alpha)
        self.lowest_tilt, self.squared_radius = geometry.lowest_tilt, geometry.half_width**2
        self._log_odds = float(np.log(self.alpha) - np.log(float(1 - alpha)))
        self._solved = np.empty((3, 0))  # tilt, centre and size: later starts are read off these

    def minimum(self, tilt: Array) -> Minimum:
        geometry = self._geometry
        found = self._only_minimum(tilt)
        center = np.zeros((len(tilt), geometry.law.d))
        center[:, 0] = float(geometry.origin) + found.center
        # The origin is the middle of a bounded support, so reach = half_width + |center|.
        room = (found.gap - abs(found.center)) * (float(geometry.half_width) + found.radius)
        return Minimum(center, found.radius, room, found.cost, found.excess)

    def radius_is_ambiguous(self, typical: Minimum) -> bool:
        return False

    def _only_minimum(self, tilt: Array) -> Found:
        """Return the minimum at tilts where there is just one."""
        if len(tilt) > 40:
            self._only_minimum(
                np.sort(tilt)[np.linspace(0, len(tilt) - 1, len(tilt) // 12, dtype=int)]
            )
        shape, parts = self._geometry.shape, []
        for batch in np.array_split(tilt, -(-len(tilt) // _BATCH)):
            descent = Descent(shape, self._log_odds, batch, *self._start(batch), stride=1.0)
            if self._geometry.symmetric:
                descent.fit_size(np.arange(len(batch)))
            else:
                descent.fit_center(shape.low, shape.high)
            parts.append(descent.result())
        found = Found(*map(np.concatenate, zip(*parts, strict=True)))
        solved = np.hstack([self._solved, [tilt, found.center, found.size]])
        self._solved = solved[:, np.argsort(solved[0])]
        return found

    def _start(self, tilt: Array) -> tuple[Array, Array]:
        """Return a centre and a size for each tilt, from its solved neighbours if it has them."""
        shape = self._geometry.shape
        strength = tilt * shape.spread**2
        shrink = 1 / np.sqrt(1 + np.maximum(strength, 0))
        median = shape.quantile(0.5)
        if self._geometry.symmetric:
            center, radius = np.zeros(len(tilt)), median * shrink
        else:
            mode = shape.points[shape.log_density.argmax()]
            center, radius = mode + (median - mode) * shrink, shape.spread / 4 * shrink
        size = size_of(radius, shape.reach(center))
        if np.isfinite(shape.high - shape.low):
            size += np.log1p(np.maximum(-strength, 0))
        known, centers, sizes = self._solved
        if len(known):
            between = (known[0] <= tilt) & (tilt <= known[-1])
            where, knots = np.arcsinh(strength), np.arcsinh(known * shape.spread**2)
            center = np.where(between, np.interp(where, knots, centers), center)
            size = np.where(between, np.interp(where, knots, sizes), size)
        return center, size
