"""A derived result: its expression, its auxiliary definitions and its domain."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy

from symdisp._arguments import Number, choice, real, shown
from symdisp._domains import Domain
from symdisp._numerics.columns import certain_floats
from symdisp._numerics.intervals import certain_digits, enclosure
from symdisp._special import erfcinv
from symdisp._typeset.arrangement import closed, packed, unpacked
from symdisp._typeset.display import Label, Statement, latex_display, notebook_display, text_display
from symdisp._typeset.fractions import printable
from symdisp._typeset.page import page_for
from symdisp.laws.base import Law
from symdisp.laws.naming import UNIT_INTERVAL, law_name
from symdisp.symbols import alpha

# Only Formula is public API.
__all__ = ["Formula", "Label", "correction_label", "limit_label", "on_unit_interval"]

_Values = dict[sympy.Symbol, sympy.Expr]
_PICKLE_FORMAT = ("symdisp.Formula", 2)  # version 1 was the plain attributes
_FLOAT_DIGITS = 17


def limit_label(order: int, law: Law) -> Label:
    """Return the name of a large-N cumulant, in the paper's notation."""
    return _large_n_label(f"kappa_{order}", "kappa", order, law)


def correction_label(order: int, law: Law) -> Label:
    """Return the name of the 1/N term of a cumulant."""
    return _large_n_label(
        "mean_correction" if order == 1 else f"delta_{order}", "delta", order, law
    )


def on_unit_interval(label: Label, key: str) -> Label:
    """Return the name of a formula for uniform points on a unit interval, cited by `key`."""
    return label._replace(key=key, law=UNIT_INTERVAL)


def _large_n_label(text: str, letter: str, order: int, law: Law) -> Label:
    name = law_name(law)
    latex = rf"\{letter}_{{{order}}}^{{({law.d})}}(\alpha)"
    return Label(text, latex, f"{letter}{order}-{name.key}", name)


def _on_closed_form(operation: str) -> Callable[..., Any]:
    def method(self: "Formula", *others: Any) -> Any:
        return getattr(self._closed, operation)(*others)

    return method


