"""`symdisp select`: the most dispersed M of the points in a file."""

import json
import sys
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from symdisp._arguments import integer
from symdisp._progress import on_terminal
from symdisp.cli.options import Json

if TYPE_CHECKING:
    from symdisp.pointfiles.read import PointFile
    from symdisp.select.subset import Selection

_DIGITS = 12  # what rounding and the tolerance of a proof leave certain
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def command(
    file: Annotated[str, Argument(metavar="FILE", help="CSV, TSV, text or .npy; - for stdin.")],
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
    as_json: Json = False,
) -> None:
    """Choose the most dispersed M of the points in a file."""
    from symdisp.pointfiles.read import Hints, read_points
    from symdisp.select.subset import most_dispersed

    if delimiter is not None:
        delimiter = _DELIMITERS.get(delimiter, delimiter)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise ValueError(f"--delimiter must be one character, tab or space, got {delimiter!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"--decimal must be '.' or ',', got {decimal!r}")
    size = integer(M, "-M", 2)
    line = None if header is None else integer(header, "--header", 0)
    try:
        source = read_points(_content(file), Hints(columns, line, delimiter, decimal, encoding))
    except ValueError as error:
        raise ValueError(f"{'stdin' if file == '-' else file}: {error}") from None
    with on_terminal():
        best = most_dispersed(source.points, size, method=method, time_limit=time_limit)
    for note in source.notes:
        print("symdisp: note:", _printable(note), file=sys.stderr)
    if as_json:
        print(json.dumps(_record(source, best, method)))
    else:
        print(*map(_printable, _report(source, best, method)), sep="\n")


def _content(file: str) -> bytes:
    if file == "-" and sys.stdin is None:
        raise ValueError("it is closed")
    try:
        return sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None


def _record(source: "PointFile", best: "Selection", method: str) -> dict[str, Any]:
    from symdisp.select.dispersion import as_float

    names, _, lines = source.table

    def column(k: int) -> dict[str, Any]:
        return {"number": k + 1, "name": names[k] if names else None}

    return {
        "format": "symdisp-selection",
        "version": 1,
        "N": len(source.points),
        "M": len(best.indices),
        "method": method,
        "columns": [column(k) for k in source.used],
        "ignored_columns": [column(k) | {"reason": why} for k, why in source.ignored.items()],
        "notes": source.notes,
        "indices": best.indices.tolist(),
        "lines": lines and [lines[i] for i in best.indices],
        "dispersion": as_float(best.dispersion),
        "exact_dispersion": _exact(best.dispersion),
        "upper_bound": as_float(best.upper_bound),
        "optimal": best.optimal,
    }


def _report(source: "PointFile", best: "Selection", method: str) -> list[str]:
    from symdisp.pointfiles.columns import title

    table = source.table
    report = [
        f"Chose {len(best.indices)} of {len(source.points)} points ({method})",
        "Columns used: " + ", ".join(title(table, k) for k in source.used),
    ]
    report += [f"Ignored column {title(table, k)}: {why}" for k, why in source.ignored.items()]
    report.append(f"Dispersion: {_exact(best.dispersion) or _decimal(best.dispersion)}")
    if best.optimal:
        report.append("Optimal: proved")
    else:
        bound = _exact(best.upper_bound) or _decimal(best.upper_bound, ROUND_CEILING)
        gap = float((best.upper_bound - best.dispersion) / best.dispersion)
        report.append(f"Optimal: not proved; the maximum is at most {bound} (gap {100 * gap:.2g}%)")

    names = table.names or [f"column {k + 1}" for k in range(len(table.columns))]
    listing = [["index", *map(str, best.indices)]]
    if table.lines:
        listing.append(["line", *(str(table.lines[i]) for i in best.indices)])
    for k, (name, cells) in enumerate(zip(names, table.columns, strict=True)):
        if source.ignored.get(k) != "empty":
            listing.append([name, *(str(cells[i]) for i in best.indices)])
    widths = [max(map(len, cells)) for cells in listing]
    rows = zip(*listing, strict=True)
    return [*report, "", *("  ".join(map(str.rjust, row, widths)) for row in rows)]


def _exact(value: float | Fraction) -> str | None:
    """Return an exact result as text, unless it runs to thousands of digits."""
    if isinstance(value, float) or max(value.numerator, value.denominator) > 10**1000:
        return None
    return str(value)


def _decimal(value: float | Fraction, rounding: str = ROUND_HALF_EVEN) -> str:
    number = Context(_DIGITS, rounding).divide(*value.as_integer_ratio())
    return f"{number.normalize():{'f' if -5 < number.adjusted() < _DIGITS else 'e'}}"


def _printable(text: str) -> str:
    """Return text with control characters and those that the terminal lacks made harmless."""
    encoding = sys.stdout.encoding or "utf-8"
    if not text.isprintable():
        text = "".join(character if character.isprintable() else " " for character in text)
    return text.encode(encoding, "backslashreplace").decode(encoding)
