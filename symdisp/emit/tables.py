"""Tables of values: as booktabs that fit their column, as Markdown, and as CSV."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple, TypeVar

from symdisp.support.arguments import shown
from symdisp.support.render import render
from symdisp.typeset.latex import symbol_latex, text_latex
from symdisp.typeset.numbers import number_latex
from symdisp.typeset.page import Page, page_for, width

T = TypeVar("T")

_COLUMN_GAP = width(r"\quad")
_SMALL_TYPE = 0.87  # the width of \footnotesize, against that of the text
_RUNS_ON = r"\backslash"  # ends each line but the last of a number that is too long for one
_HEAD_ROWS = 3  # the height of a box's headings and rules
_FLOAT_ROWS = 24  # with their headings and a caption, they fit a page of 12 pt type
_PART = "quantity"  # the key that tells apart the several values of one point


class Cell(NamedTuple):
    text: str  # a decimal or a fraction; "" if there is no value
    note: str = ""  # why there is none, or a warning about it


class Table(NamedTuple):
    """Each row holds a value of each key, and then a cell under each heading."""

    keys: Sequence[str]
    headings: Sequence[str]
    rows: Sequence[tuple[Sequence[str], Sequence[Cell]]]


def from_grid(
    varied: Sequence[str],
    grid: Sequence[Mapping[str, str]],
    cells: Sequence[Mapping[str, Cell]],
    is_long: bool,
) -> Table:
    """Arrange the cells at each point of a grid, which are named if a point has several.

    A long table has one column of values. Otherwise the names run across; or else, if several
    arguments vary, the one that has the fewest values does.

    >>> grid = [{"N": n, "M": m} for n in "456" for m in "23"]
    >>> from_grid(["N", "M"], grid, [{"": Cell("1")}] * 6, is_long=False).headings
    ['M = 2', 'M = 3']
    """
    parts = max(([part for part in each if each[part].text] for each in cells), key=len)
    if not parts:
        raise ValueError(cells[0][""].note)
    absent = Cell("", "there is no such coordinate in this dimension")
    records = [
        ({**point, _PART: part}, each.get(part, each.get("", absent)))
        for point, each in zip(grid, cells, strict=True)
        for part in parts
    ]
    keys = [*varied, _PART] if parts != [""] else list(varied)
    if is_long or (len(keys) < 2 and _PART not in keys):
        return Table(keys, ["value"], [([at[key] for key in keys], [cell]) for at, cell in records])
    values = {key: list(dict.fromkeys(at[key] for at, _ in records)) for key in keys}
    across = _PART if _PART in keys else min(reversed(keys), key=lambda key: len(values[key]))
    keys.remove(across)
    rows: dict[tuple[str, ...], list[Cell]] = {}
    for at, cell in records:
        rows.setdefault(tuple(at[key] for key in keys), []).append(cell)
    headings = [each if across == _PART else f"{across} = {each}" for each in values[across]]
    return Table(keys, headings, list(rows.items()))


def notes(table: Table) -> dict[str, set[str]]:
    """Return each note to print, with the notes of cells that it stands for.

    Those that differ only in their numbers are one note, which leaves out what it "got".
    """
    kinds: dict[str, list[str]] = {}
    for note in (cell.note for _, cells in table.rows for cell in cells if cell.note):
        kinds.setdefault(re.sub(r"[-+.e/\d]*\d", "", note), []).append(note)
    found: dict[str, set[str]] = {}
    for alike in kinds.values():
        first, *others = dict.fromkeys(re.sub(r", got [^;]*", "", note) for note in alike)
        found.setdefault(first + " (and likewise elsewhere)" * bool(others), set()).update(alike)
    return found


def _marked(table: Table) -> tuple[dict[str, str], list[str]]:
    """Return the mark that each cell's note is referred to by, and the lines of the notes."""
    numbered = list(enumerate(notes(table).items(), 1))
    marks = {note: f" ({n})" for n, (_, alike) in numbered for note in alike}
    return {"": "", **marks}, [f"({n}) {line}." for n, (line, _) in numbered]


