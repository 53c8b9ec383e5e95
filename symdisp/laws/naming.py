"""Name a law and its parameters: for a display, and for the label of its equation."""

import hashlib
import re

import sympy

from symdisp._arguments import shown
from symdisp._typeset.display import LawName
from symdisp._typeset.prose import Part
from symdisp._typeset.text import text
from symdisp.laws.base import Law
from symdisp.symbols import d

# What the points of each family are, and what its length is called.
_FAMILIES = {
    "gaussian": ("Gaussian points", r"\sigma"),
    "ball": ("points uniform in a ball", r"\text{radius}"),
    "cube": ("points uniform in a cube", r"\text{side}"),
    "exponential": ("exponential points", r"\text{mean}"),
}
_DIGEST_LENGTH = 6

# For the formulas that take no law. Their text has no line for it.
UNIT_INTERVAL = LawName("", (r"\text{points uniform on a unit interval}",), "")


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
    dimension = "" if law.d == d else rf" \text{{, }} d = {law.d}"
    if law.standard is None:
        return (rf"f \text{{ the density of the distance from the centre}}{dimension}",)
    if {"low", "high"} <= law.parameters.keys():
        return r"\text{points uniform on }", (law.parameters["low"], law.parameters["high"])
    points, length = _FAMILIES[law.standard.family]
    if length == "\\" + str(getattr(law.standard.length, "name", "")):
        return (rf"\text{{{points} of standard deviation }} {length}{dimension}",)
    return rf"\text{{{points}}}{dimension} \text{{, }} {length} =", law.standard.length


def _written(value: object) -> str:
    return text(value) if isinstance(value, sympy.Expr) else str(value)


def _key(value: str) -> str:
    """Return a short fraction or a plain name in letters and digits, and else a digest."""
    if re.fullmatch(r"-?\d{1,7}(/\d{1,7})?", value):
        return value.replace("-", "minus").replace("/", "over")
    return "-" + (value if re.fullmatch(r"[A-Za-z]{1,12}", value) else _digest(value))


def _digest(value: str) -> str:
    return hashlib.sha256(value.encode()).hexdigest()[:_DIGEST_LENGTH]
