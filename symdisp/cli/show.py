"""``symdisp show``: one formula, or its value."""

import sys
from typing import Annotated

from typer import Option

from symdisp.cli.catalogue.entries import FORMULAS, EntryName, entry_name
from symdisp.cli.laws import LawOptions, with_law_options
from symdisp.cli.options import WIDTH, Force, Numbered, Parity, Typed, Unscaled
from symdisp.support.arguments import choice, integer
from symdisp.support.progress import on_terminal
from symdisp.typeset.page import page_for


@with_law_options
def command(
    name: EntryName,
    order: Annotated[Typed, Option(metavar="K", help="Order of the moment or cumulant.")] = None,
    parity: Parity = None,
    unscaled: Unscaled = False,
    *,
    law: LawOptions,
    N: Annotated[Typed, Option("-N", metavar="N", help="Number of points.")] = None,
    M: Annotated[Typed, Option("-M", metavar="M", help="Number selected.")] = None,
    alpha: Annotated[Typed, Option(metavar="X", help="M/N, such as 2/5.")] = None,
    p: Annotated[Typed, Option("-p", metavar="X", help="Argument of the SCGF.")] = None,
    x: Annotated[Typed, Option("-x", metavar="X", help="Argument of the rate function.")] = None,
    a: Annotated[Typed, Option("-a", metavar="X", help="Left edge, for h_function.")] = None,
    b: Annotated[Typed, Option("-b", metavar="X", help="Right edge, for h_function.")] = None,
    digits: Annotated[Typed, Option(metavar="K", help="Print this many correct digits.")] = None,
    form: Annotated[
        str, Option("--format", metavar="NAME", help="text, latex or python.")
    ] = "text",
    width: Annotated[Typed, WIDTH] = None,
    numbered: Numbered = False,
    bare: Annotated[bool, Option("--bare", help="Leave out the lines under an equation.")] = False,
    expand: Annotated[bool, Option("--expand", help="Multiply a formula out.")] = False,
    force: Force = False,
) -> None:
    """Print one formula, or its value if its arguments are given.

    With -d d, the formula holds in every dimension; with --order ell, for every order.
    """
    name = entry_name(name)  # before the slow imports
    page = page_for("article" if width is None else width, numbered)
    if form != "latex" and (width is not None or numbered):
        raise ValueError(f"{'--numbered' if numbered else '--width'} needs --format latex")
    styles = {"--numbered": numbered, "--bare": bare, "--expand": expand}
    style = next(filter(styles.get, styles), None)
    if style and form == "python":
        raise ValueError(f"{style} needs --format latex or text")

    from symdisp.algorithms.intervals import MAX_DIGITS
    from symdisp.cli.catalogue.values import Quantity
    from symdisp.emit.single import FORMS, decimal_note, formula_text, value_text

    choice(form, "--format", FORMS)
    precision = None if digits is None else integer(digits, "digits", 1, MAX_DIGITS)
    quantity = Quantity(name, precision, force=force)
    typed = {"order": order, "parity": parity, "scaled": False if unscaled else None}
    typed |= {"N": N, "M": M, "alpha": alpha, "p": p, "x": x, "a": a, "b": b}
    given = quantity.given(typed, law)
    if name in FORMULAS and not quantity.point(given):
        if precision:
            raise ValueError(
                "--digits needs the formula's arguments, such as --alpha, or -N and -M"
            )
        with on_terminal():
            text = formula_text(quantity.formula(given), name, form, page, bare, expand)
        print(text)
        return
    if style:
        raise ValueError(f"{style} applies to formulas, not to values")
    with on_terminal():
        value = quantity.value(given)
    print(value_text(value, precision, form, page), flush=True)
    # On the other stream, so that a program still reads one fraction.
    if precision is None and (note := decimal_note(value)):
        print(note, file=sys.stderr)
