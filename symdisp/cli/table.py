"""``symdisp table``: the values of an entry on a grid of its arguments."""

import sys
from itertools import product
from math import prod
from typing import Annotated

from typer import Option

from symdisp.cli.catalogue.entries import EntryName, entry_name
from symdisp.cli.laws import LawOptions, with_law_options
from symdisp.cli.options import WIDTH, Force, Parity, Typed, Unscaled, number_list
from symdisp.support.arguments import choice, integer
from symdisp.support.caps import TooCostly
from symdisp.support.progress import on_terminal
from symdisp.typeset.page import page_for

MAX_CELLS = 5000
# Each format, and the options that only some take.
_FORMS = {"latex": ("--width", "--caption", "--label"), "markdown": ("--caption",), "csv": ()}


@with_law_options
def command(
    name: EntryName,
    order: Annotated[Typed, Option(metavar="LIST", help="Orders, as in 1,3..5.")] = None,
    parity: Parity = None,
    unscaled: Unscaled = False,
    *,
    law: LawOptions,
    N: Annotated[Typed, Option("-N", metavar="LIST", help="Numbers of points.")] = None,
    M: Annotated[Typed, Option("-M", metavar="LIST", help="Numbers selected.")] = None,
    alpha: Annotated[Typed, Option(metavar="LIST", help="M/N, as in 1/8,0.2..1:0.2.")] = None,
    p: Annotated[Typed, Option("-p", metavar="LIST", help="Arguments of the SCGF.")] = None,
    x: Annotated[
        Typed, Option("-x", metavar="LIST", help="Arguments of the rate function.")
    ] = None,
    a: Annotated[Typed, Option("-a", metavar="LIST", help="Left edges, for h_function.")] = None,
    b: Annotated[Typed, Option("-b", metavar="LIST", help="Right edges, for h_function.")] = None,
    digits: Annotated[str, Option(metavar="K", help="Print this many correct digits.")] = "10",
    exact: Annotated[bool, Option("--exact", help="Print fractions where there are some.")] = False,
    form: Annotated[
        str, Option("--format", metavar="NAME", help="latex, markdown or csv.")
    ] = "latex",
    width: Annotated[Typed, WIDTH] = None,
    caption: Annotated[Typed, Option(metavar="TEXT", help="Plain text, and not LaTeX.")] = None,
    label: Annotated[Typed, Option(metavar="KEY", help="For \\ref, as in tab:kappa.")] = None,
    force: Force = False,
) -> None:
    """Tabulate values over lists and ranges of their arguments, of the order and of d.

    A range is FIRST..LAST, or FIRST..LAST:STEP. A cell that has no value is empty, with a note.
    """
    name, taken = entry_name(name), _FORMS[choice(form, "--format", _FORMS)]
    for option, value in {"--width": width, "--caption": caption, "--label": label}.items():
        if value is not None and option not in taken:
            raise ValueError(f"{option} does not apply to --format {form}")
    page = page_for("article" if width is None else width)
    typed = {"N": N, "M": M, "alpha": alpha, "p": p, "x": x, "a": a, "b": b, "order": order}
    typed["d"] = law.given.get("d")
    axes = {key: number_list(text, key) for key, text in typed.items() if text is not None}
    if (size := prod(map(len, axes.values()))) > MAX_CELLS and not force:
        raise TooCostly(
            f"a table has at most {MAX_CELLS} cells, and this grid has {size}; "
            "pass --force to compute it, or else split the grid"
        )

    from symdisp.algorithms.intervals import MAX_DIGITS
    from symdisp.cli.catalogue.values import Quantity
    from symdisp.emit import tables

    default_label = "-".join(filter(None, [f"tab:{name}", law.name])).replace("_", "-")
    label = tables.checked_label(default_label if label is None else label)
    quantity = Quantity(name, integer(digits, "digits", 1, MAX_DIGITS), exact=exact, force=force)
    settings = {"parity": parity, "scaled": False if unscaled else None}
    by_dimension = {
        d: quantity.given(settings, law._replace(given=law.given | ({"d": d} if d else {})))
        for d in axes.get("d", [""])
    }
    grid = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    points = [
        {**by_dimension[at.get("d", "")], **{key: at[key] for key in at if key != "d"}}
        for at in grid
    ]
    with on_terminal():
        cells = quantity.cells(points)

    varied = [key for key in axes if len(axes[key]) > 1]
    table = tables.from_grid(varied, grid, cells, is_long=form == "csv")
    if caption is None:
        # A summary may end with the laws that it serves, of which the caption names the one used.
        summary, _, laws = quantity.entry.summary.partition(", ")
        default = "uniform" if laws.startswith("uniform") else None
        stated = {"law": law.name or default, **law.given, "parity": parity, **grid[0]}
        fixed = (f"{key} = {value}" for key, value in stated.items() if value and key not in varied)
        summary += ", not divided by the square of N" * unscaled
        caption = f"{summary}{''.join(', ' + each for each in fixed)}."
    if form == "latex":
        symbol = quantity.entry.symbol
        symbol = symbol.replace("/N^2", "") if unscaled else symbol
        print(tables.as_latex(table, page, symbol, caption, label))
    elif form == "markdown":
        print(tables.as_markdown(table, caption))
    else:
        print(tables.as_csv(table), end="", flush=True)
        for note in tables.notes(table):  # on the other stream, so that a program reads one table
            print(f"note: {note}", file=sys.stderr)
