import json
import math
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from numpy.random import default_rng

import symdisp as sd
from symdisp.check import experiments, law_experiments, paper
from symdisp.check.experiments import Estimate
from symdisp.check.verify import compare, load_modules, measure
from symdisp.cli.catalogue.files import FILES
from symdisp.numeric.variational import finite_size
from symdisp.symbols import alpha

COMMITTED = Path(__file__).parents[2] / "generated"
NAMES = experiments.Modules._fields


@pytest.fixture(scope="module")
def modules():
    return load_modules({name: (COMMITTED / "python" / f"{name}.py").read_text() for name in NAMES})


def disagreements(measurements, modules):
    return [row.quantity for row in compare(measurements, modules) if not row.agrees]


@pytest.mark.deep
def test_every_row_agrees_and_none_is_so_noisy_that_it_would_let_anything_through(modules):
    for row in compare(measure(experiments.EXPERIMENTS, seed=0), modules):
        assert row.agrees, row
        assert row.stderr < 0.1 * abs(row.formula), row


@pytest.fixture(scope="module")
def line_measurements(modules):
    """Those of Gaussian points on the line."""
    measurements = list(experiments.EXPERIMENTS["limits"][1](default_rng(0), 1))
    assert disagreements(measurements, modules) == []
    return measurements


@pytest.mark.deep
def test_a_wrong_determinant_in_a_module_is_caught(modules, line_measurements):
    def without_the_centre(order, fraction, d):
        """The centre adds -(d/2) log(1 + 4 alpha p) to Phi_1."""
        centre = -d / 2 * math.factorial(order - 1) * (4 * fraction) ** order
        return modules.gaussian_limit.correction(order, fraction, d) - centre

    wrong = SimpleNamespace(cumulant=modules.gaussian_limit.cumulant, correction=without_the_centre)
    found = disagreements(line_measurements, modules._replace(gaussian_limit=wrong))
    assert found == [f"Gaussian d=1 1/N term: delta_{order}" for order in (1, 2)]


@pytest.mark.parametrize("counts", [(0, 1), (1, 0)], ids=["no threshold", "no centre"])
@pytest.mark.deep
def test_a_wrong_determinant_in_the_predictions_is_caught(modules, monkeypatch, counts):
    def wrong(*arguments):
        return finite_size.fluctuations(*arguments)._replace(multiplicities=np.array(counts))

    monkeypatch.setattr("symdisp.numeric.variational.densities.fluctuations", wrong)
    on_the_line = experiments.EXPERIMENTS["tails"][:2]
    measurements = [row for tail in on_the_line for row in tail(default_rng(0), 1)]
    assert any("log P" in row for row in disagreements(measurements, modules))


def test_the_papers_gaussian_variance_is_caught(modules, line_measurements):
    def as_printed(order, fraction, d):
        if (order, d) != (2, 1):
            return modules.gaussian_limit.cumulant(order, fraction, d)
        return paper.LINE_KAPPA_2.subs(paper.tau, sympy.erfinv(1 - alpha)).subs(alpha, fraction)

    misprinted = SimpleNamespace(cumulant=as_printed, correction=modules.gaussian_limit.correction)
    found = disagreements(line_measurements, modules._replace(gaussian_limit=misprinted))
    assert found == ["Gaussian d=1 limit: kappa_2"]


