import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import symdisp as sd

COMMITTED = Path(__file__).parents[2] / "generated"


def contents(folder):
    files = (path for path in folder.rglob("*.*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_a_fresh_process_builds_the_committed_bytes(tmp_path):
    """Hash randomisation differs from that of the run which made the committed files."""
    command = [sys.executable, "-m", "symdisp", "build"]
    subprocess.run(command, cwd=tmp_path, check=True, env=os.environ | {"PYTHONHASHSEED": "12345"})
    assert contents(tmp_path / "generated") == contents(COMMITTED)


def test_check_names_each_difference_and_build_mends_all_but_extra_files(cli, tmp_path):
    out = shutil.copytree(COMMITTED, tmp_path / "out")
    module = out / "python" / "uniform_limit.py"
    module.write_text(module.read_text() + "\n")
    (out / "fixtures" / "uniform.csv").unlink()
    (out / "latex" / "mine.tex").write_text("mine")
    before = contents(out)
    code, listed, _ = cli("build", "--check", "--out", out)
    assert (code, contents(out)) == (1, before)
    assert listed.splitlines() == [
        f"missing: {out}/fixtures/uniform.csv",
        f"extra: {out}/latex/mine.tex",
        f"stale: {out}/python/uniform_limit.py",
    ]
    assert cli("build", "--out", out).code == 0
    assert contents(out) == contents(COMMITTED) | {Path("latex/mine.tex"): b"mine"}


@pytest.mark.deep
def test_width_and_numbers_reach_the_fragments(cli, refusal, tmp_path):
    options = "--out", tmp_path, "--order", 2, "--width", "twocolumn", "--numbered"
    assert cli("build", *options).code == 0
    rows = sd.balanced_cumulant(2).latex("twocolumn", numbered=True).splitlines()[1:-1]
    assert "\n".join(rows) in (tmp_path / "latex" / "balanced_cumulants.tex").read_text()
    assert "width must be" in refusal("build", "--out", tmp_path, "--width", "narrow")


def test_a_foreign_file_stops_the_build_before_it_writes(refusal, tmp_path):
    (tmp_path / "python").mkdir()
    (tmp_path / "python" / "gaussian_limit.py").write_text("mine")
    assert "gaussian_limit.py exists and was not generated" in refusal("build", "--out", tmp_path)
    assert contents(tmp_path) == {Path("python/gaussian_limit.py"): b"mine"}


def test_an_unwritable_folder_is_named(refusal, tmp_path, monkeypatch):
    (tmp_path / "file").write_text("")
    assert "file is not a folder" in refusal("build", "--out", tmp_path / "file" / "out")
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    assert f"{tmp_path} is not writable" in refusal("build", "--out", tmp_path / "out")


@pytest.mark.parametrize(
    ("order", "message"),
    [(0, "at least 1"), ("2.5", "integer"), (13, "at most 12 .* symdisp show")],
)
def test_bad_orders(refusal, tmp_path, order, message):
    assert re.search(message, refusal("build", "--out", tmp_path, "--order", order))
