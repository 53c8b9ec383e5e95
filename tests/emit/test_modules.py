"""The generated modules as files, and the conventions that all their functions share."""

import ast
import inspect
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from symdisp.cli import build
from symdisp.derive.limit import gaussian
from symdisp.emit.python import gaussian as printer
from tests.emit.module_references import CROWD, NAMES, TOLERANCE, load, source, worst_error

PROJECT = Path(__file__).parents[2] / "pyproject.toml"

# Each function that returns floats, with its order if it takes one, and two values per argument.
SIZES = {"N": (10, 300), "M": (4, 9)}
CALLS = [
    ("uniform_balanced", "mean", (), SIZES),
    ("uniform_balanced", "variance", (), SIZES),
    ("uniform_balanced", "moment", (3,), SIZES),
    ("uniform_balanced", "cumulant", (4,), SIZES),
    ("uniform_limit", "cumulant", (3,), {"alpha": (0.4, 1)}),
    ("uniform_limit", "correction", (3,), {"alpha": (0.4, 1)}),
    ("gaussian_limit", "correction", (3,), {"alpha": (0.4, 1), "d": (1, 2)}),
    ("gaussian_limit", "cumulant", (3,), {"alpha": (0.4, 1), "d": (1, 2)}),
    ("gaussian_limit", "radius", (), {"alpha": (0.4, 1), "d": (1, 2)}),
    ("gaussian_limit", "scgf", (), {"alpha": (0.4, 1), "p": (0.5, 0), "d": (1, 2)}),
    ("gaussian_limit", "rate_function", (), {"alpha": (0.4, 1), "x": (0.5, 2), "d": (1, 2)}),
]
OUT_OF_RANGE = {
    "N": [1, -5, 10.5, np.inf, Fraction(21, 2)],
    "M": [1, 0, 11, 2.5, 10**30],
    "alpha": [0, -0.1, 1 + 1e-15, np.inf],
    "d": [0, -1, 1.5, np.inf, 10**6 + 1, 10**30],
    "p": [],
    "x": [],
}


@pytest.fixture(params=CALLS, ids=lambda call: f"{call[0]}.{call[1]}")
def case(request):
    """Return a function whose arguments default to their first values, and both values."""
    name, function, order, pairs = request.param
    defaults = {key: pair[0] for key, pair in pairs.items()}
    return lambda **given: getattr(load(name), function)(*order, **defaults | given), pairs


def written(folder, order):
    folder.mkdir(exist_ok=True)
    for name in NAMES:
        (folder / f"{name}.py").write_text(source(name, order))
    return folder


