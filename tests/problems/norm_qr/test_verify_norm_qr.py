"""`verify.norm_qr`: any optimum passes, and each fault fails."""

import math

import numpy as np
import pytest
import sympy

import exactqr as xq
from tests.fits import checks
from tests.fits.checks import each_norm
from tests.support import of_rank
from tests.verdict.samples import failed

A = np.random.default_rng(0).standard_normal((9, 4))


@each_norm
def test_the_papers_program_passes(norm):
    for matrix in A, np.eye(4), np.vander(np.linspace(-1, 1, 30), 5, increasing=True):
        xq.testing.assert_norm_qr(matrix, *checks.highs_qr(matrix, norm), norm=norm)


@pytest.mark.parametrize(
    ("norm", "over"), [(1, "float32"), (1, "mp:30"), (2, "float64"), (math.inf, "float64")]
)
def test_our_rounded_results_pass(norm, over):
    for rows, columns, rank in [(0, 2, 0), (2, 0, 0), (2, 2, 0), (5, 3, 3), (5, 3, 2), (2, 3, 2)]:
        matrix, options = (
            of_rank(rows, columns, rank),
            {"norm": norm, "weights": range(1, rows + 1)},
        )
        result = xq.norm_qr(matrix, pivot=True, over=over, **options)
        xq.testing.assert_norm_qr(matrix, *result, result.perm, **options)


@each_norm
def test_each_fault_in_the_factors_fails_its_own_check(norm):
    Q, R = map(np.asarray, xq.norm_qr(A, norm=norm))

    def faults(Q, R, perm=None):
        return failed(xq.verify.norm_qr(A, Q, R, perm, norm=norm))

    def mixed(row, column, amount):
        """Q T and T⁻¹R, with the columns of Q T scaled back to norm 1."""
        T = np.eye(4)
        T[row, column] = amount
        T /= np.linalg.norm(Q @ T, norm, axis=0)
        return Q @ T, np.linalg.solve(T, R)

    assert not faults(-Q, -R)
    assert faults(Q, R + 1e-10 * np.eye(4)) == {"residual"}
    assert faults(Q * (1 + 1e-10), R / (1 + 1e-10)) == {"normalization"}
    assert faults(*mixed(0, 2, 1e-7)) - {"independence"} == {"optimality"}
    assert "triangularity" in faults(*mixed(2, 0, 1e-20))
    assert faults(Q[:, :3], R[:3]) == {"residual"}
    assert faults(Q[:8], R) == {"shape"}
    assert faults(Q + 1e-30j, R) == {"real"}
    assert faults(Q * np.nan, R) == {"finite"}


@each_norm
def test_a_pivot_that_is_not_the_farthest_fails(norm):
    first, second, *rest = xq.norm_qr(A, norm=norm, pivot=True).perm
    perm = [first, *rest, second]
    report = xq.verify.norm_qr(A, *xq.norm_qr(A[:, perm], norm=norm), perm, norm=norm)
    assert failed(report) == {"pivot order"}


@each_norm
def test_a_useless_column_fails_even_where_r_gives_it_no_weight(norm):
    report = xq.verify.norm_qr([[1, 1], [0, 0]], [[1, 1], [0, 0]], [[1, 1], [0, 0]], norm=norm)
    assert failed(report) == {"independence"}


def test_factors_of_another_norm_fail():
    norms = 1, 2, math.inf
    for made in norms:
        Q, R = xq.norm_qr(A, norm=made, over="float64")
        for claimed in norms:
            lengths = np.linalg.norm(np.asarray(Q), claimed, axis=0)
            rescaled = np.asarray(Q) / lengths, np.asarray(R) * lengths[:, None]
            assert xq.verify.norm_qr(A, *rescaled, norm=claimed).ok == (made == claimed)
    assert not xq.verify.norm_qr(A, *xq.norm_qr(A), weights=range(1, 10))


@each_norm
def test_factors_with_radii_pass(norm):
    matrix = [[sympy.sqrt(2), 1], [1, sympy.pi], [3, -1]]
    assert xq.verify.norm_qr(matrix, *xq.norm_qr(matrix, norm=norm, over="ball:30"), norm=norm)


@pytest.mark.parametrize("norm", [3, np.linalg.norm, "l1"])
def test_a_norm_with_no_proof_is_refused(norm):
    with pytest.raises(xq.InputError, match="norm is"):
        xq.verify.norm_qr(A, A, np.eye(4), norm=norm)
