"""The options that choose a law. Most follow from the fields of the exported laws."""

import inspect
import re
import sys
from collections import defaultdict
from collections.abc import Callable
from difflib import get_close_matches
from fractions import Fraction
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

import symdisp
from symdisp.cli.options import flag
from symdisp.cli.point_file import READING_OPTIONS, read_file, scaled_points
from symdisp.cli.select_report import without_controls
from symdisp.support.arguments import choice, integer, rational, shown
from symdisp.support.signatures import Parameter, exports, parameters

if TYPE_CHECKING:
    from symdisp.laws.base import Law

# A law is on the command line if each of its fields has one of these types.
_METAVARS = {"Number": "X", "Matrix": "FILE"}

LAWS = {
    name.lower(): name
    for name, module in exports().items()
    if module.startswith("laws.")
    and all(field.annotation in _METAVARS for field in parameters(name))
}


# The fields of each law on the command line. Two have no class of their own.
_FIELDS = {law: parameters(name) for law, name in LAWS.items()} | {
    "scipy": [
        Parameter("name", "Name", None, "Name in scipy.stats"),
        Parameter("shapes", "List", "None", "Shape parameters, as in 2,0.5"),
        Parameter("loc", "Number", "0", "Location"),
        Parameter("scale", "Number", "1", "Scale"),
        Parameter("d", "Number", "1", "Dimension"),
    ],
    "data": [
        Parameter("points", "File", None, "File of points, drawn with replacement"),
        Parameter("standardize", "Switch", "None", "Scale each column to variance 1"),
        *(Parameter(name, "Reading", "None") for name in READING_OPTIONS),
    ],
}
_MAX_COPIES = 10_000  # of a SciPy law; each axis is drawn by a call of its own

Record = dict[str, Any]


class LawOptions(NamedTuple):
    """What the user typed for --law, and for each parameter that they gave."""

    name: str | None
    given: dict[str, str]

    def build(self) -> Any:
        """Return the `law` argument of a public function, or refuse options that do not fit."""
        from symdisp.laws.adapters import as_law, translation

        given, _ = self._made()
        # Only SciPy's own object holds the location of a normal or exponential law.
        return given if translation(given) else as_law(given)

    def described(self) -> "tuple[Law, Record]":
        """Return the law, and the record from which a JSON file's reader can make it again."""
        from symdisp.laws.adapters import as_law

        given, record = self._made()
        return as_law(given), record

    def _made(self) -> tuple[Any, Record]:
        if (name := self.name) is None:
            raise ValueError(f"--law is required: one of {', '.join(_FIELDS)}")
        fields, given = {each.name: each for each in _FIELDS[name]}, dict(self.given)
        if "d" not in fields and name in LAWS and given.get("d") == "1":
            del given["d"]
        if stray := [key for key in given if key not in fields]:
            raise ValueError(f"{flag(stray[0])} does not apply to the {name} law")
        for key, field in fields.items():
            if field.default is None and key not in given:
                about = field.about[0].lower() + field.about[1:].partition(",")[0]
                raise ValueError(f"the {name} law needs its {about}: give {flag(key)}")
        if name not in LAWS:
            return _from_scipy(**given) if name == "scipy" else _from_file(**given)
        law = getattr(symdisp, LAWS[name])(**{k: _value(fields[k], v) for k, v in given.items()})
        return law, law_record(law)


def _from_scipy(
    name: str, shapes: str = "", loc: str = "0", scale: str = "1", d: str = "1"
) -> tuple[Any, Record]:
    """Return d independent copies of a SciPy distribution. Its name is only ever looked up."""
    copies, length = integer(d, "d", 1, _MAX_COPIES), rational(scale, "--scale")
    values = [rational(each, "--shapes") for each in shapes.split(",")] if shapes else []
    location = rational(loc, "--loc")
    if length <= 0:
        raise ValueError(f"--scale must be positive, got {shown(scale)}")

    from scipy import stats

    from symdisp.laws.adapters import as_law
    from symdisp.laws.independent import Independent

    known = {
        key: each for key, each in vars(stats).items() if isinstance(each, stats.rv_continuous)
    }
    if name not in known:
        hint = "".join(f". Did you mean {each!r}?" for each in get_close_matches(name, known, 1))
        if isinstance(vars(stats).get(name), stats.rv_discrete):
            hint = ", which is discrete; give draws from it with --law data"
        raise ValueError(f"--name must be a continuous law of scipy.stats, got {shown(name)}{hint}")
    if len(values) != known[name].numargs:
        names = (known[name].shapes or "").replace(" ", "")
        wanted = f"--shapes {names}" if names else "no --shapes"
        raise ValueError(f"{name} takes {wanted}, got {shown(shapes) if shapes else 'none'}")
    placing = {"loc": location} if location else {}
    placing |= {"scale": length} if length != 1 else {}
    frozen = known[name](*map(_number, values), **{k: _number(v) for k, v in placing.items()})
    as_law(frozen)  # refused as itself, and not as an axis
    record = {"name": "scipy", "distribution": name, "shapes": list(map(str, values))}
    record |= {"loc": str(location), "scale": str(length)}
    return frozen if copies == 1 else Independent([frozen] * copies), {**record, "d": copies}


