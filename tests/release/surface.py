"""Describe what a release promises. Run as a script in a release's checkout, it records that.

The files in data/ were recorded at 7c242c2, and must never be recorded again.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import io
import json
import pickle
import runpy
import sys
from pathlib import Path

import sympy
import typer

import symdisp as sd
from symdisp.cli.main import app, run

MODULES = ("uniform_balanced", "uniform_limit", "gaussian_limit")
FIXTURES = ("uniform.json", "uniform.csv", "test_uniform.py")
JSON_COMMANDS = {
    "simulate": "simulate --law gaussian -d 2 -N 6 -M 3 --samples 50 --seed 1 --json",
    "simulate uniform": "simulate --law uniform -N 6 -M 3 --samples 50 --seed 1 --json",
    "select": "select {points} -M 2 --json",
    "verify": "verify --only maximum --generated {generated} --json",
}


def laws():
    """One law for each class that a pickle can hold, those inside a density included."""
    x, whole_line = sympy.Symbol("x"), (-sympy.oo, sympy.oo)
    return {
        "uniform": sd.Uniform(1, 3),
        "gaussian": sd.Gaussian(3, "1/2"),
        "ball": sd.Ball(2, 3),
        "exponential": sd.Exponential(2),
        "triangle": sd.Density(1 - abs(x), x, (-1, 1)),
        "skewed": sd.Density(x * sympy.exp(-x), x, (0, sympy.oo)),
        "unevaluated mass": sd.Density(1 / sympy.cosh(x), x, whole_line),
        "kink at a root": sd.Density(abs(x**3 - x - 1), x, (0, 2)),
        "radial": sd.Radial(sympy.exp(-x), x, 3, (0, sympy.oo)),
        "empirical": sd.Empirical([[0, 1], [2, 0], [6, 3], [7, 7]]),
    }


def results():
    """One of each record that the functions return."""
    return {
        "simulate": sd.simulate(sd.Uniform(), 6, 3, 50, rng=1),
        "tail_probability": sd.tail_probability(sd.Uniform(), 6, 3, 0.05, samples=500, rng=1),
        "optimal_region": sd.optimal_region(sd.Uniform(), 0.5),
        "most_dispersed": sd.most_dispersed([0, 2, 6, 7], 2),
    }


def fields(record):
    return [field.name for field in dataclasses.fields(record)]


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def signatures(generated):
    public = {name: getattr(sd, name) for name in sd.__all__ if name not in ("symbols", "Formula")}
    public |= {f"Formula.{name}": getattr(sd.Formula, name) for name in ("exact", "evalf", "latex")}
    for module in MODULES:
        namespace = runpy.run_path(str(generated / "python" / f"{module}.py"), run_name=module)
        public |= {
            f"{module}.{name}": value
            for name, value in namespace.items()
            if inspect.isfunction(value) and value.__module__ == module and name[0] != "_"
        }
    return {name: parameters(function) for name, function in public.items()}


def flags():
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in typer.main.get_command(app).commands.items()
    }


def printed(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert run(command.split()) == 0
    return out.getvalue()


def names_to_show():
    return sorted(line.split()[0] for line in printed("list").splitlines() if line[0] == " ")


def keys(value, path=""):
    """Return the path and type of every leaf of a JSON value."""
    if isinstance(value, dict):
        return {leaf for key, each in value.items() for leaf in keys(each, f"{path}/{key}")}
    if isinstance(value, list):
        return {leaf for each in value for leaf in keys(each, f"{path}[]")}
    return {f"{path}: {type(value).__name__}"}


def json_keys(name, generated, scratch):
    points = scratch / "points.csv"
    points.write_text("x,y\n0,1\n2,0\n6,3\n7,7\n")
    command = JSON_COMMANDS[name].format(points=points, generated=generated)
    return sorted(keys(json.loads(printed(command))))


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


if __name__ == "__main__":
    out, generated = Path(sys.argv[1]), Path("generated")
    record = {
        "signatures": signatures(generated),
        "fields": {name: fields(result) for name, result in results().items()},
        "flags": flags(),
        "show": names_to_show(),
        "json": {name: json_keys(name, generated, Path()) for name in JSON_COMMANDS},
        "fixtures": {name: digest(generated / "fixtures" / name) for name in FIXTURES},
        "laws": {
            name: {"repr": repr(law), "scgf": sd.scgf(law, "2/5", 1)}
            for name, law in laws().items()
        },
    }
    lines = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in content.items())
        + "\n}"
        if isinstance(content, dict)
        else f'"{part}": {json.dumps(content)}'
        for part, content in record.items()
    )
    (out / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    stored = {
        "laws": laws(),
        "results": results(),
        "formulas": {
            "balanced": sd.balanced_cumulant(2),
            "gaussian": sd.limit_cumulant(2, sd.Gaussian(3)),
            "radial": sd.limit_cumulant(3, laws()["radial"]),
        },
    }
    for name, objects in stored.items():
        (out / f"{name}.pickle").write_bytes(pickle.dumps(objects))
