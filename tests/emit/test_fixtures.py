import csv
import io
import json
import re
import runpy
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from tests import reference, spacings

COMMITTED = Path(__file__).parents[2] / "generated" / "fixtures"
VERSION_1 = Path(__file__).parent / "data"


def whole(text):
    return int(Decimal(text))


def table(records):
    return {
        (
            each["subset"],
            each["statistic"],
            int(each["order"]),
            whole(each["N"]),
            whole(each["M"]),
        ): (
            int(each.get("sign", 1))
            * Fraction(whole(each["numerator"]), whole(each["denominator"]))
        )
        for each in records
    }


def read(path):
    """Read any of the three formats as docs/reference/fixtures.md describes them."""
    if path.suffix == ".json":
        return table(json.loads(path.read_text())["records"])
    if path.suffix == ".csv":
        return table(csv.DictReader(io.StringIO(path.read_text())))
    return {tuple(case[:5]): case.value for case in runpy.run_path(str(path))["CASES"]}


VALUES = read(COMMITTED / "uniform.json")


def test_the_three_committed_formats_agree():
    assert len(VALUES) == 496
    assert read(COMMITTED / "uniform.csv") == read(COMMITTED / "test_uniform.py") == VALUES


def test_committed_values_by_dirichlet_spacings():
    for (subset, statistic, order, N, M), value in VALUES.items():
        # With no choice left, or only the two extremes to take, the maximum is balanced.
        if subset == "balanced" or M in (2, N):
            moments = [
                spacings.balanced_moment(r, N, M) / N ** (2 * r) for r in range(1, order + 1)
            ]
        else:
            moments = [VALUES["maximum", "moment", r, N, M] for r in range(1, order + 1)]
            assert moments[-1] > VALUES["balanced", "moment", order, N, M]
        assert value == (moments[-1] if statistic == "moment" else spacings.cumulant(moments))


def test_committed_maxima_are_the_reference_values():
    for order, N, M, value in reference.MAX_MOMENT:
        assert VALUES["maximum", "moment", order, N, M] == Fraction(value)


def test_json_survives_doubles():
    text = (COMMITTED / "uniform.json").read_text()
    assert json.loads(text, parse_int=float) == json.loads(text)
    assert {type(v) for r in json.loads(text)["records"] for k, v in r.items() if k != "order"} == {
        str
    }


def test_csv_has_no_cell_that_a_spreadsheet_would_change(cli):
    text = cli("fixtures", "-N", "12,1e20", "-M", "5", "--order", "1..4", "--format", "csv").out
    rows = list(csv.DictReader(io.StringIO(text)))
    assert {row["sign"] for row in rows} == {"1", "-1"}
    for row in rows:
        for key in ("N", "M", "numerator", "denominator"):
            assert re.fullmatch(r"\d{1,9}|\d{1,3}(_\d{3}){3,}", row[key])
        assert not any(re.match(r"[=+@]|-\D|\d+[/-]\d", cell) for cell in row.values())


@pytest.mark.parametrize("name", ["big.json", "big.csv", "test_big.py"])
def test_numbers_past_4300_digits(cli, tmp_path, name):
    arguments = ["-N", "1e900", "-M", "3", "--order", "3", "--statistic", "moment", "--unscaled"]
    assert cli("fixtures", *arguments, "--out", tmp_path / name).code == 0
    (value,) = read(tmp_path / name).values()
    assert value.denominator > 10**4300
    assert value == spacings.balanced_moment(3, 10**900, 3)


