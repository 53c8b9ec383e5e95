"""The paper's route to the balanced moments: enumerate index patterns, then integrate.

D^r is a sum over r ordered pairs of indices. Given the edges a and b, the mean of a summand
depends only on its pattern: which indices coincide, and in which block each lies. For r = 2 the
patterns are the terms of H_M(a, b). No step is shared with `balanced`, so each checks the other.
"""

from collections import Counter
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import sympy
from sympy.utilities.iterables import multiset_partitions

from symdisp.derive.polynomials import arranged, from_sympy
from symdisp.formula import Formula
from symdisp.formula.domains import EDGES, a, b
from symdisp.formula.labels import ON_UNIT_INTERVAL
from symdisp.support.arguments import Number
from symdisp.symbols import M, N
from symdisp.typeset.display import Label

G = sympy.Function("G")  # the quantile function
h = sympy.Function("h")  # h(x, y) = (x - y)^2

# A point is its block, "L" or "R", and its number among that block's distinct points.
Point = tuple[str, int]
Pairs = tuple[tuple[Point, Point], ...]

# How the paper's appendix orders the terms of H_M and names their variables, with capitals for the
# right block: the four that it integrates over, and the arguments of each h. Weights are derived.
_APPENDIX = [
    *[("xyzt", "xy zt"), ("xyzt", "xy zx"), ("xyzt", "xy xy"), ("xyzT", "xy zT")],
    *[("xyzT", "xy xT"), ("xYzT", "xY zT"), ("xYzT", "xY xT"), ("xyZT", "xy ZT")],
    *[("xYzT", "xY zY"), ("xYzT", "xY xY"), ("xYZT", "xY YT"), ("xYZT", "xY ZT")],
    *[("XYZT", "XY XY"), ("XYZT", "XY ZX"), ("XYZT", "XY ZT")],
]


class Pattern(NamedTuple):
    """A product of h over `pairs`, which `multiplicity` orderings of the indices give."""

    pairs: Pairs
    multiplicity: int

    @property
    def points(self) -> list[Point]:
        """The distinct points, left block first."""
        return sorted({point for pair in self.pairs for point in pair})

    def size(self, block: str) -> int:
        """How many distinct points lie in block "L" or "R"."""
        return sum(side == block for side, _ in self.points)

    def weight(self, left_size: Number, right_size: Number) -> sympy.Expr:
        """How many summands of D^r have this pattern, for blocks of these sizes."""
        left, right = sympy.ff(left_size, self.size("L")), sympy.ff(right_size, self.size("R"))
        return self.multiplicity * left * right


@cache
def index_patterns(power: int) -> tuple[Pattern, ...]:
    """Return the patterns of D^power, from those wholly on the left to those wholly on the right.

    >>> [(pattern.multiplicity, pattern.size("L")) for pattern in index_patterns(1)]
    [(1, 2), (2, 1), (1, 0)]
    >>> len(index_patterns(2))
    15
    """
    counts: Counter[Pairs] = Counter()
    for classes in multiset_partitions(2 * power):
        for blocks in product("LR", repeat=len(classes)):
            point = {slot: (blocks[n], n) for n, slots in enumerate(classes) for slot in slots}
            pairs = tuple((point[2 * n], point[2 * n + 1]) for n in range(power))
            if all(first != second for first, second in pairs):  # h(x, x) = 0
                counts[canonical(pairs)] += 1

    def position(pattern: Pattern) -> tuple[object, ...]:
        on_right = sum(side == "R" for pair in pattern.pairs for side, _ in pair)
        return on_right, -len(pattern.points), pattern.pairs

    return tuple(sorted((Pattern(*item) for item in counts.items()), key=position))


def canonical(pairs: Pairs) -> Pairs:
    """Return the least form under reordering the pairs, swapping within them, and renumbering."""
    return min(
        _renumbered(swapped)
        for ordering in permutations(pairs)
        for swapped in product(*((pair, pair[::-1]) for pair in ordering))
    )


def _renumbered(pairs: Pairs) -> Pairs:
    names: dict[Point, Point] = {}
    for point in (point for pair in pairs for point in pair):
        names.setdefault(point, (point[0], sum(side == point[0] for side, _ in names)))
    return tuple((names[first], names[second]) for first, second in pairs)


def pattern_of(arguments: str) -> Pattern:
    """Return the pattern of a product of h in the paper's variables, with capitals on the right.

    >>> pattern_of("xY xT").multiplicity  # h(x, y) h(x, t), with y and t in the right block
    4
    """
    points = [("LR"[letter.isupper()], ord(letter)) for letter in arguments.replace(" ", "")]
    pairs = canonical(tuple(zip(points[::2], points[1::2], strict=True)))
    (pattern,) = (each for each in index_patterns(len(pairs)) if each.pairs == pairs)
    return pattern


