"""Plain routes to moments of D_max, in Fractions, that share no code with the package."""

from fractions import Fraction
from itertools import combinations
from math import factorial, perm, prod

from flint import fmpq, fmpq_mpoly_ctx


def dispersion(points):
    return 2 * sum((x - y) ** 2 for x, y in combinations(points, 2))


def moments_by_simplices(order, N, M, exponential=False):
    """Integrate D_max^r over 0 < x_1 < ... < x_N < 1, cut into simplices with one best subset.

    There is no telescoping, no symmetry and no transform. The best subset of each simplex is found
    among all subsets, at its centroid. Exponential points are their sum, which is Gamma(N), times
    an independent point that is uniform on the ordered part of the simplex of sum 1.
    """
    corners = [[fmpq(int(i >= first)) for i in range(N)] for first in range(N + 1)]
    if exponential:
        corners = [[x / sum(corner) for x in corner] for corner in corners[:-1]]
    cells = [(fmpq(1), corners)]
    for wall in _walls(N, M):
        cells = [part for cell in cells for part in _cut(*cell, wall)]

    weights = fmpq_mpoly_ctx.get(("w", len(corners))).gens()
    moments = [fmpq()] * order
    for probability, vertices in cells:
        axes = list(zip(*vertices, strict=True))
        best = max(combinations(axes, M), key=lambda subset: dispersion(map(sum, subset)))
        D = dispersion([sum(w * x for w, x in zip(weights, axis, strict=True)) for axis in best])
        for r in range(1, order + 1):  # barycentric weights are Dirichlet(1, ..., 1)
            total = sum(c * prod(map(factorial, powers)) for powers, c in (D**r).terms())
            moments[r - 1] += probability * total / (1 if exponential else perm(N + 2 * r, 2 * r))
    return moments


def _walls(N, M):
    """Yield the factors of the differences between neighbouring prefix-suffix dispersions."""
    x = fmpq_mpoly_ctx.get(("x", N)).gens()
    for k in range(M):
        kept = x[:k] + x[N - M + k + 1 :]
        difference = dispersion([*kept, x[k]]) - dispersion([*kept, x[N - M + k]])
        for factor, _ in difference.factor()[1]:
            assert factor.total_degree() == 1
            yield factor


def _cut(probability, vertices, wall):
    """Halve a simplex along edges that cross the wall, until none does."""
    heights = [wall(*vertex) for vertex in vertices]
    low, high = min(heights), max(heights)
    if low >= 0 or high <= 0:
        yield probability, vertices
        return
    i, j, t = heights.index(low), heights.index(high), low / (low - high)
    crossing = [a + t * (b - a) for a, b in zip(vertices[i], vertices[j], strict=True)]
    for dropped, share in (j, t), (i, 1 - t):
        others = vertices[:dropped] + vertices[dropped + 1 :]
        yield from _cut(probability * share, [*others, crossing], wall)


def mean_by_partial_fractions(N, M):
    """Return E[D_max] as E[D(0)] plus 4 E[G max(Y, 0)] for each of the M exchanges.

    Each term is closed on the side where the gap has no pole, so all poles are simple.
    """
    gap = N - M
    # (x_(i+n) - x_(i))^2 has the mean n (n+1) in exponential spacings.
    total = Fraction(2 * sum((M - n) * n * (n + 1) for n in range(M)))
    for k in range(M):
        m = M - 1 - k
        if k < m:  # max(Y, 0) = Y + max(-Y, 0), and -Y is Y with the blocks exchanged
            total += 2 * gap * (m * (m + 1) - k * (k + 1) + (m - k) * (gap + 1))
            k, m = m, k
        for j in range(1, m + 1):
            weight = prod(Fraction(j, j + i) for i in range(-m, k + 1) if i != -j)
            total += 4 * gap * j * weight * Fraction(2 * j, 2 * j + k - m) ** (gap + 1)
    return total / ((N + 1) * (N + 2))
