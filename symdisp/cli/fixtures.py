"""``symdisp fixtures``: exact rationals on a grid."""

from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Option

from symdisp.cli.laws import LawOptions, with_law_options
from symdisp.cli.options import Force, Typed, Unscaled, number_list
from symdisp.support.arguments import choice, integer, shown
from symdisp.support.files import check_writable, write_generated
from symdisp.support.progress import on_terminal

_SUFFIXES = {".json": "json", ".csv": "csv", ".py": "pytest"}


@with_law_options
def command(
    N: Annotated[str, Option("-N", metavar="LIST", help="Numbers of points, as in 4..8,20,100.")],
    M: Annotated[
        Typed, Option("-M", metavar="LIST", help="Numbers selected (default: 2 to each N).")
    ] = None,
    order: Annotated[str, Option(metavar="LIST", help="Orders.")] = "1,2",
    subset: Annotated[str, Option(metavar="LIST", help="balanced, maximum or both.")] = "balanced",
    statistic: Annotated[
        str, Option(metavar="LIST", help="moment, cumulant or both.")
    ] = "cumulant",
    unscaled: Unscaled = False,
    *,
    law: LawOptions,
    form: Annotated[
        Typed,
        Option(
            "--format", metavar="NAME", help="json, csv or pytest (default: by --out, or json)."
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Default: standard output.")] = None,
    force: Force = False,
) -> None:
    """Write exact values on a grid of N, M and order.

    The law is uniform (the default) or exponential.
    """
    from symdisp.emit import fixtures

    chosen = law._replace(name="uniform" if law.name is None else law.name).build()
    form = form or _SUFFIXES.get(out.suffix.lower() if out else "", "json")
    write = fixtures.WRITERS[choice(form, "--format", fixtures.WRITERS)]
    totals = _integers(N, "N", 2)
    selected = _integers(M, "M", 2) if M is not None else None
    if selected and selected[0] > totals[-1]:
        raise ValueError(f"M must be at most N, got M={shown(M)} and N={shown(N)}")
    sizes = (
        (n, m)
        for n in totals
        for m in (range(2, n + 1) if selected is None else selected[: bisect_right(selected, n)])
    )
    orders = _integers(order, "order", 1)
    subsets = _names(subset, "--subset", fixtures.SUBSETS)
    statistics = _names(statistic, "--statistic", fixtures.STATISTICS)
    if out:
        check_writable(out, fixtures.is_generated)
    with on_terminal():
        values = fixtures.compute(sizes, orders, subsets, statistics, not unscaled, chosen, force)
    if out:
        write_generated({out: write(values).encode()}, fixtures.is_generated)
        print(f"wrote {len(values.records)} values to {out}, as {form}")
    else:
        print(write(values), end="")


def _integers(text: str, name: str, least: int) -> list[int]:
    return sorted(integer(each, name, least) for each in number_list(text, name))


def _names(text: str, flag: str, known: Sequence[str]) -> list[str]:
    given = [choice(name.strip(), flag, (*known, "both")) for name in text.split(",")]
    return [name for name in known if name in given or "both" in given]
