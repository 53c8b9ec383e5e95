import json
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import sympy

import symdisp as sd
from symdisp._catalogue.files import FILES
from symdisp.check import experiments, paper
from symdisp.check.extrapolation import Estimate, extrapolated
from symdisp.check.verify import compare, load_modules, measure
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


def test_the_papers_gaussian_variance_is_caught(modules, monkeypatch):
    monkeypatch.setitem(experiments.EXPERIMENTS, "limits", experiments.EXPERIMENTS["limits"][:2])
    measurements = measure(["limits"], seed=0)
    assert disagreements(measurements, modules) == []

    def as_printed(order, fraction, d):
        if (order, d) != (2, 1):
            return modules.gaussian_limit.cumulant(order, fraction, d)
        return paper.LINE_KAPPA_2.subs(paper.tau, sympy.erfinv(1 - alpha)).subs(alpha, fraction)

    misprinted = SimpleNamespace(cumulant=as_printed)
    found = disagreements(measurements, modules._replace(gaussian_limit=misprinted))
    assert found == ["Gaussian d=1 limit: kappa_2"]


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


def test_json_report_from_modules_built_afresh(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, _ = cli("verify", "--only", "maximum", "--json", "--seed", 7)
    report = json.loads(out)
    assert (code, report["format"], report["version"]) == (0, "symdisp-verify", 1)
    assert report["passed"]
    assert len(report["rows"]) == 8
    for row in report["rows"]:
        assert row["z"] == (row["estimate"] - row["formula"]) / row["stderr"]


def test_modules_of_too_low_an_order_are_refused():
    with pytest.raises(ValueError, match="stops below order 4"):
        load_modules({name: FILES[f"python/{name}.py"](2) for name in NAMES})


def test_nan_disagrees(modules):
    row = experiments.Measurement("broken", Estimate(1, 1), lambda _: float("nan"))
    assert disagreements([row], modules) == ["broken"]


@pytest.mark.parametrize("effort", [1, pytest.param(20, marks=pytest.mark.deep)])
def test_the_fits_leave_a_bias_far_below_the_noise(effort):
    """Feed the fits exact finite-N means and variances, where the limit is known."""
    sizes, fraction = experiments.limit_sizes(effort), experiments.ALPHA
    first, second = (
        float(sd.limit_cumulant(n, sd.Uniform()).exact(alpha=fraction)) for n in (1, 2)
    )
    correction = float(sd.mean_correction(sd.Uniform()).exact(alpha=fraction))
    points = effort * 20_000_000
    means, variances = [], []
    for N in sizes:
        mean, variance = (float(sd.max_cumulant(n, N, fraction * N)) for n in (1, 2))
        means.append(Estimate(mean - correction / N, (variance * N / points) ** 0.5))
        variances.append(Estimate(N * variance, N * variance * (2 * N / points) ** 0.5))
    for data, powers, limit in ((means, (2, 3), first), (variances, (1, 2), second)):
        fit = extrapolated(sizes, data, powers)
        assert abs(fit.value - limit) < 0.5 * fit.stderr
    # Without the fit, even the largest N would disagree.
    assert abs(mean - first) > 5 * means[-1].stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--only all", "--only must be one of"),
        ("--seed -1", "seed must be an integer, at least 0"),
        ("--generated nowhere", "is missing; --generated takes"),
    ],
)
def test_bad_input(refusal, arguments, message):
    assert message in refusal("verify", *arguments.split())
