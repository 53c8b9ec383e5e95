"""Render TeX in KaTeX and MathJax. `npm install --prefix tests/engines` fetches them."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ENGINES = ("katex", "mathjax")
_HERE = Path(__file__).parent


def require(is_present, what):
    """Skip a test whose tool is missing, or fail it where every tool must be there."""
    if not is_present:
        (pytest.fail if os.environ.get("SYMDISP_REQUIRE_TEX") else pytest.skip)(f"needs {what}")


def render_errors(engine, formulas):
    """Return {formula: error} for those that fail. Each is math-mode TeX, without dollars."""
    formulas = list(formulas)
    require(
        shutil.which("node") and (_HERE / "node_modules").is_dir(),
        "node, and `npm install --prefix tests/engines`",
    )
    command = ["node", _HERE / "render.js", engine]
    done = subprocess.run(command, input=json.dumps(formulas), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    errors = json.loads(done.stdout)
    return {formula: error for formula, error in zip(formulas, errors, strict=True) if error}
