"""Kinds of files that are met in public data. Every file here is made up."""

import bz2
import gzip
import io
import json
import lzma
import re
import sys
import zipfile

import numpy as np
import pytest

from symdisp.pointfiles import unpack
from symdisp.pointfiles.read import Hints, read_points

SPECTRA = ["0.11,0.52,0.33", "0.91,0.12,0.43", "0.41,0.42,0.43", "0.21,0.92,0.83"]
BARE = "\n".join(SPECTRA) + "\n"
LABELLED = "".join(f"{label},{row}\n" for label, row in zip("ABCD", SPECTRA, strict=True))
MIXED = ",sugar,500,510\n0,1.5,0.52,0.33\n1,2.5,0.12,0.43\n2,2.0,0.42,0.43\n3,1.0,0.92,0.83\n"
TSP = (
    "NAME : four\nTYPE : TSP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n"
    "1 0 0\n2 40 0\n3 20 10\n4 0 30\nEOF\n"
)
ARFF = (
    "@relation four\n@attribute x real\n@attribute y real\n@attribute class {1,2,3}\n@data\n"
    "0.5,0.5,1\n4.5,0.5,2\n2.5,1.5,3\n0.5,3.5,1\n"
)
VEC = "4 3\ncat 0.5 0.5 1.5\ndog 4.5 0.5 1.5\nowl 2.5 1.5 1.5\nfox 0.5 3.5 1.5\n"
XYZ = "3\nthree atoms\n8 0.0 0.0 0.0\n1 0.9 0.0 0.0\n1 -0.3 0.8 0.0\n"
FOUR = [[0.5, 0.5], [4.5, 0.5], [2.5, 1.5], [0.5, 3.5]]
PAIRS = "0.5 0.5\n4.5 0.5\n2.5 1.5\n0.5 3.5\n"


def read(content, **hints):
    return read_points(content if isinstance(content, bytes) else content.encode(), Hints(**hints))


def before(labels, rows=PAIRS, delimiter=" "):
    pairs = zip(labels, rows.splitlines(), strict=True)
    return "".join(f"{label}{delimiter}{row}\n" for label, row in pairs)


@pytest.mark.parametrize(
    ("text", "options", "N", "indices", "dispersion"),
    [
        ("500.0,510.0,520.0\n" + BARE, [], 4, [1, 3], 2.58),
        (",500.5,510.5,520.5\n" + LABELLED, [], 4, [1, 3], 2.58),
        ("variety,500.5,510.5,520.5\n" + LABELLED, [], 4, [1, 3], 2.58),
        (MIXED, [], 4, [1, 3], 6.1),
        (MIXED, ["--columns", "3-4"], 4, [1, 3], 1.6),
        (TSP, [], 4, [1, 3], 5000),
        (ARFF, [], 4, [1, 3], 50),
        (VEC, [], 4, [1, 3], 50),
        (before(["cat", '"dog', "owl", "fox"]), [], 4, [1, 3], 50),
        (XYZ, [], 3, [1, 2], 4.16),
        (XYZ, ["--columns", "2-4"], 3, [1, 2], 4.16),
    ],
)
def test_the_best_pair(cli, tmp_path, text, options, N, indices, dispersion):
    (tmp_path / "points").write_text(text)
    result = json.loads(cli("select", tmp_path / "points", "-M", 2, "--json", *options).out)
    assert (result["N"], result["indices"]) == (N, indices)
    assert result["dispersion"] == pytest.approx(dispersion, rel=1e-13)
    assert result["notes"] or '"' in text


