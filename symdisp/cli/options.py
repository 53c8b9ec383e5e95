"""Options that several commands share. Numbers stay text until the library parses them."""

import json
import math
import re
from decimal import Context, Decimal
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from symdisp.support.arguments import integer, rational, shown
from symdisp.typeset.page import WIDTHS

GENERATED = Path("generated")
DEFAULT_ORDER = 4
ARGUMENTS = ("N", "M", "alpha", "p", "x", "a", "b")  # what a formula may take to give a value
_MAX_RANGE = 200_000
_PLAIN_DIGITS = 100  # a longer number is written with a power of ten, as in 1e+9000

Typed = str | None  # what the user typed for an option, if anything
Force = Annotated[bool, Option("--force", help="Go past the caps on cost, however long it takes.")]
Parity = Annotated[str | None, Option(metavar="NAME", help="Of M: even or odd.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Method = Annotated[str, Option(metavar="NAME", help="exact, greedy, brute or balanced.")]
Numbered = Annotated[bool, Option("--numbered", help="Number and label the LaTeX equations.")]
Unscaled = Annotated[bool, Option("--unscaled", help="Of D, not of D/N^2.")]
WIDTH = Option(metavar="W", help=f"Of the LaTeX column: TeX points, or {', '.join(WIDTHS)}.")


def flag(parameter: str) -> str:
    """Return the option that sets a parameter."""
    name = "unscaled" if parameter == "scaled" else parameter
    return f"-{name}" if len(name) == 1 else f"--{name}"


def number_list(text: str, name: str) -> list[str]:
    """Return each number of a list of numbers and ranges once: as a fraction, if it was typed so.

    >>> number_list("20, 4..6, 5", "N"), number_list("1/8,.25..1:.25", "alpha")
    (['20', '4', '5', '6'], ['1/8', '0.25', '0.5', '0.75', '1'])
    """
    numbers: dict[Fraction, str] = {}
    for item in text.split(","):
        if re.fullmatch(r" *[\d.]*\d *[-:] *[\d.]+ *", item) and ".." not in item:
            raise ValueError(f"a range of {name} is written as in 4..8, got {shown(item)}")
        first, is_range, rest = item.partition("..")
        last, has_step, step = rest.partition(":")
        low, high = rational(first, name), rational(last if is_range else first, name)
        stride = rational(step, f"the step of {name}") if has_step else Fraction(1)
        if not has_step and (high - low).denominator != 1:
            raise ValueError(
                f"this range of {name} needs a step, as in 0.1..0.9:0.2: {shown(item)}"
            )
        if not 0 <= high - low < _MAX_RANGE * stride:
            raise ValueError(
                f"a range of {name} must ascend and hold at most {_MAX_RANGE} numbers, "
                f"got {shown(item)}"
            )
        for number in (low + n * stride for n in range((high - low) // stride + 1)):
            numbers.setdefault(number, _written(number, as_fraction="/" in item))
    return list(numbers.values())


def _written(number: Fraction, as_fraction: bool) -> str:
    """Write through Decimal, which has no limit on the length of an integer."""
    top, bottom = Decimal(number.numerator), Decimal(number.denominator)
    if as_fraction and bottom != 1:
        return f"{top}/{bottom}"
    exact = Context(prec=top.adjusted() + 4 * bottom.adjusted() + 4)  # 1/2^k has k digits
    value = exact.divide(top, bottom)
    return str(exact.normalize(value) if value.adjusted() > _PLAIN_DIGITS else value).lower()


def print_json(record: dict[str, Any]) -> None:
    """Print what --json asks for, with null for each infinity and NaN, which JSON lacks."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(finite, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(finite(record), indent=2))


def parse_seed(typed: str) -> int:
    """Return the value of --seed. NumPy's generators keep 128 bits of one."""
    return integer(typed, "--seed", 0, 2**128 - 1)
