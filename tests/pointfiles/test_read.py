import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symdisp.pointfiles.read import Hints, read_points

POINTS = [[1.5, -2.0], [-3.25, 4.0], [0.5, 7.5]]
PLAIN = "x,y\n1.5,-2\n-3.25,4\n0.5,7.5\n"
BARE = PLAIN[4:]
LABELLED = 'town,x,y\nZürich,1.5,-2\n"Oslo, Norway",-3.25,4\nNew York,0.5,7.5\n'
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def read(content, **hints):
    return read_points(content if isinstance(content, bytes) else content.encode(), Hints(**hints))


def saved(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


SAME_POINTS = {
    "header": PLAIN,
    "no header": BARE,
    "labels": LABELLED,
    "labels and no header": LABELLED.split("\n", 1)[1],
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "  x   y\n 1.5  -2\n-3.25\t4 \n0.5 \t\t7.5",
    "quotes among spaces": 'town x y\n"New York" 1.5 -2\nOslo -3.25 4\nLima 0.5 7.5',
    "labels with digits": "a 1\t1.5\t-2\nb 2\t-3.25\t4\nc 3\t0.5\t7.5",
    "comma and space": PLAIN.replace(",", ", "),
    "semicolons": GERMAN,
    "semicolons and no header": GERMAN[4:],
    "spaces and decimal commas": GERMAN.replace(";", " ").replace("-2", "-2,0")[4:],
    "quoted decimal commas": 'x,y\n"1,5",-2\n"-3,25",4\n"0,5","7,5"',
    "declared delimiter": "sep=;\n" + GERMAN,
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    **{
        name: LABELLED.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "mark before a number": BARE.encode("utf-8-sig"),
    "blank rows": "\n\n" + PLAIN.replace("\n", "\n\n,\n"),
    "trailing delimiters": PLAIN.replace("\n", ",\n"),
    "title": "Survey of 2024\n\n" + PLAIN,
    "title with a comma": "Survey, spring\n\n" + PLAIN,
    "padded title": "Survey,,\n,,\n" + LABELLED,
    "title and no header": "Survey of 2024\n" + BARE,
    "title as wide as the table": "My points\n" + PLAIN.replace(",", " "),
    "title with a year": "Survey 2024\n" + PLAIN.replace(",", " "),
    "comments": "# it's \"raw\n" + PLAIN.replace("-2\n", "-2\n# 9,9\n") + "# end",
    "other spellings": "+1.5D0,\u22122\n-325e-2,4.\n.5,15/2",
    "identifiers": "sample_id,x,y\n17,1.5,-2\n4,-3.25,4\n99,0.5,7.5",
    "dates": "2024-03-01,1.5,-2\n2024-03-02,-3.25,4\n2024-03-09,0.5,7.5",
    "dates as serial numbers": "date,x,y\n45352,1.5,-2\n45366,-3.25,4\n45301,0.5,7.5",
    "months": "3/2024,1.5,-2\n11/2024,-3.25,4\n1/2025,0.5,7.5",
    "numbered classes": "x,y,class\n1.5,-2,0\n-3.25,4,1\n0.5,7.5,0",
    "label on two lines": 'town,x,y\n"A\nB",1.5,-2\nC,-3.25,4\nD,0.5,7.5',
    "pandas": pd.DataFrame(POINTS, columns=["a", "b"]).to_csv(),
    "pandas without names": pd.DataFrame(POINTS).to_csv(),
    "R": '"a" "b"\n"1" 1.5 -2\n"2" -3.25 4\n"3" 0.5 7.5',
    "years": "name,2019,2020\nA,1.5,-2\nB,-3.25,4\nC,0.5,7.5",
    "units": "x,y\ncm,kg\n" + BARE,
    "units among blanks": "id x y\n[-] [m] [m]\n17 1.5 -2\n4 -3.25 4\n99 0.5 7.5",
    "rulers": "x y\n==== ====\n" + BARE.replace(",", " ") + "---------",
    "tabs that only align": "a\t\t1.5 -2\nbb\t-3.25\t4\nccc \t\t0.5\t7.5",
    "quarters and addresses": "1974Q1,1.5,-2,9 Elm Rd\n1974Q2,-3.25,4,1 Mill St\n1974Q3,0.5,7.5,",
    "savetxt": saved(np.savetxt, POINTS, header="x y"),
    "npy": saved(np.save, np.asfortranarray(POINTS)),
    "npy of records": saved(np.save, pd.DataFrame(POINTS).to_records()),
}


@pytest.mark.parametrize("form", SAME_POINTS)
def test_the_same_points_however_they_are_saved(form):
    assert read(SAME_POINTS[form]).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("x,y\n", "no rows"),
        (PLAIN + "1,\n", "line 5, column 2 .y.: '' is missing"),
        (PLAIN + "nan,1\n", "line 5, column 1 .x.: 'nan' is missing"),
        ("NA,NA\n" + BARE, "line 1, column 1: 'NA' is missing"),
        ("a,,\nb,1,2\nc,4,3", "line 1, column 2: '' is missing"),
        ("x,y\n1.5,\n,2.5", "line 2, column 2"),
        ('x\n1.5\n""\n2', "line 3, column 1 .x.: '' is missing"),
        ("1.5,oops\n" + BARE, "'oops' stands above numbers; give --header 1"),
        ("n,x,y\na,7 m,2 m\nb,1,2\nc,5,3", "line 2 .* may be a header or a point"),
        (PLAIN + PLAIN, "line 5, column 1 .x.: 'x' is not a number"),
        ("x,y\n1.5,2 cm\n4,3 cm", "line 2, column 2 .y.: '2 cm' is not a number"),
        ("x,y\n1.5,$2\n4,$3", "line 2, column 2"),
        (PLAIN + "1,2,3\n", "line 5 has 3 fields where most rows have 2"),
        ("7\n" + BARE, "line 1 states a count of 7, but the table has 3"),
        ("7 8\n1 2 3\n6 5 4\n0 0 9", "line 1 states a count of 7"),
        (PLAIN + "4.5\n", "line 5 has 1 field"),
        (PLAIN + "4.5;2\n", "line 5 has 1 field"),
        (PLAIN + "Source: a survey\n1,2", "line 5 has 1 field"),
        ("x,y\n1,5,2,5\n7,5,4,5", "line 1 has 2 names but line 2 has 4 fields"),
        (LABELLED + "Total,-1.25,9.5\n", "line 5 .'Total'. looks like a summary"),
        ('n,x\n"a,1\nb,2\nc",3\nd,9\ne,7', "line 2 opens a quote"),
        ("1,7.5,2\n2,0.5,8\n3,4,4", "column 1 .* line 1.*--columns 2-3 to leave it out"),
        ("a,case\n0.5,0\n9,1\n4,2", "column 2 .case.* row numbers"),
        ("3 .5\n1 .7\n5 .1\n2 .9\n4 .2", "column 1 .* row numbers"),
        ("2 .5\n3 .7\n7 .1\n8 .9\n11 .2", "column 1 .* row numbers"),
        (saved(np.savetxt, [[0, 0.5], [1, 0.1], [2, 0.7]]), "column 1 .* row numbers"),
        (saved(np.save, [[0, 0.5], [1, 0.1], [2, 0.7]]), "column 1 .* row numbers"),
        (pd.DataFrame(POINTS).to_csv(index=False), "line 1 .* may be a header or a point"),
        ("land,2019,2020\nA,5,9\nB,2,1", "line 1 .* may be a header or a point"),
        ("No,4,7\nYes,5,9\nMaybe,2,1", "line 1 .* may be a header or a point"),
        ("x;y\n1,234;5\n7;2", "line 2, column 1 .x.: '1,234' may have decimals or thousands"),
        ("x;y\n1.234;5\n7;2", "decimals or thousands"),
        ("x\ty\n1.234\t5\n7\t2", "decimals or thousands"),
        ("x;y\n1,5;5\n7;2.5", "line 2.* and line 3.* different decimal marks"),
        ("1,5\n7,05\n3,25", "comma in line 2"),
        ("length\n1,5\n7,5\n3,25", "comma in line 2"),
        ("length\n1,234.5\n2,345.25", "comma in line 2.* thousands"),
        ("1 234\n7 050", "space in line 2.* thousands"),
        ("New York 1.5 2\nOslo 3 4.5\nLima 7 1", "line 1 has 4 fields"),
        ("town,x\nTotal,9\nA,1.5\nB,3\nC,4\nD,0.5", "line 2 .* summary"),
        ("001,1.5\n017,3\n004,7", "column 1 .* row numbers"),
        ("(1.5,2)\n(3,4)", "line 1 has no plain number"),
        ("1e400\n2e400", "no float holds"),
        (b"PK\x03\x04", "workbook"),
        (b"1,2\n" * 9 + b"\0", "line 10 holds a NUL"),
        (saved(np.save, POINTS)[:-1], "not a whole .npy"),
        (saved(np.save, np.array([None, 1])), "not a whole .npy"),
        (saved(np.save, np.zeros((2, 2, 2))), "shape"),
        (saved(np.save, [1j, 2]), "not real numbers"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_cause(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "hints", "points"),
    [
        ("1,7,2\n2,0,8\n3,4,4", {"columns": "2-3"}, [[7, 2], [0, 8], [4, 4]]),
        ("1,7,2\n2,0,8\n3,4,4", {"columns": "1,3"}, [[1, 2], [2, 8], [3, 4]]),
        ("a,B,c\n1,2,NA\n4,3,", {"columns": "b, a"}, [[2, 1], [3, 4]]),
        ("x,y\ncm,kg\n" + BARE, {"header": 2}, POINTS),
        ("0,1\n" + BARE, {"header": 1}, POINTS),
        ("0,1\n" + BARE, {"header": 0}, [[0, 1], *POINTS]),
        ("x;y\n1,234;5\n7;2", {"decimal": "."}, [[1234, 5], [7, 2]]),
        ("x;y\n1,234;5\n7;2", {"decimal": ","}, [[1.234, 5], [7, 2]]),
        ("length\n1,5\n7,05", {"decimal": ","}, [[1.5], [7.05]]),
        ("1,5\n7,05", {"delimiter": ","}, [[1, 5], [7, 5]]),
        ("1 234\n7 050", {"delimiter": ";"}, [[1234], [7050]]),
        ("length\n1,234.5\n7,050.0", {"delimiter": ";"}, [[1234.5], [7050]]),
        (PLAIN.replace(",", ":"), {"delimiter": ":"}, POINTS),
        (
            "длина\n1.5\n7".encode("cp1251"),
            {"encoding": "cp1251", "columns": "длина"},
            [[1.5], [7]],
        ),
    ],
)
def test_hints_settle_it(content, hints, points):
    assert read(content, **hints).points.tolist() == points


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Survey\n# raw\n" + PLAIN, "title or comment: lines 1, 2"),
        ("x\n1.5\n\n2", "blank: line 3"),
        ("1\n2\n3", "looks like row numbers"),
        ("x,y\n1,7\n2,0\n3,4", "looks like row numbers"),
        ("1,5\n7,2", "commas are read as delimiters"),
        ("x;y\n1.234,5;2\n7;3", "'.' between thousands"),
        ("x;y\n1 234;2\n7;3", "' ' between thousands"),
        ("1.234\n7.125", "read as a decimal"),
        ("5 234,5\n2 345,25", "spaces are read as delimiters"),
        ("x\n\n1.5\n2", "blank: line 2"),
        ("1.o\n2.5\n3.5", "line 1 is read as the header"),
        ("land,2024\nA,15\nB,3", "line 1 is read as a point"),
        ("1,0\n0.5,0.2\n0.1,0.7", "line 1 is read as a point"),
        ("n,x,y\na,absent,absent\nb,1,2\nc,5,3", "line 2 is read as part of the header"),
        (PLAIN + "Source: a survey\n", "skipped after the table: line 5"),
        ("n,a\n2,5\n3,1\n7,4\n8,0\n11,3", "if it numbers rows"),
        ("0,.5\n1,.1\n2,.4\n0,.9\n1,.3", "if it numbers rows"),
        ("#a,1,7\nb,5,2", "though they start with '#'"),
        (LABELLED.encode("cp1252"), "line 2 is not UTF-8"),
    ],
)
def test_whatever_is_skipped_or_assumed_is_noted(content, note):
    assert note in "\n".join(read(content).notes)


