"""Singular values against mpmath's SVD, and against matrices built from known ones."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb, ctx, fmpq
from hypothesis import given, strategies as st

import exactqr as xq
from exactqr._problems.singular.singular_values import Spectrum
from tests.arithmetic.enclosures import box, hilbert
from tests.support import DECIMALS, SHAPES_AND_RANKS, of_rank, small_matrices

HAIR = Fraction(1, 10**90)


def with_values(values, rows=None):
    """A dense rational matrix with these singular values, from two reflections."""
    order, rows = len(values), rows or len(values)

    def reflection(size, seed):
        v = np.random.default_rng(seed).integers(1, 9, size).astype(object)
        return np.eye(size, dtype=int) - np.outer(v, v) * Fraction(2, v @ v)

    return xq.matrix(reflection(rows, 0)[:, :order] * values) @ reflection(order, 1)


def assert_matches_mpmath(A, digits=30):
    found, rank = xq.singular_values(A, over=f"ball:{digits}"), xq.rank(A)
    assert found.shape == (min(np.shape(A)),)
    assert all(value.is_zero() for value in found[rank:])
    with mpmath.workdps(200), ctx.workdps(200):
        truth = mpmath.svd(xq.matrix(A).to_mpmath(200), compute_uv=False) if rank else []
        for value, true in zip(found[:rank], sorted(truth, reverse=True), strict=False):
            assert value.overlaps(arb(true) * arb(1, 1e-120))
            assert value.rad() < value / 10**digits


@pytest.mark.parametrize("complex_", [False, True])
def test_every_shape_and_rank(complex_):
    for shape_and_rank in SHAPES_AND_RANKS:
        assert_matches_mpmath(of_rank(*shape_and_rank, complex_=complex_))


@given(small_matrices(largest=5), st.integers(1, 100))
def test_sparse_matrices_with_repeated_values(A, digits):
    assert_matches_mpmath(A, digits)


def test_each_value_of_hilbert_has_its_own_digits():
    assert_matches_mpmath(hilbert(20))


@pytest.mark.parametrize(
    "values",
    [
        [5, 5, 5, 2, 2, 0],
        [1 + 2 * HAIR, 1 + HAIR, 1, 1 - Fraction(1, 10**20), HAIR, HAIR],
        [10**400, 1, Fraction(1, 10**400)],
        [Fraction(1, 3**k) for k in range(30)],
    ],
)
def test_known_values_are_inside_at_every_step(values):
    A = with_values(values, len(values) + 1)
    spectrum = Spectrum(A._block)
    for _ in range(6):
        assert all(spectrum.low <= values) and all(values <= spectrum.high)
        spectrum.tighten()
    with ctx.workdps(1000):
        for ball, value in zip(xq.singular_values(A, over="ball:100"), values, strict=True):
            assert ball.overlaps(arb(fmpq(value.numerator, value.denominator)))
            assert ball.rad() <= ball / 10**100


@pytest.mark.parametrize("scale", [1.5e308, 2.0**-1070])
def test_the_ends_of_the_range_of_doubles(scale):
    A = np.array([[1, 1], [1, -1]]) * scale
    assert_matches_mpmath(A)
    assert xq.rank(A, tol=scale) == xq.rank(A, tol=scale, over="float64") == 2


def test_coarse_input_still_gets_thirty_digits():
    R = xq.qr([[1, 2], [3, 4]], over="mp:3").R
    assert all(value.rad() < value / 10**30 for value in xq.singular_values(R))


def test_long_doubles_lose_no_bit():
    assert_matches_mpmath(np.array([[1, 1], [1, 1 + np.finfo(np.longdouble).eps]], np.longdouble))


@pytest.mark.parametrize("over", ["float32", "float64", "mp:30", DECIMALS])
def test_arithmetics_that_round(over):
    for shape_and_rank in SHAPES_AND_RANKS:
        A = of_rank(*shape_and_rank, complex_=True)
        values = np.asarray(xq.singular_values(A, over=over))
        assert np.allclose(values, np.linalg.svd(A, compute_uv=False), rtol=0, atol=1e-4)
        assert xq.rank(A, tol="1e-3", over=over) == shape_and_rank[2]


class TestCount:
    @pytest.mark.parametrize(
        ("tol", "count"),
        [(6, 0), (5, 0), (5 - HAIR, 2), (2 + HAIR, 2), (2, 3), (HAIR, 5), (HAIR / 2, 6), (0, 6)],
    )
    def test_ties_and_near_ties(self, tol, count):
        A = with_values([5, 5, 2 + HAIR, 2, 2, HAIR, 0], 8)
        assert xq.rank(A, tol=tol) == xq.rank(A.T, tol=tol, over="ball:5") == count

    def test_ties_among_square_roots_and_complex_entries(self):
        Q = xq.qr(of_rank(5, 4, 4, complex_=True)).Q
        assert [xq.rank(Q, tol=tol) for tol in (1, 1 - HAIR)] == [0, 4]

    def test_a_large_matrix_with_a_gap_needs_only_doubles(self):
        rng = np.random.default_rng(0)
        A = rng.standard_normal((300, 120)) @ rng.standard_normal((120, 280))
        with xq.limits(seconds=0.1):
            assert xq.rank(A, tol=1e-9) == 120
        assert xq.rank(A, tol=0) == 280

    def test_a_large_tie(self):
        assert xq.rank(np.eye(100)[::-1] * ([2] * 30 + [1] * 70), tol=1) == 30


class TestBoxes:
    def test_corners_are_enclosed(self):
        centre, rng = of_rank(4, 3, 2), np.random.default_rng(0)
        balls = xq.singular_values(box(centre, 2.0**-10))
        assert max(ball.rad() for ball in balls) < 4 * 2.0**-10
        for signs in (np.ones((4, 3)), *rng.choice([-1, 1], (10, 4, 3))):
            values = xq.singular_values(centre + signs * 2.0**-10)
            assert all(map(arb.contains, balls, values))

    def test_a_count_holds_for_the_whole_box(self):
        A = box(np.diag([3.0, 1.0]), 1e-3)
        assert [xq.rank(A, tol=tol) for tol in (0, 0.99, 1.01)] == [2, 2, 1]
        with pytest.raises(xq.Undecided, match="singular value 1"):
            xq.rank(A, tol=1)

    def test_exact_zeros_stay_exact(self):
        A = [[arb(1, 0.1), 0], [arb(2, 0.1), 0]]
        assert xq.singular_values(A)[1].is_zero()
        assert xq.rank(A, tol=0) == 1