@pytest.mark.slow
def test_a_wrong_coefficient_on_disk_exits_with_1(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(COMMITTED, "generated")
    path = Path("generated/python/uniform_balanced.py")
    # The mean for even M has 3 M^2 N in its numerator; make that 4 M^2 N.
    source = path.read_text()
    assert "[-1, 3, 3]" in source
    path.write_text(source.replace("[-1, 3, 3]", "[-1, 4, 3]"))
    code, out, _ = cli("verify", "--only", "balanced")
    assert code == 1
    assert re.search(r"N=10 M=4: cumulant 1 .* DISAGREES", out)
    assert re.search(r"N=10 M=4: cumulant 4 from moments .* DISAGREES", out)


@pytest.mark.deep
def test_json_report_from_modules_built_afresh(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, _ = cli("verify", "--only", "maximum", "--json", "--seed", 7)
    report = json.loads(out)
    assert (code, report["format"], report["version"]) == (0, "symdisp-verify", 1)
    assert report["passed"]
    assert len(report["rows"]) == 8
    for row in report["rows"]:
        assert row["z"] == (row["estimate"] - row["formula"]) / row["stderr"]


def law_report(cli, options):
    code, out, _ = cli("verify", "--json", *options.split())
    report = json.loads(out)
    assert code == int(not report["passed"])
    return report


def wrong_rows(report):
    return [row["quantity"] for row in report["rows"] if not row["agrees"]]


@pytest.mark.slow
def test_an_error_planted_in_an_exported_module_is_caught(cli, monkeypatch):
    options, python = "--law gaussian --sigma 3 --only limits", sd.Formula.python
    report = law_report(cli, options)
    assert (len(report["rows"]), report["skipped"], report["law"]["sigma"]) == (4, [], "3")
    assert report["passed"]

    def planted(formula):
        """Make the mean of the module 1% too large."""
        is_mean = formula._label.text == "kappa_1"
        return python(formula).replace("return _real(", "return 1.01 * _real(", int(is_mean))

    monkeypatch.setattr(sd.Formula, "python", planted)
    found = wrong_rows(law_report(cli, options))
    assert found
    assert all(row.endswith("cumulant 1") for row in found)


def test_an_error_planted_in_the_numerical_theory_is_caught(cli, monkeypatch):
    def planted(*arguments):
        kappa, delta = expansion_values(*arguments)
        return [kappa[0], 1.2 * kappa[1]], delta

    expansion_values = law_experiments.expansion_values
    monkeypatch.setattr(law_experiments, "expansion_values", planted)
    found = wrong_rows(law_report(cli, "--law exponential --only limits"))
    assert [row[-1] for row in found] == ["2", "2"]


def test_a_heavy_tail_is_reported_and_not_passed(cli):
    report = law_report(cli, "--law exponential --only maximum")
    assert report["passed"]
    assert len(report["rows"]) < 4
    assert "has no reliable error bar" in report["skipped"][0]


@pytest.mark.deep
@pytest.mark.parametrize("options", ["--law ball -d 3", "--law uniform --high 3"])
def test_every_group_runs_for_a_law_with_formulas(cli, options):
    report = law_report(cli, options)
    assert (report["passed"], report["skipped"]) == (True, [])
    assert sum("Psi" in row["quantity"] for row in report["rows"]) == 2


@pytest.mark.deep
def test_laws_with_little_theory(cli, tmp_path):
    np.savetxt(tmp_path / "points.txt", default_rng(0).exponential(size=40))
    report = law_report(cli, f"--law data --points {tmp_path / 'points.txt'}")
    assert report["passed"]
    assert {row["quantity"].split()[1] for row in report["rows"]} == {
        "balanced",
        "maximum",
        "limit",
    }
    assert "tails: the theory of the tails needs a density" in report["skipped"]
    report = law_report(cli, "--law scipy --name beta --shapes 2,5 -d 2")
    assert (report["passed"], len(report["rows"])) == (True, 2)


def test_a_deep_run_has_rows_for_three_more_laws(monkeypatch):
    def named(name, law, fraction, rng, effort):
        yield name

    monkeypatch.setitem(experiments.EXPERIMENTS, "limits", [])
    monkeypatch.setattr(law_experiments, "_large_n", named)
    assert set(measure(["limits"], 0, 20)) == {"ball d=3", "square", "exponential"}
    assert measure(["limits"], 0) == []


def test_modules_of_too_low_an_order_are_refused():
    with pytest.raises(ValueError, match="stops below order 4"):
        load_modules({name: FILES[f"python/{name}.py"](2) for name in NAMES})


def test_nan_disagrees(modules):
    row = experiments.Measurement("broken", Estimate(1, 1), lambda _: float("nan"))
    assert disagreements([row], modules) == ["broken"]


@pytest.mark.slow
@pytest.mark.parametrize("effort", [1, pytest.param(20, marks=pytest.mark.deep)])
def test_the_fits_leave_a_bias_far_below_the_noise(effort):
    """Feed the fits exact finite-N means and variances, where the limit is known."""
    fraction, means, variances = experiments.FLAT_ALPHA, {}, {}
    for N, share in zip(experiments.limit_sizes(effort), experiments.SHARES, strict=True):
        points = share * effort * 12_000_000
        mean, variance = (float(sd.max_cumulant(n, N, fraction * N)) for n in (1, 2))
        means[N] = Estimate(mean, (variance * N / points) ** 0.5)
        variances[N] = Estimate(N * variance, N * variance * (2 * N / points) ** 0.5)
    for order, data in enumerate((means, variances), 1):
        known = [
            float(formula(order, sd.Uniform()).exact(alpha=fraction))
            for formula in (sd.limit_cumulant, sd.cumulant_correction)
        ]
        for fit, value in zip(experiments.limit_estimates(order, data, *known), known, strict=True):
            assert abs(fit.value - value) < 0.5 * fit.stderr
    # Without the fit, even the largest N would disagree.
    assert (
        abs(mean - sd.limit_cumulant(1, sd.Uniform()).exact(alpha=fraction)) > 5 * means[N].stderr
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--only all", "--only must be one of"),
        ("--seed -1", "seed must be an integer, at least 0"),
        ("--sigma 2", "--law is required"),
        ("--law uniform --generated generated", "--generated does not apply to --law"),
        ("--law ball -d 2 --only balanced", "nothing can be checked"),
        ("--law scipy --name t --shapes 3 --only limits", "no fourth moment"),
        ("--law ball -d 2000 --only limits", "would take too long"),
        ("--generated nowhere", "is missing; --generated takes"),
    ],
)
def test_bad_input(refusal, arguments, message):
    assert message in refusal("verify", *arguments.split())
