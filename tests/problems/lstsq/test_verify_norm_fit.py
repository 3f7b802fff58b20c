"""`verify.lstsq` in l1 and l∞: any optimum passes, and each fault fails."""

import math

import numpy as np
import pytest

import exactqr as xq
from tests.fits import checks
from tests.fits.checks import each_norm, fractions
from tests.support import of_rank
from tests.verdict.samples import failed

A = np.random.default_rng(0).standard_normal((9, 4))
b = np.random.default_rng(1).standard_normal(9)


@each_norm
def test_the_papers_program_passes(norm):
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
        x = xq.lstsq(matrix, b[:rows], over=over, **options).x
        xq.testing.assert_lstsq(matrix, b[:rows], x, **options)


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
        xq.verify.lstsq(A, b, np.ones(4), norm=norm)
