import itertools
import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest

from symdisp.algorithms import compiled
from symdisp.select import optimum, solve

POINTS = {
    "gaussian": lambda rng: rng.normal(size=(60, 6)),
    "copies": lambda rng: rng.integers(0, 3, (40, 3)).astype(float),
    "all equal": lambda rng: np.ones((9, 2)),
    "sphere": lambda rng: (x := rng.normal(size=(11, 4))) / np.linalg.norm(x, axis=1)[:, None],
}


@pytest.mark.parametrize(
    ("shape", "method"), [*itertools.product(POINTS, ["exact", "greedy"]), ("sphere", "brute")]
)
def test_the_interpreter_agrees_with_compiled_code(shape, method, monkeypatch):
    monkeypatch.setattr(compiled._Process, "seconds_left", math.inf)
    monkeypatch.setattr(optimum, "SLICE", 2e3)  # so that the tabu search gets turns
    points = POINTS[shape](np.random.default_rng(0))

    def run():
        return solve._run(points, 5, method, itertools.count())

    slow, fast = compiled.interpreted(run), run()
    assert slow.value == pytest.approx(fast.value, rel=1e-13)
    assert slow.outcome.proved == fast.outcome.proved
    assert slow.outcome.subset.sum() == 5


@pytest.mark.slow
def test_a_first_select_compiles_nothing(tmp_path, cli):
    np.save(tmp_path / "points.npy", np.random.default_rng(0).normal(size=(300, 12)))
    arguments = ["select", str(tmp_path / "points.npy"), "-M", "30", "--json"]
    first = subprocess.run(
        [sys.executable, "-m", "symdisp", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        capture_output=True,
        check=True,
    )
    assert (first.stderr, list(tmp_path.rglob("*.nb?"))) == (b"", [])
    solve._prepare("exact")
    assert json.loads(first.stdout) == json.loads(cli(*arguments).out)
    assert json.loads(first.stdout)["optimal"]