def python(folder, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_runs_where_symdisp_and_sympy_cannot_be_imported(tmp_path, name):
    absent = ["symdisp", "sympy", "mpmath", "flint", *["scipy"] * name.startswith("uniform")]
    calls = [
        f"module.{function}(*{order}, **{arguments})"
        for module, function, order, pairs in CALLS
        for arguments in ({key: pair[0] for key, pair in pairs.items()}, pairs)
        if module == name
    ]
    calls += [call.replace("'alpha': (0.4, 1)", f"'alpha': [[0.4]] * {CROWD}") for call in calls]
    calls += [call.replace("'N': (10, 300)", f"'N': [[300]] * {CROWD}") for call in calls]
    results = f"[np.ravel(each).tolist() for each in [{', '.join(calls)}]]"
    script = f"""
import doctest, sys
sys.modules.update(dict.fromkeys({absent}))  # importing any of these now raises
import numpy as np, {name} as module
failed, attempted = doctest.testmod(module)
assert attempted and not failed
print({results})
"""
    printed = python(written(tmp_path, 4), "-W", "error", "-c", script)
    assert ast.literal_eval(printed) == eval(results, {"np": np, "module": load(name, 4)})


@pytest.mark.deep
def test_text_is_the_same_in_another_process():
    script = "from tests.emit.module_references import source\n"
    script += f"for name in {NAMES}: print(source(name, 4), end='')"
    printed = python(PROJECT.parent, "-c", script, PYTHONHASHSEED="1")
    assert printed == "".join(source(name, 4) for name in NAMES)


def test_the_recurrence_is_printed_from_the_derived_system(monkeypatch):
    before = load("gaussian_limit").cumulant(3, 0.4, 3)
    system = gaussian.stationary_system()
    monkeypatch.setattr(
        printer, "stationary_system", lambda: system._replace(slope=2 * system.slope)
    )
    altered = {}
    exec(printer.gaussian_limit(3), altered)
    assert altered["cumulant"](3, 0.4, 3) == 2 * before


@pytest.mark.parametrize("order", [1, 4, 8, pytest.param(12, marks=pytest.mark.deep)])
def test_ruff_has_nothing_to_say(tmp_path, order):
    written(tmp_path, order)
    for settings in ["--isolated"], ["--config", PROJECT]:
        for command in ["check"], ["format", "--check"]:
            python(tmp_path, "-m", "ruff", *command, *settings, "--no-cache", ".")


@pytest.mark.deep
def test_types_are_strict(tmp_path):
    python(written(tmp_path, 4), "-m", "mypy", "--config-file", PROJECT, ".")


@pytest.mark.parametrize("name", NAMES)
def test_public_functions_are_listed_and_documented(name):
    module = load(name)
    public = {
        key: value
        for key, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == name and key[0] != "_"
    }
    assert sorted(module.__all__) == ["MAX_ORDER", *sorted(public)]
    assert all(each.__doc__ for each in [module, *public.values()])


def test_thousands_of_terms_do_not_nest():
    """A flat sum is a tree as deep as it is long, and 3,000 levels overflow the compiler."""

    def depth(node):
        return 1 + max(map(depth, ast.iter_child_nodes(node)), default=0)

    forms = load("uniform_balanced")._FORMS.values()
    assert sum(len(row) for pair in forms for form in pair for row in form.numerator) > 3000
    assert max(depth(ast.parse(source(name, 8))) for name in NAMES) < 25


@pytest.mark.parametrize("order", [1, 2, 6])
@pytest.mark.parametrize("count", [1, CROWD])
def test_an_order_does_not_depend_on_the_highest_one(order, count):
    arguments = [([300] * count, 121), ([0.4] * count,), ([[0.4]] * count, [1, 2])]
    for name, given in zip(NAMES, arguments, strict=True):
        low, high = (load(name, top).cumulant(order, *given) for top in (order, order + 2))
        assert np.array_equal(low, high)


def test_the_first_order_still_has_the_variance():
    assert load("uniform_balanced", 1).variance(4, 3) == 7 / 2880


@pytest.mark.parametrize(
    ("name", "function", "arguments"),
    [
        *(("uniform_balanced", each, (10, 4)) for each in ("moment", "exact_moment")),
        *(("uniform_balanced", each, (10, 4)) for each in ("cumulant", "exact_cumulant")),
        *(("uniform_limit", each, (0.4,)) for each in ("cumulant", "correction")),
    ],
)
def test_orders(name, function, arguments):
    function = getattr(load(name, 4), function)
    assert function(np.int8(4), *arguments) == function(4, *arguments)
    advice = rf"at most 4 .* `symdisp build --order 5` \(which goes up to {build.CAP.limit}\)"
    with pytest.raises(ValueError, match=advice):
        function(5, *arguments)
    with pytest.raises(ValueError, match="order must be from 1 to 4, got 0"):
        function(0, *arguments)
    for order in 2.0, True, "2", [1, 2]:
        with pytest.raises(TypeError, match="order must be an integer"):
            function(order, *arguments)


def test_scalars_give_scalars(case):
    function, pairs = case
    for kind in np.array, np.float64, Fraction:
        value = function(**{key: kind(pair[0]) for key, pair in pairs.items()})
        assert type(value) is float
        assert value == function()


@pytest.mark.parametrize("copies", [1, CROWD])
def test_arrays_broadcast(case, copies):
    function, pairs = case
    axes = np.ix_(*pairs.values())
    expected = np.vectorize(function)(**dict(zip(pairs, axes, strict=True)))
    wide = [np.broadcast_to(axis, (copies, *axis.shape)) for axis in axes]
    values = function(**dict(zip(pairs, wide, strict=True)))
    assert values.shape == (copies, *[2] * len(pairs))
    assert worst_error(values, expected) <= TOLERANCE


@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (1,), (3, CROWD)])
def test_constants_take_the_shape_of_any_argument(case, shape):
    """The second values include alpha = 1 and p = 0, where a radius or an SCGF is always 0."""
    function, pairs = case
    second = {key: pair[1] for key, pair in pairs.items()}
    for key, value in second.items():
        values = function(**second | {key: np.full(shape, value)})
        assert np.shape(values) == shape
        np.testing.assert_allclose(values, function(**second), rtol=TOLERANCE)


def test_arguments_are_left_alone_in_any_layout(case):
    function, pairs = case
    for key, pair in pairs.items():
        array = np.tile(np.array(pair, dtype=float), (2 * CROWD, 1))[::2].T
        array.flags.writeable = False
        expected = [[function(**{key: each})] for each in pair]
        assert worst_error(function(**{key: array}), expected) <= TOLERANCE


def test_invalid_parameters_raise(case):
    function, pairs = case
    for key, (good, _) in pairs.items():
        for bad in [*OUT_OF_RANGE[key], np.nan]:
            for given in bad, [good] * CROWD + [bad]:
                with pytest.raises(ValueError, match=f"^{key} must be .*, got "):
                    function(**{key: given})
        for bad in str(good), None, 1j, True, np.ma.array([good, good], mask=[0, 1]):
            with pytest.raises(TypeError, match=f"^{key} must be a real number"):
                function(**{key: bad})