FRAMED = {
    "count": "4\n" + PAIRS,
    "count and dimension": "4 2\n" + PAIRS,
    "count and size of a subset": "4 3\n" + PAIRS,
    "count and dimension on two lines": "4\n2\n" + PAIRS,
    "count and row numbers": "4\n2\n" + before("0123").replace(" ", "\t"),
    "count and header": "4\nx,y\n" + PAIRS.replace(" ", ","),
    "count and classes": "4,2,a,b\n" + PAIRS.replace(" ", ",").replace("\n", ",1\n"),
    "words like numbers and comments": "4 2\n" + before([",", "#", "1990", '"']),
    "later sections": "DIMENSION: 4\nNODE_COORD_SECTION\n"
    + before("1234")
    + "DEMAND_SECTION\n1 0\n2 7\n3 5\n4 1\nDEPOT_SECTION\n1\n-1\nEOF",
    "EOF": PAIRS + "EOF\n",
    "declarations": "% 1, 2\n@RELATION a\n@ATTRIBUTE 'the kind' string\n@ATTRIBUTE x NUMERIC\n"
    "@ATTRIBUTE y NUMERIC\n@DATA\n%b,9,9\n"
    + before(["'a, b'", r"'it\'s'", "7", "?"], PAIRS.replace(" ", ","), ","),
    "footnotes": PAIRS.replace(" ", ",") + "\nSource:,a survey\nAll rights reserved",
}


@pytest.mark.parametrize("form", FRAMED)
def test_lines_around_a_table_are_skipped_with_a_note(form):
    source = read(FRAMED[form])
    assert source.points.tolist() == FOUR
    assert any(note.startswith("skipped") for note in source.notes)


@pytest.mark.parametrize("title", ["", "-76.4", "7", "water in a box", "# step 1"])
@pytest.mark.parametrize("elements", ["OHH", "811"])
def test_any_title_of_atoms(title, elements):
    source = read(f"3\n{title}\n" + before(elements, "0.0 0 0\n0.9 0 0\n-0.3 0.8 0"))
    assert (source.used, source.table.head, len(source.points)) == ([1, 2, 3], [], 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VEC.replace("4 3", "5 3"), "line 1 states a count of 5, but the table has 4"),
        (XYZ + "1 0.0 0.0 7.5\n", "count of 3, but the table has 4"),
        (TSP.replace("4 0 30\n", ""), "line 3 states a count of 4, but the table has 3"),
        ("4 2\n0 1 .5\n0 2 .1\n0 3 .7\n1 2 .2\n1 3 .9\n2 3 .4", "lists distances"),
        ("DIMENSION: 2\nEDGE_WEIGHT_SECTION\n0 7\n7 0\nEOF", "lists distances"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 .5\n2 1 .7", "of a matrix"),
        ("@attribute x real\n@attribute y real\n@data\n{0 1, 1 5}\n{0 2, 1 7}", "sparse rows"),
        (ARFF.replace("@attribute y real\n", ""), "declares 2 names but rows have 3"),
        ("3 2\n1 5\n7 2\n4 4", "count of the rows below"),
    ],
)
def test_a_file_that_contradicts_itself_or_holds_no_points(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "head",
    ["500,510,520\n-,-,nm", "500,510,520\n7000,7100,7200", "a,b,c\nnm,nm,nm", "520.5,510.5,500.5"],
)
@pytest.mark.parametrize("columns", [None, "2"])
def test_rows_unlike_those_below_are_not_points_whichever_columns_are_used(head, columns):
    try:
        source = read(f"{head}\n{BARE}", columns=columns)
    except ValueError as error:
        assert "--header 2" in str(error)  # noqa: PT017
    else:
        assert len(source.points) == 4
        assert "the header" in source.notes[0]


def test_three_ordinary_rows_are_all_points():
    assert len(read("60.9,4.2,1\n0.6,0.7,0.1\n9.9,0.1,1.1").points) == 3


def test_a_long_ordered_row_inside_the_ranges_is_refused():
    counts = np.random.default_rng(0).integers(0, 60_000, size=(9, 12))
    text = "\n".join(",".join(map(str, row)) for row in [range(400, 520, 10), *counts])
    with pytest.raises(ValueError, match="run in order; give --header 1"):
        read(text)


@pytest.mark.parametrize("head", ["", "a,b,c\n"])
@pytest.mark.parametrize(
    "outlier", ["90.5,-70.5,80.5", "70.5,80.5,90.5", "90,-70,80", "0.5,0.5,90.5"]
)
def test_an_honest_outlier_is_never_dropped_in_silence(head, outlier):
    text, line = f"{head}{outlier}\n{BARE}", len(head.split()) + 1
    try:
        source = read(text)
        told = "\n".join(source.notes) if len(source.points) == 4 else None
    except ValueError as error:
        told = str(error)
    assert told is None or (f"line {line} " in told and f"--header {line - 1}" in told)
    assert len(read(text, header=line - 1).points) == 5


