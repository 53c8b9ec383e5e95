"""Exact values on a grid of N, M and order, as JSON, CSV or a pytest module.

docs/reference/fixtures.md defines the format. A change to it needs a new version.
"""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, product
from typing import NamedTuple

import sympy
from flint import fmpq

from symdisp.derive.finite import balanced, maximum
from symdisp.derive.finite.spacings import Spacings
from symdisp.derive.taylor import cumulants_from_moments
from symdisp.formula.domains import finite_sizes
from symdisp.laws.base import Law
from symdisp.laws.needs import law_for
from symdisp.support.arguments import Number, choice, integer, shown, sizes
from symdisp.support.caps import too_costly
from symdisp.support.files import MARK, has_mark
from symdisp.support.progress import steps
from symdisp.support.render import render
from symdisp.typeset.numbers import decimal_text, exact_number, integer_text

FORMAT = "symdisp-fixtures"
SUBSETS = ("balanced", "maximum")
STATISTICS = ("moment", "cumulant")
MAX_RECORDS = 200_000
MAX_MINUTES = 30

_DISPERSION = "D = sum of (x_i - x_j)^2 over ordered pairs of the M selected points"
_CSV_HEADER = (
    "format,version,law,subset,statistic,of,order,N,M,sign,numerator,denominator,approximation"
)
_SPREADSHEET_CELL = 32_767  # characters; Excel cuts a longer cell short
_SPREADSHEET_DIGITS = 9  # from 12 digits on, it shows and saves an integer rounded
_SAMPLED_SCALE = 10**50  # the pytest module squares D in floats, and so takes lengths to the 4th


class Record(NamedTuple):
    subset: str
    statistic: str
    order: int
    N: int
    M: int
    value: fmpq


class Points(NamedTuple):
    """The law of the points, as the files state it."""

    words: str
    draw: str  # Python for one point, given `rng`, a random.Random
    scale: fmpq
    skewed: bool = False
    version: int = 2  # of the format: version 1 knows only the unit interval


class Fixtures(NamedTuple):
    points: Points
    of: str  # the random variable: "D/N^2" or "D"
    records: list[Record]


def compute(
    pairs: Iterable[tuple[int, int]],
    orders: Sequence[int],
    subsets: Sequence[str],
    statistics: Sequence[str] = STATISTICS,
    scaled: bool = True,
    law: Law = maximum.UNIT_INTERVAL,
    force: bool = False,
) -> Fixtures:
    """Return the exact values at each (N, M). Every limit is checked before any work starts.

    >>> compute([(4, 3)], [1], SUBSETS, ["moment"]).records[1]
    Record(subset='maximum', statistic='moment', order=1, N=4, M=3, value=7/80)
    """
    most_sizes = MAX_RECORDS // (len(orders) * len(subsets) * len(statistics))
    grid = list(islice(pairs, most_sizes + 1))
    if len(grid) > most_sizes:
        raise ValueError(f"a fixture file holds at most {MAX_RECORDS} values; split the grid")
    highest, family = max(orders), maximum.family_of(law_for("max_moment", law))
    points = _points(family)
    # The uniform law's balanced moments are closed forms, whose cost does not grow with N and M.
    has_forms = family.spacings == Spacings.uniform
    if has_forms and "balanced" in subsets:
        balanced.checked_order(highest, force=force)
    summed = [subset for subset in subsets if subset == "maximum" or not has_forms]
    costs = (
        family.checked_cost(highest, N, M, subset, force=force)
        for subset in summed
        for N, M in grid
    )
    check_total(sum(costs), force)

    records = []
    for subset, (N, M) in steps(list(product(subsets, grid)), "Exact values"):
        if subset in summed:
            moments = family.moments(highest, N, M, subset)
        else:
            moments = _from_closed_forms(highest, N, M)
        values = {"moment": moments, "cumulant": cumulants_from_moments(moments)}
        unit = points.scale / (N if scaled else 1)
        for statistic, order in product(statistics, orders):
            value = values[statistic][order - 1] * unit ** (2 * order)
            records.append(Record(subset, statistic, order, N, M, value))
    return Fixtures(points, "D/N^2" if scaled else "D", records)