@pytest.mark.parametrize("delimiter", ";\t")
def test_spaces_between_thousands(delimiter):
    text = "a;b\n1 234,5;5\n2 345;-7".replace(";", delimiter)
    assert read(text).points.tolist() == [[1234.5, 5], [2345, -7]]


def test_a_large_offset_costs_no_digits():
    points = read("1000000000.001\n1000000000.004\n1000000000.002").points
    assert (points - points[0]).ravel().tolist() == [0, 0.003, 0.001]
    assert read(f"{10**30}\n{10**30 + 7}").points.tolist() == [[10**30], [10**30 + 7]]


def test_a_chosen_column_of_an_array_must_be_real():
    with pytest.raises(ValueError, match="complex128, not real"):
        read(saved(np.save, [1j, 2]), columns="1")


def test_a_fault_far_down_a_file_is_found():
    with pytest.raises(ValueError, match="line 3001, column 2"):
        read("0.5,2\n" * 3000 + "0.5,two\n")


@given(
    st.lists(
        st.sampled_from([*'1027,,;. \t\n\n\n"#-/ex', "NA", "id", "EOF", "@data"]), max_size=30
    ),
    st.booleans(),
)
def test_any_text_is_read_or_refused(pieces, drop_missing):
    try:
        source = read("".join(pieces), drop_missing=drop_missing)
    except ValueError:
        return
    assert source.points.shape == (len(source.rows), len(source.used))
