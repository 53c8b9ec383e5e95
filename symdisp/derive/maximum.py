"""Exact moments and cumulants of the true maximum D_max, for uniform points on a unit interval."""

from math import comb, isqrt

import sympy
from flint import fmpq

from symdisp._arguments import Number, choice, integer, order_within, shown, sizes
from symdisp.derive.maximum_residues import moments_by_residues
from symdisp.derive.moments import cumulants_from_moments

MAX_ORDER = 20  # past this, the cost model falls several times short
MAX_SECONDS = 60

_WAY_ROUND = "estimate it with simulate, or approximate it with balanced_cumulant"


def max_moment(order: Number, N: Number, M: Number, *, scaled: bool = True) -> sympy.Rational:
    """Return E[(D_max/N^2)^order], or E[D_max^order] if not `scaled`, as an exact fraction.

    D_max is the greatest dispersion of M out of N uniform points on an interval of length 1.
    Orders above 20, and cases that would take over a minute, raise ValueError at once.

    >>> max_moment(1, 4, 3), max_moment(1, 4, 3, scaled=False)
    (7/80, 7/5)
    """
    choice(scaled, "scaled", (True, False))
    return _last(max_moments(order, N, M), N, scaled)


def max_cumulant(order: Number, N: Number, M: Number, *, scaled: bool = True) -> sympy.Rational:
    """Return a cumulant of D_max/N^2, or of D_max if not `scaled`, within `max_moment`'s limits.

    >>> max_cumulant(2, 4, 3)
    239/89600
    """
    choice(scaled, "scaled", (True, False))
    return _last(cumulants_from_moments(max_moments(order, N, M)), N, scaled)


def max_moments(order: Number, N: Number, M: Number) -> list[fmpq]:
    """Return the unscaled moments E[D_max^r] for r = 1..order, from one pass."""
    return moments_by_residues(*check_max_limits(order, N, M))


def check_max_limits(order: Number, N: Number, M: Number) -> tuple[int, int, int]:
    """Return the arguments as integers, or raise at once if they are invalid or too costly."""
    order = order_within(order, MAX_ORDER, "the true maximum", _WAY_ROUND)
    N, M = sizes(N, M)
    microseconds = estimated_microseconds(order, N, M)
    if microseconds > MAX_SECONDS * 10**6:
        raise ValueError(
            f"order={order}, N={shown(N)}, M={shown(M)} is past the limit for the true maximum: "
            f"{MAX_SECONDS} s of work, against an estimated {shown(-(-microseconds // 10**6))} s; "
            f"lower order, N or M, {_WAY_ROUND}"
        )
    return order, N, M


def estimated_microseconds(order: int, N: int, M: int) -> int:
    """Return the CPU time of `max_cumulant` on the machine where the constants were fitted.

    The estimate depends on the arguments alone, so every machine refuses the same cases.
    `python -m benchmarks.maximum` compares it with measured times.
    """
    balanced = 7 * M * (order + 1) ** 2 // 5 + order**5 // 5
    residues = comb((M + 1) // 2, 2) if M < N else 0
    per_residue = 16 * (order + 1) ** 4 // 3 + 2 * M * order**2 // 3
    bits = (N - M) * (M - 2) + order * N.bit_length()  # roughly, of the answer's denominator
    long_gcds = bits * isqrt(isqrt(bits)) * (1 + 2 * order**2) // 360
    return balanced + residues * per_residue + long_gcds


def _last(values: list[fmpq], N: Number, scaled: bool) -> sympy.Rational:
    """Return the last of the statistics of orders 1, 2, ... of D, for D/N^2 if `scaled`."""
    value = values[-1] / integer(N, "N", 2) ** (2 * len(values)) if scaled else values[-1]
    # SymPy's own reduction is a quadratic gcd, which would outlast everything else.
    return sympy.Rational.from_coprime_ints(int(value.p), int(value.q))
