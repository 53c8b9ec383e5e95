"""CPU time of calling a formula of order 4 on 1,000 points, against `evalf` at each.

Run as ``python -m benchmarks.formula_calls``.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy

import symdisp as sd
from benchmarks.measure import print_table, seconds

POINTS, SAMPLED = 1000, 50  # evalf is timed at every twentieth point
r = sympy.Symbol("r")
LAWS = {
    "Uniform": sd.Uniform(),
    "Gaussian, d = 1": sd.Gaussian(),
    "Gaussian, d = 3": sd.Gaussian(3),
    "Ball, d = 3": sd.Ball(3),
    "Square": sd.Cube(2),
    "Radial exp(-r), d = 3": sd.Radial(sympy.exp(-r), r, 3, (0, sympy.oo)),
}


def row(name: str, formula: sd.Formula, **arrays: np.ndarray) -> list[object]:
    def one_by_one() -> None:
        for index in range(0, POINTS, POINTS // SAMPLED):
            formula.evalf(**{key: array[index] for key, array in arrays.items()})

    call = seconds(partial(formula, **arrays), repeat=2)
    return [name, call, seconds(one_by_one, repeat=1) * POINTS / SAMPLED / call]


def rows() -> Iterator[list[object]]:
    sizes = np.arange(2, POINTS + 2)
    yield row("Balanced", sd.balanced_cumulant(4), N=3 * sizes, M=sizes)
    for name, law in LAWS.items():
        yield row(name, sd.limit_cumulant(4, law), alpha=np.linspace(0.001, 1, POINTS))


if __name__ == "__main__":
    print_table(["cumulant of order 4", "1,000 values (s)", "evalf at each / call"], rows())
