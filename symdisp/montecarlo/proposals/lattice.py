"""Draw from a tilted law with independent axes, one coordinate after the other.

The tilt is exp(-theta (|x - c|^2 - t)_+), for a centre c and a threshold t. The law of an axis
is first made constant on cells, so that all normalisers are finite sums.

Round each squared offset from the centre to a multiple of a spacing, and let the tilt act on the
sum s of those whole numbers. Then the mean tilt that awaits a point, given its first k axes, is

    ahead[k](s) = sum over j of P(axis k rounds to j) ahead[k + 1](s + j),

a finite convolution, and the terms of that sum are the odds with which to draw axis k. Beyond the
threshold the tilt is exponential, so all sums that have passed it count as the same state.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symdisp.algorithms.arrays import Array
from symdisp.algorithms.compiled import inner_kernel, kernel
from symdisp.algorithms.peaks import multiscale_grid
from symdisp.density.floats.piecewise import PiecewiseLogPdf
from symdisp.montecarlo.proposals.tilt import CannotTiltError, Tilt

CUTOFF = 600  # the cells end where the density has fallen by exp(-CUTOFF), near the least float
_GRID_STRIDE = 2  # a proposal need only resemble the density, so every other point will do
# |theta| spacing sqrt(M d). Rounding adds a twelfth of its square to the log-weights' variance.
_ROUGHNESS = 1.5
_THRESHOLD_STEPS = (8, 1024)  # a point costs this many operations, and a centre their square
_MAX_BINS = 2**15
_TILT_CUTOFF = 45  # a tilt that falls is cut off at exp(-_TILT_CUTOFF)
_LARGEST = 1e250  # a tilt that rises is capped, short of overflow


class StepDensity(NamedTuple):
    """The density proportional to pdf[k] between edges k and k + 1.

    >>> steps = StepDensity(np.array([0.0, 1, 2]), np.array([1.0, 3]))
    >>> steps.quantile(np.array([0.125, 0.625]))[0]
    array([0.5, 1.5])
    """

    edges: Array
    pdf: Array

    @property
    def middles(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def masses(self) -> Array:
        return self.pdf * np.diff(self.edges)

    def mean(self, values: Array) -> float:
        """Return the expectation of a function, given its value on each cell."""
        return float(np.average(values, weights=self.masses))

    def quantile(self, levels: Array) -> tuple[Array, Array]:
        """Return the points with the given masses, in [0, 1), below them, and their log-density."""
        below = np.append(0, np.cumsum(self.masses))
        masses = levels * below[-1]
        k = np.searchsorted(below, masses, side="right") - 1
        pdf = self.pdf[k]
        points = np.minimum(self.edges[k] + (masses - below[k]) / pdf, self.edges[k + 1])
        return points, np.log(pdf / below[-1])


def cells_of(
    line: PiecewiseLogPdf, step: float, log_factor: Callable[[Array], Array] = np.zeros_like
) -> StepDensity:
    """Return cells for a density times exp(log_factor), across which its log changes by `step`.

    The change allowed grows as the root of the fall from the peak, where few points fall.
    """

    def logarithm(points: Array) -> Array:
        return line(points) + log_factor(points)

    grids = [multiscale_grid(segment.low, segment.high, _GRID_STRIDE) for segment in line.segments]
    values = [logarithm(grid) for grid in grids]
    peak = max(each.max() for each in values)
    if not math.isfinite(peak):
        raise CannotTiltError("floats cannot tabulate its density")
    parts = [[end for segment in line.segments for end in segment[:2] if math.isfinite(end)]]
    for grid, value in zip(grids, values, strict=True):
        levels = 2 * np.sqrt(1 + np.minimum(peak - value, CUTOFF)) / step
        path = np.append(0, np.cumsum(abs(np.diff(levels))))
        stops = np.linspace(0, path[-1], math.ceil(path[-1]) + 1)[1:-1]
        parts.append(np.interp(stops, path, grid).tolist())
    edges = np.unique(np.concatenate(parts))
    # Two places in each cell, since one alone might be a zero of the density.
    samples = [logarithm(edges[:-1] + share * np.diff(edges)) for share in (0.2, 0.8)]
    return StepDensity(edges, np.exp(np.array(samples) - peak).mean(axis=0))


class Lattice(NamedTuple):
    """Axis k is scales[k] times a variable from the cells. Bin j ends at the offsets +-radii[j]."""

    edges: Array
    pdf: Array
    scales: Array
    radii: Array
    threshold: int  # t, in spacings
    beyond: Array  # the tilt at 0, 1, ... spacings beyond t

    @classmethod
    def of(cls, tilt: Tilt, cells: StepDensity, scales: Array) -> "Lattice":
        _, M, theta, t, _ = tilt
        reach = (scales.max() * np.ptp(cells.edges)) ** 2
        if theta > 0:
            reach = min(reach, t + _TILT_CUTOFF / theta)
        fine = _ROUGHNESS / (abs(theta) * math.sqrt(M * len(scales))) if theta else reach
        spacing = min(fine, reach)
        if t:
            spacing = t / np.clip(math.ceil(t / spacing), *_THRESHOLD_STEPS)
        spacing = max(spacing, reach / _MAX_BINS)
        bins = np.arange(math.ceil(reach / spacing) + 1)
        beyond = np.exp(np.minimum(-theta * spacing * bins, math.log(_LARGEST)))
        radii = np.sqrt((bins + 0.5) * spacing)
        return cls(*cells, scales, radii, round(t / spacing), beyond)


class Tables(NamedTuple):
    """The lattice about one centre. Each array has a row for each axis."""

    parts: Array  # cells cut by bins: start, width, density, and the bin's mass up to their end
    firsts: Array  # the index of the first part in each bin
    chances: Array  # of the bins
    bins: Array  # how many of them can be reached
    masses: Array  # of all that can be reached, which the parts and chances are shares of
    sums: Array  # the sums in the formula above
    ahead: Array  # those of the next axis, capped, and continued beyond the threshold


@kernel
def tabulate(lattice: Lattice, center: Array) -> Tables:
    """Cut each axis into bins about `center`, and run the convolutions from the last axis back."""
    d, size, threshold = len(center), len(lattice.radii), lattice.threshold
    tables = Tables(
        np.empty((d, 2 * size + len(lattice.edges), 4)),
        np.empty((d, size + 1), np.int64),
        np.empty((d, size)),
        np.empty(d, np.int64),
        np.empty(d),
        np.zeros((d, threshold + 1)),
        np.empty((d, threshold + size)),
    )
    for k in range(d):
        _cut(lattice, center[k], k, tables)
    following = np.ones(threshold + 1)
    for k in range(d - 1, -1, -1):
        ahead, bins = tables.ahead[k], tables.bins[k]
        for s in range(threshold + bins):
            further = lattice.beyond[max(s - threshold, 0)]
            ahead[s] = min(following[min(s, threshold)] * further, _LARGEST)
        following = tables.sums[k]
        states = 1
        for earlier in range(k):
            states = min(states + tables.bins[earlier], threshold + 1)
        for j in range(bins):
            chance, shifted = tables.chances[k, j], ahead[j:]
            for s in range(states):
                following[s] += chance * shifted[s]
    return tables


@inner_kernel
def _cut(lattice: Lattice, center: float, k: int, tables: Tables) -> None:
    """Fill in the bins of axis k, walking outwards from the centre on both sides."""
    edges, pdf, scale = lattice.edges, lattice.pdf, lattice.scales[k]
    parts, count, total, inner = tables.parts[k], 0, 0.0, 0.0
    cells = np.empty(2, np.int64)  # reached on the left and on the right
    cells[0] = cells[1] = _first_beyond(edges[1:], center / scale)
    for j, outer in enumerate(lattice.radii):
        tables.firsts[k, j], mass = count, 0.0
        for side in range(2):
            low, high = (inner, outer) if side else (-outer, -inner)
            cell = cells[side]
            while 0 <= cell < len(pdf):
                left, right = scale * edges[cell] - center, scale * edges[cell + 1] - center
                start = max(left, low)
                width = min(right, high) - start
                if width > 0 and pdf[cell] > 0:
                    mass += width * pdf[cell]
                    parts[count, 0], parts[count, 1] = start, width
                    parts[count, 2], parts[count, 3] = pdf[cell], mass
                    count += 1
                if (side == 0 and left < low) or (side == 1 and right > high):
                    break
                cell += 2 * side - 1
            cells[side] = cell
        tables.chances[k, j], tables.firsts[k, j + 1], tables.bins[k] = mass, count, j + 1
        total, inner = total + mass, outer
        if cells[0] < 0 and cells[1] == len(pdf):
            break
    tables.masses[k] = total
    for j in range(tables.bins[k] if total else 0):
        tables.chances[k, j] /= total


def log_mean_tilts(lattice: Lattice, centers: Array) -> Array:
    """Return the logarithm of the mean tilt of a point about each centre, up to a constant."""
    about_each = (tabulate(lattice, center) for center in centers)
    with np.errstate(divide="ignore"):
        return np.array([np.log([each.sums[0, 0], *each.masses]).sum() for each in about_each])


@kernel
def draw(tables: Tables, points: Array) -> Array:
    """Replace uniform numbers, of shape (count, N, d), with offsets; return their log-density.

    It is infinite, so that the weight is 0, if no point can be drawn about this centre.
    """
    count, N, d = points.shape
    threshold, logs, log_mass = tables.sums.shape[1] - 1, np.empty(count), 0.0
    for mass in tables.masses:
        log_mass += np.log(mass)
    for sample in range(count):
        if not tables.sums[0, 0] > 0:
            logs[sample] = np.inf
            continue
        logs[sample] = -N * log_mass
        for i in range(N):
            state = 0
            for k in range(d):
                ahead, total = tables.ahead[k, state:], tables.sums[k, state]
                chances, rest = tables.chances[k], points[sample, i, k] * total
                chosen = 0
                for j in range(tables.bins[k]):
                    odds = chances[j] * ahead[j]
                    if odds > 0:
                        chosen = j
                        if rest < odds:
                            break
                        rest -= odds
                # What is left of the uniform number picks the part, and the place in it.
                rest = rest / ahead[chosen] * tables.masses[k]
                parts = tables.parts[k, tables.firsts[k, chosen] : tables.firsts[k, chosen + 1]]
                index = _first_beyond(parts[:, 3], rest)
                start, width, density = parts[index, 0], parts[index, 1], parts[index, 2]
                rest -= parts[index - 1, 3] if index else 0
                points[sample, i, k] = start + min(rest / density, width)
                logs[sample] += math.log(density * (ahead[chosen] / total))
                state = min(state + chosen, threshold)
    return logs


@inner_kernel
def _first_beyond(rising: Array, value: float) -> int:
    """Return the index of the first entry that exceeds `value`, or else of the last."""
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if value < rising[middle] else (middle + 1, high)
    return low


@kernel
def draw_about(lattice: Lattice, centers: Array, points: Array) -> Array:
    """Do as `draw`, with a centre for each sample."""
    logs = np.empty(len(centers))
    for index in range(len(centers)):
        logs[index] = draw(tabulate(lattice, centers[index]), points[index : index + 1])[0]
    return logs
