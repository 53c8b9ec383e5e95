import csv
import io
import re
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import symdisp as sd
from symdisp.cli.catalogue.entries import ENTRIES
from symdisp.cli.options import number_list
from symdisp.emit.single import part_texts
from symdisp.numeric.deviations import Region
from tests import spacings, tex

AWKWARD_CAPTION = r"5% of \input{x} & $y_1^2$ #~<|> é ≤ α"  # noqa: RUF001


@pytest.fixture
def table(cli):
    def run(arguments, *more):
        code, out, err = cli("table", *arguments.split(), *more)
        assert code == 0, err
        return out

    return run


@pytest.fixture
def records(table):
    return lambda typed: list(csv.DictReader(io.StringIO(table(typed, "--format", "csv"))))


GRIDS = {
    "balanced_mean": "-N 9,10 -M 4",
    "balanced_variance": "-N 9 -M 4,5 --unscaled",
    "balanced_moment": "-N 9 -M 4 --order 1..2",
    "balanced_cumulant": "-N 9 -M 5 --order 3,2 --parity odd",
    "max_moment": "-N 5,6 -M 3 --order 2 --law exponential",
    "max_cumulant": "-N 6 -M 3 --order 1,2",
    "h_function": "-M 4 -a 1/5 -b 0.5,0.7",
    "limit_cumulant": "--law ball -d 1,3 --order 1,3 --alpha 1/8",
    "cumulant_correction": "--law gaussian --order 2 --alpha 0.2,1",
    "mean_correction": "--law gaussian -d 2..3 --alpha 0.2",
    "scgf": "--law exponential --alpha 1/2 -p -1,1",
    "rate_function": "--law uniform --alpha 1/2 -x 0.05,0.2",
    "balanced_mean_variance": "--law uniform -N 4 -M 3",
    "cumulant_values": "--law gaussian --order 1 --alpha 0.4 -N 50,100",
    "optimal_region": "--law gaussian -d 2 --alpha 1/2",
}


@pytest.mark.parametrize("name", ENTRIES)
def test_every_entry_gives_what_show_gives(name, records, cli):
    words = GRIDS[name].split()
    shown, rows = {}, records(f"{name} {GRIDS[name]} --digits 7")
    for row in rows:
        keys = [flag.lstrip("-") for flag in ["", *words]]
        at = tuple(row.get(key, word) for key, word in zip(keys, words, strict=False))
        shown[at] = re.findall(r"-?\d[-+.e\d]*|-?inf", cli("show", name, *at, "--digits", 7).out)
    assert len(rows) > 1
    assert [row["value"] for row in rows] == [value for each in shown.values() for value in each]


def test_csv_has_a_column_for_each_varied_argument_and_correctly_rounded_values(records):
    rows = records("limit_cumulant --law gaussian -d 1,3 --alpha 1/8,0.7 --order 1..3 --digits 30")
    assert (len(rows), list(rows[0])) == (12, ["alpha", "order", "d", "value"])
    for row in rows:
        formula = sd.limit_cumulant(row["order"], sd.Gaussian(row["d"]))
        true = Decimal(mpmath.nstr(formula.evalf(45, alpha=row["alpha"]), 45))
        assert Decimal(row["value"]) == Decimal(f"{true:.29e}")


def test_exact_gives_fractions_where_there_are_some(records):
    for row in records("balanced_moment --order 1..3 -N 7 -M 3,4 --unscaled --exact"):
        true = spacings.balanced_moment(int(row["order"]), 7, int(row["M"]))
        assert Fraction(row["value"]) == Fraction(str(true))
    # 4 alpha^2 (1 - log alpha) and 16 alpha^3 (2 - alpha); the exponential law has no formula.
    for name in ("limit_cumulant", "cumulant_values"):
        plane = records(f"{name} --law gaussian -d 2 --order 1,2 --alpha 1/4,1 --exact")
        assert [row["value"] for row in plane] == ["0.5965735903", "7/16", "4", "16"]
    skewed = records("limit_cumulant --law exponential --order 1 --alpha 1/10 --exact")
    assert skewed == [{"value": "0.09226369307"}]


def test_more_digits_than_floats_have_come_from_the_formula_or_are_refused(records, refusal):
    # With every point selected, Phi = (d/2) log(1 + 4 p).
    rows = records("scgf --law gaussian -d 2 --alpha 1 -p -1,0,1/4 --digits 25")
    assert [row["value"] for row in rows] == ["-inf", "0", "0.6931471805599453094172321"]
    typed = "table scgf --law exponential --alpha 1/2 -p 1,2 --digits 11"
    assert "--digits must be at most 10" in refusal(*typed.split())


def test_a_cell_outside_the_domain_is_empty_with_one_note(table, cli):
    grid = "balanced_mean -N 3,4 -M 3..5 --exact"
    assert table(grid, "--format", "markdown", "--caption", "a|b *c*\n<d>").splitlines() == [
        r"Table: a\|b \*c\* \<d\>",
        "",
        "|   M |   N = 3 |   N = 4 |",
        "| --: | ------: | ------: |",
        "|   3 |     1/9 |    1/12 |",
        "|   4 | n/a (1) |     1/8 |",
        "|   5 | n/a (1) | n/a (1) |",
        "",
        "(1) M must be at most N.",
    ]
    latex = table(grid)
    assert (latex.count("--- (1)"), latex.count("(1) M must be at most N.")) == (3, 1)
    _, out, err = cli("table", *grid.split(), "--format", "csv")
    assert (out.splitlines()[1:3], err) == (["3,3,1/9", "3,4,"], "note: M must be at most N\n")


