"""A law on the line with a user's density."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy

from symdisp.density.certified.integrals import total_mass
from symdisp.density.certified.reading import checked_arguments, checked_pieces, divided
from symdisp.density.certified.shape import folded
from symdisp.density.pieces import Pieces
from symdisp.density.pieces import x as position
from symdisp.laws.base import Law


@dataclass(frozen=True)
class Density(Law):
    """The law on the line whose density is proportional to `expr`, a SymPy expression in `x`.

    `support` is an Interval, a Union of them, a pair (low, high) or a list of pairs.

    >>> x = sympy.Symbol("x")
    >>> Density(1 - abs(x), x, (-1, 1))
    Density(expr=1 - Abs(x), x=x, support=((-1, 1),))
    """

    expr: Any
    x: sympy.Symbol
    support: Any
    d = 1

    def __post_init__(self) -> None:
        expr, support = checked_arguments(self.expr, self.x, "x", self.support)
        self._store(expr=expr, support=support)
        _ = self.pieces  # which refuses what is no density

    @cached_property
    def pieces(self) -> Pieces:
        return _normalised(self.expr.xreplace({self.x: position}), self.support)

    def check_normalised(self) -> None:
        """It is so by construction."""


@lru_cache(maxsize=32)  # for a process that is sent the same law many times
def _normalised(expr: sympy.Expr, support: Any) -> Pieces:
    pieces = checked_pieces(expr, support)
    center, halves = folded(pieces)
    total = total_mass(halves or pieces)
    return Pieces(divided(pieces, total), divided(halves or [], total), center)
