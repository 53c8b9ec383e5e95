"""A derived result: its expression, its auxiliary definitions and its domain."""

from collections.abc import Mapping

import mpmath
import sympy

from symdisp._arguments import Number
from symdisp._domains import Domain
from symdisp._numerics.intervals import certain_digits, enclosure
from symdisp._special import erfinv
from symdisp._typeset.display import Label, Statement, latex_display, notebook_display, text_display
from symdisp.laws.base import Law
from symdisp.symbols import alpha

__all__ = ["Formula", "Label", "correction_label", "limit_label"]  # only Formula is public API


def limit_label(order: int, law: Law) -> Label:
    """Return the name of a large-N cumulant, in the paper's notation."""
    return Label(f"kappa_{order}", rf"\kappa_{{{order}}}^{{({law.d})}}(\alpha)")


def correction_label(order: int, law: Law) -> Label:
    """Return the name of the 1/N term of a cumulant."""
    text = "mean_correction" if order == 1 else f"delta_{order}"
    return Label(text, rf"\delta_{{{order}}}^{{({law.d})}}(\alpha)")


class Formula:
    """A closed form, as the package's functions return it. Its constructor is internal.

    >>> import symdisp as sd
    >>> sd.balanced_moment(1).exact(N=10, M=4)
    49/1100
    """

    def __init__(
        self,
        label: Label,
        expr: sympy.Expr,
        domain: Domain,
        where: Mapping[sympy.Symbol, sympy.Expr] = {},
        at_alpha_one: sympy.Expr | None = None,
    ) -> None:
        """`at_alpha_one` is the value at alpha = 1, where `expr` itself is 0/0 or undefined."""
        self._label = label
        self._expr = expr
        self._domain = domain
        self._where = dict(where)
        self._at_alpha_one = at_alpha_one

    @property
    def expr(self) -> sympy.Expr:
        """The expression, in ``symdisp.symbols`` and the auxiliary symbols of `where`."""
        return self._expr

    @property
    def where(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The definition of each auxiliary symbol. A definition may use the ones after it."""
        return dict(self._where)

    def exact(self, **arguments: Number) -> sympy.Expr:
        """Return the exact value: a Rational whenever the formula and the arguments are rational.

        >>> import symdisp as sd
        >>> sd.balanced_cumulant(2).exact(N=4, M=3)
        7/2880
        """
        expr, where, values = self._at(arguments)
        for symbol in reversed(where):
            values[symbol] = value = where[symbol].subs(values)
            if isinstance(value, sympy.erfinv) and value.args[0] > 0.99:
                values[symbol] = erfinv(*value.args)
        return expr.xreplace(values)

    def evalf(self, digits: int = 15, **arguments: Number) -> mpmath.mpf:
        """Return the value with at least `digits` correct significant digits.

        >>> import mpmath, symdisp as sd
        >>> mpmath.nstr(sd.balanced_moment(1).evalf(25, N=10, M=4), 25)
        '0.04454545454545454545454545'
        """
        expr, where, values = self._at(arguments)
        if not where:
            # Rational values come out exact, so that a zero is known to be one.
            expr = expr.xreplace(values)
        (value,) = certain_digits(lambda: [enclosure(expr, where | values)], digits)
        return value

    def latex(self) -> str:
        """Return an amsmath display, with the definitions and the domain, broken to fit a page."""
        return latex_display(self._statements())

    def _repr_latex_(self) -> str:
        return notebook_display(self._statements())

    def __repr__(self) -> str:
        return text_display(self._statements())

    def _statements(self) -> list[Statement]:
        """Return what there is to print: one equation, or one for each branch."""
        domains = self._domain.cases or [self._domain]
        branches = [each.expr for each in self._expr.args] if self._domain.cases else [self._expr]
        return [
            Statement(self._label, branch, domain, self._where, self._at_alpha_one)
            for branch, domain in zip(branches, domains, strict=True)
        ]

    def _at(
        self, arguments: Mapping[str, Number]
    ) -> tuple[sympy.Expr, dict[sympy.Symbol, sympy.Expr], dict[sympy.Symbol, sympy.Expr]]:
        """Return the expression that applies at these arguments, its definitions, and them."""
        variables = self._domain.variables
        names = [variable.name for variable in variables]
        if set(arguments) != set(names):
            given = ", ".join(arguments) or "none"
            raise TypeError(
                f"this formula takes the named arguments {', '.join(names)}; got {given}"
            )
        numbers = self._domain.parse(*(arguments[name] for name in names))
        values = {v: sympy.S.One * number for v, number in zip(variables, numbers, strict=True)}
        if self._at_alpha_one is not None and values[alpha] == 1:
            return self._at_alpha_one, {}, values
        return self._expr, self.where, values
