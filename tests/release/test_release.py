"""What worked in a release still works. The surface may grow, but nothing in it may change."""

import json
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
import sympy

import symdisp as sd
from tests.release import surface

DATA = Path(__file__).parent / "data"
GENERATED = Path(__file__).parents[2] / "generated"
RECORDS = {path.parent.name: json.loads(path.read_text()) for path in DATA.glob("*/surface.json")}
each_release = pytest.mark.parametrize("release", sorted(RECORDS))


def each_recorded(part):
    cases = [
        (release, name) for release in sorted(RECORDS) for name in RECORDS[release].get(part, ())
    ]
    return pytest.mark.parametrize(("release", "name"), cases)


@cache
def stored(release, name):
    return pickle.loads((DATA / release / f"{name}.pickle").read_bytes())


@each_release
def test_every_call_still_binds_to_the_same_arguments(release):
    current = surface.signatures(GENERATED)
    for name, old in RECORDS[release]["signatures"].items():
        by_position = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert current[name][: len(by_position)] == by_position, name
        assert [each for each in old if each not in current[name]] == [], name
        assert all(each[2] is not None for each in current[name] if each not in old), name


@each_release
def test_every_flag_and_name_is_still_taken(release):
    current = surface.flags()
    for command, flags in RECORDS[release]["flags"].items():
        assert set(flags) <= set(current[command]), command
    assert set(RECORDS[release]["show"]) <= set(surface.names_to_show())


@pytest.mark.parametrize("name", surface.JSON_COMMANDS)
def test_json_keeps_its_keys_and_their_types(name, tmp_path):
    recorded = {key for record in RECORDS.values() for key in record["json"].get(name, ())}
    assert set() < recorded <= set(surface.json_keys(name, GENERATED, tmp_path))


@each_recorded("fixtures")
def test_fixtures_keep_their_bytes(release, name):
    assert surface.digest(GENERATED / "fixtures" / name) == RECORDS[release]["fixtures"][name]


@each_recorded("laws")
def test_a_stored_law_is_the_same_law(release, name):
    law, recorded = stored(release, "laws")[name], RECORDS[release]["laws"][name]
    assert type(law) is getattr(sd, type(law).__name__)
    assert repr(law) == repr(pickle.loads(pickle.dumps(law)))
    if isinstance(law, sd.Sampled):  # its repr holds an address
        assert law == sd.Sampled(surface.draw_triangle, 3)
    else:
        assert repr(law) == recorded["repr"]
    if "scgf" in recorded:  # promised to ten digits
        assert sd.scgf(law, "2/5", 1) == pytest.approx(recorded["scgf"], rel=1e-10)


@each_release
def test_stored_results_keep_their_fields(release):
    old, new = stored(release, "results"), surface.results()
    for name, fields in RECORDS[release]["fields"].items():
        assert type(old[name]) is type(new[name])
        assert surface.fields(new[name])[: len(fields)] == fields
        assert all(hasattr(old[name], field) for field in fields)
        assert repr(old[name]).startswith(type(new[name]).__name__)


def test_formulas_of_version_1_still_give_values():
    formulas = stored("7c242c2", "formulas")
    assert formulas["balanced"].exact(N=10, M=4) == sympy.Rational(50419, 330330000)
    for name, order, law in (
        ("gaussian", 2, sd.Gaussian(3)),
        ("radial", 3, stored("7c242c2", "laws")["radial"]),
    ):
        expected = sd.cumulant_values(order, law, "2/5")[-1]
        assert abs(formulas[name].evalf(alpha="2/5") / expected - 1) < 1e-14
        assert "kappa" in formulas[name].latex()


@each_recorded("formulas")
def test_a_stored_formula_keeps_its_value_and_can_be_stored_again(release, name):
    formula, recorded = stored(release, "formulas")[name], RECORDS[release]["formulas"][name]
    again = pickle.loads(pickle.dumps(formula))
    assert float(again.evalf(**recorded["at"])) == pytest.approx(recorded["value"], rel=1e-14)
    assert again.latex() == formula.latex()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # some were stored with a warning
@each_recorded("predictions")
def test_a_stored_prediction_keeps_its_values(release, name):
    prediction = stored(release, "predictions")[name]
    recorded = RECORDS[release]["predictions"][name]
    # The grid of tilts gives the variance to about 1e-5, and may be laid out otherwise today.
    assert prediction.mean() == pytest.approx(recorded["mean"], rel=1e-4)
    assert prediction.std() == pytest.approx(recorded["std"], rel=1e-4)
    # The upper tail of a law with no tilt was extrapolated, so this is held to the promised error.
    assert prediction.sf(recorded["quartile"]) == pytest.approx(0.25, rel=0.15)


def test_a_stored_long_fraction_keeps_its_value():
    assert stored("41bcce1", "numbers")["long fraction"] == sd.max_moment(1, 200, 80)


@pytest.mark.slow
def test_pickles_load_in_a_process_that_has_not_imported_the_package():
    script = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    script += "; import symdisp; assert callable(symdisp.simulate)"
    pickles = DATA.glob("*/*.pickle")
    subprocess.run([sys.executable, "-c", script, *pickles], check=True, cwd=GENERATED.parent)
