"""A derived result: its expression, its auxiliary definitions and its domain.

The class stays in this module because pickles name it here.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import mpmath
import sympy

from symdisp.formula.cases import case_at, digits_of, floats_of, parts, substituted
from symdisp.formula.domains import Arguments, Domain
from symdisp.formula.pickles import parts_of, state_of
from symdisp.formula.special import without_overflow
from symdisp.support.arguments import Number, choice
from symdisp.typeset.arrangement import Case, closed, written_out
from symdisp.typeset.display import Label, Statement, latex_display, notebook_display, text_display
from symdisp.typeset.numbers import printable
from symdisp.typeset.page import page_for


def _on_closed_form(operation: str) -> Callable[..., Any]:
    def method(self: "Formula", *others: Any) -> Any:
        return getattr(self._closed, operation)(*others)

    return method


class Formula:
    """A closed form, as the package's functions return it. Its constructor is internal.

    To SymPy it is one expression with its definitions put in, so `sympify`, `diff`, `series`,
    `simplify`, `latex`, `plot` and arithmetic take it as it is. That expression leaves out the
    special cases, such as alpha = 1 or an infinite value, which the methods here give. Formulas
    with the same expression and domain are equal, whatever they are called. `series` raises
    PoleError where a threshold is singular, as at alpha = 0.

    A formula is factored over the rationals, and a long factor is collected in its leading
    variable. A notebook shows the first 200 lines of an equation.

    >>> import symdisp as sd
    >>> sd.balanced_moment(1).exact(N=10, M=4)
    49/1100
    >>> from symdisp.symbols import alpha
    >>> sympy.diff(sd.limit_cumulant(1, sd.Gaussian()), alpha).evalf(12, subs={alpha: "1/2"})
    2.31228458763
    """

    def __init__(
        self,
        label: Label,
        expr: sympy.Expr,
        domain: Domain,
        where: Mapping[sympy.Symbol, sympy.Expr] = {},
        special: Sequence[Case] = (),
    ) -> None:
        """`special` holds the cases in which `expr` does not apply. The first that holds counts."""
        if label.law and label.law.scale.is_Add:  # write (b - a)/2, and not b/2 - a/2
            tidy = {label.law.scale: sympy.factor_terms(label.law.scale)}
            expr = expr.xreplace(tidy)
            special = [case._replace(expr=case.expr.xreplace(tidy)) for case in special]
        self._label = label
        self._expr = expr
        self._domain = domain
        self._where = dict(where)
        self._special = tuple(special)

    @property
    def expr(self) -> sympy.Expr:
        """The expression, in ``symdisp.symbols`` and the auxiliary symbols of `where`.

        Warning: SymPy takes those for constants, though they depend on alpha, so a derivative,
        series or limit of `expr` is wrong. Give SymPy the formula itself: ``diff(f, alpha)``.
        """
        return self._expr

    @property
    def where(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The definition of each auxiliary symbol. A definition may use the ones after it."""
        return dict(self._where)

    def exact(self, **arguments: Number) -> sympy.Expr:
        """Return the exact value: a Rational whenever the formula and the arguments are rational.

        One of over 640 digits is of a subclass that prints at any length, as do the results of
        arithmetic that starts from it.

        >>> import symdisp as sd
        >>> sd.balanced_cumulant(2).exact(N=4, M=3)
        7/2880
        """
        values = self._arguments.values(arguments)
        case = case_at(self._cases, values)
        return printable(substituted(case.expr, case.where, values))

    def evalf(self, digits: int = 15, **arguments: Number) -> mpmath.mpf:
        """Return the value with at least `digits` correct significant digits.

        >>> import mpmath, symdisp as sd
        >>> mpmath.nstr(sd.balanced_moment(1).evalf(25, N=10, M=4), 25)
        '0.04454545454545454545454545'
        """
        values = self._arguments.values(arguments)
        return digits_of(case_at(self._cases, values), values, digits)

    def __call__(self, /, *positional: Any, **arguments: Any) -> Any:
        """Return floats for numbers or arrays, which broadcast. Each is within 3e-16, relatively.

        Arguments may also be given in order: N and M, or alpha, then p or x, then d. A value beyond
        the range of floats comes out as inf or 0; `evalf` has no such limit.

        >>> import symdisp as sd
        >>> sd.limit_cumulant(1, sd.Uniform())(alpha=[0.5, 1])
        array([0.07291667, 0.16666667])
        """
        given = self._arguments.by_name(positional, arguments)
        is_curve = len(self._arguments.names) == len(positional) == 1
        if is_curve and isinstance(positional[0], complex):
            return self._plotted(positional[0])
        points, shape = self._arguments.points(given)
        floats = floats_of(self._cases, points).reshape(shape)
        return floats if floats.ndim else float(floats)

    def latex(
        self,
        width: Number = "article",
        *,
        numbered: bool = False,
        bare: bool = False,
        expand: bool = False,
    ) -> str:
        r"""Return an amsmath display, with the definitions, the domain and the law.

        `width` is the column's: "article", "twocolumn", "beamer", or TeX points, for Computer
        Modern of up to 11 pt. If `numbered`, each equation has a number and a stable \label.
        `bare` leaves out the lines under the equation. `expand` multiplies the right side out,
        except for a denominator that holds a sum.
        """
        for name, flag in {"numbered": numbered, "bare": bare, "expand": expand}.items():
            choice(flag, name, (True, False))
        page = page_for(width, numbered)
        return latex_display(self._statements(), page, bare=bare, expand=expand)

    def python(self, name: str = "value") -> str:
        """Return the source of a standalone module, in which the function `name` is this formula.

        The module needs NumPy, and mpmath unless the formula is rational. Its function takes
        numbers, for which it returns a Fraction or an mpf, or arrays, for which it returns floats.

        >>> import symdisp as sd
        >>> exec(sd.balanced_moment(1).python("mean"), module := {})
        >>> module["mean"](N=10, M=4)
        Fraction(49, 1100)
        """
        from symdisp.formula.export import python_module  # Jinja is slow to import

        return python_module(name, self._label, self._domain, self._arguments, self._cases)

    def _repr_latex_(self) -> str:
        return notebook_display(self._statements())

    def __repr__(self) -> str:
        return text_display(self._statements())

    # SymPy's view of a formula.

    @cached_property
    def _closed(self) -> sympy.Expr:
        # A special case of a real variable is left out, as it would spoil derivatives and series.
        kept = [
            (closed(case.expr, case.where), case.condition)
            for case in self._special
            if all(symbol.is_integer for symbol in case.condition.free_symbols)
        ]
        general = closed(self._expr, self._where)
        return sympy.Piecewise(*kept, (general, True)) if kept else general

    def _sympy_(self) -> sympy.Expr:
        return without_overflow(self._closed)

    def _latex(self, printer: Any) -> Any:
        return printer._print(self._closed)

    _pretty = _latex

    __pos__, __neg__, __abs__ = map(_on_closed_form, ["__pos__", "__neg__", "__abs__"])
    __add__, __radd__ = map(_on_closed_form, ["__add__", "__radd__"])
    __sub__, __rsub__ = map(_on_closed_form, ["__sub__", "__rsub__"])
    __mul__, __rmul__ = map(_on_closed_form, ["__mul__", "__rmul__"])
    __truediv__, __rtruediv__ = map(_on_closed_form, ["__truediv__", "__rtruediv__"])
    __pow__, __rpow__ = map(_on_closed_form, ["__pow__", "__rpow__"])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Formula):
            return NotImplemented
        is_arranged_alike = (self._expr, self._where) == (other._expr, other._where)
        is_same = is_arranged_alike or self._closed == other._closed
        return is_same and self._domain.text == other._domain.text

    def __hash__(self) -> int:
        return hash(self._closed)

    def _plotted(self, point: complex) -> float:
        """Serve SymPy's plot, which calls with complex numbers and leaves a gap at nan."""
        try:
            return math.nan if point.imag else self(point.real)
        except ValueError:
            return math.nan

    # Pickles.

    def __getstate__(self) -> dict[str, Any]:
        general = Case(sympy.true, self._expr, self._where)
        return state_of(self._label, self._domain, [general, *self._special])

    def __setstate__(self, state: dict[str, Any]) -> None:
        label, domain, (general, *special) = parts_of(state)
        Formula.__init__(self, label, general.expr, domain, general.where, special)

    # For the package's own printers and checks.

    @cached_property
    def _arguments(self) -> Arguments:
        return Arguments(self._domain, self._label.law)

    @cached_property
    def _cases(self) -> tuple[Case, ...]:
        """The special cases and then the general ones. The first whose condition holds applies."""
        if self._domain.cases:
            return *self._special, *parts(self._expr, self._where)
        return *self._special, Case(sympy.true, self._expr, self._where)

    def _statements(self) -> list[Statement]:
        """Return what there is to print: one equation, or one for each part of the domain."""
        shown = [
            case._replace(expr=written_out(case.expr)) if self._special else case
            for case in self._cases
        ]
        special, general = shown[: len(self._special)], shown[len(self._special) :]
        *earlier, last = (
            Statement(self._label, case.expr, domain, case.where)
            for case, domain in zip(general, self._domain.cases or [self._domain], strict=True)
        )
        return [*earlier, last._replace(special=special)]
