"""`symdisp select`: the most dispersed M of the points in a file."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from symdisp.cli.options import Json, Method, Typed
from symdisp.cli.point_file import READING_OPTIONS, read_file, scaled_points
from symdisp.cli.select_report import Result, record, report, without_controls
from symdisp.support.arguments import integer
from symdisp.support.progress import on_terminal

if TYPE_CHECKING:
    from symdisp.pointfiles.read import PointFile


def command(
    file: Annotated[
        str, Argument(metavar="FILE", help="Text, a workbook or .npy, packed or not; - for stdin.")
    ],
    M: Annotated[str, Option("-M", metavar="K", help="How many points to choose.")],
    method: Method = "exact",
    time_limit: Annotated[str, Option(metavar="SECONDS", help="When to give up a proof.")] = "10",
    columns: Annotated[
        Typed, Option(metavar="LIST", help="The coordinates, as in x,y or 2-4 (from 1).")
    ] = None,
    header: Annotated[
        Typed, Option(metavar="LINE", help="The line of the column names; 0 for none.")
    ] = None,
    delimiter: Annotated[
        Typed, Option(metavar="CHAR", help="One character, or tab, or space.")
    ] = None,
    decimal: Annotated[Typed, Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    encoding: Annotated[Typed, Option(metavar="NAME", help="As in cp1251.")] = None,
    lines: Annotated[
        Typed, Option(metavar="RANGE", help="The lines of the table, as in 5-104 or 5-.")
    ] = None,
    sheet: Annotated[Typed, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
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
    from symdisp.pointfiles.write import check_target, write_rows

    size = integer(M, "-M", 2)
    reading = columns, header, delimiter, decimal, encoding, lines, sheet, drop_missing
    source = read_file(file, dict(zip(READING_OPTIONS, reading, strict=True)))
    if out:
        check_target(out, source.table)
    result = _select(source, size, method, time_limit, standardize)
    if out:
        write_rows(out, source.table, result.rows)
    for note in source.notes:
        print("symdisp: note:", without_controls(note), file=sys.stderr)
    if as_json:
        print(json.dumps(record(source, result)))
    else:
        print(*map(without_controls, report(source, result)), sep="\n")


def _select(source: "PointFile", M: int, method: str, time_limit: str, standardize: bool) -> Result:
    from symdisp.select.dispersion import random_subset_mean
    from symdisp.select.subset import most_dispersed

    points, variances = scaled_points(source, standardize)
    with on_terminal():
        best = most_dispersed(points, M, method=method, time_limit=time_limit)
    mean = random_subset_mean(variances, len(points), M)
    return Result(best, source.rows[best.indices].tolist(), method, standardize, mean)