def test_a_warning_is_a_note_and_a_value_with_doubtful_digits_is_left_out(table):
    rough = table("cumulant_values --law gaussian --order 1 --alpha 0.5 -N 4,400 --format markdown")
    assert re.search(r"\| +4 \| +0\.\d{10} \(1\) \|\n\| +400 \| +0\.\d{10} \|", rough)
    assert "(1) N=4 is too small" in rough
    flat = table("optimal_region --law exponential --alpha 1/2 -p 1,1e16 --format markdown")
    assert re.search(r"000 \| +n/a \(1\).*fewer than ten right digits", flat, re.DOTALL), flat


def test_a_small_coordinate_has_only_the_digits_that_are_right():
    texts = part_texts(Region(np.array([1e-7 / 3, 1e-12, 20 / 3]), 2.5), None)
    assert list(texts.values()) == ["3.3e-8", "0", "6.666666667", "2.500000000"]


def test_a_region_has_a_column_for_each_coordinate(table):
    lines = table("optimal_region --law ball -d 1,2 --alpha 3/4 --digits 2 --format markdown")
    assert "|   d | center_1 | center_2 | radius |" in lines
    assert "|   1 |        0 |  n/a (1) |   0.25 |" in lines


def test_lists_and_ranges_are_exact():
    assert number_list("0.1..0.35:0.1,3/10, 1e-9", "p") == ["0.1", "0.2", "0.3", "1e-9"]
    assert number_list("-1..1:2/3,-3..-2", "p") == ["-1", "-1/3", "1/3", "1", "-3", "-2"]
    tiny = Fraction(1, 2**200)
    assert Fraction(number_list(f"{5**200}e-200", "p")[0]) == tiny


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("balanced_mean -N 2..1000 -M 2..1000", "at most 5000 cells, and this grid has 998001"),
        ("balanced_mean -N 2..1e30 -M 2", "at most 200000 numbers"),
        ("max_moment --order 1 -N 800..850 -M 300..350", "limit of 30 minutes"),
        ("max_moment --order 1 -N 4,100000 -M 3,50000", "past the limit"),
        ("cumulant_correction --law gaussian --order 1..99 --alpha 0.5", "--force"),
        ("balanced_mean -N 4,5 -M 6", "M must be at most N"),
        ("balanced_mean -N 4,5", "needs -M"),
        ("h_function -M 2,4", "needs -a and -b"),
        ("balanced_mean -N 4 -M 2 --order 1,2", "--order does not apply"),
        ("balanced_mean -N 4 -M 2 -d 1,2", "-d does not apply"),
        ("mean_correction --law gaussian --alpha 0.5,x", "alpha must be a finite number"),
        ("mean_correction --law gaussian --alpha 0.1..0.9", "needs a step"),
        ("mean_correction --law gaussian --alpha 0.1..0.9:0", "must ascend"),
        ("mean_correction --law gaussian --alpha 0.5 -d d", "d must be a finite number"),
        ("balanced_mean -N 4 -M 2 --label a}b", "--label must be"),
        ("balanced_mean -N 4 -M 2 --format csv --caption c", "--caption does not apply"),
        ("balanced_mean -N 4 -M 2 --format html", "--format must be one of"),
        (f"balanced_mean -N 4,{10**60} -M 2", "no room for a value"),
    ],
)
def test_bad_input(refusal, arguments, message):
    assert message in refusal("table", *arguments.split())


def test_a_number_that_runs_over_lines_keeps_every_digit(table):
    grid = "max_cumulant --order 3 -N 30 -M 12 --width 200"
    for option, true in [
        ("--exact", str(sd.max_cumulant(3, 30, 12))),
        ("--digits 90", table(f"{grid[:-12]} --digits 90 --format csv").split()[1]),
    ]:
        bodies = re.findall(r"\\midrule(.*?)\\bottomrule", table(f"{grid} {option}"), re.DOTALL)
        cells = re.findall(r"\$(.*?)\$", "".join(bodies))
        assert len(cells) > 2
        read = "".join(cells).replace(r"\backslash", "").replace(r"\times 10^", "e")
        assert re.sub("[{} ]", "", read) == true


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    [pytest.param(kind, marks=[pytest.mark.deep] * (kind != "revtex")) for kind in tex.CLASSES],
)
def test_tables_fit_their_column_and_a_caption_stays_text(kind, table, tmp_path):
    grids = [
        "limit_cumulant --law gaussian -d 1..4 --alpha 1/8,0.7,2 --order 3..6 --digits 12",
        "max_cumulant --order 2 -N 4,30 -M 3,12 --exact",
        "balanced_cumulant --order 3 -N 9,10 -M 4 --digits 120",
        "balanced_mean -N 10..49 -M 2..33",
        "optimal_region --law ball -d 1,3 --alpha 3/4",
    ]
    options = "--width", tex.CLASSES[kind][1], "--caption", AWKWARD_CAPTION
    parts = [table(grid, *options, "--label", f"tab:t_{n}") for n, grid in enumerate(grids)]
    parts.append(r"See table~\ref{tab:t_1}.")
    assert tex.complaints(tex.document(kind, parts), tmp_path, runs=2) == []
    text = "".join(tex.pages(tmp_path))
    assert re.search("See table (2|II)", text)
    assert r"5%of\input{x}&$y" in text.replace(" ", "")
    assert "0.0841740689653" in text


@pytest.mark.parametrize(("option", "law"), [("", "uniform"), ("--law exponential", "exponential")])
def test_the_default_caption_names_the_one_law_of_the_table(table, option, law):
    text = table(f"max_moment --order 1 -N 4 -M 2,3 {option}", "--format", "markdown")
    assert text.startswith(f"Table: Exact moment of the maximum, law = {law}, ")
