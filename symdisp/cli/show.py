"""``symdisp show``: one formula, or its value."""

from typing import Annotated, Any

from typer import Argument, Option

from symdisp._arguments import choice, integer
from symdisp._catalogue.entries import FORMULAS, NUMBERS, Entry
from symdisp._progress import on_terminal
from symdisp.cli.laws import LawOptions, with_law_options
from symdisp.cli.options import flag

Text = str | None

_ARGUMENTS = ("N", "M", "alpha", "a", "b")  # what a formula may take to give a value


@with_law_options
def command(
    name: Annotated[str, Argument(metavar="NAME", help="A name from `symdisp list`.")],
    order: Annotated[Text, Option(metavar="K", help="Order of the moment or cumulant.")] = None,
    parity: Annotated[Text, Option(metavar="NAME", help="Of M: even or odd.")] = None,
    unscaled: Annotated[bool, Option("--unscaled", help="Of D, not of D/N^2.")] = False,
    *,
    law: LawOptions,
    N: Annotated[Text, Option("-N", metavar="N", help="Number of points.")] = None,
    M: Annotated[Text, Option("-M", metavar="M", help="Number selected.")] = None,
    alpha: Annotated[Text, Option(metavar="X", help="M/N, such as 2/5.")] = None,
    p: Annotated[Text, Option("-p", metavar="X", help="Argument of the SCGF.")] = None,
    x: Annotated[Text, Option("-x", metavar="X", help="Argument of the rate function.")] = None,
    a: Annotated[Text, Option("-a", metavar="X", help="Left edge, for h_function.")] = None,
    b: Annotated[Text, Option("-b", metavar="X", help="Right edge, for h_function.")] = None,
    digits: Annotated[Text, Option(metavar="K", help="Print this many correct digits.")] = None,
    form: Annotated[
        str, Option("--format", metavar="NAME", help="text, latex or python.")
    ] = "text",
) -> None:
    """Print one formula, or its value if its arguments are given.

    With -d d, the formula holds in every dimension.
    """
    entries = FORMULAS | NUMBERS
    name = choice(name.replace("-", "_"), "NAME", entries)  # before the slow imports
    entry = entries[name]

    from symdisp._numerics.intervals import MAX_DIGITS
    from symdisp.emit.single import FORMS, formula_text, value_text

    choice(form, "--format", FORMS)
    precision = None if digits is None else integer(digits, "digits", 1, MAX_DIGITS)

    typed = {"order": order, "parity": parity, "scaled": False if unscaled else None}
    typed |= {"N": N, "M": M, "alpha": alpha, "p": p, "x": x, "a": a, "b": b}
    given: dict[str, Any] = {key: value for key, value in typed.items() if value is not None}
    defaults = {each.name: each.default for each in entry.parameters}
    if "law" not in defaults:
        given |= law.given | ({"law": law.name} if law.name else {})
    elif law.name or law.given or defaults["law"] is None:
        given["law"] = law.build()

    with on_terminal():
        if name == "limit_cumulant" and alpha is not None and str(law.name).lower() != "uniform":
            # No fraction is to be had, and the numbers reach more laws and orders than formulas.
            values = _call(name, NUMBERS["cumulant_values"], given, precision)
            text = value_text(values[-1], precision, form)
        elif name in NUMBERS:
            text = value_text(_call(name, entry, given, precision), precision, form)
        else:
            arguments = {key: given.pop(key) for key in _ARGUMENTS if key in given}
            formula = _call(name, entry, given, precision)
            needed = [variable.name for variable in formula._domain.variables]
            if arguments and "d" in needed:
                raise ValueError("d must be an integer for a value, not the symbol d")
            if arguments and set(arguments) != set(needed):
                raise ValueError(f"a value of {name} takes {' and '.join(map(flag, needed))} alone")
            text = formula_text(formula, name, arguments, precision, form)
    print(text)


def _call(name: str, entry: Entry, given: dict[str, Any], digits: int | None) -> Any:
    """Call a function of the catalogue with the options given, which must be its parameters."""
    parameters = {each.name: each for each in entry.parameters}
    for key in given:
        if key not in parameters:
            raise ValueError(
                f"{flag('unscaled' if key == 'scaled' else key)} does not apply to {name}"
            )
    for key, parameter in parameters.items():
        if key not in given and parameter.default is None:
            raise ValueError(f"{name} needs {flag(key)}")
    return entry(**given, **({"digits": digits} if digits and "digits" in parameters else {}))
