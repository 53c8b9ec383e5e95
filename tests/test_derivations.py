import runpy
from pathlib import Path

import pytest

SCRIPTS = sorted((Path(__file__).parents[1] / "derivations").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_script_agrees_with_the_package(script):
    text = script.read_text()
    assert text.startswith("# %% [markdown]\n")
    assert "assert " in text.split("# %%")[-1]
    runpy.run_path(str(script))
