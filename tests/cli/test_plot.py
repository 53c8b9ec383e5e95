import csv
from collections import defaultdict

import numpy as np
import pytest

import symdisp as sd
from symdisp.check.figures import content

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF-", "csv": b"format,version,"}


@pytest.fixture
def plotted(cli, tmp_path, monkeypatch):
    """Draw one figure from few samples, and return x, y and stderr by panel and series."""
    monkeypatch.setattr(content, "SAMPLES", 400)

    def plot(name):
        assert cli("plot", name, "--out", tmp_path).code == 0
        assert (tmp_path / f"{name}.png").read_bytes().startswith(SIGNATURES["png"])
        series = defaultdict(list)
        for row in csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()):
            assert (row["format"], row["version"]) == ("symdisp-plot", "1")
            numbers = [float(row[key] or "nan") for key in ("x", "y", "stderr")]
            series[row["panel"], row["series"]].append(numbers)
        return {key: np.array(rows).T for key, rows in series.items()}

    return plot


@pytest.mark.deep
def test_uniform_estimates_match_the_exact_maximum(plotted):
    series = plotted("uniform")
    for order, panel in enumerate(["Uniform, d = 1: mean", "Uniform, d = 1: variance"], 1):
        x, y, stderr = series[panel, "N = 10"]
        exact = [10 ** (order - 1) * float(sd.max_cumulant(order, 10, round(10 * a))) for a in x]
        assert np.all(abs(y - exact) < 4.5 * stderr)
        # At M = 2 and M = N the balanced subset is the best one.
        assert series[panel, "balanced, N = 10"][1, [0, -1]] == pytest.approx(exact[:: len(x) - 1])


@pytest.mark.deep
def test_gaussian_estimates_match_the_limit_and_its_correction(plotted):
    series = plotted("gaussian")
    x, y, _ = series["Gaussian, d = 2: mean", "large-N limit"]
    assert y == pytest.approx(4 * x**2 * (1 - np.log(x)), rel=1e-13)
    x, y, stderr = series["Gaussian, d = 2: mean", "N = 200"]
    assert np.all(abs(y - 4 * x**2 * (1 - np.log(x)) + 2 * x * (3 - x) / 200) < 4.5 * stderr)
    x, y, _ = series["Gaussian, d = 2: mean", "with the 1/N term, N = 30"]
    assert y == pytest.approx(4 * x**2 * (1 - np.log(x)) - 2 * x * (3 - x) / 30, rel=1e-12)


@pytest.mark.slow
def test_the_selected_points_are_the_optimum_and_the_circle_is_the_papers(plotted):
    series = plotted("selection")
    chosen, rest, circle = (
        series["N = 500, M = 100", name][:2].T
        for name in ("selected", "not selected", "predicted circle")
    )
    assert (len(chosen), len(rest)) == (100, 400)
    best = sd.most_dispersed(np.vstack([chosen, rest]), 100)
    assert sorted(best.indices) == list(range(100))
    assert np.hypot(*circle.T) == pytest.approx(np.sqrt(2 * np.log(5)))


@pytest.mark.deep
def test_greedy_is_exact_on_the_line_only(plotted):
    series = plotted("greedy")
    assert np.all(series["Greedy is optimal, N = 10", "d = 1"][1] == 1)
    assert series["Greedy is optimal, N = 10", "d = 5"][1].min() < 0.9
    assert series["Greedy's error, N = 10", "d = 5"][1].max() == 0


@pytest.mark.deep
def test_sampled_tails_follow_the_rate_function(cli, tmp_path):
    assert cli("plot", "rate", "--format", "csv", "--out", tmp_path).code == 0
    rows = list(csv.DictReader((tmp_path / "rate.csv").read_text().splitlines()))
    tails = [row for row in rows if row["series"] == "sampled tail"]
    assert len(tails) == 28
    for row in tails:
        d, N = (1, 200) if "d = 1" in row["panel"] else (2, 140)
        rate = sd.rate_function(sd.Gaussian(d), f"80/{N}", row["x"])
        # A tail is exp(-N Psi) times a factor between about 1/N and 1.
        assert 0 < N * (float(row["y"]) - rate) < np.log(N)
        curve = [
            (r["x"], r["y"])
            for r in rows
            if (r["panel"], r["series"]) == (row["panel"], "predicted tail")
        ]
        predicted = np.interp(float(row["x"]), *np.array(curve, dtype=float).T)
        assert abs(predicted - float(row["y"])) < 0.15 / N + 4.5 * float(row["stderr"])


@pytest.mark.deep
def test_every_format_is_reproducible_and_replaces_only_its_own_files(cli, refusal, tmp_path):
    arguments = ["plot", "selection", "--format", ",".join(SIGNATURES), "--out", tmp_path]
    runs = []
    for _ in range(2):
        assert cli(*arguments).code == 0
        runs.append({form: (tmp_path / f"selection.{form}").read_bytes() for form in SIGNATURES})
    assert runs[0] == runs[1]
    assert all(runs[0][form].startswith(start) for form, start in SIGNATURES.items())
    (tmp_path / "selection.pdf").write_bytes(b"%PDF-mine")
    assert "selection.pdf exists and was not generated" in refusal(*arguments)


def test_bad_input(refusal, monkeypatch):
    assert "NAME must be one of uniform, " in refusal("plot", "variance")
    assert "--format must be one of" in refusal("plot", "--format", "png,jpeg")
    monkeypatch.setattr("symdisp.cli.plot.find_spec", lambda _: None)
    assert "symdisp[plot]" in refusal("plot")
