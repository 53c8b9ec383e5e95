"""Hold the README and the docs to the code. Their ```pycon blocks are run as doctests."""

import doctest
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy
import typer
from scipy import stats

import symdisp as sd
from symdisp.cli.main import app
from symdisp.laws.adapters import as_law
from symdisp.laws.base import Law
from symdisp.laws.needs import NEEDS, functions_for
from tests.engines import ENGINES, render_errors, require

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = {name: getattr(sd, name) for name in sd.__all__}


def reference(name):
    return (ROOT / "docs" / "reference" / f"{name}.md").read_text()


def section(text, heading):
    return text.split(f"\n## {heading}")[1].split("\n## ")[0]


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def transcript(page):
    """Return each command on a page, with the output shown under it."""
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    steps = (step for block in blocks for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:])
    return [step.split("\n", 1) for step in steps]


@each_of(list(filter(transcript, PAGES)))
def test_commands_print_what_the_page_shows(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for command, shown in transcript(page):
        if command.startswith("symdisp ") and not re.search("[|<>&;]", command):
            _, out, err = cli(*shlex.split(command)[1:])  # in this process, which is far quicker
        else:
            done = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
            out, err = done.stdout, done.stderr
        err = re.sub(r"symdisp: note: compiling .*\n", "", err)  # only a first use prints this
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        matches = (
            doctest.OutputChecker().check_output(shown, each, flags)
            for each in (err + out, out + err)
        )
        assert any(matches), f"$ {command}\n{err}{out}"


@cache
def parsed(markdown):
    """Return the syntax tree that GitHub's parser makes of a text."""
    require(shutil.which("cmark-gfm"), "cmark-gfm")
    command = ["cmark-gfm", "--to", "xml", "--extension", "table", "--extension", "strikethrough"]
    done = subprocess.run(command, input=markdown.encode(), capture_output=True, check=True)
    return ElementTree.fromstring(re.sub(rb' xmlns="[^"]*"', b"", done.stdout, count=1))


def words(node):
    return "".join(each.text for each in node.iter() if each.tag in ("text", "code"))


def links(page):
    """Return the file and the anchor of each link and image within the project."""
    nodes = (node for node in parsed(page.read_text()).iter() if node.tag in ("link", "image"))
    targets = (node.get("destination").partition("#") for node in nodes)
    return [
        ((page.parent / path).resolve() if path else page, anchor)
        for path, _, anchor in targets
        if not path.startswith("https:")
    ]


def anchors(page):
    headings = (words(node).lower() for node in parsed(page.read_text()).iter("heading"))
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@each_of(PAGES)
def test_every_link_leads_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target


def test_every_page_is_linked_from_the_readme_or_the_index_of_the_theory():
    index = ROOT / "docs" / "theory" / "README.md"
    assert index in dict(links(README))
    assert set(PAGES) - {README, *dict(links(README)), *dict(links(index))} == set()


def test_every_page_that_the_code_names_exists():
    folders = ("symdisp", "tests", "benchmarks", "derivations")
    files = (file for folder in folders for file in (ROOT / folder).rglob("*.py"))
    named = {path for file in files for path in re.findall(r"docs/[\w/-]+\.md", file.read_text())}
    assert named
    assert [path for path in named if not (ROOT / path).exists()] == []


def mathematics(markdown):
    """Return the formulas that come through Markdown, and what GitHub would show wrongly."""
    tree = parsed(markdown)
    formulas = [node.text for node in tree.iter("code_block") if node.get("info") == "math"]
    faults = []
    for node in tree.iter():
        # With code spans numbered, an inline formula reads $<0>$, and any other dollar is bare.
        spans = [child.text for child in node]
        line = "".join(
            {"text": child.text, "code": f"<{at}>"}.get(child.tag, " ")
            for at, child in enumerate(node)
        )
        formulas += [spans[int(at)] for at in re.findall(r"\$<(\d+)>\$", line)]
        if "$" in re.sub(r"\$<\d+>\$", "", line):
            faults.append(words(node))
    # A table drops the cells past its last column, and turns \| into |, with no trace of either.
    prose = re.sub(r"^```.*?^```", "", markdown, flags=re.MULTILINE | re.DOTALL)
    faults += [typed for typed in re.findall(r"\$`([^`]+)`\$", prose) if typed not in formulas]
    return formulas, faults + [formula for formula in formulas if r"\operatorname" in formula]


@each_of(PAGES)
def test_mathematics_survives_markdown(page):
    assert mathematics(page.read_text())[1] == []


@pytest.mark.parametrize(
    "markdown",
    [
        r"bare $a\,b$",
        "$$a*b*c$$",
        "unclosed $`a`",
        r"$`\operatorname{erf}`$",
        "| x |\n|---|\n| $`|a|`$ |",
        "| x |\n|---|\n| $`\\|a\\|`$ |",
        "| x |\n|---|\n| a | $`b`$ |",
    ],
)
def test_mangled_mathematics_is_noticed(markdown):
    assert mathematics(markdown)[1]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_mathematics_renders(engine):
    formulas = {formula for page in PAGES for formula in mathematics(page.read_text())[0]}
    assert formulas
    assert list(render_errors(engine, [*formulas, r"\frac{1"])) == [r"\frac{1"]


def test_the_reference_has_every_public_name_with_its_parameters():
    text = reference("api") + reference("laws")
    assert [name for name in PUBLIC if not re.search(rf"[`.]{name}\b", text)] == []
    for name in PUBLIC.keys() - {"symbols", "Formula"}:
        listed = re.search(rf"`{name}\((.*?)\)`", text)[1]
        if listed == "...":  # those of the function before it
            listed = re.search(rf"\(([^`]*)\)`, `{name}\(", text)[1]
        names = re.findall(r"(?:^|, )(\w+)", listed)
        assert names == list(inspect.signature(PUBLIC[name]).parameters), name


def test_the_reference_has_every_command_with_its_options_and_no_others():
    page, group = reference("commands"), typer.main.get_command(app)
    assert set(re.findall(r"^## ([a-z]+)$", page, re.MULTILINE)) == set(group.commands)
    for name, command in group.commands.items():
        text = section(page, f"{name}\n")
        text += section(page, "Laws\n") if "(#laws)" in text else ""
        listed = re.findall(r"(?:`|FILE )(--?[a-zA-Z][\w-]*)", text)
        shown = [each for each in command.params if not getattr(each, "hidden", False)]
        flags = {flag for each in shown for flag in each.opts if flag.startswith("-")}
        assert set(listed) == flags, name


def test_the_reference_has_every_format():
    sources = (file.read_text() for file in (ROOT / "symdisp").rglob("*.py"))
    written = {name for source in sources for name in re.findall(r'"(symdisp-[a-z]+)"', source)}
    assert set(re.findall(r"^## (symdisp-\w+), version", reference("formats"), re.M)) == written


def examples_of_laws():
    """Return laws for each name in the table, on both sides of every condition in its row."""
    x, dimensions = sympy.Symbol("x"), (1, 2, 3)
    return {
        "Uniform": [sd.Uniform()],
        "Exponential": [sd.Exponential()],
        "Gaussian": [sd.Gaussian(d) for d in dimensions],
        "Gaussian with cov": [sd.Gaussian(cov=[[2, 1], [1, 2]])],
        "Ball": [sd.Ball(d) for d in dimensions],
        "Cube": [sd.Cube(d) for d in dimensions],
        "Radial": [sd.Radial(1, x, d, (1, 2)) for d in dimensions],
        "Density": [sd.Density(1 - x**2, x, (-1, 1)), sd.Density(x, x, (0, 1))],
        "SciPy density": [as_law(stats.gamma(2)), as_law(stats.logistic())],
        "Empirical": [sd.Empirical(np.eye(4, d)) for d in dimensions],
        "Independent": [sd.Independent([sd.Uniform(), stats.gamma(2)])],
        "Sampled": [sd.Sampled(lambda rng, n: rng.random(n), 1)],
    }


def test_the_table_of_laws_says_which_functions_serve_each():
    tables = parsed(section(reference("laws"), "Which function")).iter("table")
    (_, *kinds), (heading, *rows) = ([list(map(words, row)) for row in each] for each in tables)
    functions = {kind: names.split(", ") for kind, names in kinds}
    assert sorted(name for kind in heading[1:] for name in functions[kind]) == sorted(NEEDS)
    table = {name: cells for names, *cells in rows for name in names.split(", ")}
    examples = examples_of_laws()
    assert table.keys() == examples.keys()
    classes = {name: each for name, each in PUBLIC.items() if inspect.isclass(each)}
    assert {name for name, each in classes.items() if issubclass(each, Law)} <= table.keys()

    for name, cells in table.items():
        for law in examples[name]:
            holds = {"yes": True, "no": False, "d=1": law.d == 1, "d≤2": law.d <= 2}
            holds["symmetric"] = law.facts.symmetric
            served = [kind for kind, cell in zip(heading[1:], cells, strict=True) if holds[cell]]
            assert {f for kind in served for f in functions[kind]} == set(functions_for(law)), law
