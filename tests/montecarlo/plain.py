"""The plainest simulation, which shares no code with the package, and the tests of agreement."""

import math
from itertools import combinations

import numpy as np
from scipy import integrate, special


def assert_close(tail, exact, error=0.0):
    assert abs(tail.probability - exact) <= 4 * math.hypot(tail.stderr, error)
    assert tail.relative_error < 0.1


def draw_and_sort(points, M):
    """Return D_max/N^2 for each row of points on a line, from every split into two ends."""
    N = points.shape[1]
    x = np.sort(points)
    sums, squares = np.zeros((2, len(x), N + 1))
    np.cumsum(x, axis=1, out=sums[:, 1:])
    np.cumsum(x * x, axis=1, out=squares[:, 1:])
    first, second = (s[:, : M + 1] + s[:, -1:] - s[:, N - M :] for s in (sums, squares))
    return 2 * (M * second - first**2).max(axis=1) / N**2


def in_ball(rng, shape, d):
    """Return uniform points of the unit ball: those of a sphere, less two coordinates."""
    normal = rng.standard_normal((*shape, d + 2))
    return (normal / np.linalg.norm(normal, axis=-1, keepdims=True))[..., :d]


def every_subset(points, M):
    """Return D_max/N^2 for each (N, d) sample, by listing the subsets."""
    N = points.shape[1]
    subsets = np.array(list(combinations(range(N), M)))
    return 2 * M**2 * points[:, subsets].var(axis=2).sum(axis=2).max(axis=1) / N**2


def range_tail(law, N, width):
    """Return P(range > width): given the lowest point, not all others lie within that width."""
    logits = np.linspace(-80, 20, 20_001)
    below, above = special.expit(logits), special.expit(-logits)
    beyond = np.minimum(law.sf(law.ppf(below) + width) / above, 1)
    with np.errstate(divide="ignore"):
        some = -np.expm1((N - 1) * np.log1p(-beyond))
    return integrate.trapezoid(N * below * above**N * some, logits)
