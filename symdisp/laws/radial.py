"""A rotationally symmetric law with a user's density."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy

from symdisp.density.certified.integrals import total_mass
from symdisp.density.certified.reading import checked_arguments, checked_pieces, divided
from symdisp.density.pieces import Pieces
from symdisp.density.pieces import x as position
from symdisp.laws.base import Law
from symdisp.support.arguments import Number, integer


@dataclass(frozen=True)
class Radial(Law):
    """The law in dimension `d` whose density at distance `r` from 0 is proportional to `expr`.

    So |X| has a density proportional to r**(d-1) * expr. `support` holds the values of r, in any
    of the forms that `Density` takes.

    >>> r = sympy.Symbol("r")
    >>> Radial(sympy.exp(-r), r, 3, (0, sympy.oo))
    Radial(expr=exp(-r), r=r, d=3, support=((0, oo),))
    """

    expr: Any
    r: sympy.Symbol
    d: Number
    support: Any

    def __post_init__(self) -> None:
        expr, support = checked_arguments(self.expr, self.r, "r", self.support, is_radial=True)
        self._store(expr=expr, d=integer(self.d, "d", 1), support=support)
        _ = self.pieces  # which refuses what is no density

    @cached_property
    def pieces(self) -> Pieces:
        return _normalised(self.expr.xreplace({self.r: position}), self.d, self.support)

    def check_normalised(self) -> None:
        """It is so by construction."""


@lru_cache(maxsize=32)  # for a process that is sent the same law many times
def _normalised(expr: sympy.Expr, d: int, support: Any) -> Pieces:
    pieces = checked_pieces(position ** (d - 1) * expr, support)
    return Pieces.of_distance(divided(pieces, total_mass(pieces)), d)
