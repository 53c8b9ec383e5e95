"""NumPy's reading of a long table must agree with reading it cell by cell."""

from fractions import Fraction

import numpy as np
import pytest

from symdisp.pointfiles import table
from symdisp.pointfiles.cells import SAMPLE
from symdisp.pointfiles.read import Hints, read_points

DRAWS = np.random.default_rng(0).normal(size=(SAMPLE + 20, 2)).tolist()
FORMS = {
    "floats": lambda k, x, y: f"{x},{y:.18e}",
    "integers": lambda k, x, y: f"{10**17 + int(99 * x)},{int(99 * y)}",
    "offsets": lambda k, x, y: f"{1e9 + x:.6f},{10**17 + int(99 * y)}",
    "short offsets": lambda k, x, y: f"{1e6 + x:.6f},{round(y / 100 - 48.1, k % 9)}",
    "labels": lambda k, x, y: f'"a, {k}",{x},{y},',
    "row numbers": lambda k, x, y: f"{k},{x}",
    "decimal commas": lambda k, x, y: f"{x};{y + 1e6}".replace(".", ","),
    "blanks": lambda k, x, y: f' w{k}"  {x} {y}\r',
}


def outcome(content, **hints):
    try:
        source = read_points(content, Hints(**hints))
    except ValueError as error:
        return str(error)
    rows = source.table.lines.tolist(), source.table.row(source.table.height - 2)
    return source.points.dtype, source.points.tolist(), rows, source.ignored, source.notes


def both_ways(monkeypatch, lines, **hints):
    """Check that the two readings agree, and return whether NumPy's was used."""
    content, in_bulk, tables = "\n".join(lines).encode(), table.read_in_bulk, []
    monkeypatch.setattr(table, "read_in_bulk", lambda *a: tables.append(in_bulk(*a)) or tables[0])
    quick = outcome(content, **hints)
    monkeypatch.setattr(table, "read_in_bulk", lambda *_: None)
    assert quick == outcome(content, **hints)
    return tables[0] is not None


@pytest.mark.parametrize("form", FORMS)
def test_clean_tables(monkeypatch, form):
    lines = [FORMS[form](k, *draw) for k, draw in enumerate(DRAWS)]
    lines[-9:-9] = ["", "# 1,2"]
    assert both_ways(monkeypatch, lines)


@pytest.mark.slow
@pytest.mark.parametrize(
    "row",
    [
        *(
            f"a,{cell},2,1e9"
            for cell in ["", "nan", "1e999", "1_0", "0x1", "1/3", "1 000", "\u0663"]
        ),
        *(f"a,1.5,{cell},1e9" for cell in ["1.5", "1e2", "9" * 20]),
        *(
            f"a,1.5,2,{cell}"
            for cell in ["1_0", "Infinity", "1e999", "1.23456789e-5", "1000000000.00000001"]
        ),
        *(f"{cell},1.5,2,1e9" for cell in ["7", ' "7"', '"a\nb"', '"a', "Total"]),
        "a,1.5,2",
        "a,1.5,2,1e9,3",
        ",,,",
    ],
)
def test_an_odd_row_far_down(monkeypatch, row):
    lines = [f"a,{x:.5f},{int(9 * y)},{1e9 + y:.4f}" for x, y in DRAWS]
    lines[-2] = row
    both_ways(monkeypatch, lines)


def test_an_offset_that_shows_only_once_incomplete_rows_are_gone():
    lines = ["x,y", "0.5,NA", *(f"1000000000.00{k % 7},0.5" for k in range(SAMPLE + 20))]
    points = read_points("\n".join(lines).encode(), Hints(drop_missing=True)).points
    assert (points[3] - points[0]).tolist() == [0.003, 0]


@pytest.mark.parametrize("gap", [[], ["NA,0.5"]])
def test_decimals_beside_fractions_stay_exact(gap):
    lines = ["x,y", *gap, *(f"{k % 7}/3,0.{k % 9}" for k in range(SAMPLE + 20))]
    points = read_points("\n".join(lines).encode(), Hints(drop_missing=True)).points
    assert points[1].tolist() == [Fraction(1, 3), Fraction(1, 10)]


def test_long_integers_keep_their_digits_when_all_the_first_rows_are_dropped():
    lines = ["x,y", *["0.5,NA"] * SAMPLE, *(f"0.{k},{10**17 + k * k}" for k in range(4))]
    points = read_points("\n".join(lines).encode(), Hints(drop_missing=True)).points
    assert (points[:, 1] - points[0, 1]).tolist() == [0, 1, 4, 9]
