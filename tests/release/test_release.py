"""What worked at 7c242c2 still works. The surface may grow, but nothing in it may change."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import sympy

import symdisp as sd
from tests.release import surface

DATA = Path(__file__).parent / "data"
GENERATED = Path(__file__).parents[2] / "generated"
RELEASE = json.loads((DATA / "surface.json").read_text())


def stored(name):
    return pickle.loads((DATA / f"{name}.pickle").read_bytes())


def test_every_call_still_binds_to_the_same_arguments():
    current = surface.signatures(GENERATED)
    for name, old in RELEASE["signatures"].items():
        by_position = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert current[name][: len(by_position)] == by_position, name
        assert [each for each in old if each not in current[name]] == [], name
        assert all(each[2] is not None for each in current[name] if each not in old), name


def test_every_flag_and_name_is_still_taken():
    current = surface.flags()
    for command, flags in RELEASE["flags"].items():
        assert set(flags) <= set(current[command]), command
    assert set(RELEASE["show"]) <= set(surface.names_to_show())


@pytest.mark.parametrize("name", RELEASE["json"])
def test_json_keeps_its_keys_and_their_types(name, tmp_path):
    assert set(RELEASE["json"][name]) <= set(surface.json_keys(name, GENERATED, tmp_path))


@pytest.mark.parametrize("name", RELEASE["fixtures"])
def test_fixtures_keep_their_bytes(name):
    assert surface.digest(GENERATED / "fixtures" / name) == RELEASE["fixtures"][name]


@pytest.mark.parametrize("name", RELEASE["laws"])
def test_a_stored_law_is_the_same_law(name):
    law, recorded = stored("laws")[name], RELEASE["laws"][name]
    assert type(law) is getattr(sd, type(law).__name__)
    assert repr(law) == recorded["repr"] == repr(pickle.loads(pickle.dumps(law)))
    # The SCGF is promised to ten digits.
    assert sd.scgf(law, "2/5", 1) == pytest.approx(recorded["scgf"], rel=1e-10)


def test_stored_results_keep_their_fields():
    old, new = stored("results"), surface.results()
    for name, fields in RELEASE["fields"].items():
        assert type(old[name]) is type(new[name])
        assert surface.fields(new[name])[: len(fields)] == fields
        assert all(f"{field}=" in repr(old[name]) for field in fields)


def test_stored_formulas_still_give_values():
    formulas = stored("formulas")
    assert formulas["balanced"].exact(N=10, M=4) == sympy.Rational(50419, 330330000)
    for name, order, law in (
        ("gaussian", 2, sd.Gaussian(3)),
        ("radial", 3, stored("laws")["radial"]),
    ):
        expected = sd.cumulant_values(order, law, "2/5")[-1]
        assert abs(formulas[name].evalf(alpha="2/5") / expected - 1) < 1e-14
        assert "kappa" in formulas[name].latex()


def test_pickles_load_in_a_process_that_has_not_imported_the_package():
    script = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    script += "; import symdisp; assert callable(symdisp.simulate)"
    subprocess.run([sys.executable, "-c", script, *DATA.glob("*.pickle")], check=True)
