"""The estimated errors of partial moments in floats, against certified ones of the same law."""

import pytest
import sympy
from scipy import stats
from sympy import Rational, oo

import symdisp as sd
from symdisp.algorithms.intervals import precision
from symdisp.derive.limit.series import expansion_from
from symdisp.laws.adapters import as_law
from symdisp.numeric.float_moments import float_solver
from tests.marks import deep

x = sympy.Symbol("x")


@pytest.mark.parametrize(
    ("given", "twin", "alpha"),
    [
        (stats.norm(1e6), sd.Gaussian(), "1e-20"),
        (stats.expon(scale=1e-30), sd.Exponential("1e30"), "1"),
        deep(stats.expon(), sd.Exponential(), "1e-6"),  # an edge is within 1e-6 of the jump
        deep(stats.powerlaw(0.5), sd.Density(1 / sympy.sqrt(x), x, (0, 1)), "3/10"),
        deep(stats.pareto(7), sd.Density(x**-8, x, (1, oo)), "3/10"),
        deep(
            stats.rv_histogram(([1, 0, 2], range(4))),
            sd.Density(sympy.Piecewise((1, x < 1), (2, True)), x, [(0, 1), (2, 3)]),
            "2/5",
        ),
    ],
    ids=["far", "tiny", "jump", "pole", "power tail", "gap"],
)
def test_the_intervals_hold_the_true_values_and_are_narrow(given, twin, alpha):
    with precision(256):
        rough, true = (
            expansion_from(solver.at(Rational(alpha), 3, 3 * (alpha != "1")), 1)
            for solver in (float_solver(as_law(given)), twin.partial_moments)
        )
        pairs = zip(rough.kappa + rough.delta, true.kappa + true.delta, strict=True)
        assert all(interval.contains(value) for interval, value in pairs)
        assert rough.kappa[1].rel_accuracy_bits() > 25
