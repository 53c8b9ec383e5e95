import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import symdisp as sd
from symdisp.cli.laws import law_record
from symdisp.instances import committed
from tests import mdplib

GENERATED = Path(__file__).parents[2] / "generated"
HELPER = runpy.run_path(str(GENERATED / "fixtures" / "test_instances.py"))


def optimal(points, M):
    return sd.most_dispersed(points, M).indices


def greedy(points, M):
    return sd.most_dispersed(points, M, method="greedy").indices


@pytest.mark.parametrize("instance", HELPER["INSTANCES"], ids=str)
def test_each_optimum_is_confirmed_by_brute_force_and_is_the_only_one(instance):
    """With a tie, the subset listed could depend on the machine."""
    values, M = mdplib.read(instance.file)
    second, best = mdplib.all_objectives(values, M)[-2:]
    assert second < best == instance.objective == mdplib.objective(values, instance.indices)
    HELPER["test_the_listed_subset_is_proved_and_has_the_listed_objective"](instance)


@pytest.mark.parametrize("instance", HELPER["INSTANCES"], ids=str)
def test_the_helper_passes_the_optimum_and_fails_greedy(instance):
    HELPER["check_selection"](optimal, instance)
    assert HELPER["score"](greedy, instance) * instance.objective == instance.greedy
    HELPER["check_selection"](greedy, instance, at_least=0.5)
    with pytest.raises(AssertionError, match="of the optimum is missed"):
        HELPER["check_selection"](greedy, instance)


@pytest.mark.parametrize("indices", [range(7), [0, 0, 1, 2, 3, 4], range(-1, 5), range(15, 21)])
def test_the_helper_fails_what_is_no_subset(indices):
    with pytest.raises(AssertionError, match=r"distinct|out of range"):
        HELPER["score"](lambda *_: indices, HELPER["INSTANCES"][0])


def test_the_set_owes_nothing_to_the_streams_of_numpy(monkeypatch):
    monkeypatch.setattr(np.random, "default_rng", None)
    committed._texts.cache_clear()
    for name, text in committed.FILES.items():
        assert text(1) == (GENERATED / name).read_text()
    manifest = json.loads((GENERATED / committed.FOLDER / "instances.json").read_text())
    assert manifest["law"] == law_record(sd.Cube(5))
