"""Verdicts on URV."""

import numpy as np
import pytest

import exactqr as xq
from benchmarks.verdicts.two_sided import qr_then_rq
from exactqr import verify
from tests.support import ARITHMETICS, SHAPES_AND_RANKS, of_rank
from tests.verdict.samples import failed, gaussian, some_hard_matrices


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_our_own_answers_pass_in_every_arithmetic(over):
    start = ARITHMETICS.index(over) % 4
    for index, shape in enumerate(SHAPES_AND_RANKS[start::4]):
        A = of_rank(*shape, complex_=index % 2)
        assert verify.urv(A, *xq.urv(A, over=over)), shape


def test_each_fault_in_a_urv_fails():
    A = of_rank(4, 3, 2, complex_=True)
    U, R, V = map(np.asarray, xq.urv(A))
    assert failed(verify.urv(A, U, R, V.conj())) == {"residual"}
    assert failed(verify.urv(A, 2 * U, R / 2, V)) == {"orthogonality of U"}
    assert failed(verify.urv(A, U, R / 2, 2 * V)) == {"orthogonality of V"}
    assert failed(verify.urv(A, U, R + 1e-30 * np.eye(4, 3, 2), V)) == {"triangularity"}
    assert failed(verify.urv(A, U, R + 1e-30 * np.eye(4, 3), V)) == {"rank"}


def test_a_rank_below_the_exact_one_passes_with_a_note():
    A = [[1, 1], [1, 1 + 2.0**-52]]
    report = verify.urv(A, *xq.urv(A, over="float64", tol=1e-14), standard="entrywise")
    assert report.ok and "exact rank is 2" in report.notes[0]


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("turn", [np.eye(2), np.eye(2)[::-1]])
def test_a_small_column_may_be_dropped_in_norm_only(turn, width):
    A, R = turn @ np.diag([1, 1e-20]) @ turn, np.diag([1, 0])[:width, :width]
    answer = turn[:, :width], R, turn[:, :width]
    assert verify.urv(A, *answer, standard="normwise")
    assert not verify.urv(A, *answer)


def test_a_wrong_small_column_fails():
    D, W, I = np.diag([1e8, 1e-8]), np.diag([1e8, -5e-8]), np.eye(2)
    assert verify.urv(D, I, W, I, standard="normwise") and not verify.urv(D, I, W, I)
    assert verify.urv(D, I, D * 1.0001 ** I[1], I)
    assert not verify.urv(D, I, D * 1.0001 ** I[1], I, standard="entrywise")


@pytest.mark.parametrize("units", [[1e8, 1, 1e-8], [1e-8, 1, 1e8], [1, 1e-8, 1e8]])
def test_a_small_pivot_of_a_dense_matrix_is_held_in_any_order(units):
    A = gaussian(5, 3) * units
    U, R, V = qr_then_rq(A)
    assert verify.urv(A, U, R, V, standard="entrywise")
    R[2, 2] *= 1.01
    assert verify.urv(A, U, R, V, standard="normwise") and not verify.urv(A, U, R, V)


def test_a_small_entry_of_a_long_row_is_held_where_v_moves_nothing():
    A = gaussian(5, 3) * [1e8, 1, 1e-8]
    U, R = np.linalg.qr(A)
    R[0, 2] += 1e-10
    assert failed(verify.urv(A, U, R, np.eye(3))) == {"residual by columns"}


def test_a_wrong_small_row_fails():
    A = gaussian(3, 3) * [[1e8], [1], [1e-8]]
    U, R = np.linalg.qr(A)
    assert verify.urv(A, U, R, np.eye(3), standard="entrywise")
    R[2, 2] *= 1.01
    assert "residual by rows" in failed(verify.urv(A, U, R, np.eye(3)))


def test_many_rows_hide_nothing():
    A = gaussian(20_000, 3, np.float32)
    U, R, V = qr_then_rq(A)
    assert verify.urv(A, U, R, V, standard="entrywise")
    assert verify.urv(A, U, R * 1.01, V, standard="normwise") and not verify.urv(A, U, R * 1.01, V)


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
def test_lapack_passes_on_hard_matrices(dtype):
    for name, A in some_hard_matrices(dtype):
        U, R, V = qr_then_rq(A)
        if verify.urv(A, U, R, V, standard="normwise"):
            assert verify.urv(A, U, R, V), name


@pytest.mark.parametrize("rows", [4, 400])
def test_digits_are_distances_from_the_true_subspaces(rows):
    A, turn = np.zeros((rows, 3)), np.array([[1, -1e-9], [1e-9, 1]])
    A[0, 0], A[1, 1] = 2, 1
    U, V = np.eye(rows, 3), np.eye(3) * [1 + 2.0**-20, 1, 1]
    U[1:3, 1:] = turn
    report = verify.urv(A, U, np.diag([2, 1 + 1e-4, 0]), V)
    assert report.entry_digits["U"][0] > 20
    assert report.entry_digits["U"][1:] == pytest.approx([8.95, 8.95], abs=0.06)
    assert report.digits["V"] == 6
    assert report.entry_digits["R"] == pytest.approx([6, 3.95, np.nan], abs=0.06, nan_ok=True)


def test_min_digits_holds_where_u_and_v_are_free():
    A = gaussian(3, 3, np.float32)
    answer = qr_then_rq(A)
    assert set(verify.urv(A, *answer, min_digits=5).digits) == {"R"}
    assert failed(verify.urv(A, *answer, min_digits=10)) == {"digits"}