def as_csv(table: Table) -> str:
    """Return CSV with a header. A cell with no value is empty."""
    buffer = io.StringIO()
    rows = ([*keys, *(cell.text for cell in cells)] for keys, cells in table.rows)
    csv.writer(buffer, lineterminator="\n").writerows([[*table.keys, *table.headings], *rows])
    return buffer.getvalue()


def as_markdown(table: Table, caption: str) -> str:
    """Return a pipe table, under its caption and above its notes."""
    marks, lines = _marked(table)
    rows = [[*table.keys, *table.headings]]
    for keys, cells in table.rows:
        rows.append([*keys, *((cell.text or "n/a") + marks[cell.note] for cell in cells)])
    sizes = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * (size - 1) + ":" for size in sizes])
    body = "\n".join(f"| {' | '.join(map(str.rjust, row, sizes))} |" for row in rows)

    def plain(text: str) -> str:
        return re.sub(r"[\\`*_{}\[\]<>#|&~$^@]", r"\\\g<0>", " ".join(text.split()))

    return "\n\n".join([f"Table: {plain(caption)}", body, *map(plain, lines)])


def checked_label(label: str) -> str:
    """Return a key that \\label and \\ref read as it stands, or refuse it."""
    if not re.fullmatch(r"[A-Za-z0-9:._/+-]+", label):
        raise ValueError(f"--label must be of letters, digits and :._/+- alone, got {shown(label)}")
    return label


