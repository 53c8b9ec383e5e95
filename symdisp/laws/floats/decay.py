"""How fast a density falls, which decides the tilts that diverge."""

import numpy as np
import sympy

from symdisp.laws.exact.pieces import Piece, x
from symdisp.laws.floats.logarithms import log_function

_UNKNOWN = "cannot tell how the density decays, and so which tilts diverge"
_OCTAVES = 2.0 ** np.arange(300)


class Tail:
    """How a density f behaves towards an infinite end of its piece."""

    _far = sympy.Symbol("far", positive=True)

    def __init__(self, piece: Piece, end: sympy.Expr) -> None:
        shape = piece.density.as_independent(x, as_Add=False)[1]
        self._outwards = shape.xreplace({x: sympy.sign(end) * x})
        self._log_density = sympy.expand_log(sympy.log(self._outwards.xreplace({x: self._far})))

    def decay(self) -> sympy.Expr:
        """Return the limit of -log(f)/x^2. Tilts below its negative diverge.

        >>> Tail(Piece(sympy.S(0), sympy.oo, x * sympy.exp(-(x**2) / 2)), sympy.oo).decay()
        1/2
        """
        limit = self._limit(-self._log_density / self._far**2)
        # SymPy's limit can be wrong, as for erf(x + 1) - erf(x - 1), so check it on values.
        ratios = -log_function(self._outwards)(_OCTAVES) / _OCTAVES**2
        if len(last := ratios[np.isfinite(ratios)][-2:]) == 2:
            before, after = abs(last - float(limit)) if limit.is_finite else -last
            if after >= before and not np.isclose(last[1], float(limit), rtol=1e-9, atol=0):
                raise ArithmeticError(_UNKNOWN)
        return limit

    def power(self, decay: sympy.Expr) -> sympy.Expr:
        """Return the k for which f exp(decay x^2) behaves as |x|^k; it may be infinite."""
        return self._limit((self._log_density + decay * self._far**2) / sympy.log(self._far))

    def _limit(self, expr: sympy.Expr) -> sympy.Expr:
        # SymPy cannot see past a wave, so freeze it at two heights and insist on one answer.
        waves = [w for w in expr.atoms(sympy.sin, sympy.cos) if w.args[0].is_polynomial()]
        frozen = {expr.xreplace(dict.fromkeys(waves, sympy.Rational(k, 7))) for k in (2, 3)}
        try:
            (limit,) = {sympy.limit(calm, self._far, sympy.oo) for calm in frozen}
        except (NotImplementedError, ValueError, sympy.PoleError):
            limit = sympy.nan
        if not (limit.is_number and limit.is_extended_real) or limit.has(sympy.Limit):
            raise ArithmeticError(_UNKNOWN)
        return limit
