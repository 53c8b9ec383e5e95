"""What every law offers to the rest of the package."""

from typing import Any, NamedTuple

import sympy

from symdisp._arguments import Number, integer, shown
from symdisp.symbols import d as symbolic_d

# The variable of every Piece: a position on the line, or a distance from the centre.
x = sympy.Symbol("x", real=True)


class Piece(NamedTuple):
    """A density in `x` that is smooth and not identically zero between `low` and `high`."""

    low: sympy.Expr
    high: sympy.Expr
    density: sympy.Expr

    def mirrored(self) -> "Piece":
        """Return the piece of -X."""
        return Piece(-self.high, -self.low, self.density.xreplace({x: -x}))


class Law:
    """The distribution of one point in dimension `d`. Immutable and picklable."""

    d: Any  # an int; Gaussian and Ball also take the symbol d

    @property
    def _center(self) -> sympy.Expr:
        """The centre of symmetry of a symmetric law on the line; 0 otherwise."""
        return sympy.S.Zero

    @property
    def _radial_pieces(self) -> tuple[Piece, ...] | None:
        """The density of |X - centre|, in order; None unless the law is rotationally symmetric."""
        return None

    @property
    def _line_pieces(self) -> tuple[Piece, ...] | None:
        """The density of X, in order; None unless the law is on the line and has one."""
        radial, center = self._radial_pieces, self._center
        if self.d != 1 or radial is None:
            return None
        left = [Piece(center - b, center - a, f.subs(x, center - x) / 2) for a, b, f in radial]
        right = [Piece(center + a, center + b, f.subs(x, x - center) / 2) for a, b, f in radial]
        return (*reversed(left), *right)


def dimension(d: Number, most: int | None = None) -> Any:
    """Return a positive int, or the symbol d for that symbol or its name."""
    if str(d) == "d" and isinstance(d, str | sympy.Symbol):
        return symbolic_d
    return integer(d, "d", 1, most)


def checked_law(law: object, *, symbolic: bool = False) -> Law:
    """Return `law` if it is one, with a numeric dimension unless `symbolic`."""
    if not isinstance(law, Law):
        raise TypeError(f"law must be a law such as symdisp.Gaussian(d=2), got {shown(law)}")
    if not symbolic and not isinstance(law.d, int):
        raise ValueError("d must be an integer here, not the symbol d")
    return law
