"""`--law scipy` and `--law data`."""

import hashlib
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import symdisp as sd

RUN = ("-N", 8, "-M", 3, "--samples", 200, "--order", 1, "--seed", 1, "--json")
TABLE = b"id,a,b\np,0,1\nq,2,NA\nr,6,0.5\ns,7,4\n"


@pytest.fixture
def simulated(cli):
    def run(*law):
        code, out, err = cli("simulate", "--law", *law, *RUN)
        assert code == 0, err
        return json.loads(out)

    return run


@pytest.fixture
def table(tmp_path):
    (tmp_path / "traits.csv").write_bytes(TABLE)
    return tmp_path / "traits.csv"


def expected(law):
    return sd.simulate(law, 8, 3, 200, order=1, rng=1).cumulants.tolist()


@pytest.mark.parametrize("d", [1, 3])
def test_a_scipy_law_is_the_one_that_its_record_names(simulated, d):
    record = simulated("scipy", "--name", "beta", "--shapes", "2,1.5", "--scale", 3, "-d", d)
    law = stats.beta(2, 1.5, scale=3)
    assert record["cumulants"] == expected(law if d == 1 else sd.Independent([law] * d))
    named = {"name": "scipy", "distribution": "beta", "shapes": ["2", "3/2"]}
    assert record["law"] == named | {"loc": "0", "scale": "3", "d": d}


def test_the_location_of_a_law_with_formulas_is_kept(cli):
    law = ("--law", "scipy", "--name", "norm", "--loc", 5)
    assert re.search(r"center +5\.0", cli("show", "optimal_region", *law, "--alpha", 0.5).out)


def test_data_are_recorded_by_their_digest_and_how_they_were_read(simulated, table):
    record = simulated("data", "--points", table, "--drop-missing")
    assert record["cumulants"] == expected(sd.Empirical([[0, 1], [6, 0.5], [7, 4]]))
    assert record["law"] == {
        "name": "data",
        "file": "traits.csv",
        "bytes": len(TABLE),
        "sha256": hashlib.sha256(TABLE).hexdigest(),
        "options": {"drop-missing": True},
        "columns": ["2 (a)", "3 (b)"],
        "rows": 3,
        "d": 2,
    }


def test_what_an_error_in_the_file_suggests_can_be_done(refusal, simulated, table):
    error = refusal("simulate", "--law", "data", "--points", table, *RUN)
    suggested = re.findall(r"--drop-missing|--columns \S+", error)
    dimensions = [
        simulated("data", "--points", table, *each.split())["law"]["d"] for each in suggested
    ]
    assert dimensions == [2, 1]


def test_a_column_that_the_reader_moves_is_pointed_out(cli, table):
    table.write_text("time\n1700000000000.25\n1700000000000.5\n1700000000002.0\n")
    _, _, err = cli("simulate", "--law", "data", "--points", table, *RUN)
    assert "column 1 (time) is measured from 1700000000000.25" in err


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("scipy", "needs its name in scipy.stats: give --name"),
        ("scipy --name lognrom", "Did you mean 'lognorm'?"),
        ("scipy --name norm(0,2)", "must be a continuous law of scipy.stats"),
        ("scipy --name ttest_ind", "must be a continuous law of scipy.stats"),
        ("scipy --name poisson --shapes 1", "discrete; give draws from it with --law data"),
        ("scipy --name beta --shapes 1", "beta takes --shapes a,b, got 1"),
        ("scipy --name norm --shapes 1", "norm takes no --shapes"),
        ("scipy --name gamma --shapes -1 -d 2", "error: law must have parameters that SciPy"),
        ("scipy --name gamma --shapes 1e400", "must fit in floats"),
        ("scipy --name norm --scale 0", "--scale must be positive"),
        ("scipy --name norm --sigma 2", "--sigma does not apply to the scipy law"),
        ("data", "needs its file of points: give --points"),
        ("data --points missing.csv", "missing.csv: cannot read it"),
        ("data --points missing.csv -d 1", "-d does not apply to the data law"),
        ("gaussian --columns 1", "--columns does not apply to the gaussian law"),
    ],
)
def test_refusals(refusal, law, message):
    assert message in refusal("simulate", "--law", *law.split(), *RUN)


def test_fixtures_refuse_a_law_without_exact_values(refusal):
    error = refusal("fixtures", "--law", "scipy", "--name", "gamma", "--shapes", 2, "-N", 5)
    assert "must be uniform on an interval or exponential" in error


def test_a_mistyped_law_is_refused_without_loading_scipy():
    program = (
        "import sys; from symdisp.cli.main import run\n"
        "code = run('simulate --law scipi --name norm -N 4 -M 2'.split())\n"
        "print(code, 'scipy' in sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (result.stdout, "Did you mean 'scipy'" in result.stderr) == ("2 False\n", True)


def test_a_trait_in_large_units_is_noted_and_can_be_standardized(cli, tmp_path):
    rows = np.random.default_rng(0).normal(size=(40, 3)) * [1, 1e-3, 1e3]
    np.savetxt(path := tmp_path / "traits.csv", rows, delimiter=",")
    run = "instances", "--law", "data", "--points", path, "-N", 9, "-M", 9, "--out", tmp_path / "a"
    _, out, err = cli(*run)
    assert "column 3 holds 99.9% of the variance" in err
    assert "half the points of some axis on a few values" in err
    assert "`symdisp predict` can sample one" in out
    (warning,) = cli(*run, "--standardize").err.splitlines()
    assert warning.endswith("predict can simulate this one")
    points = np.loadtxt(tmp_path / "a" / "points_001.csv", delimiter=",", skiprows=1)
    assert points.std(axis=0).max() < 10 * points.std(axis=0).min()


@pytest.mark.slow
def test_a_dispersion_that_no_data_can_have_has_no_probability():
    points = np.random.default_rng(0).normal(size=(30, 2))
    assert sd.predict(sd.Empirical(points), 8, 4, scaled=False).sf(1e4) == 0
