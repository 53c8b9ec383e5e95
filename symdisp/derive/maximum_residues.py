"""Moments of D_max for the uniform law, as sums of residues. docs/true-maximum.md has the proof.

Exchanging the point v for the point u keeps k points to the left of u and m = M - 1 - k to the
right of v. G = v - u. A1 and A2 sum the distances from u to the k left points and their squares;
B1 and B2 do so from v to the m right points. Spacings are independent standard exponentials until
the last line of `moments_by_residues`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate, islice
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz, fmpz_mpoly, fmpz_mpoly_ctx

from symdisp._progress import steps

Powers = tuple[int, int]  # (p, q) stands for A2^p A1^q, or for B2^p B1^q
# A polynomial as {power of G: {left powers: [(right powers, coefficient), ...]}}.
Nested = dict[int, dict[Powers, list[tuple[Powers, fmpz]]]]

_ONE, _ZERO = fmpq_poly([1]), fmpq_poly()


class Block(NamedTuple):
    """A block of points under a tilt: its total mass, and its moments per unit of mass."""

    mass: fmpq_poly
    moments: dict[Powers, fmpq_poly]


def moments_by_residues(order: int, N: int, M: int) -> list[fmpq]:
    """Return E[D_max^r] for r = 1..order: the balanced moment plus the gains of all exchanges.

    >>> moments_by_residues(2, 4, 3)
    [7/5, 37/14]
    """
    balanced, gains = _balanced_moments(order, N, M), _gains(order, N, M)
    pairs = enumerate(zip(balanced, gains, strict=True), 1)
    return [(moment + gain) / fmpz(N + 1).rising(2 * r) for r, (moment, gain) in pairs]


def _balanced_moments(order: int, N: int, M: int) -> list[fmpq]:
    """Return the moments of D(floor(M/2)). Nothing is tilted, so every series is a constant."""
    k, m = M // 2, (M - 1) // 2
    # k is m or m + 1, so one pass gives both blocks.
    blocks = list(islice(_blocks(((_ONE, _ONE) for _ in range(k)), order, 1), m, None))
    gap = _gap_moments(_ONE, N - M, order, 1)
    before, _ = _exchange(k, m)
    return [
        _expectation(_nested(before**r), blocks[-1], blocks[0], gap, 1)[0]
        for r in range(1, order + 1)
    ]


def _gains(order: int, N: int, M: int) -> list[fmpq]:
    """Return E[D_max^r - D(floor(M/2))^r] for r = 1..order."""
    poles = range(1, (M + 1) // 2 if M < N else 0)
    increments = {}
    for m in poles:
        before, after = _exchange(M - 1 - m, m)
        copies = 1 if 2 * m == M - 1 else 2  # the mirror image of an exchange gains as much
        increments[m] = [_nested(copies * (after**r - before**r)) for r in range(1, order + 1)]

    # Each residue carries a factor (2j / base)^(N-M), by far its longest. There are only M/2
    # bases, so summing over each first saves nearly all of the long gcds.
    sums: dict[int, list[fmpq]] = defaultdict(lambda: [fmpq()] * order)
    for j in steps(poles, f"Residues for N={N}, M={M}"):
        numerator = fmpz(2 * j) ** (N - M)
        for m, residues in _residues(j, increments, order, N, M):
            row = sums[2 * j + M - 1 - 2 * m]
            for r, residue in enumerate(residues):
                row[r] += residue * numerator
    return [
        _sum_by_halves([row[r] / fmpz(base) ** (N - M) for base, row in sums.items()])
        for r in range(order)
    ]


def _residues(
    j: int, increments: dict[int, list[Nested]], order: int, N: int, M: int
) -> Iterator[tuple[int, list[fmpq]]]:
    """Yield each m >= j with the shares of the pole s = 1/j in E[Q; Y > 0], Q in increments[m].

    Y = B1 - A1 - (k - m) G / 2. Series are in h = 1 - js. Every length is multiplied by h, and so
    is the mass of the singular spacing, which turns Laurent series into power series. The constant
    factor (2j / (2j + k - m))^(N-M) is left to the caller.
    """
    length = 2 * order + 1

    def tilted(c: fmpq | int) -> tuple[fmpq_poly, fmpq_poly]:
        """The mass and the mean of a spacing that enters Y with the coefficient -c."""
        if c == -j:
            return _ONE, _ONE
        mass = _negative_binomial(fmpq(c) / (j + c), 1, length) * j / (j + c)
        return mass, mass.left_shift(1)

    rights = list(_blocks((tilted(-i) for i in range(1, len(increments) + 1)), order, length))
    lefts = _blocks((tilted(i) for i in range(1, M - j)), order, length)
    for k, left in islice(enumerate(lefts), M // 2, None):
        m = M - 1 - k
        right, c = rights[m], fmpq(k - m, 2)
        gap = _gap_moments(tilted(c)[1], N - M, order, length)
        mass = _negative_binomial(c / (j + c), N - M, length)
        mass = mass.mul_low(left.mass, length).mul_low(right.mass, length)
        means = (
            _expectation(Q, left, right, gap, 2 * r + 1) for r, Q in enumerate(increments[m], 1)
        )
        # The coefficient of h^(2r) in f(h) / (1 - h) is the sum of those of f up to h^(2r).
        yield m, [mass.mul_low(mean, 2 * r + 1)(1) for r, mean in enumerate(means, 1)]


def _exchange(k: int, m: int) -> tuple[fmpz_mpoly, fmpz_mpoly]:
    """Return D(k) and D(k+1): the dispersions of the kept points with v, and with u."""
    G, A2, A1, B2, B1 = fmpz_mpoly_ctx.get(("G", "A2", "A1", "B2", "B1")).gens()
    M = k + m + 1
    return (
        2 * M * (A2 + B2 + 2 * G * A1 + k * G**2) - 2 * (B1 - A1 - k * G) ** 2,
        2 * M * (A2 + B2 + 2 * G * B1 + m * G**2) - 2 * (B1 - A1 + m * G) ** 2,
    )


def _blocks(
    spacings: Iterable[tuple[fmpq_poly, fmpq_poly]], order: int, length: int
) -> Iterator[Block]:
    """Yield the blocks of 0, 1, 2, ... points, given each spacing's mass and mean, outermost first.

    With w_i(p, q) = E[A2^p A1^q] for i points, and an exponential i-th spacing,
    w_i(p, q) = w_(i-1)(p, q) + mean_i [2p w_i(p-1, q+1) + iq w_i(p, q-1)].
    """
    powers = [(p, q) for p in range(order + 1) for q in range(2 * (order - p) + 1)]
    block = Block(_ONE, dict.fromkeys(powers, _ZERO) | {(0, 0): _ONE})
    yield block
    for i, (mass, mean) in enumerate(spacings, 1):
        w = block.moments.copy()
        for p, q in powers[1:]:
            drift = 2 * p * w.get((p - 1, q + 1), _ZERO) + i * q * w.get((p, q - 1), _ZERO)
            w[p, q] = w[p, q] + mean.mul_low(drift, length)
        block = Block(block.mass.mul_low(mass, length), w)
        yield block


def _gap_moments(mean: fmpq_poly, shape: int, order: int, length: int) -> list[fmpq_poly]:
    """Return E[G^e] for e = 0..2 order, where G sums `shape` exponentials of the given mean."""
    factors = ((shape + e) * mean for e in range(2 * order))
    return list(accumulate(factors, lambda f, g: f.mul_low(g, length), initial=_ONE))


def _negative_binomial(ratio: fmpq, power: int, length: int) -> fmpq_poly:
    """Return the first `length` terms of (1 - ratio h)^(-power)."""
    factors = (ratio * (power + n) / (n + 1) for n in range(length - 1))
    return fmpq_poly(list(accumulate(factors, fmpq.__mul__, initial=fmpq(1))))


def _nested(polynomial: fmpz_mpoly) -> Nested:
    nested: Nested = defaultdict(lambda: defaultdict(list))
    for monomial, coefficient in polynomial.terms():
        e, a2, a1, b2, b1 = map(int, monomial)
        nested[e][a2, a1].append(((b2, b1), coefficient))
    return nested


def _expectation(
    polynomial: Nested, left: Block, right: Block, gap: list[fmpq_poly], length: int
) -> fmpq_poly:
    """Return the mean of a polynomial, given that the two blocks and the gap are independent."""
    total = _ZERO
    for e, by_left in polynomial.items():
        both = _ZERO
        for a, terms in by_left.items():
            on_right = sum((right.moments[b] * coefficient for b, coefficient in terms), _ZERO)
            both = both + left.moments[a].mul_low(on_right, length)
        total = total + gap[e].mul_low(both, length)
    return total


def _sum_by_halves(terms: list[fmpq]) -> fmpq:
    """Add fractions so that only the last few additions have long denominators."""
    if len(terms) <= 2:
        return sum(terms, fmpq())
    return _sum_by_halves(terms[::2]) + _sum_by_halves(terms[1::2])
