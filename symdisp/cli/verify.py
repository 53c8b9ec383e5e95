"""``symdisp verify``: the generated modules against simulation."""

import json
import math
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from symdisp._arguments import choice, integer
from symdisp._files import has_mark
from symdisp._progress import on_terminal
from symdisp.cli.options import DEFAULT_ORDER, GENERATED, Json

_DEEP_EFFORT = 20


def command(
    generated: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Folder from `build` (default: ./generated, else build afresh)."
        ),
    ] = None,
    only: Annotated[
        str | None, Option(metavar="GROUP", help="balanced, maximum, limits or tails.")
    ] = None,
    deep: Annotated[bool, Option("--deep", help=f"Take {_DEEP_EFFORT} times the points.")] = False,
    seed: Annotated[str, Option(metavar="K", help="Seed of the random numbers.")] = "0",
    as_json: Json = False,
) -> None:
    """Check the generated modules against Monte Carlo; exit 1 on disagreement."""
    from symdisp.check.experiments import EXPERIMENTS
    from symdisp.check.verify import compare, critical_z, load_modules, measure

    groups = list(EXPERIMENTS) if only is None else [choice(only, "--only", EXPERIMENTS)]
    number = integer(seed, "seed", 0)
    if generated is None and (GENERATED / "python" / "gaussian_limit.py").exists():
        generated = GENERATED
    modules = load_modules(_sources(generated))
    with on_terminal():
        rows = compare(measure(groups, number, _DEEP_EFFORT if deep else 1), modules)
    failures, limit = sum(not row.agrees for row in rows), critical_z(len(rows))

    if as_json:
        head = {"format": "symdisp-verify", "version": 1, "seed": number, "critical_z": limit}
        table = [{key: _finite(value) for key, value in row._asdict().items()} for row in rows]
        print(json.dumps(head | {"passed": not failures, "rows": table}, indent=2))
    else:
        print(f"Modules: {generated / 'python' if generated else 'built afresh'}")
        print(f"{'quantity':<52}{'formula':>14}{'estimate':>14}{'stderr':>10}{'z':>8}")
        for quantity, formula, estimate, stderr, z, agrees in rows:
            cells = f"{quantity:<52}{formula:>14.6e}{estimate:>14.6e}{stderr:>10.1e}{z:>8.2f}"
            print(cells if agrees else f"{cells}  DISAGREES")
        print(f"{len(rows) - failures} of {len(rows)} rows agree (|z| <= {limit:.2f})")
    if failures:
        raise Exit(1)


def _sources(generated: Path | None) -> dict[str, str]:
    from symdisp._catalogue import FILES
    from symdisp.check.experiments import Modules

    sources = {}
    for name in Modules._fields:
        relative = f"python/{name}.py"
        if generated is None:
            sources[name] = FILES[relative](DEFAULT_ORDER)
            continue
        path = generated / relative
        if not (path.is_file() and has_mark(path.read_bytes())):
            raise ValueError(
                f"{path} is not a generated module; run symdisp build --out {generated}"
            )
        sources[name] = path.read_text(encoding="utf-8")
    return sources


def _finite(value: object) -> object:
    """JSON has no NaN or infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
