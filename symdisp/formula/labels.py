"""The names of formulas and of their laws: in text, in LaTeX, and as a paper cites them."""

import hashlib
import re

import sympy

from symdisp.laws.base import Law
from symdisp.support.arguments import Number, shown
from symdisp.symbols import d
from symdisp.typeset.display import Label, LawName, Part
from symdisp.typeset.text import text

# The words before the length of each family.
_FAMILIES = {
    "ball": "points uniform in a ball of radius",
    "cube": "points uniform in a cube of side",
    "exponential": "exponential points of mean",
    "gaussian": "Gaussian points of standard deviation",
}
_DIGEST_LENGTH = 6

# For the formulas that take no law. Their text has no line for it.
ON_UNIT_INTERVAL = LawName("", (r"\text{points uniform on a unit interval}",), "")


def limit_label(order: Number, law: Law) -> Label:
    """Return the name of a large-N cumulant, in the paper's notation."""
    return _large_n_label(f"kappa_{order}", "kappa", order, law)


def correction_label(order: Number, law: Law) -> Label:
    """Return the name of the 1/N term of a cumulant."""
    return _large_n_label(
        "mean_correction" if order == 1 else f"delta_{order}", "delta", order, law
    )


def deviations_label(text: str, letter: str, variable: sympy.Symbol, law: Law) -> Label:
    """Return the name of the SCGF or of the rate function, in the paper's notation."""
    name = law_name(law)
    return Label(text, rf"\{letter}_{{\alpha}}({variable})", f"{text}-{name.key}", name)


def _large_n_label(text: str, letter: str, order: Number, law: Law) -> Label:
    name = law_name(law)
    latex = rf"\{letter}_{{{sympy.latex(order)}}}^{{({law.d})}}(\alpha)"
    return Label(text, latex, f"{letter}{order}-{name.key}", name)


def law_name(law: Law) -> LawName:
    """Return the name of a law. Its key holds the parameters that differ from their defaults.

    >>> import symdisp as sd
    >>> law_name(sd.Gaussian(2, sigma="3/2")).key, law_name(sd.Uniform()).key
    ('gaussian-d2-sigma3over2', 'uniform')
    """
    kind = type(law).__name__.lower()
    if law.standard is None:
        return LawName(shown(law), _words(law), f"{kind}-{_digest(repr(law))}")
    written = {name: _written(value) for name, value in law.parameters.items()}
    keys = [
        f"any-{name}" if value == name else name + _key(value)
        for name, value in written.items()
        if name == "d" or value != str(getattr(type(law), name, None))
    ]
    symbols = {s for value in law.parameters.values() for s in getattr(value, "free_symbols", ())}
    own = tuple(sympy.ordered(symbols - {d}))
    return LawName(shown(law), _words(law), "-".join([kind, *keys]), own, law.standard.length)


def _words(law: Law) -> tuple[Part, ...]:
    dimension = "" if law.d == d else rf"\text{{, }} d = {law.d}"
    if law.standard is None:
        return r"f \text{ the density of the distance from the centre}", dimension
    if {"low", "high"} <= law.parameters.keys():
        return r"\text{points uniform on }", (law.parameters["low"], law.parameters["high"])
    family, length = law.standard
    if family == "gaussian" and length.is_number:
        return r"\text{Gaussian points, } \sigma =", length, dimension
    if (family, law.d) == ("ball", 1):
        return r"\text{points uniform on an interval of length }", 2 * length
    if (family, law.d) == ("cube", 2):
        return r"\text{points uniform in a square of side }", length
    return rf"\text{{{_FAMILIES[family]} }}", length, dimension


def _written(value: object) -> str:
    return text(value) if isinstance(value, sympy.Expr) else str(value)


def _key(value: str) -> str:
    """Return a short fraction or a plain name in letters and digits, and else a digest."""
    if re.fullmatch(r"-?\d{1,7}(/\d{1,7})?", value):
        return value.replace("-", "minus").replace("/", "over")
    return "-" + (value if re.fullmatch(r"[A-Za-z]{1,12}", value) else _digest(value))


def _digest(value: str) -> str:
    return hashlib.sha256(value.encode()).hexdigest()[:_DIGEST_LENGTH]
