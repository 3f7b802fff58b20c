"""`verify.norm_qr`, and `verify.lstsq` in l1 and l∞: any optimum passes, and each fault fails."""

import math

import numpy as np
import pytest
import sympy

import exactqr as xq
from tests.fits import checks
from tests.fits.checks import each_norm, fractions
from tests.support import of_rank

A = np.random.default_rng(0).standard_normal((9, 4))
b = np.random.default_rng(1).standard_normal(9)


def failed(report):
    return {name for name, check in report.checks.items() if not check.ok}


@each_norm
def test_the_papers_program_passes(norm):
    for matrix in A, np.eye(4), np.vander(np.linspace(-1, 1, 30), 5, increasing=True):
        xq.testing.assert_norm_qr(matrix, *checks.highs_qr(matrix, norm), norm=norm)
    xq.testing.assert_lstsq(A, b, checks.highs_fit(A, b, norm), norm=norm)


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
        x = xq.lstsq(matrix, b[:rows], over=over, **options).x
        xq.testing.assert_lstsq(matrix, b[:rows], x, **options)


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


@each_norm
def test_a_fit_that_misses_the_minimum_fails_by_the_true_excess(norm):
    best = xq.lstsq(A, b, norm=norm)
    for x in np.asarray(best.x) + 1e-6, np.linalg.lstsq(A, b)[0]:
        report = xq.verify.lstsq(A, b, x, norm=norm)
        excess = checks.size(fractions(b) - fractions(A) @ fractions(x), norm) - best.residual_norm
        assert failed(report) == {"optimality"}
        assert report.figures["excess"].low <= excess <= report.figures["excess"].high
    assert not xq.verify.lstsq(A, b, best.x, norm=norm, weights=range(1, 10))


def test_every_optimum_of_a_tie_passes_and_nothing_beyond():
    def passes(x):
        return xq.verify.lstsq([[1]] * 4, [0, 1, 4, 5], [x], norm=1).ok

    assert [passes(x) for x in (1 - 1e-8, 1.0, 2.3, 4.0, 4 + 1e-8)] == [0, 1, 1, 1, 0]


@each_norm
def test_the_wrong_right_hand_side_is_named(norm):
    B = np.column_stack([b, b[::-1]])
    X = np.asarray(xq.lstsq(A, B, norm=norm).x) + np.array([0, 1e-3])
    assert xq.verify.lstsq(A, B, X, norm=norm).checks["optimality"].where == "column 1 of b"


@each_norm
def test_columns_dependent_but_for_rounding_do_not_fail_a_sound_fit(norm):
    matrix = np.column_stack([A[:, :2], A[:, 0] + A[:, 1] / 3])
    x = np.append(np.asarray(xq.lstsq(A[:, :2], b, norm=norm).x), 0)
    report = xq.verify.lstsq(matrix, b, x, norm=norm)
    assert report.ok and report.figures["excess"].low > 1e-6
    assert "nearby problem" in " ".join(report.notes)
    assert not xq.verify.lstsq(matrix, b, x + np.array([1e-5, 0, 0]), norm=norm)


def test_a_pass_that_rests_on_cancellation_says_so():
    matrix, right = np.ones((3, 2)), [1, 2, 9]
    assert "over 1%" in " ".join(xq.verify.lstsq(matrix, right, [1e17, -1e17], norm=1).notes)
    assert "over 1%" not in " ".join(xq.verify.lstsq(matrix, right, [1, 1], norm=1).notes)
    assert not xq.verify.lstsq(matrix, right, [1e6, -1e6], norm=1)


@pytest.mark.parametrize("norm", [3, np.linalg.norm, "l1"])
def test_a_norm_with_no_proof_is_refused(norm):
    with pytest.raises(xq.InputError, match="norm is"):
        xq.verify.norm_qr(A, A, np.eye(4), norm=norm)
    with pytest.raises(xq.InputError, match="norm is"):
        xq.verify.lstsq(A, b, np.ones(4), norm=norm)
