"""How a printed result is compared with ours, and how the verdict follows."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import sympy
from scipy.integrate import quad

from symdisp.formula import Formula

AGREES, CONDITIONAL, DIFFERS = "agrees", "agrees under a condition", "differs"

# Results in floats have ten correct digits or more.
_TOLERANCE = 1e-9


class Comparison(NamedTuple):
    """The printed result and ours at one place."""

    at: str
    printed: Any
    ours: Any
    same: bool
    forms: tuple[sympy.Expr, sympy.Expr] | None = None  # the two closed forms, where there are any
    meets_condition: bool = False


class Claim(NamedTuple):
    """A result of the paper. The texts are prose with $math$, and never set the verdict."""

    name: str
    section: str
    compare: Callable[[], Iterable[Comparison]]
    nature: str = ""  # of a difference: "misprint", "stated assumption", "conjecture", ...
    note: str = ""  # the corrected form, or the condition


class Finding(NamedTuple):
    claim: Claim
    verdict: str
    witness: Comparison  # the first comparison that fails, or else the first of all


def judge(claim: Claim) -> Finding:
    """Run a claim's comparisons. It holds under its condition if all that meet it succeed."""
    comparisons = list(claim.compare())
    failures = [each for each in comparisons if not each.same]
    if not failures:
        return Finding(claim, AGREES, comparisons[0])
    conditional = [each.same for each in comparisons if each.meets_condition]
    return Finding(claim, CONDITIONAL if conditional and all(conditional) else DIFFERS, failures[0])


def exactly(at: str, printed: Any, ours: Any) -> Comparison:
    """Compare two exact numbers."""
    first, second = sympy.S.One * printed, sympy.S.One * ours
    return Comparison(at, first, second, first == second)


def numerically(at: str, printed: Any, ours: Any) -> Comparison:
    """Compare two floats."""
    first, second = complex(printed), float(ours)
    return Comparison(at, first.real, second, abs(first - second) <= _TOLERANCE * abs(second))


def symbolically(printed: sympy.Expr, ours: Formula, **point: Any) -> Comparison:
    """Compare two closed forms as expressions, and show their values at one point."""
    values = {v: sympy.Rational(point[v.name]) for v in ours._domain.variables}
    first, second = printed.subs(ours.where).subs(values), ours.exact(**point)
    if not second.is_Rational:
        first, second = float(first.evalf(30)), float(ours.evalf(**point))
    same = sympy.cancel(sympy.expand(printed - ours.expr)) == 0
    return Comparison(place(**point), first, second, same, (printed, ours.expr))


def integral(function: Callable[[float], float], low: float, high: float) -> float:
    """Integrate well within the tolerance of `numerically`, without the package's quadrature."""
    return quad(function, low, high, epsabs=0, epsrel=1e-12)[0]


def place(**point: Any) -> str:
    r"""Describe a point.

    >>> print(place(alpha="1/2", p=1))
    $\alpha = 1/2$, $p = 1$
    """
    return ", ".join(f"${name} = {value}$" for name, value in point.items()).replace(
        "alpha", r"\alpha"
    )
