"""`symdisp select`: the most dispersed M of the points in a file."""

import json
import re
import sys
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Option

from symdisp._arguments import integer
from symdisp._progress import on_terminal
from symdisp.cli.options import Json

if TYPE_CHECKING:
    from symdisp.pointfiles.read import PointFile
    from symdisp.select.subset import Selection

_DIGITS = 12  # what rounding and the tolerance of a proof leave certain
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
_DOMINANT = Fraction(19, 20)  # of the variance: the other columns then do little but break ties


class _Result(NamedTuple):
    best: "Selection"
    rows: list[int]  # the positions of its points in the table, incomplete rows counted
    method: str
    standardized: bool
    random_mean: Fraction


def command(
    file: Annotated[
        str, Argument(metavar="FILE", help="Text, a workbook or .npy, packed or not; - for stdin.")
    ],
    M: Annotated[str, Option("-M", metavar="K", help="How many points to choose.")],
    method: Annotated[
        str, Option(metavar="NAME", help="exact, greedy, brute or balanced.")
    ] = "exact",
    time_limit: Annotated[str, Option(metavar="SECONDS", help="When to give up a proof.")] = "10",
    columns: Annotated[
        str | None, Option(metavar="LIST", help="The coordinates, as in x,y or 2-4 (from 1).")
    ] = None,
    header: Annotated[
        str | None, Option(metavar="LINE", help="The line of the column names; 0 for none.")
    ] = None,
    delimiter: Annotated[
        str | None, Option(metavar="CHAR", help="One character, or tab, or space.")
    ] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="As in cp1251.")] = None,
    lines: Annotated[
        str | None, Option(metavar="RANGE", help="The lines of the table, as in 5-104 or 5-.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    drop_missing: Annotated[
        bool, Option("--drop-missing", help="Leave out incomplete rows.")
    ] = False,
    standardize: Annotated[
        bool, Option("--standardize", help="Scale each column to variance 1.")
    ] = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the chosen rows with their header.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Choose the most dispersed M of the points in a file."""
    from symdisp.pointfiles.read import Hints, read_points
    from symdisp.pointfiles.write import check_target, write_rows

    if decimal not in (None, ".", ","):
        raise ValueError(f"--decimal must be '.' or ',', got {decimal!r}")
    size = integer(M, "-M", 2)
    hints = Hints(
        columns=columns,
        header=None if header is None else integer(header, "--header", 0),
        delimiter=None if delimiter is None else _delimiter(delimiter),
        decimal=decimal,
        encoding=encoding,
        lines=None if lines is None else _line_range(lines),
        sheet=sheet,
        drop_missing=drop_missing,
    )
    name = "stdin" if file == "-" else file
    try:
        source = read_points(_stdin() if file == "-" else Path(file), hints)
    except OSError as error:
        raise ValueError(f"{name}: cannot read it: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if out:
        check_target(out, source.table)
    result = _select(source, size, method, time_limit, standardize)
    if out:
        write_rows(out, source.table, result.rows)
    for note in source.notes:
        print("symdisp: note:", _printable(note), file=sys.stderr)
    if as_json:
        print(json.dumps(_record(source, result)))
    else:
        print(*map(_printable, _report(source, result)), sep="\n")


def _delimiter(given: str) -> str:
    delimiter = _DELIMITERS.get(given, given)
    if len(delimiter) != 1 or delimiter in "\"'\\\r\n":
        raise ValueError(f"--delimiter must be one character, tab or space, got {given!r}")
    return delimiter


def _line_range(given: str) -> range:
    if ends := re.fullmatch(r"\s*([0-9]{0,15})-([0-9]{0,15})\s*", given):
        first, last = int(ends[1] or 1), int(ends[2] or sys.maxsize - 1)
        if 1 <= first <= last:
            return range(first, last + 1)
    raise ValueError(f"--lines must be a range of lines from 1, as in 5-104 or 5-, got {given!r}")


def _stdin() -> bytes:
    if sys.stdin is None:
        raise ValueError("it is closed")
    return sys.stdin.buffer.read()


def _select(
    source: "PointFile", M: int, method: str, time_limit: str, standardize: bool
) -> _Result:
    """Choose the points, and add to the source's notes what their scale calls for."""
    from symdisp.select.points import as_points
    from symdisp.select.spread import random_subset_mean, standardized, variances
    from symdisp.select.subset import most_dispersed

    points = as_points(source.points)
    if standardize:
        points = standardized(points)
    with on_terminal():
        best = most_dispersed(points, M, method=method, time_limit=time_limit)
    spreads = variances(points)
    total = sum(spreads)
    for k, spread in zip(source.used, spreads, strict=True):
        title = source.table.title(k)
        if standardize and not spread:
            source.notes.append(f"column {title} is constant, so it adds nothing")
        elif not standardize and spread > _DOMINANT * total and spread != total:
            source.notes.append(
                f"column {title} holds {int(1000 * spread / total) / 10}% of the variance, so it "
                "all but decides the choice; --standardize gives each column the same weight"
            )
    mean = random_subset_mean(spreads, len(points), M)
    return _Result(best, source.rows[best.indices].tolist(), method, standardize, mean)


def _record(source: "PointFile", result: _Result) -> dict[str, Any]:
    from symdisp.select.dispersion import as_float

    table, best = source.table, result.best
    is_exact = not isinstance(best.dispersion, float)

    def column(k: int) -> dict[str, Any]:
        return {"number": k + 1, "name": table.columns[k].name if table.head else None}

    return {
        "format": "symdisp-selection",
        "version": 1,
        "N": len(source.points),
        "M": len(result.rows),
        "method": result.method,
        "columns": [column(k) for k in source.used],
        "ignored_columns": [column(k) | {"reason": why} for k, why in source.ignored.items()],
        "notes": source.notes,
        "indices": result.rows,
        "lines": None if table.lines is None else table.lines[result.rows].tolist(),
        "dispersion": as_float(best.dispersion),
        "exact_dispersion": _exact(best.dispersion),
        "upper_bound": as_float(best.upper_bound),
        "optimal": best.optimal,
        "random_subset_mean": float(result.random_mean),
        "exact_random_subset_mean": _exact(result.random_mean) if is_exact else None,
        "standardized": result.standardized,
        "dropped_rows": table.height - len(source.rows),
    }


def _report(source: "PointFile", result: _Result) -> list[str]:
    table, best, mean = source.table, result.best, result.random_mean
    used = ", ".join(map(table.title, source.used))
    report = [
        f"Chose {len(result.rows)} of {len(source.points)} points ({result.method})",
        f"Columns used{', each scaled to variance 1' * result.standardized}: {used}",
    ]
    report += [f"Ignored column {table.title(k)}: {why}" for k, why in source.ignored.items()]
    exact = _exact(best.dispersion)
    report.append(f"Dispersion: {exact or _decimal(best.dispersion)}")
    report.append(
        f"Mean dispersion of a random subset: {(exact and _exact(mean)) or _decimal(mean)}"
    )
    if best.optimal:
        report.append("Optimal: proved")
    else:
        bound = _exact(best.upper_bound) or _decimal(best.upper_bound, ROUND_CEILING)
        gap = float((best.upper_bound - best.dispersion) / best.dispersion)
        report.append(f"Optimal: not proved; the maximum is at most {bound} (gap {100 * gap:.2g}%)")
    return [*report, "", *_listing(source, result.rows)]


def _listing(source: "PointFile", rows: list[int]) -> list[str]:
    """Return the chosen rows as aligned lines of text."""
    table = source.table
    listing = [["index", *map(str, rows)]]
    if table.lines is not None:
        listing.append(["line", *map(str, table.lines[rows])])
    for k, cells in enumerate(zip(*map(table.row, rows), strict=True)):
        if source.ignored.get(k) != "empty":
            listing.append([table.columns[k].name if table.head else f"column {k + 1}", *cells])
    widths = [max(map(len, cells)) for cells in listing]
    return ["  ".join(map(str.rjust, row, widths)) for row in zip(*listing, strict=True)]


def _exact(value: float | Fraction) -> str | None:
    """Return an exact result as text, unless it runs to thousands of digits."""
    if isinstance(value, float) or max(value.numerator, value.denominator) > 10**1000:
        return None
    return str(value)


def _decimal(value: float | Fraction, rounding: str = ROUND_HALF_EVEN) -> str:
    number = Context(_DIGITS, rounding).divide(*value.as_integer_ratio())
    return f"{number.normalize():{'f' if -5 < number.adjusted() < _DIGITS else 'e'}}"


def _printable(text: str) -> str:
    """Return text with spaces for its control characters, which could steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
