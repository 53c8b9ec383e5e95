import io
import json
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
import scipy.stats

import symdisp as sd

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
        "Mean dispersion of a random subset: 25.5833333333",  # 2 (16+5+12.25+5+28.25+10.25) / 6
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
        "random_subset_mean": pytest.approx(307 / 12, rel=1e-14),
        "exact_random_subset_mean": None,
        "standardized": False,
        "dropped_rows": 0,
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


def test_the_random_mean_is_the_mean_of_all_subsets(cli, file):
    points = [Fraction(1, 3), 0, 7, 2, 10**20]
    mean = sum(map(sd.dispersion, combinations(points, 3))) / 10
    result = cli("select", file("\n".join(map(str, points))), "-M", 3, "--json")
    assert json.loads(result.out)["exact_random_subset_mean"] == str(mean)


def test_standardize(cli, file):
    rows = [[0.1, 900, 5], [0.9, 400, 5], [0.4, 0, 5], [0.0, 500, 5]]
    path = file("a,b,c\n" + "\n".join(",".join(map(str, row)) for row in rows))
    plain = json.loads(cli("select", path, "-M", 2, "--json").out)
    assert plain["indices"] == [0, 2]
    assert "column 2 (b) holds 99.9% of the variance" in plain["notes"][0]
    scaled = json.loads(cli("select", path, "-M", 3, "--json", "--standardize").out)
    scores = scipy.stats.zscore(np.array(rows)[:, :2])
    best = max(sd.dispersion(subset) for subset in combinations(scores, 3))
    assert scaled["dispersion"] == pytest.approx(best, rel=1e-13)
    assert scaled["random_subset_mean"] == pytest.approx(2 * 3 * 2 * 4 / 3 * 2, rel=1e-13)
    assert (scaled["standardized"], scaled["notes"]) == (
        True,
        ["column 3 (c) is constant, so it adds nothing"],
    )


def test_indices_count_the_rows_that_were_dropped(cli, file):
    path = file("x,y\n0.5,\n0,0\n1,1\n5,4")
    result = json.loads(cli("select", path, "-M", 2, "--drop-missing", "--json").out)
    assert [result[key] for key in ("N", "dropped_rows", "indices", "lines")] == [
        3,
        1,
        [1, 3],
        [3, 5],
    ]


def test_out_saves_the_rows_as_written_and_replaces_nothing(cli, refusal, file, tmp_path):
    path, out = file("Survey\nn;x\n;m\n=A1;-0,50\nb;1\nZürich;7,0\n"), tmp_path / "chosen.csv"
    assert cli("select", path, "-M", 2, "--out", out).code == 0
    saved = "n;x\n;m\n'=A1;-0,50\nZürich;7,0\n"
    assert out.read_text(encoding="utf-8") == saved
    assert "replaces no file" in refusal("select", path, "-M", 3, "--out", out)
    assert out.read_text(encoding="utf-8") == saved
    assert "chosen.csv" in refusal("select", path, "-M", 2, "--out", tmp_path / "chosen.xlsx")


def test_out_from_an_array(cli, tmp_path):
    np.save(tmp_path / "points.npy", [0.1, 5, 2, 7.5])
    for name in ("chosen.npy", "chosen.csv"):
        cli("select", tmp_path / "points.npy", "-M", 2, "--out", tmp_path / name)
    assert np.load(tmp_path / "chosen.npy").tolist() == [0.1, 7.5]
    assert (tmp_path / "chosen.csv").read_text() == "0.1\n7.5\n"


def test_lines(cli, file):
    result = cli("select", file("x\n9.5\n0\n1\n4\n"), "-M", 2, "--lines", "3-", "--header", 1)
    assert "Chose 2 of 3 points" in result.out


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
        (["-M", 2, "--lines", "5-2"], "--lines must be a range"),
        (["-M", 2, "--lines", "99-"], "past the end"),
        (["-M", 2, "--sheet", "A"], "--sheet is for workbooks"),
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
