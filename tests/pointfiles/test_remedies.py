"""Follow every remedy that an error suggests, and those of the errors that come next.

Each path must end in the right points, in an error, or in a note that names what is amiss.
"""

import re

import pytest

from symdisp.pointfiles.read import Hints, read_points

ROWS = ["0.11,0.52,0.33", "0.91,0.12,0.43", "0.41,0.42,0.47", "0.21,0.92,0.83", "0.61,0.32,0.13"]
POINTS = [list(map(float, row.split(","))) for row in ROWS]

# Lines above the points, and what stands before each point.
HEADS = [
    (["400,450,500"], ""),
    (["0,1,2"], ""),
    (["1043,877,2210"], ""),
    (["sugar,510,500"], ""),
    (["sugar,fat,500"], ""),
    (["sugar,,500"], ""),
    (["2019,2020,2021"], ""),
    (["a,b,c", "400,450,500"], ""),
    (["a,b,c", "sugar,450,500"], ""),
    (["a,b,c", "400 nm,450 nm,500 nm"], ""),
    (["a,b,c", "m,,"], ""),
    (["400,450,500", "m,m,m"], ""),
    (["Survey, spring", "400,450,500"], ""),
    (["NA,NA,NA", "400,450,500"], ""),
    (["7.5", "400,450,500"], ""),
    (["Survey,,,", "kind,400,450,500"], "w{0},"),
    (["a,b"], ""),
    (["7"], ""),
    (["7 3"], "w{0},"),
    ([",sugar,500,510"], "{0},"),
    ([",sugar,fat,510"], "{0},"),
    ([",0.5,0.9,0.2"], "w{0},"),
    (["case,a,b,c"], "{0},"),
    (["case,400,450,500"], "{0},"),
    (["7"], "{0},"),
    ([], "{0},"),
    ([], ""),
]
TAILS = [[], ["NA,0.5,0.5"], ["0.5,0.5"], ["0.5,oops,0.5"], ["Total,9.5,9.5"]]


def remedies(message, lines, hints, body):
    """Yield the file and the hints after each remedy in a message."""
    for name, value in re.findall(
        r"--(columns|header|decimal|delimiter|lines) ([-\d,.]+)", message
    ):
        value = value.rstrip(",") or ","
        if name == "lines":
            value = range(int(value[:-1]), 99)
        yield lines, hints._replace(**{name: int(value) if name == "header" else value})
    line = int(re.search(r"line (\d+)|$", message)[1] or 0)
    if "--drop-missing" in message:
        yield lines, hints._replace(drop_missing=True)
    if "start it with '# '" in message:
        yield [f"# {text}" if k == line else text for k, text in enumerate(lines, 1)], hints
    if "--header or" in message:
        yield lines, hints._replace(header=line)
    if re.search(r"--lines(?! \d)", message):
        yield lines, hints._replace(lines=body)


def outcomes(lines, hints, body, seen):
    if (key := (*lines, hints)) not in seen:
        seen.add(key)
        try:
            yield read_points("\n".join(lines).encode(), hints)
        except ValueError as error:
            for remedy in remedies(str(error), lines, hints, body):
                yield from outcomes(*remedy, body, seen)


@pytest.mark.parametrize(("head", "label"), HEADS)
def test_no_remedy_leads_to_a_silent_misread(head, label):
    body, offset = range(len(head) + 1, len(head) + 6), bool(label)
    for tail in TAILS:
        rows = [label.format(k) + row for k, row in enumerate(ROWS + tail)]
        sources = list(outcomes(head + rows, Hints(), body, set()))
        for source in sources:
            notes = "\n".join(source.notes)
            noted = {
                int(line)
                for lines in re.findall(r"lines? ([\d, ]+)", notes)
                for line in re.findall(r"\d+", lines)
            }
            lines = source.table.lines[source.rows].tolist()
            # The tail is a true point where its damaged column is left out, unless it is a total.
            wrong = set(lines) ^ set(body)
            assert wrong - ({body.stop} if "Total" not in rows[-1] else set()) <= noted, notes
            if label == "{0}," and 0 in source.used:
                assert "column 1" in notes
            elif not wrong:
                assert source.points.tolist() == [
                    [p[k - offset] for k in source.used] for p in POINTS
                ]
        assert any(source.table.lines[source.rows].tolist()[:5] == list(body) for source in sources)
