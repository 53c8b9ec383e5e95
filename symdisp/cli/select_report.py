"""What `symdisp select` prints: a report in text, or a record for JSON."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from symdisp.pointfiles.read import PointFile
    from symdisp.select.subset import Selection

_DIGITS = 12  # what rounding and the tolerance of a proof leave certain


class Result(NamedTuple):
    """A selection from the points of a file."""

    best: "Selection"
    rows: list[int]  # the positions of its points in the table, incomplete rows counted
    method: str
    standardized: bool
    random_mean: Fraction


def record(source: "PointFile", result: Result) -> dict[str, Any]:
    """Return the result as an object for JSON."""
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


def report(source: "PointFile", result: Result) -> list[str]:
    """Return the result as lines of text."""
    table, best, mean = source.table, result.best, result.random_mean
    used = ", ".join(map(table.title, source.used))
    lines = [
        f"Chose {len(result.rows)} of {len(source.points)} points ({result.method})",
        f"Columns used{', each scaled to variance 1' * result.standardized}: {used}",
    ]
    lines += [f"Ignored column {table.title(k)}: {why}" for k, why in source.ignored.items()]
    exact = _exact(best.dispersion)
    lines.append(f"Dispersion: {exact or _decimal(best.dispersion)}")
    lines.append(
        f"Mean dispersion of a random subset: {(exact and _exact(mean)) or _decimal(mean)}"
    )
    if best.optimal:
        lines.append("Optimal: proved")
    else:
        bound = _exact(best.upper_bound) or _decimal(best.upper_bound, ROUND_CEILING)
        gap = float((best.upper_bound - best.dispersion) / best.dispersion)
        lines.append(f"Optimal: not proved; the maximum is at most {bound} (gap {100 * gap:.2g}%)")
    return [*lines, "", *_listing(source, result.rows)]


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


def without_controls(text: str) -> str:
    """Return text with spaces for its control characters, which could steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
