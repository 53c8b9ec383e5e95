"""Run the ```console blocks of the README and the docs. Their ```pycon blocks are doctests."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import symdisp
from symdisp.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def transcript(page):
    """Return each command on a page, with the output shown under it."""
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    steps = (step for block in blocks for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:])
    return [step.split("\n", 1) for step in steps]


@pytest.mark.parametrize("page", list(filter(transcript, PAGES)), ids=lambda page: page.name)
def test_commands_print_what_the_page_shows(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for command, shown in transcript(page):
        if command.startswith("symdisp ") and not re.search("[|<>&;]", command):
            _, out, err = cli(*shlex.split(command)[1:])  # in this process, which is far quicker
        else:
            done = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
            out, err = done.stdout, done.stderr
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        matches = (
            doctest.OutputChecker().check_output(shown, each, flags)
            for each in (err + out, out + err)
        )
        assert any(matches), f"$ {command}\n{err}{out}"


def test_every_link_leads_somewhere_and_the_readme_links_every_page():
    for page in PAGES:
        prose = re.sub(r"```.*?```|\$.*?\$|`.*?`", "", page.read_text(), flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    for page in PAGES[1:]:
        assert f"(docs/{page.name})" in PAGES[0].read_text()


def test_the_references_cover_every_public_name_and_option():
    api, commands = ((ROOT / "docs" / name).read_text() for name in ("api.md", "cli.md"))
    assert [name for name in symdisp.__all__ if not re.search(rf"[`.]{name}\b", api)] == []
    for name, command in typer.main.get_command(app).commands.items():
        section = commands.split(f"\n## {name}\n")[1].split("\n## ")[0]
        section += commands.split("\n## Laws\n")[1].split("\n## ")[0]
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("-")]
        assert [flag for flag in flags if not re.search(rf"`{flag}\b", section)] == [], name
