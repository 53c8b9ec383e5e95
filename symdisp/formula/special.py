"""Thresholds as SymPy functions that keep their digits, and have derivatives, series and plots."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from math import factorial, nan
from typing import Any

import mpmath
import numpy as np
import sympy
from flint import arb
from sympy.core.function import PoleError
from sympy.printing.codeprinter import PrintMethodNotImplementedError

from symdisp.algorithms.interval_roots import enclosed_root
from symdisp.algorithms.intervals import certain_float
from symdisp.support.arguments import binary_value

_FLOAT_BITS = 53
_PRINTED: dict[str, type["Smooth"]] = {}  # the functions that printed code calls by name
LAMBDIFIED: list[sympy.Basic] = []  # the equations and densities that it refers to by position


class Smooth(sympy.Expr):
    """What SymPy needs of a real function that has derivatives and an `_enclosure`."""

    def _is_outside(self) -> bool:
        """Whether the arguments are known to lie outside the open set on which it is smooth."""
        return False

    def _eval_evalf(self, bits: int) -> sympy.Expr | None:
        return None if self.free_symbols or self._is_outside() else certain_float(self, bits)

    def _eval_nseries(self, x: sympy.Symbol, n: int, logx: Any = None, cdir: int = 0) -> sympy.Expr:
        terms, derivative = [], self
        for power in range(max(int(sympy.ceiling(n)), 1)):
            derivative = derivative.diff(x) if power else derivative
            terms.append(_at_zero(derivative, x) * x**power / factorial(power))
        return sympy.Add(*terms) + sympy.Order(x ** len(terms), x)

    def _eval_as_leading_term(self, x: sympy.Symbol, logx: Any = None, cdir: int = 0) -> sympy.Expr:
        if leading := _at_zero(self, x) or _at_zero(self.diff(x), x) * x:
            return leading
        raise PoleError(f"{self} has no leading power at {x} = 0")

    def _refuse(self, printer: Any) -> str:
        raise PrintMethodNotImplementedError(
            f"{type(printer).__name__} has no function for {type(self).__name__}; "
            "Formula.python() gives a standalone Python module"
        )

    def _lambdacode(self, printer: Any) -> str:
        """Print a call for `lambdify`, and have it import what is called.

        The call works only in this process, so a printer of code for others to run is refused.
        """
        if printer._settings["fully_qualified_modules"]:
            return self._refuse(printer)
        _PRINTED[name := type(self).__name__] = type(self)
        function = "mpmath_value" if printer.printmethod == "_mpmathcode" else "lambdified_value"
        listed = ", ".join(map(printer._print, self._code_arguments()))
        return f"{printer._module_format(f'{__name__}.{function}')}({name!r}, {listed})"

    _numpycode = _scipycode = _mpmathcode = _pythoncode = _lambdacode
    _mcode = _octave = _maple = _refuse

    def _code_arguments(self) -> Sequence[Any]:
        return self.args

    @classmethod
    def _called(cls, *arguments: Any) -> sympy.Expr:
        """Return the function of its `_code_arguments`."""
        return cls(*arguments)

    @classmethod
    def _in_floats(cls, *arrays: Any) -> Any:
        return np.vectorize(_float_value, [float], excluded={0})(cls._called, *arrays)[()]


def lambdified_index(item: sympy.Basic) -> int:
    """Return the position in `LAMBDIFIED` of something that code cannot hold."""
    if item not in LAMBDIFIED:
        LAMBDIFIED.append(item)
    return LAMBDIFIED.index(item)


def lambdified_value(name: str, *arguments: Any) -> Any:
    """Return a value to code that `lambdify` made, in the arguments' own kind of number."""
    if any(isinstance(each, mpmath.mpf) for each in arguments):
        return mpmath_value(name, *arguments)
    if any(isinstance(each, sympy.Basic) for each in arguments):
        return _PRINTED[name]._called(*arguments)
    # SymPy's plots pass real numbers as complex ones.
    reals = (np.where(np.imag(x) == 0, np.real(x), nan) for x in arguments)
    return _PRINTED[name]._in_floats(*reals)


def mpmath_value(name: str, *arguments: Any) -> mpmath.mpf:
    """Return a value at mpmath's precision, even for arguments that are floats."""
    exact = (sympy.Rational(binary_value(mpmath.mpmathify(each))) for each in arguments)
    value = _PRINTED[name]._called(*exact).evalf(mpmath.mp.dps + 3)
    return mpmath.mpf(value if value.is_Number else nan)


def without_overflow(expr: sympy.Expr) -> sympy.Expr:
    """Return an equal expression, which `lambdify` never evaluates in NumPy's integers.

    Those overflow silently, at N = 1000 already. SymPy's printers consult only the class of a node,
    so the top node becomes one of a subclass that differs in nothing but its NumPy code.

    >>> n = sympy.Symbol("n", integer=True)
    >>> sympy.lambdify(n, without_overflow(n**7 + 1))(np.array([1000]))
    array([1.e+21])
    """
    has_integers = any(symbol.is_integer for symbol in expr.free_symbols)
    if has_integers and type(expr) in (sympy.Add, sympy.Mul, sympy.Piecewise):
        return _without_overflow(expr.func)(*expr.args, evaluate=False)
    return expr


