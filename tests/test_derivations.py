import builtins
import runpy
from pathlib import Path

import pytest

SCRIPTS = sorted((Path(__file__).parents[1] / "derivations").glob("*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_script_agrees_with_the_package_and_typesets_its_results(script, monkeypatch, capsys):
    text = script.read_text()
    assert text.startswith("# %% [markdown]\n")
    assert "assert " in text.split("# %%")[-1]
    shown = []
    monkeypatch.setattr(builtins, "display", shown.append, raising=False)  # as a kernel does
    runpy.run_path(str(script))
    assert capsys.readouterr().out == ""
    assert shown
    assert all(each._repr_latex_().startswith("$") for each in shown)


def test_a_script_prints_its_results_outside_a_notebook(capsys):
    runpy.run_path(str(SCRIPTS[0].with_name("ball_limit.py")))
    assert "kappa_2" in capsys.readouterr().out
