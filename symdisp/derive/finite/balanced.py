"""Exact moments of the balanced dispersion of uniform points, as closed forms in N and M.

The balanced subset is the k = floor(M/2) leftmost and m = ceil(M/2) rightmost of N points on
(0, 1). Given the next points inwards, a and b, the two blocks are independent uniform samples on
(0, a) and (b, 1). The dispersion is a polynomial in each block's two power sums, measured from its
own end of the interval, and the joint moments of those sums are known. With S_1 and S_2 for a
block's sums and P = M S_2 - S_1^2,

    D / 2 = P_left + Q - 2 U V,    U = S_1 of the left block,    V = m - S_1 of the right block,
                                   Q = P_right + k (2V - m).

So a power of D is a sum of products of one mean for each block, and those follow by recurrence.
A term of degree i in the left block and j in the right scales as a^i (1-b)^j, whose mean is
(k+1)_i (m+1)_j / (N+1)_(i+j) in rising factorials. A variable y counts the degree i + j.
"""

from collections import defaultdict
from functools import cache, partial
from math import comb, prod

import sympy
from flint import fmpq, fmpq_mpoly

from symdisp.derive.polynomials import Quotient, arranged, generators
from symdisp.derive.taylor import Series, cumulants_from_moments
from symdisp.formula import Formula
from symdisp.formula.domains import finite_sizes
from symdisp.formula.labels import ON_UNIT_INTERVAL
from symdisp.support.arguments import Number, choice
from symdisp.support.caps import Cap
from symdisp.support.progress import on_terminal, steps
from symdisp.symbols import M, N
from symdisp.typeset.display import Label

CAP = Cap(limit=20, seconds=24, growth=4.6)  # of a cumulant, for both parities
PARITIES = ("even", "odd")

_DISPERSION = Label("D_bal", r"D^{M}_{\mathrm{bal}}", "balanced")
_N, _M = generators("N", "M")
_Y, _SIZE = generators("y", "M")


def balanced_moment(
    order: Number, *, parity: str | None = None, scaled: bool = True, force: bool = False
) -> Formula:
    """Return E[(D_bal / N^2)^order] for the uniform law on a unit interval, for 2 <= M <= N.

    `parity` is that of M, "even" or "odd"; None gives a Piecewise over both. `scaled=False` gives
    the moment of D_bal itself. Orders above 20 are refused for their cost, unless `force=True`.

    >>> balanced_moment(1, parity="even", scaled=False).expr.subs(M, 2).factor()
    2*N*(N - 1)/((N + 1)*(N + 2))
    """
    return _formula("moment", order, parity, scaled, force)


def balanced_cumulant(
    order: Number, *, parity: str | None = None, scaled: bool = True, force: bool = False
) -> Formula:
    """Return the cumulant of D_bal / N^2, with the same arguments as `balanced_moment`.

    >>> balanced_cumulant(2).exact(N=10, M=4)
    50419/330330000
    """
    return _formula("cumulant", order, parity, scaled, force)


def checked_order(order: Number, *, force: bool = False) -> int:
    """Return `order` as an integer, if it is within the cap on closed forms or is forced."""
    way_round = "use cumulant_values for the large-N limit, which reaches much higher orders"
    return CAP.checked(order, "balanced moments and cumulants", way_round, force=force)


def _formula(
    statistic: str, order: Number, parity: str | None, scaled: bool, force: bool
) -> Formula:
    order = checked_order(order, force=force)
    choice(parity, "parity", (*PARITIES, None))
    choice(scaled, "scaled", (True, False))
    scale = _N ** (2 * order if scaled else 0)
    with on_terminal():
        forms = [
            arranged(closed_form(statistic, order, each) / scale, (N, M))
            for each in steps([parity] if parity else PARITIES, "Parities of M")
        ]
    is_even = sympy.Eq(sympy.Mod(M, 2), 0)
    expr = forms[0] if parity else sympy.Piecewise((forms[0], is_even), (forms[1], True))
    label = statistic_label(_DISPERSION, statistic, order, scaled)._replace(law=ON_UNIT_INTERVAL)
    return Formula(label, expr, finite_sizes(parity))


def statistic_label(dispersion: Label, statistic: str, order: int, scaled: bool) -> Label:
    """Return the name of a "moment" or "cumulant" of a dispersion, over N^2 if `scaled`."""
    text, latex = dispersion.text, dispersion.latex
    key = f"{dispersion.key}-{statistic}{order}" + ("" if scaled else "-unscaled")
    if scaled:
        text, latex = f"{text}/N**2", f"{latex}/N^{{2}}"
    if order == 1:
        operator, symbol = "E", r"\mathrm{E}"
    elif statistic == "moment":
        operator, symbol = "E", r"\mathrm{E}"
        text, latex = f"({text})**{order}", f"({latex})^{{{order}}}"
    elif order == 2:
        operator, symbol = "Var", r"\operatorname{Var}"
    else:
        operator, symbol = f"kappa_{order}", rf"\kappa_{{{order}}}"
    return Label(f"{operator}[{text}]", rf"{symbol}\bigl[{latex}\bigr]", key)


