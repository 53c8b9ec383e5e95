"""Find the basins of G at a positive tilt, where it need not be convex, on a grid."""

import numpy as np

from symdisp.numeric.tilted.problem import Array, profile
from symdisp.numeric.tilted.quadrature import nodes
from symdisp.numeric.tilted.shapes import Line, Shape

_ATOMS = 241  # to a band
_MAX_BASINS = 16
_WORST = 1.5  # a basin whose rough G is this many times the best is not followed up


def likely_centers(line: Line) -> Array:
    """Return centres that cover the mass, the gaps and each arc, with all peaks and edges."""
    levels = np.linspace(0.001, 0.999, 21)
    quantiles = line.quantile(levels)
    grids = [quantiles, np.linspace(min(quantiles[0], 0), quantiles[-1], 21), [line.mode]]
    grids += [
        arc.low + (arc.high - arc.low) * np.array([0.001, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999])
        for arc in line.arcs
        if np.isfinite(arc.high - arc.low)
    ]
    ends = [end for arc in line.arcs for end in (arc.low, arc.high) if np.isfinite(end)]
    centers = np.unique(np.concatenate([*grids, ends]))
    # Centres so close that the rough G cannot rank them would each pass for a basin.
    return centers[np.diff(centers, prepend=-np.inf) > 1e-6 * line.spread]


class Scan:
    """The law of the distance from each of several centres, lumped into atoms."""

    def __init__(self, shape: Shape, centers: Array) -> None:
        self.shape, self._centers = shape, centers
        bands = list(shape.bands(centers))
        distances = np.zeros((len(centers), len(bands), _ATOMS))
        log_mass = np.full(distances.shape, -np.inf)
        for index, band in enumerate(bands):
            rows = np.flatnonzero(band.far > band.near)
            window, length = np.full(len(rows), 3.8), (band.far - band.near)[rows]
            start, end, log_spacing = nodes(-window, window, _ATOMS, length, shape.spread)
            distances[rows, index] = distance = band.near[rows, None] + start
            log_mass[rows, index] = band.ring(rows, distance, start, end).log_density + log_spacing
        distances, log_mass = (a.reshape(len(centers), -1) for a in (distances, log_mass))
        order = distances.argsort(axis=1)
        self._distances = np.take_along_axis(distances, order, axis=1)
        log_mass = np.fmax(np.take_along_axis(log_mass, order, axis=1), -np.inf)
        self._log_mass = log_mass - np.logaddexp.reduce(log_mass, axis=1, keepdims=True)

    def basins(self, alpha: float, tilt: float) -> tuple[Array, Array]:
        """Return the centre and the radius of each promising local minimum."""
        tilt = max(tilt, 1e-6 / self.shape.spread**2)  # `profile` loses its digits below this
        values, outside = profile(self._distances**2, self._log_mass, alpha, tilt)
        # G falls with the radius for as long as Q(outside) > alpha.
        past = (outside <= alpha) & (np.maximum.accumulate(self._log_mass, axis=1) > -np.inf)
        row, column = np.nonzero(past & np.diff(past, axis=1, prepend=False))
        value = values[row, column]
        good = np.argsort(value)[: min(500, np.count_nonzero(value <= _WORST * value.min()))]
        row, radius = row[good], self._distances[row, column][good]
        center = self._centers[row]
        # Along a valley the radius changes about as fast as the centre, or more slowly.
        leeway = 1.5 * abs(center - center[:, None]) + 0.03 * radius
        adjacent = (abs(row - row[:, None]) <= 1) & (abs(radius - radius[:, None]) <= leeway)
        lowest = np.flatnonzero(~np.tril(adjacent, -1).any(axis=1))[:_MAX_BASINS]
        return center[lowest], radius[lowest]
