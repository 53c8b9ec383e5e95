import pickle

import numpy as np
import pytest

import symdisp as sd


def test_points_are_a_read_only_copy():
    source = np.arange(6.0).reshape(3, 2)
    law = sd.Empirical(source)
    source[0, 0] = 9
    for each in law, pickle.loads(pickle.dumps(law)):
        assert (each.d, each.points[0, 0], each.points.flags.writeable) == (2, 0, False)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([], "non-empty"),
        (np.ones((2, 2, 2)), "shape"),
        ([[0, 1], [2]], "array of real numbers"),
        ([[0, 1], [2, np.nan]], "row 1"),
        ([1j], "real numbers"),
        (["1"], "real numbers"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked"),
    ],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sd.Empirical(points)


def test_points_that_floats_would_move_are_refused():
    for points in ([10**17, 10**17 + 100], [10**30, 10**30 + 1]):
        with pytest.raises(ValueError, match="subtract their common offset"):
            sd.Empirical(points)
    with pytest.raises(TypeError, match="real numbers"):
        sd.Empirical(np.array(["1", 2], dtype=object))
    assert sd.Empirical([10**15, 10**15 + 1]).points[1, 0] == 10**15 + 1
