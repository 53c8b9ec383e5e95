import json
import math
import shutil

import numpy as np
import pytest

import symdisp as sd
from symdisp.cli.laws import LAWS
from symdisp.instances import prediction, sets
from symdisp.instances.layout import estimated_bytes
from symdisp.instances.sets import solved
from symdisp.support import files as _files
from tests import mdplib

SMALL = ("--law", "gaussian", "-d", 3, "-N", 12, "-M", 4)
NEEDS_D = ("ball", "cube", "gaussian")


@pytest.fixture(autouse=True)
def _without_prediction(request, monkeypatch):
    if "predict" not in request.node.name:  # it is by far the slowest part of a small set
        monkeypatch.setattr(prediction, "predicted", lambda *_: {"mean": None, "warnings": []})


@pytest.fixture
def out(tmp_path):
    return tmp_path / "set"


@pytest.fixture
def make(cli, out):
    def manifest(*arguments):
        code, manifest.out, manifest.err = cli("instances", *arguments, "--out", out)
        assert code == 0, manifest.err
        return json.loads((out / "instances.json").read_text())

    return manifest


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def squared_distances(points):
    return ((points[:, None] - points[None]) ** 2).sum(axis=-1)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("M", [2, 5, 13])
def test_an_independent_reader_confirms_every_number(make, out, law, M):
    manifest = make("--law", law, *("-d", 4) * (law in NEEDS_D), "-N", 13, "-M", M, "--count", 3)
    assert (manifest["format"], manifest["version"]) == ("symdisp-instances", 1)
    assert (manifest["law"]["name"], len(manifest["instances"])) == (law, 3)
    for record in manifest["instances"]:
        values, stated = mdplib.read(out / record["file"])
        points = np.loadtxt(out / record["points"], int, delimiter=",", skiprows=1, ndmin=2)
        assert (values == squared_distances(points)).all()
        assert stated == len(set(record["indices"])) == M
        best = mdplib.all_objectives(values, M)[-1]
        assert record["objective"] == record["upper_bound"] == best
        assert record["proved"] is True
        assert mdplib.objective(values, record["indices"]) == best
        assert sd.dispersion(points[record["indices"]]) == 2 * best
        assert record["greedy"] == mdplib.greedy(values, M)


