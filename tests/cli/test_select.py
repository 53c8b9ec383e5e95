import io
import json

import numpy as np
import pytest

TOWNS = "id,town,x,y\n1,A,0,0\n2,B,4,0\n\n3,C,2,1\n4,D,0,3.5\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "points.csv").write_text(text, encoding="utf-8")
        return tmp_path / "points.csv"

    return write


def test_report(cli, file):
    code, out, err = cli("select", file(TOWNS), "-M", 2)
    assert (code, err) == (0, "symdisp: note: skipped as blank: line 4\n")
    assert out.splitlines() == [
        "Chose 2 of 4 points (exact)",
        "Columns used: 3 (x), 4 (y)",
        "Ignored column 1 (id): identifiers",
        "Ignored column 2 (town): text",
        "Dispersion: 56.5",
        "Optimal: proved",
        "",
        "index  line  id  town  x    y",
        "    1     3   2     B  4    0",
        "    3     6   4     D  0  3.5",
    ]


def test_json(cli, file):
    assert json.loads(cli("select", file(TOWNS), "-M", 2, "--columns", "y,3", "--json").out) == {
        "format": "symdisp-selection",
        "version": 1,
        "N": 4,
        "M": 2,
        "method": "exact",
        "columns": [{"number": 4, "name": "y"}, {"number": 3, "name": "x"}],
        "ignored_columns": [
            {"number": 1, "name": "id", "reason": "not chosen"},
            {"number": 2, "name": "town", "reason": "not chosen"},
        ],
        "notes": ["skipped as blank: line 4"],
        "indices": [1, 3],
        "lines": [3, 6],
        "dispersion": 56.5,
        "exact_dispersion": None,
        "upper_bound": 56.5,
        "optimal": True,
    }


def test_fractions_from_stdin_stay_exact(cli, monkeypatch):
    text = "\n".join(f"1/{2**k}" for k in range(12))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    out = cli("select", "-", "-M", 8, "--method", "balanced").out
    assert "Dispersion: 29704135/2097152\n" in out
    assert "not proved; the maximum is at most 32125735/2097152 (gap 8.2%)" in out


def test_npy_at_the_time_limit(cli, tmp_path):
    np.save(tmp_path / "points.npy", np.random.default_rng(0).normal(size=(40, 60)))
    code, out, _ = cli("select", tmp_path / "points.npy", "-M", 10, "--time-limit", 0)
    assert code == 0
    assert "Optimal: not proved; the maximum is at most" in out


def test_labels_cannot_steer_the_terminal(cli, file):
    assert "\x1b" not in cli("select", file("a\x1b[2J,0.5\nb,7\n"), "-M", 2).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-M", 5], "M must be at most N"),
        (["-M", "two"], "-M must be"),
        ([], "-M"),
        (["-M", 2, "--method", "balanced"], "d = 1"),
        (["-M", 2, "--time-limit", "soon"], "time_limit"),
        (["-M", 2, "--columns", "z"], "'z' is not one of the columns 1 (id), 2 (town), 3 (x)"),
        (["-M", 2, "--columns", "3-9"], "'3-9' is not one of"),
        (["-M", 2, "--columns", "x,3"], "twice"),
        (["-M", 2, "--columns", "town"], "points.csv: line 2, column 2 (town): 'A' is not a"),
        (["-M", 2, "--header", 99], "--header"),
        (["-M", 2, "--delimiter", "ab"], "--delimiter"),
        (["-M", 2, "--decimal", ";"], "--decimal"),
        (["-M", 2, "--encoding", "base64"], "--encoding"),
    ],
)
def test_bad_options(refusal, file, options, message):
    assert message in refusal("select", file(TOWNS), *options)


def test_unreadable_file(refusal, tmp_path):
    assert "absent.csv: cannot read it" in refusal("select", tmp_path / "absent.csv", "-M", 2)
    assert "cannot read it" in refusal("select", tmp_path, "-M", 2)
