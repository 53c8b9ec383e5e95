import pytest
import scipy.sparse

import symdisp as sd

POINTS = [[0, 0], [4, 0], [2, 1], [0, 3], [1, 1]]


@pytest.mark.parametrize("kind", [scipy.sparse.csr_matrix, scipy.sparse.coo_array])
def test_sparse_points(kind):
    assert sd.dispersion(kind(POINTS)) == 172
    assert sd.most_dispersed(kind(POINTS), 3).indices.tolist() == [0, 1, 3]


def test_sparse_points_too_large_in_full_are_refused_at_once():
    with pytest.raises(ValueError, match=r"\.toarray\(\)"):
        sd.most_dispersed(scipy.sparse.coo_array((10**6, 10**6)), 3)
