"""Derivations against plain SymPy. Each runs in a fresh process, so nothing is cached."""

import contextlib
import multiprocessing
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import sympy

import symdisp as sd
import symdisp._catalogue.files  # imports every derivation before any clock starts
from benchmarks.measure import print_table, seconds
from symdisp.cli.main import run
from symdisp.symbols import alpha, d, p


def plain_sympy(order):
    """Differentiate L(p, R) implicitly for the Gaussian line, with diff, subs and cancel."""
    R, tau = sympy.symbols("R tau", positive=True)
    stretch = sympy.sqrt(1 + 4 * alpha * p)
    outside = sympy.erfc(R * stretch / sympy.sqrt(2)) / stretch
    L = -alpha * sympy.log(outside) - (1 - alpha) * sympy.log(sympy.erf(R / sympy.sqrt(2)))
    drift = -L.diff(p, R) / L.diff(R, R)
    derivative = L.diff(p)
    for _ in range(order - 1):
        derivative = derivative.diff(p) + drift * derivative.diff(R)
    at_zero = derivative.subs(p, 0).subs(R, sympy.sqrt(2) * tau)
    return sympy.cancel(at_zero.subs({sympy.erf(tau): 1 - alpha, sympy.erfc(tau): alpha}))


def build():
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(None):
        assert run(["build", "--out", folder]) == 0


CASES = {
    "plain SymPy: Gaussian, d = 1, order 3": partial(plain_sympy, 3),
    "Gaussian, d = 1, order 12": lambda: sd.limit_cumulant(12, sd.Gaussian()).expr,
    "Gaussian, d = 1, order 16": lambda: sd.limit_cumulant(16, sd.Gaussian()).expr,
    "Gaussian, symbolic d, order 10": lambda: sd.limit_cumulant(10, sd.Gaussian(d)).expr,
    "balanced cumulant, order 10, both parities": lambda: sd.balanced_cumulant(10).expr,
    "`cumulant_values`, Gaussian, order 100": lambda: sd.cumulant_values(100, sd.Gaussian(), "2/5"),
    "`symdisp build`": build,
}


def measured(name):
    time = seconds(CASES[name], repeat=1)
    return time, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def main():
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        results = list(pool.map(measured, CASES))
    rows = [
        (name, time, time / results[0][0], memory)
        for name, (time, memory) in zip(CASES, results, strict=True)
    ]
    print_table(["Task", "Seconds", "Ratio to plain SymPy", "Peak MB"], rows)


if __name__ == "__main__":
    main()