@pytest.mark.parametrize("name", ["version_1.json", "version_1.csv"])
def test_version_1_is_still_what_we_write_and_may_replace(cli, tmp_path, name):
    stored = (VERSION_1 / name).read_bytes()
    (tmp_path / name).write_bytes(stored)
    grid = ["-N", "10", "-M", "4,5", "--order", "1,4", "--subset", "both", "--statistic", "both"]
    assert cli("fixtures", *grid, "--out", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes() == stored
    assert read(VERSION_1 / name).items() <= VALUES.items()


@pytest.mark.slow
@pytest.mark.parametrize("scaling", [[], ["--unscaled"]])
def test_the_pytest_module_runs_alone_and_serves_the_example_in_the_docs(cli, tmp_path, scaling):
    grid = ["-N", "8,20", "-M", "5", "--subset", "maximum", *scaling]
    cli("fixtures", *grid, "--out", tmp_path / "test_dispersion.py")
    page = (COMMITTED.parents[1] / "docs" / "reference" / "fixtures.md").read_text()
    (tmp_path / "test_mine.py").write_text(page.split("```python")[1].split("```")[0])
    block = "import sys; sys.modules.update(symdisp=None, sympy=None); import pytest; "
    command = [sys.executable, "-c", block + "pytest.main(['-q', '-p', 'no:hypothesispytest'])"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "9 passed in" in result.stdout


def test_the_pytest_module_catches_a_poor_heuristic():
    module = runpy.run_path(str(COMMITTED / "test_uniform.py"))
    (case,) = (case for case in module["CASES"] if case[:5] == ("maximum", "moment", 1, 8, 5))
    with pytest.raises(AssertionError, match="distinct"):
        module["check_selection"](lambda points, M: [0] * M, case)
    with pytest.raises(AssertionError, match=r"D is .*, not"):
        module["check_selection"](module["balanced"], case)
    module["check_selection"](module["maximum"], case)
    with pytest.raises(AssertionError, match="standard errors"):
        module["check_selection"](module["maximum"], case._replace(value=case.value * 11 / 10))


@pytest.mark.parametrize("name", ["values.json", "values.csv", "test_values.py"])
def test_exponential_values_and_their_law(cli, tmp_path, name):
    grid = ["-N", 4, "-M", 3, "--order", 1, "--subset", "both", "--out", tmp_path / name]
    assert cli("fixtures", "--law", "exponential", "--rate", "2/3", *grid).code == 0
    assert read(tmp_path / name) == {
        ("balanced", "cumulant", 1, 4, 3): Fraction(35, 36) * 9 / 4,
        ("maximum", "cumulant", 1, 4, 3): Fraction(307, 288) * 9 / 4,
    }
    assert "exponential with rate 2/3" in (tmp_path / name).read_text()


def test_only_the_length_of_an_interval_matters(cli):
    grid = ["fixtures", "-N", 6, "--subset", "both"]
    assert cli(*grid, "--law", "uniform", "--low", 5, "--high", 6).out == cli(*grid).out
    longer = json.loads(cli(*grid, "--low", 0, "--high", 3).out)
    assert (longer["law"], longer["version"]) == ("uniform on an interval of length 3", 2)
    for key, value in table(longer["records"]).items():
        assert value == VALUES[key] * 9 ** key[2]


@pytest.mark.parametrize("law", ["--law exponential --rate 1/3", "--low 1 --high 7/2"])
def test_the_pytest_module_draws_from_its_law(cli, tmp_path, law):
    grid = ["-N", 5, "-M", 3, "--subset", "both", "--out", tmp_path / "test_values.py"]
    cli("fixtures", *law.split(), *grid)
    module = runpy.run_path(str(tmp_path / "test_values.py"))
    assert len(module["SAMPLED_CASES"]) == 4
    for case in module["SAMPLED_CASES"]:
        module["test_reference_selection"](case)


def test_exponential_fixtures_fail_a_routine_that_always_returns_the_balanced_subset(cli, tmp_path):
    def check_balanced(law, by_the_mean_alone):
        path = tmp_path / f"test_{law}.py"
        cli("fixtures", "--law", law, "-N", 60, "-M", 24, "--subset", "maximum", "--out", path)
        module = runpy.run_path(str(path))
        case = module["CASES"][0]
        # Only a case that is called a maximum is also checked instance by instance.
        case = case._replace(subset="balanced") if by_the_mean_alone else case
        module["check_selection"](module["balanced"], case)

    with pytest.raises(AssertionError, match=r"D is .*, not"):
        check_balanced("exponential", by_the_mean_alone=False)
    with pytest.raises(AssertionError, match="standard errors"):
        check_balanced("exponential", by_the_mean_alone=True)
    check_balanced("uniform", by_the_mean_alone=True)  # the uniform mean cannot tell


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-N 4 -M 5", "M must be at most N"),
        ("-N 4.5", "N must be an integer"),
        ("-N 4 -M 1", "M must be an integer, at least 2"),
        ("-N 4-8", "as in 4..8"),
        ("-N 4 --out .", "is a folder"),
        ("-N 9..4", "must ascend"),
        ("-N 4,,5", "N must be a finite number"),
        ("-N 4 --order 0", "order must be an integer, at least 1"),
        ("-N 4 --order 99", "order must be at most 20"),
        ("-N 1e30", "at most 200000 values"),
        ("-N 2..1e30", "at most 200000 numbers"),
        ("-N 100000 -M 50000 --subset maximum", "past the limit"),
        ("-N 850 --subset maximum --order 1", "limit of 30 minutes"),
        ("-N 4 --subset best", "--subset must be one of"),
        ("-N 4 --format xlsx", "--format must be one of"),
        ("-N 1e9000 -M 2 --order 2 --format csv", "a spreadsheet cell holds"),
        ("-N 4 --law gaussian -d 1", "or exponential for `symdisp fixtures`"),
        ("-N 4 --rate 2", "--rate does not apply to the uniform law"),
        ("-N 1e30 -M 4 --law exponential", "of work for the balanced subset"),
        ("-N 4 --order 21 --law exponential", "order must be at most 20"),
        ("-N 2000 --law exponential --order 4", "limit of 30 minutes"),
        ("-N 4 --law exponential --rate 1e-90 --format pytest", "samples in floats"),
        ("-M 4", "Missing option '-N'"),
    ],
)
def test_bad_input(refusal, arguments, message):
    assert message in refusal("fixtures", *arguments.split())


@pytest.mark.deep
def test_force_lifts_the_cap_on_the_order(cli):
    grid = "fixtures -N 2 --order 21 --subset maximum --statistic moment --force"
    assert f'"denominator": "{2**20 * 43 * 44}"' in cli(*grid.split()).out


def test_a_users_file_is_not_overwritten(refusal, tmp_path):
    (tmp_path / "data.csv").write_text("format,version\nmine,1\n")
    assert "was not generated" in refusal("fixtures", "-N", 4, "--out", tmp_path / "data.csv")
    assert (tmp_path / "data.csv").read_text() == "format,version\nmine,1\n"
