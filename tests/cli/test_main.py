import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

import symdisp
from symdisp.cli.main import app


def test_help_list_and_mistyped_names_import_nothing_heavy():
    script = """
import sys
from symdisp.cli.main import app, run
for arguments in [[], *([command.name] for command in app.registered_commands)]:
    assert run([*arguments, "--help"]) == 0
assert run(["list"]) == 0
for typed in sys.argv[1:]:
    assert run(typed.split()) == 2
print(sorted({"sympy", "numba", "numpy", "scipy", "flint", "pydantic"} & set(sys.modules)))
"""
    nearest = {
        "selcet": "select",
        "show limit_cumulnat": "limit_cumulant",
        "show scgf --law gausian": "gaussian",
        "simulate -N 4 -M 2 --law bal": "ball",
        "plot gready": "greedy",
    }
    command = [sys.executable, "-c", script, *nearest]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stdout.count("Usage: symdisp") == 1 + len(app.registered_commands) >= 10
    assert re.findall(r"Did you mean '(\w+)'", result.stderr) == list(nearest.values())
    assert result.stdout.endswith("[]\n")


def test_version(cli):
    assert cli("--version") == (0, f"symdisp {symdisp.__version__}\n", "")


@pytest.mark.parametrize("arguments", [["derive"], ["build", "--fast"], ["build", "--order"]])
def test_usage_errors_take_one_line(refusal, arguments):
    assert arguments[-1] in refusal(*arguments)


@pytest.mark.slow
def test_every_public_name_loads_and_simulate_stays_a_function():
    script = (
        "import symdisp.montecarlo.tails, symdisp as sd\n"
        "assert [name for name in sd.__all__ if not callable(getattr(sd, name))] == ['symbols']"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(symdisp, "no_such_name")


@pytest.mark.slow
def test_progress_shows_on_a_terminal_and_nowhere_else():
    script = """
import time
from symdisp.support import progress as _progress
_progress._QUIET_SECONDS = 0
with _progress.on_terminal():
    for _ in _progress.steps(range(3), "Long work"):
        time.sleep(0.2)
"""
    command = [sys.executable, "-c", script]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    drawn = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"Long work" in drawn
    assert result.stdout == b""


def symdisp_process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-m", "symdisp", *map(str, arguments)], **options)


@pytest.mark.slow
@pytest.mark.parametrize("unbuffered", ["", "1"], ids=["at the end", "in the command"])
def test_output_that_cannot_be_written(unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        closed = symdisp_process("list", stdout=pipe, env=environment)
    assert (closed.returncode, closed.stderr) == (141, b"")
    if Path("/dev/full").exists():
        with Path("/dev/full").open("w") as disk:
            full = symdisp_process("list", stdout=disk, env=environment)
        assert full.returncode == 2
        assert full.stderr == b"symdisp: error: [Errno 28] No space left on device\n"


@pytest.mark.slow
def test_a_name_that_the_code_page_lacks_is_escaped(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = symdisp_process("fixtures", "-N", 2, "--out", "数.json", cwd=tmp_path, env=environment)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"\u6570.json" in done.stdout
    assert (tmp_path / "数.json").exists()


@pytest.mark.parametrize(
    ("error", "code", "last_line"),
    [
        (TypeError("oops"), 70, "this is a bug in symdisp"),
        (KeyError("oops"), 70, "this is a bug in symdisp"),
        (MemoryError(), 2, "not enough memory"),
    ],
)
def test_a_bug_is_not_the_users_mistake(cli, monkeypatch, error, code, last_line):
    monkeypatch.setattr("symdisp.cli.list.flag", Mock(side_effect=error))
    outcome = cli("list")
    assert outcome.code == code
    assert last_line in outcome.err.splitlines()[-1]
    assert ("Traceback" in outcome.err) == (code == 70)


@pytest.mark.parametrize(
    "damage",
    [
        lambda source: source[:400],
        lambda source: source.splitlines()[0],
        lambda source: source + b"\n\xff\x00",
        lambda source: source.replace(b"\ndef ", b"\ndef lost_"),
    ],
    ids=["cut short", "emptied", "binary", "a function lost"],
)
def test_verify_names_a_damaged_module(refusal, tmp_path, monkeypatch, damage):
    shutil.copytree(Path(__file__).parents[2] / "generated" / "python", tmp_path / "python")
    module = tmp_path / "python" / "uniform_balanced.py"
    module.write_bytes(damage(module.read_bytes()))
    row = "the mean", (1.0, 1.0), lambda modules: modules.uniform_balanced.cumulant(1, 4, 2)
    monkeypatch.setattr("symdisp.check.verify.measure", lambda *_: [row])
    assert "is damaged" in refusal("verify", "--generated", tmp_path)


@pytest.mark.parametrize(
    "arguments",
    [
        "select points.csv",
        "simulate --law uniform -N 5",
        "show max_moment --order 1 -N 5",
        "show balanced_mean -N 5",
    ],
)
def test_a_missing_M_is_named(refusal, arguments):
    assert re.search("(Missing option '|needs )-M", refusal(*arguments.split()))


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("sel", "select"), ("show max_m", "max_moment"), ("simulate --law gau", "gaussian")],
)
def test_completion(cli, monkeypatch, typed, offered):
    monkeypatch.setenv("_SYMDISP_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"symdisp {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert cli() == (0, f"{offered}\n", "")
