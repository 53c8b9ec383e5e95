"""Options that several commands share. Numbers stay text until the library parses them."""

from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from symdisp._arguments import choice

if TYPE_CHECKING:
    from symdisp.laws.base import Law

GENERATED = Path("generated")
DEFAULT_ORDER = 4
LAW_NAMES = ("uniform", "gaussian", "ball", "exponential")

Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
LawName = Annotated[str | None, Option("--law", metavar="NAME", help=", ".join(LAW_NAMES) + ".")]
Dimension = Annotated[str | None, Option("-d", metavar="D", help="Dimension (gaussian, ball).")]
Low = Annotated[str | None, Option(metavar="X", help="Left end (uniform; default -1/2).")]
High = Annotated[str | None, Option(metavar="X", help="Right end (uniform; default 1/2).")]
Sigma = Annotated[str | None, Option(metavar="X", help="Standard deviation (gaussian; default 1).")]
Radius = Annotated[str | None, Option(metavar="X", help="Radius (ball; default 1).")]
Rate = Annotated[str | None, Option(metavar="X", help="Rate (exponential; default 1).")]


def build_law(name: str | None, **parameters: str | None) -> "Law":
    """Return the built-in law of that name, from the options that the user gave."""
    from symdisp.laws import builtin

    if name is None:
        raise ValueError(f"--law is required: one of {', '.join(LAW_NAMES)}")
    law = getattr(builtin, choice(name.lower(), "--law", LAW_NAMES).capitalize())
    accepted = signature(law).parameters
    given = {key: value for key, value in parameters.items() if value is not None}
    if "d" not in accepted and given.get("d") == "1":
        del given["d"]
    for key in given:
        if key not in accepted:
            raise ValueError(f"{flag(key)} does not apply to the {name} law")
    if law is builtin.Ball and "d" not in given:
        raise ValueError("the ball law needs its dimension: give -d")
    return law(**given)


def flag(parameter: str) -> str:
    """Return the option that sets a parameter."""
    return f"-{parameter}" if len(parameter) == 1 else f"--{parameter}"
