import os
import pty
import subprocess
import sys

import pytest

import symdisp


def test_help_imports_nothing_heavy():
    script = """
import sys
from symdisp.cli.main import app, run
for arguments in [[], *([command.name] for command in app.registered_commands)]:
    assert run([*arguments, "--help"]) == 0
print(sorted({"sympy", "numba", "numpy", "scipy", "flint"} & set(sys.modules)))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.count("Usage: symdisp") == 10
    assert result.stdout.endswith("[]\n")


def test_version(cli):
    assert cli("--version") == (0, f"symdisp {symdisp.__version__}\n", "")


@pytest.mark.parametrize("arguments", [["derive"], ["build", "--fast"], ["build", "--order"]])
def test_usage_errors_take_one_line(refusal, arguments):
    assert arguments[-1] in refusal(*arguments)


def test_every_public_name_loads_and_simulate_stays_a_function():
    script = (
        "import symdisp.montecarlo.tails, symdisp as sd\n"
        "assert [name for name in sd.__all__ if not callable(getattr(sd, name))] == ['symbols']"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(symdisp, "no_such_name")


def test_progress_shows_on_a_terminal_and_nowhere_else():
    script = """
import time
from symdisp import _progress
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
