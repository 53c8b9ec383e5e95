"""``symdisp show``: one formula, or its value."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Annotated, Any

from typer import Argument, Option

from symdisp._arguments import choice, integer
from symdisp._progress import on_terminal
from symdisp.cli import options
from symdisp.cli.options import build_law, flag

Text = str | None

_ARGUMENTS = ("N", "M", "alpha", "a", "b")  # what a formula may take to give a value


def command(
    name: Annotated[str, Argument(metavar="NAME", help="A name from `symdisp list`.")],
    order: Annotated[Text, Option(metavar="K", help="Order of the moment or cumulant.")] = None,
    parity: Annotated[Text, Option(metavar="NAME", help="Of M: even or odd.")] = None,
    unscaled: Annotated[bool, Option("--unscaled", help="Of D, not of D/N^2.")] = False,
    law: options.LawName = None,
    d: options.Dimension = None,
    low: options.Low = None,
    high: options.High = None,
    sigma: options.Sigma = None,
    radius: options.Radius = None,
    rate: options.Rate = None,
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
    from symdisp._catalogue.entries import FORMULAS, NUMBERS
    from symdisp._numerics.intervals import MAX_DIGITS
    from symdisp.emit.single import FORMS, formula_text, value_text

    choice(form, "--format", FORMS)
    entries = FORMULAS | NUMBERS
    name = choice(name.replace("-", "_"), "NAME", entries)
    function = entries[name].function
    precision = None if digits is None else integer(digits, "digits", 1, MAX_DIGITS)

    typed = {"order": order, "parity": parity, "scaled": False if unscaled else None}
    typed |= {"N": N, "M": M, "alpha": alpha, "p": p, "x": x, "a": a, "b": b}
    shape = {"d": d, "low": low, "high": high, "sigma": sigma, "radius": radius, "rate": rate}
    given: dict[str, Any] = {key: value for key, value in typed.items() if value is not None}
    if "law" in signature(function).parameters:
        given["law"] = build_law(law, **shape)
    else:
        given |= {key: value for key, value in (shape | {"law": law}).items() if value is not None}

    with on_terminal():
        if name == "limit_cumulant" and alpha is not None and str(law).lower() != "uniform":
            # No fraction is to be had, and the numbers reach more laws and orders than formulas.
            values = _call(name, NUMBERS["cumulant_values"].function, given, precision)
            text = value_text(values[-1], precision, form)
        elif name in NUMBERS:
            text = value_text(_call(name, function, given, precision), precision, form)
        else:
            arguments = {key: given.pop(key) for key in _ARGUMENTS if key in given}
            formula = _call(name, function, given, precision)
            needed = [variable.name for variable in formula._domain.variables]
            if arguments and "d" in needed:
                raise ValueError("d must be an integer for a value, not the symbol d")
            if arguments and set(arguments) != set(needed):
                raise ValueError(f"a value of {name} takes {' and '.join(map(flag, needed))} alone")
            text = formula_text(formula, name, arguments, precision, form)
    print(text)


def _call(
    name: str, function: Callable[..., Any], given: dict[str, Any], digits: int | None
) -> Any:
    """Call a function of the catalogue with the options given, which must be its parameters."""
    parameters = signature(function).parameters
    for key in given:
        if key not in parameters:
            raise ValueError(
                f"{flag('unscaled' if key == 'scaled' else key)} does not apply to {name}"
            )
    for key, parameter in parameters.items():
        if key not in given and parameter.default is Parameter.empty:
            raise ValueError(f"{name} needs {flag(key)}")
    return function(**given, **({"digits": digits} if digits and "digits" in parameters else {}))