@cache
def closed_form(statistic: str, order: int, parity: str) -> Quotient:
    """Return the "moment" or "cumulant" of the unscaled D_bal, in the ring Q(N, M)."""
    if statistic == "moment":
        return _moment(order, parity)
    orders = steps(range(1, order + 1), f"Balanced moments, {parity} M")
    return cumulants_from_moments([closed_form("moment", r, parity) for r in orders])[-1]


def uniform_limit(order: int, parity: str = "even") -> fmpq_mpoly:
    """Return kappa_order in Q[alpha]: the limit of N^(order-1) times the cumulant, M = alpha N.

    >>> 6 * uniform_limit(1)
    alpha^4 - 3*alpha^3 + 3*alpha^2
    """
    return series_in_inverse_n(order, parity)[0]


def series_in_inverse_n(order: int, parity: str) -> Series:
    """Return N^(order-1) times the cumulant of D_bal / N^2 at M = alpha N, as a series in 1/N.

    >>> 6 * series_in_inverse_n(1, "even")[1]
    -3*alpha^4 + 8*alpha^3 - 6*alpha^2
    """
    cumulant, (alpha,) = closed_form("cumulant", order, parity), generators("alpha")
    # The denominator is monic in N alone, and the cumulant of D_bal grows as N^(order+1).
    if cumulant.top.total_degree() != cumulant.bottom.total_degree() + order + 1:
        raise ArithmeticError(f"the cumulant of order {order} has no finite non-zero limit")

    def from_highest_degree(polynomial: fmpq_mpoly) -> Series:
        coefficients = [0 * alpha] * (polynomial.total_degree() + 1)
        for (i, j), c in polynomial.terms():
            coefficients[-1 - i - j] += c * alpha**j
        return Series.of(coefficients)

    return from_highest_degree(cumulant.top) / from_highest_degree(cumulant.bottom)


def _moment(order: int, parity: str) -> Quotient:
    """Expand D^order by the trinomial theorem, and average over the blocks and then over a, b."""
    excess = PARITIES.index(parity)
    total: fmpq_mpoly = sum(
        (comb(order, u) * comb(order - u, i) * (-2) ** u * _block_mean(-excess, i, u, 0))
        * _right_mean(excess, order - u - i, 0, u)
        for u in range(order + 1)
        for i in range(order - u + 1)
    )
    by_degree: dict[int, dict[tuple[int, int], fmpq]] = defaultdict(dict)
    for (degree, power), coefficient in total.terms():
        by_degree[int(degree)][0, power] = coefficient
    top = 0 * _N
    for degree in range(2 * order + 1):  # Horner's rule puts them all over (N+1)_(2 order)
        top = top * (_N + degree) + _N.context().from_dict(by_degree[degree])
    return Quotient.of(2**order * top) / _rising(_N + 1, 2 * order)


@cache
def _right_mean(excess: int, j: int, i: int, u: int) -> fmpq_mpoly:
    """Return E[Q^j P^i V^u] for the right block, which has `excess` more points than the left."""
    k, m = (_SIZE - excess) / 2, (_SIZE + excess) / 2
    if j == 0:
        return sum(
            comb(u, n) * (-1) ** n * m ** (u - n) * _block_mean(excess, i, n, 0)
            for n in range(u + 1)
        )
    lower = partial(_right_mean, excess, j - 1)
    return lower(i + 1, u) + k * (2 * lower(i, u + 1) - m * lower(i, u))


@cache
def _block_mean(excess: int, i: int, first: int, second: int) -> fmpq_mpoly:
    """Return E[P^i S_1^first S_2^second] for a block of (M + excess) / 2 points.

    It includes the block's share of the mean of a^i (1-b)^j, and y to its degree.
    """
    if i:
        lower = partial(_block_mean, excess, i - 1)
        return _SIZE * lower(first, second + 1) - lower(first + 2, second)
    degree, size = first + 2 * second, (_SIZE + excess) / 2
    moment = _power_sum_moment(first, second).compose(_Y, size)
    return moment * _rising(size + 1, degree) * _Y**degree


@cache
def _power_sum_moment(i: int, j: int) -> fmpq_mpoly:
    """Return E[P1^i P2^j] for the sums of u and u^2 over M uniform points on (0, 1).

    By symmetry one factor P1 (or P2) is M times the first point's u (or u^2). The other factors
    split binomially between that point and the remaining M - 1.

    >>> 12 * _power_sum_moment(2, 0)
    3*M^2 + M
    """
    if i == j == 0:
        return _SIZE**0
    i, j, taken = (i - 1, j, 1) if i else (i, j - 1, 2)
    others: fmpq_mpoly = sum(
        fmpq(comb(i, g) * comb(j, h), taken + g + 2 * h + 1) * _power_sum_moment(i - g, j - h)
        for g in range(i + 1)
        for h in range(j + 1)
    )
    return _SIZE * others.compose(_Y, _SIZE - 1)


def _rising(start: fmpq_mpoly, length: int) -> fmpq_mpoly:
    return prod((start + step for step in range(length)), start=start**0)
