from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from symdisp.pointfiles.matrix import read_matrix

MATRIX = [[400, 0.5], [0.5, 0.25]]
NAMED = pd.DataFrame(MATRIX, index=["a", "b"], columns=["a", "b"])


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "cov").write_text(text)
        return read_matrix(tmp_path / "cov")

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        "400,0.5\n0.5,0.25",
        "400;0,5\n0,5;0,25",
        "# raw\n4e2  1/2\n.5\t0.25\n",
        NAMED.to_csv(),
        NAMED.to_csv(index=False),
        NAMED.to_csv(header=False),
        NAMED.to_csv(index_label="feature"),
        NAMED.to_string(),
        pd.DataFrame(MATRIX).to_csv(),
        pd.DataFrame(MATRIX).to_string(),
    ],
)
def test_the_same_matrix_however_it_is_saved(read, text):
    assert [list(map(Fraction, row)) for row in read(text)] == MATRIX


def test_a_first_row_like_a_header_is_kept(read):
    assert read("500,510,520\n510,1,0\n520,0,1")[0] == ["500", "510", "520"]
    assert read("0.1") == [["0.1"]]


def test_npy(tmp_path):
    np.save(tmp_path / "cov.npy", [[2, 0.5], [0.25, 1]])
    assert read_matrix(tmp_path / "cov.npy") == [[2, 0.5], [0.25, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("0,1\n400,0.5\n0.5,0.25", "square, but its numbers are 3 by 2"),
        ("1.o,0.5\n0.5,1", "line 1: '1.o' is not a number"),
        ("1,0.5\n0.5", "differ in length"),
        ("1,200;3\n3;2,500", "decimal mark is unclear"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