def appendix_terms() -> list[tuple[Pattern, str, list[str]]]:
    """Return each pattern of H_M, its four variables and the arguments of each h, as in the paper.

    >>> appendix_terms()[6][1:]
    ('xYzT', ['xY', 'xT'])
    """
    terms = [(pattern_of(pairs), variables, pairs.split()) for variables, pairs in _APPENDIX]
    assert sorted(pattern for pattern, _, _ in terms) == sorted(index_patterns(2))
    return terms


def block_average(pattern: Pattern) -> sympy.Expr:
    """Return the mean of the pattern's product given a and b, as an integral over quantiles.

    >>> block_average(index_patterns(1)[1])
    Integral(h(G(x1), G(y1))/(a*(1 - b)), (x1, 0, a), (y1, b, 1))
    """
    name = {(side, n): sympy.Symbol(f"{'xy'[side == 'R']}{n + 1}") for side, n in pattern.points}
    limits = [(name[point], *{"L": (0, a), "R": (b, 1)}[point[0]]) for point in pattern.points]
    volume = sympy.Mul(*(high - low for _, low, high in limits))
    integrand = sympy.Mul(*(h(G(name[u]), G(name[v])) for u, v in pattern.pairs))
    return sympy.Integral(integrand / volume, *limits)


@cache
def uniform_average(pattern: Pattern) -> sympy.Expr:
    """Return `block_average` for the uniform law, where G(u) = u - 1/2.

    >>> uniform_average(index_patterns(1)[0])
    a**2/6
    """
    average = block_average(pattern)
    kernel, volume = average.function.as_numer_denom()
    integrand = kernel.replace(G, lambda u: u - sympy.S.Half).replace(h, lambda x, y: (x - y) ** 2)
    polynomial = sympy.Poly(integrand, *average.variables, a, b)
    for variable, low, high in average.limits:
        primitive = polynomial.integrate(variable).as_expr()
        difference = primitive.subs(variable, high) - primitive.subs(variable, low)
        polynomial = sympy.Poly(difference, *polynomial.gens)
    return arranged(from_sympy(polynomial.as_expr(), (a, b)) / from_sympy(volume, (a, b)), (a, b))


def uniform_given_edges(power: int, left_size: sympy.Expr, right_size: sympy.Expr) -> sympy.Expr:
    """Return E[D_bal^power | a, b] for the uniform law."""
    patterns = index_patterns(power)
    return sum(each.weight(left_size, right_size) * uniform_average(each) for each in patterns)


def average_over_edges(
    polynomial: sympy.Expr, left_size: sympy.Expr, right_size: sympy.Expr
) -> sympy.Expr:
    """Integrate a polynomial in a and b against c_{N,M} a^k (b-a)^(N-M-2) (1-b)^m, 0 < a < b < 1.

    Putting a = b u turns the integral of each a^i (1-b)^j into two Beta integrals.

    >>> average_over_edges(a, M / 2, M / 2)
    (M + 2)/(2*(N + 1))
    """
    k, m, middle = sympy.symbols("k m middle", positive=True)
    factorial, gap = sympy.factorial, sympy.Dummy()
    constant = factorial(k + m + middle + 2) / (factorial(middle) * factorial(k) * factorial(m))
    sizes = {k: left_size, m: right_size, middle: N - left_size - right_size - 2}
    total = sympy.S.Zero
    for (i, j), coefficient in sympy.Poly(polynomial.subs(b, 1 - gap), a, gap).terms():
        over_u = sympy.beta(k + i + 1, middle + 1)
        over_b = sympy.beta(k + i + middle + 2, m + j + 1)
        mean = sympy.expand_func((constant * over_u * over_b).rewrite(sympy.gamma))
        total += coefficient * mean.subs(sizes)
    return sympy.factor(total)


class Term(NamedTuple):
    """One term of H_M(a, b): `coefficient` times `integral`, which is `uniform` for that law."""

    coefficient: sympy.Expr
    integral: sympy.Expr
    uniform: sympy.Expr


class HFunction(Formula):
    """H_M(a, b): as a Formula its value for the uniform law, with its `terms` for any law."""

    @property
    def terms(self) -> tuple[Term, ...]:
        """The 15 terms."""
        return tuple(
            Term(each.weight(M / 2, M / 2), block_average(each), uniform_average(each))
            for each in index_patterns(2)
        )


def h_function() -> HFunction:
    """Return H_M(a, b) = E[D_bal^2 | a, b] for even M, where a and b are the blocks' edges.

    >>> H = h_function()
    >>> H.terms[1].coefficient, H.terms[1].uniform
    (2*M*(M/2 - 2)*(M/2 - 1), a**4/30)
    >>> H.exact(M=2, a="1/2", b="1/2")
    31/60
    """
    value = from_sympy(uniform_given_edges(2, M / 2, M / 2), (a, b, M))
    label = Label("H_M(a, b)", "H_{M}(a,b)", "h-function", ON_UNIT_INTERVAL)
    return HFunction(label, arranged(value, (a, b, M)), EDGES)
