"""Tables of the quantile function of a piecewise smooth density, for drawing by inversion.

SciPy's inversion samplers need a bounded density on one interval; a user's density may have
poles, gaps and distant peaks.
"""

from collections.abc import Callable

import numpy as np
import sympy
from numpy.typing import NDArray

from symdisp.laws.exact.pieces import Piece
from symdisp.laws.floats.anchors import shifted, stretches
from symdisp.laws.floats.logarithms import log_function

Array = NDArray[np.float64]

_CDF_ERROR = 1e-9  # of linear interpolation; it would take about 1e18 draws to see it
_MASS_ERROR = 1e-8
_MAX_HALVINGS = 60
_MAX_CELLS = 2_000_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def quantile_table(pieces: tuple[Piece, ...], origin: int | None = None) -> tuple[Array, Array]:
    """Return probabilities and their quantiles, dense enough to interpolate linearly.

    Quantiles are measured from `origin`. By default that is a point near the bulk of the mass, so
    that a law far from 0 keeps its digits.

    >>> from symdisp.laws.exact.pieces import x
    >>> table = quantile_table((Piece(sympy.S(0), sympy.S(1), 2 * x),), origin=0)
    >>> round(float(np.interp(0.25, *table)), 8)
    0.5
    """
    anchors, offsets, masses = [], [], []
    for piece in pieces:
        for anchor, direction, reach in stretches(piece):
            edges, mass = _cells(_seen_from(piece.density, anchor, direction), reach)
            anchors.append(anchor)
            offsets.append(direction * edges[::direction])
            masses.append(np.append(0, mass[::direction]))
    if origin is None:
        origin = anchors[np.argmax([mass.sum() for mass in masses])]
    quantiles = np.concatenate(
        [float(anchor - origin) + part for anchor, part in zip(anchors, offsets, strict=True)]
    )
    cdf = np.cumsum(np.concatenate(masses))
    if not abs(cdf[-1] - 1) < _MASS_ERROR:
        raise ArithmeticError(
            f"law cannot be sampled in floats: the table of its density has mass {cdf[-1]:.10g}"
        )
    cdf /= cdf[-1]
    end = np.searchsorted(cdf, 1) + 1  # a level that rounds to 1 must not reach the table's far end
    return cdf[:end], quantiles[:end]


def _seen_from(density: sympy.Expr, anchor: sympy.Expr, direction: int) -> Callable[[Array], Array]:
    """Return the density as a function of the offset from `anchor`."""
    logarithm = log_function(shifted(density, anchor))
    return lambda offsets: np.nan_to_num(np.exp(logarithm(direction * offsets)), posinf=0)


def _cells(density: Callable[[Array], Array], reach: float) -> tuple[Array, Array]:
    """Return edges from 0 to `reach`, and the masses between them, each spread almost evenly."""
    far = min(reach, 1e100)
    edges = np.append(0, np.geomspace(1e-100 * min(far, 1), far, 8000))
    for _ in range(_MAX_HALVINGS):
        middles = (edges[:-1] + edges[1:]) / 2
        left, right = _mass(density, edges[:-1], middles), _mass(density, middles, edges[1:])
        # The second test catches a cell that is curved but symmetric.
        flat = np.diff(edges) * density(middles)
        uneven = np.maximum(abs(left - right) / 2, abs(left + right - flat)) > _CDF_ERROR
        if not uneven.any():
            return edges, left + right
        edges = np.union1d(edges, middles[uneven])
        if len(edges) > _MAX_CELLS:
            break
    raise ArithmeticError("law cannot be sampled in floats: its density is too rough to tabulate")


def _mass(density: Callable[[Array], Array], low: Array, high: Array) -> Array:
    half = (high - low) / 2
    return half * (density((low + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS)