def as_latex(table: Table, page: Page, symbol: str, caption: str, label: str) -> str:
    """Return the table with its caption and notes: as a float, unless it is too tall for one.

    `symbol` stands above the values, and is LaTeX. The caption is text.
    """
    rows = page.table_rows if page == page_for("beamer") else _FLOAT_ROWS
    marks, lines = _marked(table)
    is_plain = table.headings == ["value"]
    headings = [symbol] if is_plain else list(map(_heading, table.headings))
    cut = partial(_boxes, *_in_latex(table, marks), headings, page.limit)
    symbol = "" if is_plain else symbol
    boxes = cut(rows, symbol)
    is_float = sum(len(box.rows) + _HEAD_ROWS for box in boxes) <= rows + _HEAD_ROWS
    if not is_float:  # shorter boxes can share a column with other floats
        boxes = cut(min(rows, _FLOAT_ROWS // 2), symbol)
    if any(_RUNS_ON in cell for box in boxes for row in box.rows for cell in row):
        lines.append("A number that ends in a backslash runs on in the next line.")
    return render(
        "latex/captioned.tex",
        boxes=boxes,
        is_float=is_float,
        caption=text_latex(caption),
        label=label,
        notes=list(map(text_latex, lines)),
    ).rstrip()


def tabular(table: Table, page: Page) -> str:
    """Return a table whose headings are LaTeX and whose cells are full, to stand in the text."""
    boxes = _boxes(*_in_latex(table, {"": ""}), table.headings, page.limit, page.table_rows)
    return render("latex/table.tex", boxes=boxes).rstrip()


def _heading(text: str) -> str:
    """Return "alpha = 1/2", "order" or "center_1" for math mode."""
    name, equals, value = text.partition(" = ")
    word, _, index = name.partition("_")
    if word in ("mean", "variance", "center", "radius"):
        return rf"\text{{{word}}}" + f"_{{{index}}}" * bool(index)
    return symbol_latex("ell" if name == "order" else name) + equals + number_latex(value)


def _in_latex(table: Table, marks: Mapping[str, str]) -> tuple[list[str], list[list[str]]]:
    """Return the names of the keys, and each row with its keys, for math mode."""

    def written(cell: Cell) -> str:
        words = ("" if cell.text else "---") + marks[cell.note]
        return number_latex(cell.text) + rf"\text{{{words}}}" * bool(words)

    rows = [[*map(number_latex, keys), *map(written, cells)] for keys, cells in table.rows]
    return list(map(_heading, table.keys)), rows


class _Box(NamedTuple):
    """One tabular. An empty row is a space between groups."""

    keys: Sequence[str]
    headings: Sequence[str]
    rows: list[list[str]]
    symbol: str  # spans the headings
    is_small: bool


def _boxes(
    keys: Sequence[str],
    rows: Sequence[Sequence[str]],
    headings: Sequence[str],
    limit: float,
    most_rows: int,
    symbol: str = "",
) -> list[_Box]:
    """Cut a table into boxes of at most `most_rows`, between which a column or a page may end.

    A table that is wider than `limit` is set in small type. If that is not enough, its columns are
    dealt into several tables, which repeat the keys; and at last a number runs over several lines.
    """
    first = len(keys)
    widths = [max(map(width, column)) for column in zip([*keys, *headings], *rows, strict=True)]
    for_keys = sum(each + _COLUMN_GAP for each in widths[:first])
    room = limit / _SMALL_TYPE - for_keys
    if room < max(map(width, [symbol, *headings, r"0 \times 10^{-100}"])):
        raise ValueError("the arguments leave no room for a value; give a greater --width")

    def needed(columns: slice) -> float:
        return max(sum(each + _COLUMN_GAP for each in widths[columns]) - _COLUMN_GAP, width(symbol))

    for count in range(1, len(headings) + 1):
        cuts = (len(widths) - len(headings) * n // count for n in range(count, -1, -1))
        tables = [slice(*ends) for ends in pairwise(cuts)]
        if (widest := max(map(needed, tables))) <= room:
            break
    boxes = []
    for columns in tables:
        lines = [(row[:first], line) for row in rows for line in _lines(row[columns], room)]
        groups = [
            list(group) for _, group in groupby(lines, lambda line: line[0][: max(first - 1, 1)])
        ]
        parts = [part for each in groups for part in _dealt(each, [1] * len(each), most_rows)]
        for box in _dealt(parts, list(map(len, parts)), most_rows):
            shown = [*keys, *headings][columns]
            boxes.append(_Box(keys, shown, list(_spaced(box)), symbol, for_keys + widest > limit))
    return boxes


def _lines(cells: Sequence[str], room: float) -> list[Sequence[str]]:
    """Return a row on one line; or its only cell on several, if that is wider than `room`."""
    if width(cells[0]) <= room:
        return [cells]
    size = int((room - width(f"-{_RUNS_ON}")) / width("0"))
    pieces: list[str] = []
    for part in re.findall(r"\\times.*?\}|\\text.*|/?[^\\/ ]+", cells[0]):
        is_whole = part.startswith("\\")
        pieces += [part] if is_whole else map("".join, _dealt(part, [1] * len(part), size))
    *earlier, last = pieces
    return [*([piece + _RUNS_ON] for piece in earlier), [last]]


def _spaced(groups: Sequence[Sequence[tuple[Sequence[str], Sequence[str]]]]) -> Iterator[list[str]]:
    """Yield the rows of a box. A group gives each key only where it, or one before it, changes."""
    is_grouped = any(len(group) > 1 for group in groups)
    for index, group in enumerate(groups):
        if index and is_grouped:
            yield []
        above: Sequence[str] = ()
        for keys, cells in group:
            yield [key * (keys[:n] != above[:n]) for n, key in enumerate(keys, 1)] + list(cells)
            above = keys


def _dealt(items: Sequence[T], heights: Sequence[int], most: int) -> list[list[T]]:
    """Deal items, in order and evenly, into as few piles no higher than `most` as hold them.

    >>> _dealt("abcde", [1] * 5, 4)
    [['a', 'b', 'c'], ['d', 'e']]
    """

    def piles(limit: int) -> list[list[T]]:
        found: list[list[T]] = []
        used = limit
        for item, height in zip(items, heights, strict=True):
            if used + height > limit:
                found.append([])
                used = 0
            found[-1].append(item)
            used += height
        return found

    return min(map(piles, range(1, most + 1)), key=len)