@pytest.mark.parametrize("size", [10**3, 10**5, 10**7])
def test_proved_means_proved_for_the_integers(size):
    """Two diameters of a square differ by 2 in their squares, in 1e14 at the largest size."""
    points = np.array([[0, 0], [size + 1, size - 1], [size, 0], [0, size], [size // 2] * 2])
    for order in map(np.random.default_rng(0).permutation, [5] * 10):
        instance = solved(points[order], 2, 10)
        assert instance.objective <= 2 * size**2 + 2 <= instance.upper_bound
        assert instance.proved == (size < 10**7)  # there, rounding could hide a gain of 1


@pytest.mark.parametrize("size", [10**4, 2 * 10**5, 10**7])
@pytest.mark.parametrize("M", [3, 4, 6])
def test_near_ties_at_the_edge_of_what_floats_can_prove(size, M):
    """Many subsets of a cube's corners tie, and moving each by 1 parts them by as little as 1."""
    rng, corners = np.random.default_rng(M), np.indices([2] * 4).reshape(4, -1).T
    for _ in range(20):
        points = size * rng.permutation(corners)[:12] + (rng.random((12, 4)) < 0.1)
        instance = solved(points, M, 10)
        best = mdplib.all_objectives(squared_distances(points), M)[-1]
        assert instance.objective <= best <= instance.upper_bound
        assert instance.proved == (size < 10**7)
        assert not instance.timed_out


def test_an_unproved_instance_is_marked_and_bounded(make):
    arguments = ("--law", "ball", "-d", 60, "-N", 60, "-M", 12, "--count", 1, "--time-limit", 0)
    (record,) = make(*arguments)["instances"]
    assert record["proved"] is False
    assert record["greedy"] <= record["objective"] < record["upper_bound"]
    assert "1 of 1 optima are not proved" in make.err
    assert make(*arguments)["instances"] == [record]


@pytest.mark.parametrize("sigma", ["1e-30", "1", "1e12"])
def test_the_scale_follows_the_law(make, out, sigma):
    manifest = make(
        "--law", "gaussian", "-d", 2, "--sigma", sigma, "-N", 200, "-M", 3, "--count", 1
    )
    assert manifest["scale"] * float(sigma) == pytest.approx(1000, rel=1e-15)
    points = np.loadtxt(out / "points_001.csv", delimiter=",", skiprows=1)
    assert points.std() == pytest.approx(1000, rel=5 / math.sqrt(2 * points.size))


@pytest.mark.parametrize(("bits", "scale"), [(31, 1000), (24, 100)])
def test_bits_bound_every_sum_that_a_solver_makes(make, out, bits, scale):
    manifest = make("--law", "cube", "-d", 10, "-N", 100, "-M", 20, "--count", 2, "--bits", bits)
    assert (manifest["bits"], manifest["scale"], make.err) == (bits, scale, "")
    assert "Note" not in make.out
    for record in manifest["instances"]:
        values, _ = mdplib.read(out / record["file"])
        assert 2**bits / 200 < record["upper_bound"] < 2**bits - 1  # a power of ten is 100 in D
        assert np.sort(values)[:, -20:].sum(axis=1).max() < 2**bits - 1


def test_a_point_past_the_trial_lowers_the_scale_of_the_whole_set():
    def sample(seed, number, n):
        points = np.random.default_rng(number).random((n, 2))
        points[0] *= 100 if number == 3 else 1
        return points

    def generate(count):
        return sets.generate(sets.Request(sd.Cube(2), 10, 3, count, 0, False, 10, 31), sample)

    assert generate(3).scale.exponent < generate(2).scale.exponent
    assert max(each.upper_bound for each in generate(3).instances.values()) < 2**31


def test_too_few_bits_are_warned_of_and_then_refused(make, refusal, tmp_path):
    make(*SMALL, "--bits", 16)
    assert "--bits 16 leaves the coordinates coarse" in make.err
    assert "raise --bits" in refusal("instances", *SMALL, "--bits", 4, "--out", tmp_path / "none")
    assert "from 1 to 53" in refusal("instances", *SMALL, "--bits", 64)


def test_without_bits_a_set_that_passes_31_says_so(make):
    assert "bits" not in make("--law", "cube", "-d", 10, "-N", 100, "-M", 20, "--count", 1)
    assert "sums need 36 bits; for a solver in 32-bit integers give --bits 31" in make.out


def test_the_same_arguments_give_the_same_bytes_within_the_estimate(make, out):
    make(*SMALL, "--count", 3)
    first = contents(out)
    shutil.rmtree(out)
    make(*SMALL, "--count", 3)
    assert contents(out) == first
    assert len(set(first.values())) == len(first) == 7
    del first["instances.json"]
    estimate = estimated_bytes(sets.Request(sd.Gaussian(3), 12, 4, 3, 0, False, 10))
    assert estimate / 2 < sum(map(len, first.values())) < estimate
    make(*SMALL, "--count", 3, "--seed", 1)
    assert set(contents(out).values()).isdisjoint(first.values())


def test_a_hard_set_is_the_part_of_the_fair_one_that_greedy_misses(make):
    hard = make(*SMALL, "--count", 3, "--hard")
    assert hard["hard"] is True
    assert "not a fair sample" in hard["sample"]
    assert "not a fair sample" in make.out
    fair = make(*SMALL, "--count", hard["instances"][-1]["draw"])["instances"]
    missed = [each["objective"] for each in fair if each["greedy"] < each["objective"]]
    assert missed == [each["objective"] for each in hard["instances"]]
    assert len(fair) > len(missed) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--law exponential -N 9 -M 4 --hard", "no hard instances in d = 1"),
        ("--law ball -d 2 -N 4 -M 4 --hard", "no hard instances if M = N"),
        ("--law ball -d 2 -N 3 -M 2 --hard", "beaten on 0 of 1000 draws"),
        ("--law ball -d 2 -N 1e6 -M 2", "TB, and the limit is 4 GB"),
        ("--law ball -d 2 -N 1e400 -M 2", "limit is 4 GB"),
        ("--law ball -d 1e9 -N 9 -M 2", "limit is 4 GB"),
        ("--law ball -d d -N 9 -M 2", "d must be an integer"),
        ("--law ball -d 2 -N 9 -M 10", "M must be at most N"),
        ("--law ball -d 2 -N 9 -M 2 --count 0", "--count must be"),
        ("--law ball -d 2 -N 9 -M 2 --time-limit -1", "at least 0 seconds"),
        ("--law ball -d 2 -N 9", "Missing option '-M'"),
    ],
)
def test_refusals_write_nothing(refusal, out, arguments, message):
    assert message in refusal("instances", *arguments.split(), "--out", out)
    assert not out.exists()


def test_free_space_and_foreign_files_are_checked_before_any_work(refusal, out, monkeypatch):
    monkeypatch.setattr(sets, "generate", None)
    usage = shutil.disk_usage(out.parent)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "has 0.001 MB free" in refusal("instances", *SMALL, "--out", out)
    out.mkdir()
    (out / "pairs_002.txt").write_text("2 2\n0 1 5\n")
    assert "pairs_002.txt exists and was not" in refusal("instances", *SMALL, "--out", out)


def test_a_smaller_set_replaces_a_larger_and_spares_other_files(make, out):
    make(*SMALL, "--count", 3)
    for path in out.iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    (out / "pairs_mine.txt").write_text("mine")
    make(*SMALL, "--count", 1, "--seed", 1)
    names = ["instances.json", "pairs_001.txt", "pairs_mine.txt", "points_001.csv"]
    assert sorted(contents(out)) == names


def test_a_copy_of_an_instance_under_another_name_is_kept(make, out):
    make(*SMALL, "--count", 2)
    copies = dict.fromkeys(["pairs_best.txt", "pairs_101.txt"], contents(out)["pairs_002.txt"])
    for name, content in copies.items():
        (out / name).write_bytes(content)
    make(*SMALL, "--count", 1, "--seed", 1)
    assert copies.items() <= contents(out).items()


@pytest.mark.slow
@pytest.mark.parametrize("step", ["write", "publish"])
@pytest.mark.parametrize("after", range(6))
def test_an_interrupted_run_leaves_the_old_set_or_none(cli, make, out, monkeypatch, step, after):
    make(*SMALL, "--count", 3)
    old, calls, proceed = contents(out), iter(range(6)), getattr(_files.Drafts, step)

    def interrupted(*arguments):
        if next(calls) == after:
            raise KeyboardInterrupt
        proceed(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(_files.Drafts, step, interrupted)
        assert cli("instances", *SMALL, "--count", 2, "--seed", 1, "--out", out).code == 130
    assert contents(out) == old or (step == "publish" and "instances.json" not in contents(out))
    make(*SMALL, "--count", 3)
    assert contents(out) == old


@pytest.mark.deep
def test_the_prediction_is_on_the_scale_of_the_objective(make):
    manifest = make("--law", "gaussian", "-d", 2, "--sigma", 3, "-N", 60, "-M", 24, "--count", 100)
    objectives = np.array([each["objective"] for each in manifest["instances"]], float)
    mean, std, doubts = manifest["predicted"].values()
    assert (doubts, make.err) == ([], "")
    assert objectives.mean() == pytest.approx(mean, abs=5 * std / math.sqrt(100))
    assert objectives.std() == pytest.approx(std, rel=5 / math.sqrt(2 * 100))


@pytest.mark.parametrize(("sigma", "is_given"), [("1", True), ("1e-100", False)])
def test_an_unreliable_or_missing_prediction_says_so(make, sigma, is_given):
    predicted = make(*SMALL, "--sigma", sigma, "--count", 1)["predicted"]
    (doubt,) = predicted["warnings"]
    assert doubt in make.err
    assert (predicted["mean"] is not None) == is_given