def check_total(microseconds: int, force: bool) -> None:
    """Refuse a grid whose values would take too long together."""
    if microseconds > MAX_MINUTES * 60 * 10**6 and not force:
        reason = f"this grid is past the limit of {MAX_MINUTES} minutes of work"
        raise too_costly(reason, microseconds // 10**6, "give fewer N and M, or split the grid")


def maximum_cost(
    order: Number,
    N: Number,
    M: Number,
    scaled: bool = True,
    law: Law = maximum.UNIT_INTERVAL,
    force: bool = False,
) -> int:
    """Return the microseconds that `max_moment` would take, or refuse as it would."""
    family = maximum.family_of(law_for("max_moment", law))
    return family.checked_cost(integer(order, "order", 1), *sizes(N, M), force=force)


def balanced_values(
    statistic: str,
    order: Number,
    N: Number,
    M: Number,
    parity: str | None = None,
    scaled: bool = True,
    force: bool = False,
) -> list[sympy.Rational]:
    """Return the values of the balanced formulas up to `order`, without arranging the formulas."""
    size = finite_sizes(choice(parity, "parity", (*balanced.PARITIES, None))).parse(N, M)
    orders = range(1, balanced.checked_order(order, force=force) + 1)
    found = compute([(size[0], size[1])], orders, ["balanced"], [statistic], scaled, force=force)
    return [exact_number(int(each.value.p), int(each.value.q)) for each in found.records]


def _points(family: maximum.Family) -> Points:
    if not family.scale.is_Rational:
        raise ValueError(f"fixtures need a law of rational scale, got {shown(family.scale)}")
    scale = fmpq(int(family.scale.p), int(family.scale.q))
    if family.spacings == Spacings.exponential:
        rate = 1 / scale
        return Points(
            f"exponential with rate {rate}", f"rng.expovariate({rate})", scale, skewed=True
        )
    words = f"uniform on an interval of length {scale}"
    if scale == 1:
        return Points(words, "rng.random()", scale, version=1)
    return Points(words, f"rng.uniform(0, {scale})", scale)


def _from_closed_forms(highest: int, N: int, M: int) -> list[fmpq]:
    parity = balanced.PARITIES[M % 2]
    forms = (balanced.closed_form("moment", order, parity) for order in range(1, highest + 1))
    return [form.top(N, M) / form.bottom(N, M) for form in forms]


def _as_text(fixtures: Fixtures) -> Iterator[dict[str, str | int]]:
    """Yield the records with every integer that could be large as a string."""
    for subset, statistic, order, N, M, value in fixtures.records:
        yield {
            "subset": subset,
            "statistic": statistic,
            "order": order,
            "N": integer_text(N),
            "M": integer_text(M),
            "numerator": integer_text(value.numerator),
            "denominator": integer_text(value.denominator),
            "approximation": decimal_text(value, 17),
        }


def as_json(fixtures: Fixtures) -> str:
    """Return JSON with a record to a line, which keeps diffs readable."""
    head = {
        "format": FORMAT,
        "version": fixtures.points.version,
        "generator": MARK,
        "law": fixtures.points.words,
        "dispersion": _DISPERSION,
        "of": fixtures.of,
    }
    records = [json.dumps(record) for record in _as_text(fixtures)]
    return render("fixtures/values.json", head=head, records=records)


def as_csv(fixtures: Fixtures) -> str:
    """Return CSV whose exact columns survive being opened and saved in a spreadsheet."""
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, _CSV_HEADER.split(","), lineterminator="\n")
    writer.writeheader()
    points = fixtures.points
    constant = {"format": FORMAT, "version": points.version, "law": points.words, "of": fixtures.of}
    for record, text in zip(fixtures.records, _as_text(fixtures), strict=True):
        # The sign stands apart: a spreadsheet reads text that starts with "-" as a formula.
        sign = (record.value > 0) - (record.value < 0)
        exact = {key: _cell(str(text[key])) for key in ("N", "M", "numerator", "denominator")}
        writer.writerow(constant | text | exact | {"sign": sign})
    return buffer.getvalue()


def _cell(integer: str) -> str:
    """Return an integer's magnitude; a long one in groups, which a spreadsheet keeps as text.

    >>> _cell("-1100"), _cell("86953333654687500")
    ('1100', '86_953_333_654_687_500')
    """
    cell = integer.lstrip("-")
    if len(cell) > _SPREADSHEET_DIGITS:
        cell = "_".join(re.findall(".{1,3}", cell[::-1]))[::-1]
    if len(cell) > _SPREADSHEET_CELL:
        raise ValueError(
            f"a value needs {len(cell)} characters and a spreadsheet cell holds "
            f"{_SPREADSHEET_CELL}; use the json or pytest format"
        )
    return cell


def as_pytest(fixtures: Fixtures) -> str:
    """Return a module that holds the values and tests a selection routine against them."""
    if not fmpq(1, _SAMPLED_SCALE) <= fixtures.points.scale <= _SAMPLED_SCALE:
        raise ValueError(
            f"the pytest format samples in floats, and needs a law of scale {1 / _SAMPLED_SCALE:g} "
            f"to {_SAMPLED_SCALE:g}; use the json or csv format"
        )
    return render(
        "fixtures/test_values.py",
        format=FORMAT,
        version=fixtures.points.version,
        law=fixtures.points.words,
        draw=fixtures.points.draw,
        skewed=fixtures.points.skewed,
        dispersion=_DISPERSION,
        of=fixtures.of,
        records=[" ".join(map(str, record.values())) for record in _as_text(fixtures)],
    )


WRITERS: dict[str, Callable[[Fixtures], str]] = {
    "json": as_json,
    "csv": as_csv,
    "pytest": as_pytest,
}


def is_generated(content: bytes) -> bool:
    """Recognise anything that symdisp emits. CSV has no comments, so its header is its mark."""
    return has_mark(content) or content.startswith(f"{_CSV_HEADER}\n{FORMAT},".encode())
