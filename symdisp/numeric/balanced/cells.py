"""A law on the line as a row of cells, each small enough for one Gauss rule.

Integrating over cells in x stands in for the quantile function, which is never inverted. A point is
an exact anchor plus a float offset, so poles and narrow peaks are resolved wherever they lie.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.polynomial import legendre
from numpy.typing import NDArray

from symdisp.laws.exact.pieces import Piece
from symdisp.laws.exact.shape import moment_bound
from symdisp.laws.floats.anchors import shifted, stretches
from symdisp.laws.floats.logarithms import log_function

Array = NDArray[Any]

MAX_ATOMS = 100_000
_MAX_CELLS = 2 * MAX_ATOMS
_MAX_ROUNDS = 200
_MAX_PARTS = 8
_OCTAVES = 2.0 ** np.arange(-1000, 500)  # offsets whose squares do not overflow
_NEGLIGIBLE = 1e-14


class Rule(NamedTuple):
    """A Gauss rule on (0, 1)."""

    nodes: Array
    weights: Array
    coefficients: Array  # maps values at the nodes to Legendre coefficients
    below: Array  # below[i, j] is the share of weight j in the integral up to node i

    def basis(self, points: Array) -> Array:
        """Return the Lagrange polynomials of the nodes at `points`, along a new last axis."""
        return legendre.legvander(2 * points - 1, len(self.nodes) - 1) @ self.coefficients

    def running(self, terms: Array) -> Array:
        """Return the integral up to every node, from weighted values terms[cell, node]."""
        return before(terms.sum(axis=1))[:, None] + terms @ self.below.T


@cache
def gauss_rule(size: int) -> Rule:
    nodes, weights = legendre.leggauss(size)
    coefficients = np.linalg.inv(legendre.legvander(nodes, size - 1))
    primitives = legendre.legvander(nodes, size) @ legendre.legint(coefficients, lbnd=-1)
    return Rule((nodes + 1) / 2, weights / 2, coefficients, primitives / weights)


def before(terms: Array) -> Array:
    """Return the sum of the earlier terms, along the first axis, without subtracting."""
    return np.concatenate([np.zeros_like(terms[:1]), np.cumsum(terms[:-1], axis=0)])


class Cells(NamedTuple):
    """Cell i, from the left, holds the offsets start[i] to start[i] + width[i] from its anchor.

    Without `log_densities` the anchors are atoms, and a cell is a share of one, of mass `width`.
    """

    anchors: Array
    log_densities: list[Callable[[Array], Array]] | None  # of the offset, for each anchor
    owner: Array  # the index of each cell's anchor
    start: Array
    width: Array
    unit: float = 1.0  # the length in which moments are taken

    def sample(self, rule: Rule) -> tuple[Array, Array]:
        """Return the offsets of the nodes and the logarithms of their masses, as [cell, node]."""
        log_masses = np.log(self.width[:, None] * rule.weights)
        if self.log_densities is None:
            return np.zeros_like(log_masses), log_masses
        offsets = self.start[:, None] + self.width[:, None] * rule.nodes
        bounds = np.searchsorted(self.owner, range(len(self.anchors) + 1))
        for log_density, (low, high) in zip(self.log_densities, pairwise(bounds), strict=True):
            # Overflow gives NaN far out in a tail. `_grid` has seen that nothing is lost there.
            log_masses[low:high] += np.fmax(log_density(offsets[low:high]), -np.inf)
        return offsets, log_masses

    def split(self, parts: Array) -> "Cells":
        """Cut cell i into parts[i] equal cells."""
        owner, start, width = np.repeat(self.owner, parts), self.start, self.width / parts
        start, width = np.repeat(start, parts), np.repeat(width, parts)
        index = np.arange(len(owner)) - np.repeat(before(parts), parts)
        return self._replace(owner=owner, start=start + index * width, width=width)


def atom_cells(points: Array) -> Cells:
    """Return a cell for each distinct value."""
    values, counts = np.unique(points, return_counts=True)
    if len(values) > MAX_ATOMS:
        raise ValueError(
            f"law must have at most {MAX_ATOMS} distinct points here, got {len(values)}; "
            "round them, or use simulate with method='balanced'"
        )
    return Cells(values, None, np.arange(len(values)), np.zeros(len(values)), counts / len(points))


def fourth_moment_diverges(pieces: tuple[Piece, ...]) -> bool:
    """Whether x^5 times the density fails to fall in a tail, so that E[X^4] is surely infinite.

    `moment_bound` alone would also say so of 1/(x^5 log(x)^2), whose fourth moment is finite.
    """
    far = _OCTAVES[_OCTAVES >= 1]
    for tail in pieces[0].mirrored(), pieces[-1]:
        if not tail.high.is_finite and moment_bound([tail._replace(low=sympy.S.Zero)]) <= 4:
            heights = log_function(tail.density)(far) + 5 * np.log(far)
            heights = heights[np.isfinite(heights)]
            if heights.size and heights[-1] > heights[heights.size // 2] - 1e-11:
                return True
    return False


def density_cells(pieces: tuple[Piece, ...], degree: int) -> Cells:
    """Return cells that double in width away from every end and peak, for moments to `degree`."""
    anchors, log_densities, grids = [], [], []
    for piece in pieces:
        for anchor, direction, reach in stretches(piece):
            anchors.append(anchor)
            log_densities.append(log_function(shifted(piece.density, anchor)))
            grids.append(_grid(log_densities[-1], direction, reach, degree))
    return Cells(
        np.array(anchors, dtype=object),
        log_densities,
        owner=np.concatenate([np.full(len(grid[1:]), i) for i, grid in enumerate(grids)]),
        start=np.concatenate([grid[:-1] for grid in grids]),
        width=np.concatenate([np.diff(grid) for grid in grids]),
    )


def _grid(
    log_density: Callable[[Array], Array], direction: int, reach: float, degree: int
) -> Array:
    """Return increasing offsets that cover all that matters of one stretch."""
    distances = _OCTAVES if np.isinf(reach) else np.append(_OCTAVES[reach > _OCTAVES], reach)
    log_masses = np.fmax(log_density(direction * distances), -np.inf) + np.log(distances)
    peak = log_masses.max()
    if log_masses[0] > peak + np.log(_NEGLIGIBLE):
        raise ArithmeticError("law has a pole too strong to integrate in floats")
    # Leave out the innermost 1e-32 of the stretch's mass, which no edge of a block comes near.
    first = max(np.argmax(log_masses > peak + np.log(1e-32)) - 1, 0)
    log_moments = (log_masses + degree * np.log(distances))[np.isfinite(log_masses)]
    # A tail that still matters where floats end, or overflow, would be cut short.
    endless = np.isinf(reach) and log_moments.size
    if endless and log_moments[-1] > log_moments.max() + np.log(_NEGLIGIBLE):
        raise ArithmeticError(
            f"law has a tail that floats cannot follow: its moment of order {degree} converges "
            "too slowly, or its density overflows"
        )
    return (direction * distances[first:])[::direction]


def refined(
    cells: Cells, rule: Rule, floor: float = 1, wanted: Callable[[Array], Any] = lambda _: 1
) -> Cells:
    """Split cells until the density is resolved and `wanted(logits)` asks for no more parts.

    A cell's error counts against the mass beyond it, or against `floor` if that is more.
    """
    for _ in range(_MAX_ROUNDS):
        masses = np.exp(cells.sample(rule)[1])
        below, above = tail_masses(masses)
        error = abs((masses / rule.weights) @ rule.coefficients[-2:].T).sum(axis=1)
        rough = error > 10 * _NEGLIGIBLE * (np.minimum(below[1:], above[:-1]) + floor)
        parts = np.clip(np.ceil(wanted(np.log(below / above))), 1 + rough, _MAX_PARTS).astype(int)
        if parts.sum() == len(parts):
            if abs(below[-1] - 1) < 1e-11:
                return cells
            raise ArithmeticError(f"quadrature finds a mass of {below[-1]:.12g} in law, not 1")
        if parts.sum() > _MAX_CELLS:
            break
        cells = cells.split(parts)
    raise ArithmeticError("quadrature did not converge: the density is too rough in floats")


def tail_masses(masses: Array) -> tuple[Array, Array]:
    """Return the mass below and the mass above every boundary of the cells."""
    totals = masses.sum(axis=1)
    return np.append(0, np.cumsum(totals)), np.append(np.cumsum(totals[::-1])[::-1], 0)
