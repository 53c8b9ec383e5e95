"""The inverse functions that SymPy lacks, or evaluates badly."""

from collections.abc import Callable

import sympy
from flint import arb, ctx

from symdisp._numerics.intervals import certain_float

_MAX_NEWTON_STEPS = 200


class erfinv(sympy.erfinv):
    """SymPy's erfinv, for an argument so near 1 that SymPy would round it before the call.

    >>> erfinv(1 - sympy.Rational(1, 10**30)).evalf(10)
    8.148616223
    """

    def _eval_evalf(self, bits: int) -> sympy.Expr:
        return certain_float(self, bits)

    def _enclosure(self, enclose: Callable[[sympy.Expr], arb]) -> arb:
        return enclose(1 - self.args[0]).erfcinv()


class gammainccinv(sympy.Function):
    """The z with Gamma(a, z) / Gamma(a) = y, named as in SciPy.

    >>> gammainccinv(1, sympy.Rational(1, 2)).evalf(20)  # log 2
    0.69314718055994530942
    """

    nargs = 2
    is_nonnegative = True

    @classmethod
    def eval(cls, a: sympy.Expr, y: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.Zero if y == 1 else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex != 2:
            return super().fdiff(argindex)
        a = self.args[0]
        return -sympy.gamma(a) * sympy.exp(self) * self ** (1 - a)

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        a, y = self.args
        if not self.is_number or not (a > 0 and 0 < y < 1):
            return None
        return certain_float(self, bits)

    def _equation(self, unknown: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
        """Return the two sides of the defining equation, which is printed in place of the name."""
        a, y = self.args
        return sympy.uppergamma(a, unknown, evaluate=False), y * sympy.gamma(a, evaluate=False)

    def _enclosure(self, enclose: Callable[[sympy.Expr], arb]) -> arb:
        """Find the root by Newton's method, and enclose it by a change of sign.

        The logarithm of either tail is concave in log z, and we start on the side of the root
        from which the iterates then converge monotonically.
        """
        a, y = map(enclose, self.args)
        if y < 0.5:
            tail, target, sign = _upper_tail, y, -1
            z = a - 2 * y.log() + (-2 * a * y.log()).sqrt()
        else:
            tail, target, sign = _lower_tail, enclose(1 - self.args[1]), 1
            by_power = (((a + 1).lgamma() + target.log()) / a).exp()
            z = by_power.max(a - (-2 * a * target.log()).sqrt())
        for _ in range(_MAX_NEWTON_STEPS):
            z = z.mid()
            mass = tail(z, a)
            step = sign * (target / mass).log() * mass / (a * z.log() - z - a.lgamma()).exp()
            if step.contains(0):
                break
            z *= step.exp()
        margin = (z * (4 * step.abs_upper() + arb(2) ** (8 - ctx.prec))).upper()
        # FLINT magnifies the radius of an argument hugely at large a, so the ends are made exact.
        ends = (z - margin).mid(), (z + margin).mid()
        below, above = (sign * (tail(end, a) - target) for end in ends)
        return ends[0].union(ends[1]) if below < 0 < above else arb("nan")


def _upper_tail(z: arb, a: arb) -> arb:
    return z.gamma_upper(a, regularized=1)


def _lower_tail(z: arb, a: arb) -> arb:
    # FLINT's own lower tail is slow at large z, and its enclosure useless.
    return z.gamma_lower(a, regularized=1) if z < 8 else 1 - _upper_tail(z, a)
