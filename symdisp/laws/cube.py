"""The uniform law on a cube."""

from dataclasses import dataclass
from functools import cached_property, partial

import sympy

from symdisp._arguments import Number, integer
from symdisp.laws.base import Law
from symdisp.laws.exact.pieces import Pieces
from symdisp.laws.parameters import float_length, length
from symdisp.laws.uniform import Uniform, uniform_draws
from symdisp.laws.views import Draws, Facts, Floats, Splits, Standard


@dataclass(frozen=True)
class Cube(Law):
    """The uniform law on a centred cube. For formulas, `side` may be a symbol.

    >>> Cube(10)
    Cube(d=10, side=1)
    """

    d: Number
    """Dimension"""
    side: Number = 1
    """Side"""

    def __post_init__(self) -> None:
        self._store(d=integer(self.d, "d", 1), side=length(self.side, "side"))

    @cached_property
    def standard(self) -> Standard:
        return Standard("ball", self.side / 2) if self.d == 1 else Standard("cube", self.side)

    @cached_property
    def facts(self) -> Facts:
        diagonal = sympy.sqrt(self.d) * self.side
        return Facts(
            diagonal, symmetric=True, isotropic=self.d == 1, log_concave=True, box=self.d > 1
        )

    @cached_property
    def pieces(self) -> Pieces | None:
        return Uniform(-self.side / 2, self.side / 2).pieces if self.d == 1 else None

    @cached_property
    def floats(self) -> Floats | None:
        from symdisp.laws.sums.cube_floats import CubeFloats  # SciPy is slow to load

        return super().floats if self.pieces else CubeFloats(self.d, self.side)

    @cached_property
    def splits(self) -> Splits | None:
        from symdisp.laws.sums import cube, splits

        if self.pieces:
            return super().splits
        return Splits(partial(cube.cube_split, self.d, self.side), splits.MAX_DIGITS)

    @cached_property
    def draws(self) -> Draws:
        return uniform_draws(self.d, float_length(self.side))
