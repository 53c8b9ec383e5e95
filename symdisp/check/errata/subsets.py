"""The paper's statements about given points, tested by enumeration in exact arithmetic."""

from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement
from typing import Any

import sympy

from symdisp.check import paper
from symdisp.check.errata.claims import Claim, Comparison, exactly


def _dispersion(points: Sequence[Any]) -> Any:
    return sum((x - y) ** 2 for x in points for y in points)


def _maximum(points: Sequence[Any], M: int) -> Any:
    return max(map(_dispersion, combinations(points, M)))


def _prefix_suffix(points: Sequence[Any], M: int, k: int) -> list[Any]:
    return [*points[:k], *points[len(points) - M + k :]]


def _best_split(points: Sequence[Any], M: int) -> int:
    return max(range(1, M), key=lambda k: _dispersion(_prefix_suffix(points, M, k)))


def _cases() -> Iterator[tuple[str, Sequence[int], int]]:
    """Yield the sample that is shown, then every sorted sample of six from a few integers."""
    for points in [(0, 2, 6, 7), *combinations_with_replacement((0, 1, 3, 7, 12), 6)]:
        for M in range(2, len(points)):
            yield f"$x = ({', '.join(map(str, points))})$, $M = {M}$", points, M


def _structure() -> Iterator[Comparison]:
    for at, points, M in _cases():
        best = _prefix_suffix(points, M, _best_split(points, M))
        yield exactly(at, _dispersion(best), _maximum(points, M))


def _growth(printed_indices: bool) -> Iterator[Comparison]:
    """Grow the best M-set by the candidate farther from its mean, and compare with the best."""
    for at, points, M in _cases():
        k = _best_split(points, M)
        chosen = _prefix_suffix(points, M, k)
        indices = (k + 1, M - k - 1) if printed_indices else range(1, len(points) + 1)
        free = [points[i - 1] for i in indices if k < i <= len(points) - M + k]
        added = max(free, key=lambda x: abs(M * x - sum(chosen)))
        yield exactly(f"{at} to ${M + 1}$", _dispersion([*chosen, added]), _maximum(points, M + 1))


def _example() -> Iterator[Comparison]:
    points, M = paper.EXAMPLE_POINTS, paper.EXAMPLE_M
    scale, at = 2**21, "$2^{21} D$"
    integers = [int(x * 2**11) for x in points]  # D scales by 2^22
    half = sympy.S.Half
    yield exactly(at, scale * paper.EXAMPLE_MAXIMUM, half * _maximum(integers, M))
    balanced = _prefix_suffix(integers, M, M // 2)
    yield exactly(at, scale * paper.EXAMPLE_BALANCED, half * _dispersion(balanced))


def _zero_temperature() -> Iterator[Comparison]:
    beta = sympy.Symbol("beta", positive=True)
    points, N, M = (0, 1), 2, 2
    weights = (sympy.exp(beta * _dispersion(each) / N) for each in combinations(points, M))
    printed = sympy.limit(N / beta * sympy.log(sum(weights)), beta, sympy.oo)
    yield exactly("$x = (0, 1)$, $M = 2$", printed, sympy.Rational(_maximum(points, M), N**2))


def _final_sum() -> Iterator[Comparison]:
    points = (0, 1)
    unordered = sum((x - y) ** 2 for x, y in combinations(points, 2))
    yield exactly("$x = (0, 1)$, $M = 2$", unordered, _dispersion(points))


CLAIMS = [
    Claim("Prefix-suffix optimum", "3.1", _structure),
    Claim("Nesting of optima", "3.1", lambda: _growth(printed_indices=False)),
    Claim(
        "Index of the next point",
        "3.1",
        lambda: _growth(printed_indices=True),
        "misprint",
        "The two candidates are $k+1$ and $N-M+k$; the text has $M-k-1$ for the second.",
    ),
    Claim("Example with 12 points", "3.3", _example),
    Claim(
        "First cumulant by replicas",
        "5",
        _zero_temperature,
        "misprint",
        r"The factor before the mean of $\log Z$ is $1/(N\beta)$; the text has $N/\beta$. The "
        "large-$N$ formula that follows it is unaffected.",
    ),
    Claim(
        "Last comment of Algorithm 1",
        "6",
        _final_sum,
        "misprint",
        "The double sum is twice the sum over $i<j$. The algorithm itself is unaffected.",
    ),
]