class Formula:
    """A closed form, as the package's functions return it. Its constructor is internal.

    To SymPy it is one expression with its definitions put in, so `sympify`, `diff`, `series`,
    `simplify`, `latex`, `plot` and arithmetic take it as it is. That expression may be 0/0 at
    alpha = 1, where the methods here give the value. Formulas with the same expression and domain
    are equal, whatever they are called. `series` raises PoleError where a threshold is singular,
    as at alpha = 0.

    A formula is factored over the rationals, and a long factor is collected in its leading
    variable. A notebook shows the first 200 lines of an equation.

    >>> import symdisp as sd
    >>> sd.balanced_moment(1).exact(N=10, M=4)
    49/1100
    >>> sympy.diff(sd.limit_cumulant(1, sd.Gaussian()), alpha).evalf(12, subs={alpha: "1/2"})
    2.31228458763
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
        if label.law and label.law.scale.is_Add:  # write (b - a)/2, and not b/2 - a/2
            tidy = {label.law.scale: sympy.factor_terms(label.law.scale)}
            expr, at_alpha_one = expr.xreplace(tidy), at_alpha_one and at_alpha_one.xreplace(tidy)
        self._label = label
        self._expr = expr
        self._domain = domain
        self._where = dict(where)
        self._at_alpha_one = at_alpha_one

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
        values = self._values(arguments)
        expr, where = self._forms[self._form_at(values)]
        for symbol in reversed(where):
            values[symbol] = where[symbol].subs(values)
        return printable(expr.xreplace(values))

    def evalf(self, digits: int = 15, **arguments: Number) -> mpmath.mpf:
        """Return the value with at least `digits` correct significant digits.

        >>> import mpmath, symdisp as sd
        >>> mpmath.nstr(sd.balanced_moment(1).evalf(25, N=10, M=4), 25)
        '0.04454545454545454545454545'
        """
        return self._digits_at(self._values(arguments), digits)

    def __call__(self, /, *positional: Any, **arguments: Any) -> Any:
        """Return floats for numbers or arrays, which broadcast. Each is within 3e-16, relatively.

        Arguments may also be given in order: N and M, or alpha and d. A value beyond the range of
        floats comes out as inf or 0; `evalf` has no such limit.

        >>> import symdisp as sd
        >>> sd.limit_cumulant(1, sd.Uniform())(alpha=[0.5, 1])
        array([0.07291667, 0.16666667])
        """
        names = [variable.name for variable in self._variables]
        by_position = dict(zip(names, positional, strict=False))
        if len(positional) > len(names) or by_position.keys() & arguments.keys():
            raise TypeError(f"this formula takes the arguments {', '.join(names)}, each once")
        if len(names) == len(positional) == 1 and isinstance(positional[0], complex):
            return self._plotted(names[0], positional[0])
        arguments |= by_position
        self._check_names(arguments)
        columns = _broadcast(arguments)
        points = [
            self._values(dict(zip(arguments, row, strict=True)))
            for row in zip(*(column.flat for column in columns), strict=True)
        ]
        floats = self._floats_at(points).reshape(columns[0].shape)
        return floats if floats.ndim else float(floats)

    def latex(self, width: Number = "article", *, numbered: bool = False) -> str:
        r"""Return an amsmath display, with the definitions, the domain and the law.

        `width` is the column's: "article", "twocolumn", "beamer", or TeX points, for Computer
        Modern of up to 11 pt. If `numbered`, each equation has a number and a stable \label.
        """
        choice(numbered, "numbered", (True, False))
        return latex_display(self._statements(), page_for(width, numbered))

    def _repr_latex_(self) -> str:
        return notebook_display(self._statements())

    def __repr__(self) -> str:
        return text_display(self._statements())

    # SymPy's view of a formula.

    @cached_property
    def _closed(self) -> sympy.Expr:
        return closed(self._expr, self._where)

    def _sympy_(self) -> sympy.Expr:
        return self._closed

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

    def _plotted(self, name: str, point: complex) -> float:
        """Serve SymPy's plot, which calls with complex numbers and leaves a gap at nan."""
        try:
            return math.nan if point.imag else self(**{name: point.real})
        except ValueError:
            return math.nan

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _PICKLE_FORMAT,
            "_label": self._label,
            "_expr": packed(self._expr),
            "_domain": self._domain,
            "_where": {symbol: packed(value) for symbol, value in self._where.items()},
            "_at_alpha_one": packed(self._at_alpha_one),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format", _PICKLE_FORMAT) != _PICKLE_FORMAT:
            raise ValueError("this formula was pickled by a later version of symdisp")
        # Version 1 defined tau by erfinv(1 - alpha), which rounds a tiny alpha away.
        stable = {sympy.erfinv(1 - alpha): erfcinv(alpha)}
        where = {key: unpacked(stable.get(tree, tree)) for key, tree in state["_where"].items()}
        expr, at_one = unpacked(state["_expr"]), unpacked(state["_at_alpha_one"])
        Formula.__init__(self, state["_label"], expr, state["_domain"], where, at_one)

    # Branches, arguments and values.

    @cached_property
    def _forms(self) -> list[tuple[sympy.Expr, _Values]]:
        """Each branch with the definitions that it uses; and last, the value at alpha = 1."""
        if not self._domain.cases:
            return [(self._expr, self._where), (self._at_alpha_one, {})]
        branches = [(each.expr, _used(self._where, each.expr)) for each in self._expr.args]
        return [*branches, (self._at_alpha_one, {})]

    def _form_at(self, values: _Values) -> int:
        """Return the place in `_forms` of the one that applies."""
        if self._at_alpha_one is not None and values[alpha] == 1:
            return -1
        if not self._domain.cases:
            return 0
        return next(n for n, each in enumerate(self._expr.args) if each.cond.xreplace(values))

    def _statements(self) -> list[Statement]:
        """Return what there is to print: one equation, or one for each branch."""
        *earlier, last = (
            Statement(self._label, expr, domain, where, None)
            for (expr, where), domain in zip(
                self._forms[:-1], self._domain.cases or [self._domain], strict=True
            )
        )
        return [*earlier, last._replace(at_alpha_one=self._at_alpha_one)]

    @cached_property
    def _variables(self) -> list[sympy.Symbol]:
        """The symbols that a value needs: the domain's, then the user's in the law's scale."""
        own = self._label.law.scale.free_symbols if self._label.law else ()
        return [*self._domain.variables, *sympy.ordered(own)]

    def _check_names(self, arguments: Mapping[str, Any]) -> None:
        names = [variable.name for variable in self._variables]
        # A symbol that only shifts the law may be given or not, as the value is the same.
        shifts = [symbol.name for symbol in self._label.law.symbols] if self._label.law else []
        if not set(names) <= arguments.keys() <= {*names, *shifts}:
            given = ", ".join(arguments) or "none"
            raise TypeError(
                f"this formula takes the named arguments {', '.join(names)}; got {given}"
            )

    def _values(self, arguments: Mapping[str, Number]) -> _Values:
        """Return the exact value of each variable, or refuse the arguments."""
        self._check_names(arguments)
        variables = self._domain.variables
        numbers = self._domain.parse(*(arguments[variable.name] for variable in variables))
        values = dict(zip(variables, map(sympy.S, numbers), strict=True))
        if own := self._variables[len(variables) :]:
            assert self._label.law
            values |= {symbol: real(arguments[symbol.name], symbol.name) for symbol in own}
            scale = self._label.law.scale
            if not scale.xreplace(values).is_positive:
                given = ", ".join(f"{each}={shown(arguments[each.name])}" for each in own)
                raise ValueError(f"the law's scale {shown(scale)} must be positive, got {given}")
        return values

    def _digits_at(self, values: _Values, digits: int) -> mpmath.mpf:
        expr, where = self._forms[self._form_at(values)]
        if not where:
            # Rational values come out exact, so that a zero is known to be one.
            expr = expr.xreplace(values)
        (value,) = certain_digits(lambda: [enclosure(expr, where | values)], digits)
        return value

    def _floats_at(self, points: list[_Values]) -> Any:
        places = defaultdict(list)
        for place, point in enumerate(points):
            places[self._form_at(point)].append(place)
        floats = np.empty(len(points))
        for form, group in places.items():
            found = certain_floats(*self._forms[form], [points[place] for place in group])
            floats[group] = [
                float(self._digits_at(points[place], _FLOAT_DIGITS)) if value is None else value
                for place, value in zip(group, found, strict=True)
            ]
        return floats


def _used(where: _Values, expr: sympy.Expr) -> _Values:
    """Return the definitions that an expression needs, directly or through one another."""
    needed = set(expr.free_symbols)
    for symbol, definition in where.items():
        if symbol in needed:
            needed |= definition.free_symbols
    return {symbol: definition for symbol, definition in where.items() if symbol in needed}


def _broadcast(arguments: Mapping[str, Any]) -> tuple[Any, ...]:
    """Return the arguments as arrays of one shape, with no number converted or rounded."""
    arrays = {
        name: np.asarray(value, None if hasattr(value, "dtype") else object)
        for name, value in arguments.items()
    }
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = " and ".join(f"{name} of shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the arguments must broadcast, got {shapes}") from None
