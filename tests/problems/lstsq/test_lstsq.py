import numpy as np
import pytest
from hypothesis import given

import exactqr as xq
from tests.support import ARITHMETICS, SHAPES_AND_RANKS, assert_same, of_rank, small_matrices


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
@pytest.mark.parametrize("complex_", [False, True])
def test_every_shape_and_rank(complex_, over):
    for rows, columns, rank in SHAPES_AND_RANKS:
        A = of_rank(rows, columns, rank, complex_=complex_)
        b = np.arange(1.0, rows + 1) ** 2
        expected = np.linalg.pinv(A, rtol=1e-9)
        accuracy = {"atol": 1e-3 if over == "float32" else 1e-10}
        np.testing.assert_allclose(np.asarray(xq.pinv(A, over=over)), expected, **accuracy)

        fit = xq.lstsq(A, b, over=over)
        assert (fit.rank, fit.unique, fit.x.shape) == (rank, rank == columns, (columns,))
        np.testing.assert_allclose(np.asarray(fit.x), expected @ b, **accuracy)
        residual = b - A @ expected @ b
        np.testing.assert_allclose(np.asarray(fit.residual), residual, **accuracy)
        np.testing.assert_allclose(float(fit.residual_norm), np.linalg.norm(residual), **accuracy)

        N = xq.null_space(A, over=over)
        assert xq.rank(A, over=over) == rank
        assert_same(N.H @ N, np.eye(columns - rank), over)
        assert_same(A @ N, np.zeros((rows, columns - rank)), over)


@given(small_matrices())
def test_the_four_penrose_conditions_hold_exactly(A):
    A, P = xq.matrix(A), xq.pinv(A)
    assert (A @ P @ A, P @ A @ P, (A @ P).H, (P @ A).H) == (A, P, A @ P, P @ A)


def test_several_right_hand_sides():
    fit = xq.lstsq([[1], [1]], [[1, 0], [3, 0]])
    assert fit.x == [[2, 0]]
    assert fit.residual_norm.to_sympy().applyfunc(lambda x: x**2).tolist() == [[2], [0]]


def test_a_misfit_names_both_sizes():
    with pytest.raises(xq.InputError, match="b has 3 rows, but A has 2"):
        xq.lstsq([[1], [2]], [1, 2, 3])