@cache
def _without_overflow(kind: type) -> type:
    def numpy_code(self: sympy.Expr, printer: Any) -> str:
        integers = [printer._print(s) for s in sympy.ordered(self.free_symbols) if s.is_integer]
        names = ", ".join(integers)
        function = f"lambda {names}: {printer._print(plain(self))}"
        if len(integers) < len(self.free_symbols):  # the arithmetic is in floats anyway
            return f"({function})({', '.join(f'1.0*{name}' for name in integers)})"
        # numpy.vectorize hands its function Python's integers, which are exact.
        return f"{printer._module_format('numpy.vectorize')}({function}, 'd')({names})[()]"

    def plain(self: sympy.Expr) -> sympy.Expr:
        return kind(*self.args, evaluate=False)

    members = {
        "func": kind,  # so whatever SymPy rebuilds is plain
        "_numpycode": numpy_code,
        "__eq__": lambda self, other: plain(self) == other,
        "__hash__": kind.__hash__,  # type: ignore[dict-item]
        "__reduce_ex__": lambda self, protocol: (sympy.sympify, (plain(self),)),
    }
    return type(kind.__name__, (kind,), members)


def _at_zero(expr: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    value = expr.subs(x, 0)
    is_infinite = value.has(sympy.oo, -sympy.oo, sympy.zoo) and not value.is_finite
    if is_infinite or value.has(sympy.nan) or any(f._is_outside() for f in value.atoms(Smooth)):
        raise PoleError("a threshold has no Taylor series at the end of its range")
    return value


@lru_cache(maxsize=4096)  # a closed expression holds the same threshold many times
def _float_value(function: Callable[..., sympy.Expr], *arguments: float) -> float:
    if not np.isfinite(arguments).all():
        return nan
    value = function(*map(sympy.Rational, arguments))._eval_evalf(_FLOAT_BITS)
    return nan if value is None else float(value)


class Inverse(Smooth, sympy.Function):
    """The root of an equation, which a display prints in place of the function's name."""

    def _equation(self, unknown: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
        """Return the two sides of the equation."""
        raise NotImplementedError

    def _bracket(self) -> tuple[sympy.Expr, sympy.Expr] | None:
        """Return the ends between which to seek the root, if there are other roots outside."""
        return None


class erfcinv(Smooth, sympy.erfcinv):
    """SymPy's erfcinv, which there has no values. Unlike erfinv(1 - y), it keeps a tiny y.

    >>> erfcinv(1e-30)
    8.14861622316987
    """

    def _is_outside(self) -> bool:
        (y,) = self.args
        return bool(y.is_positive is False or (2 - y).is_positive is False)

    def _eval_is_extended_real(self) -> bool | None:
        return (self.args[0].is_number and not self._is_outside()) or None

    def _enclosure(self, enclose: Callable[[sympy.Expr], arb]) -> arb:
        return enclose(self.args[0]).erfcinv()

    def _mcode(self, printer: Any) -> str:
        return f"InverseErfc[{printer._print(self.args[0])}]"

    def _octave(self, printer: Any) -> str:
        return f"erfcinv({printer._print(self.args[0])})"

    @classmethod
    def _in_floats(cls, *arrays: Any) -> Any:
        from scipy import special

        return special.erfcinv(*arrays)


class erfinv(sympy.erfinv):
    """Stands in old pickles of exact values, and loads as an `erfcinv`."""

    @classmethod
    def eval(cls, y: sympy.Expr) -> sympy.Expr:
        return erfcinv(1 - y)


class gammainccinv(Inverse):
    """The z with Gamma(a, z) / Gamma(a) = y, named as in SciPy.

    >>> gammainccinv(1, sympy.Rational(1, 2)).evalf(20)  # log 2
    0.69314718055994530942
    """

    nargs = 2
    is_extended_nonnegative = True

    @classmethod
    def eval(cls, a: sympy.Expr, y: sympy.Expr) -> sympy.Expr | None:
        if y.is_zero:
            return sympy.oo
        return sympy.S.Zero if (y - 1).is_zero else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex != 2:
            return super().fdiff(argindex)
        a = self.args[0]
        return -sympy.gamma(a) * sympy.exp(self) * self ** (1 - a)

    def _is_outside(self) -> bool:
        a, y = self.args
        return any(each.is_positive is False for each in (a, y, 1 - y))

    def _eval_is_finite(self) -> bool | None:
        return self.args[1].is_positive or None

    @classmethod
    def _in_floats(cls, *arrays: Any) -> Any:
        from scipy import special

        return special.gammainccinv(*arrays)

    def _mcode(self, printer: Any) -> str:
        return "InverseGammaRegularized[{}, {}]".format(*map(printer._print, self.args))

    def _octave(self, printer: Any) -> str:
        return "gammaincinv({1}, {0}, 'upper')".format(*map(printer._print, self.args))

    def _equation(self, unknown: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
        a, y = self.args
        return sympy.uppergamma(a, unknown, evaluate=False), y * sympy.gamma(a, evaluate=False)

    def _enclosure(self, enclose: Callable[[sympy.Expr], arb]) -> arb:
        """Solve for the smaller tail, starting from a bound on the root."""
        a, y = map(enclose, self.args)
        if y < 0.5:
            bound = a - 2 * y.log() + (-2 * a * y.log()).sqrt()
            return enclosed_root(lambda z: _upper_tail(z, a), lambda _: y, arb(0), None, bound)
        rest = enclose(1 - self.args[1])
        by_power = (((a + 1).lgamma() + rest.log()) / a).exp()
        bound = by_power.max(a - (-2 * a * rest.log()).sqrt())
        return enclosed_root(lambda _: rest, lambda z: _lower_tail(z, a), arb(0), None, bound)


def _upper_tail(z: arb, a: arb) -> arb:
    return z.gamma_upper(a, regularized=1)


def _lower_tail(z: arb, a: arb) -> arb:
    # FLINT's own lower tail is slow at large z, and its enclosure useless.
    return z.gamma_lower(a, regularized=1) if z < 8 else 1 - _upper_tail(z, a)