def test_a_range_of_lines():
    text = 'a "stray\n9,9,9,9\nx,y\n' + PAIRS.replace(" ", ",") + "p,q\n8,8\n"
    source = read(text, lines=range(3, 8))
    assert source.points.tolist() == FOUR
    assert source.notes == [
        "skipped as title or comment: lines 1, 2",
        "skipped after the table: lines 8, 9",
    ]
    source = read(text, lines=range(5, 7), header=3, columns="y")
    assert (source.points.tolist(), source.table.lines.tolist()) == ([[0.5], [1.5]], [5, 6])
    assert read(2 * XYZ, lines=range(8, 11)).used == [1, 2, 3]


def test_incomplete_rows_are_left_out_and_counted():
    text = "n,x,y,z\na,0.5,0.5,\nb,NA,1,1\nc,4.5,0.5,1\nd,7\ne,2.5,1.5,?\nf,3,inf,1\ng,0.5,3.5,1"
    source = read(text, columns="x,y", drop_missing=True)
    assert (source.points.tolist(), source.rows.tolist()) == (FOUR, [0, 2, 4, 6])
    assert source.notes == ["left out 3 of 7 rows as incomplete: lines 3, 5, 7"]
    with pytest.raises(ValueError, match="'oops' is not a number"):
        read(text.replace("NA", "oops"), drop_missing=True)
    with pytest.raises(ValueError, match="only 0 of 2 rows are complete"):
        read("x,y\n1.5,\n,2.5", drop_missing=True)
    np.save(stream := io.BytesIO(), [[np.nan, 1], *FOUR])
    assert read(stream.getvalue(), drop_missing=True).rows.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compression(library, monkeypatch):
    packed = library.compress(PAIRS.encode())
    assert read(packed).points.tolist() == FOUR
    with pytest.raises(ValueError, match="damaged or cut short"):
        read(packed[:-5])
    monkeypatch.setattr(unpack, "MAX_UNPACKED", len(PAIRS) - 1)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(packed)


def workbook(stray=None, **sheets):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if stray:
        sheet[stray] = 1
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_workbooks():
    rows = [[], [None, "id", "x\nin m", "y"], *([None, 7 * k, *p] for k, p in enumerate(FOUR))]
    content = workbook(About=[["Made up"]], Points=rows, More=[[1e-7], [0.1], [12.125]])
    source = read(content)
    assert (source.points.tolist(), source.table.lines.tolist()) == (FOUR, [3, 4, 5, 6])
    assert source.table.title(2) == "3 (x in m)"
    assert "'Points' is read" in source.notes[0]
    assert read(content, sheet="More").points.tolist() == [[1e-7], [0.1], [12.125]]
    with pytest.raises(ValueError, match="'Less' is not one of the sheets 'About', 'Points'"):
        read(content, sheet="Less")


@pytest.mark.parametrize(("text", "decimal"), [("1,250", ","), ("1,25", None)])
def test_a_number_in_a_workbook_keeps_its_value_beside_text_with_a_decimal_comma(text, decimal):
    content = workbook(Points=[["x", "y"], [2.125, text], [7, 3], [4.375, 2]])
    assert read(content, decimal=decimal).points.tolist() == [[2.125, 1.25], [7, 3], [4.375, 2]]


def test_workbooks_that_are_refused(monkeypatch):
    content = workbook(Points=FOUR)
    with pytest.raises(ValueError, match="damaged"):
        read(content[:-40])
    with pytest.raises(ValueError, match="reaches to XFD1048576"):
        read(workbook("XFD1048576", Points=FOUR))
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ValueError, match=re.escape("symdisp[workbooks]")):
        read(content)
    monkeypatch.setattr(unpack, "MAX_UNPACKED", 1000)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(content)


def test_other_archives_name_the_way_out():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("indptr.npy", "")
    with pytest.raises(ValueError, match=re.escape(".toarray()")):
        read(stream.getvalue())
