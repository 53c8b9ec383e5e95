"""What `symdisp build` writes."""

from collections.abc import Callable
from functools import partial

from symdisp.check.errata.report import report
from symdisp.derive.balanced import balanced_cumulant, balanced_moment
from symdisp.derive.correction import mean_correction
from symdisp.derive.limits import limit_cumulant
from symdisp.emit import fixtures, tables
from symdisp.emit.python import modules
from symdisp.emit.sheet import Section, at_each_order, displays, fragment, sheet
from symdisp.laws.ball import Ball
from symdisp.laws.base import Law
from symdisp.laws.gaussian import Gaussian
from symdisp.laws.uniform import Uniform
from symdisp.symbols import d

_INTERVAL = "uniform on an interval of length 1"
_BALL = "uniform in a ball of radius 1"
_GAUSSIAN = "standard Gaussian"


def _limits(title: str, law: Law, points: str) -> Section:
    return Section(title, "limit", points, at_each_order(partial(limit_cumulant, law=law)))


def _corrections(title: str, laws: list[Law], points: str) -> Section:
    return Section(title, "correction", points, displays(lambda _: map(mean_correction, laws)))


def _values(title: str, laws: list[Law], points: str) -> Section:
    return Section(title, "limit", points, partial(tables.limit_values, laws))


SECTIONS = {
    "balanced_moments": Section(
        "Balanced moments", "balanced", _INTERVAL, at_each_order(balanced_moment)
    ),
    "balanced_cumulants": Section(
        "Balanced cumulants", "balanced", _INTERVAL, at_each_order(balanced_cumulant)
    ),
    "balanced_values": Section("Balanced values", "balanced", _INTERVAL, tables.balanced_values),
    "maximum_values": Section(
        "The true maximum against the balanced subset", "maximum", _INTERVAL, tables.maximum_values
    ),
    "h_function": Section("The terms of $H_M$", "h_function", _INTERVAL, tables.h_terms),
    "uniform_limit": _limits("Uniform limit", Uniform(), _INTERVAL),
    "gaussian_limit_d1": _limits("Gaussian limit, $d = 1$", Gaussian(1), _GAUSSIAN),
    "gaussian_limit_d2": _limits("Gaussian limit, $d = 2$", Gaussian(2), _GAUSSIAN),
    "gaussian_limit": _limits("Gaussian limit, any $d$", Gaussian(d), _GAUSSIAN),
    "gaussian_values": _values("Gaussian values", [Gaussian(n) for n in (1, 2, 3)], _GAUSSIAN),
    "ball_limit": _limits("Ball limit, any $d$", Ball(d), _BALL),
    "ball_values": _values("Ball values", [Ball(n) for n in (1, 2, 3)], _BALL),
    "uniform_correction": _corrections("Uniform $1/N$ term", [Uniform()], _INTERVAL),
    "gaussian_correction": _corrections(
        "Gaussian $1/N$ terms", [Gaussian(n) for n in (1, 2, d)], _GAUSSIAN
    ),
    "ball_correction": _corrections("Ball $1/N$ term", [Ball(d)], _BALL),
}


def _fixtures(form: str, order: int) -> str:
    sizes = [(N, M) for N in range(2, 9) for M in range(2, N + 1)] + [(10, 4), (10, 5), (20, 8)]
    return fixtures.WRITERS[form](fixtures.compute(sizes, range(1, order + 1), fixtures.SUBSETS))


# Each file's path under the output folder, and its text as a function of the highest order.
FILES: dict[str, Callable[[int], str]] = {
    **{f"latex/{name}.tex": partial(fragment, section) for name, section in SECTIONS.items()},
    "latex/formula_sheet.tex": partial(sheet, list(SECTIONS.values())),
    "latex/errata.tex": lambda _: report("latex"),
    "python/uniform_balanced.py": modules.uniform_balanced,
    "python/uniform_limit.py": modules.uniform_limit,
    "python/gaussian_limit.py": modules.gaussian_limit,
    "fixtures/uniform.json": partial(_fixtures, "json"),
    "fixtures/uniform.csv": partial(_fixtures, "csv"),
    "fixtures/test_uniform.py": partial(_fixtures, "pytest"),
}