def _number(value: Fraction) -> float:
    """Return a number for SciPy, some of whose shapes must be of the type int."""
    if abs(value) > sys.float_info.max:
        raise ValueError(f"--shapes, --loc and --scale must fit in floats, got {shown(value)}")
    return int(value) if value.denominator == 1 and abs(value) < 2**53 else float(value)


def _from_file(points: str, **reading: str) -> tuple[Any, Record]:
    """Return the law that draws from the rows of a file. The record leaves out its folder."""
    from hashlib import sha256

    record: Record = {"name": "data", "file": Path(points).name}

    def describe(content: bytes) -> None:
        record.update(bytes=len(content), sha256=sha256(content).hexdigest())

    source = read_file(points, reading, describe)
    if source.table.lines is not None:  # the reader moves text far from 0, to keep its digits
        first = source.table.row(source.rows[0])
        for k, value in zip(source.used, source.points[0], strict=True):
            if value == 0 and re.match("[^eE]*[1-9]", first[k]):
                source.notes.append(f"column {source.table.title(k)} is measured from {first[k]}")
    source.notes.extend(
        f"ignored column {source.table.title(k)}: {why}" for k, why in source.ignored.items()
    )
    scaled, _ = scaled_points(source, bool(reading.get("standardize")))
    for note in source.notes:
        print("symdisp: note:", without_controls(note), file=sys.stderr)
    law = symdisp.Empirical(scaled)
    columns = [source.table.title(k) for k in source.used]
    record |= {"options": reading, "columns": columns, "rows": len(law.points), "d": law.d}
    return law, record


def law_record(law: "Law") -> Record:
    """Return a named law for a JSON file, with its exact parameters as text."""

    def plain(value: Any) -> Any:
        return [plain(each) for each in value] if isinstance(value, tuple) else str(value)

    written = {key: plain(value) for key, value in law.parameters.items()}
    return {"name": type(law).__name__.lower(), **written, "d": law.d}


def with_law_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer an option for every law's parameters, in place of the command's `law`."""
    listed = f"{', '.join(_FIELDS)}. A file of data takes the reading options of `select`."
    by_name = Option("--law", metavar="NAME", help=listed, autocompletion=lambda: list(_FIELDS))
    options = {"law": Annotated[str | None, by_name], **_options()}
    # A command may have a parameter of the same name, as `show` has `name`.
    keys = {f"law_{key.replace('-', '_')}": key for key in options}

    @wraps(command)
    def run(**arguments: Any) -> None:
        typed = {key: arguments.pop(parameter) for parameter, key in keys.items()}
        name = typed.pop("law")
        if name is not None:  # refused here, before a command's slow imports
            name = choice(name.lower(), "--law", _FIELDS)
        given = {key: value for key, value in typed.items() if value not in (None, False)}
        command(law=LawOptions(name, given), **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    spliced = [
        inspect.Parameter(parameter, keyword, default=None, annotation=options[key])
        for parameter, key in keys.items()
    ]
    listing = [
        each
        for own in inspect.signature(command).parameters.values()
        for each in (spliced if own.name == "law" else [own.replace(kind=keyword)])
    ]
    run.__signature__ = inspect.Signature(listing)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in listing}
    return run


def _options() -> dict[str, Any]:
    """Return an annotation for each name of a field, whose help lists the laws that have it."""
    fields, uses = {}, defaultdict(list)
    for law, own in _FIELDS.items():
        for field in own:
            fields[field.name] = field
            has_default = field.default not in (None, "None")
            uses[field.name].append(f"{law}, default {field.default}" if has_default else law)
    options: dict[str, Any] = {}
    for name, field in fields.items():
        metavar = _METAVARS.get(field.annotation, field.annotation.upper())
        about = f"{field.about} ({'; '.join(uses[name])})."
        option = Option(flag(name), metavar=metavar, help=about, hidden=name in READING_OPTIONS)
        is_switch = name in ("drop-missing", "standardize")
        options[name] = Annotated[bool, option] if is_switch else Annotated[str | None, option]
    return options


def _value(field: Parameter, typed: str) -> Any:
    if field.annotation != "Matrix":
        return typed
    from symdisp.pointfiles.matrix import read_matrix

    return read_matrix(Path(typed))
