"""mp:N against the exact arithmetic, and against the plain Householder kernel."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb
from hypothesis import given, strategies as st

import exactqr as xq
from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.mp.arithmetic import Multiprecision
from exactqr._arithmetic.mp.cholesky import cholesky_qr
from exactqr._kernels.arrays import objects
from tests.arithmetic.enclosures import hilbert
from tests.support import SHAPES_AND_RANKS, of_rank, small_matrices

FINE = mpmath.mp.clone()
FINE.dps = 60
PLAIN = xq.Scalars(FINE.convert, FINE.sqrt, FINE.eps)


def distance(first, second):
    """The largest difference of two entries, beside the largest entry."""
    assert first.shape == second.shape
    with mpmath.workdps(200):
        first, second = (xq.matrix(x).to_mpmath(200) for x in (first, second))
        return max(map(abs, first - second), default=0) / max([1, *map(abs, second)])


def assert_agrees(A, reference, **options):
    ours, theirs = xq.qr(A, over="mp:40", **options), xq.qr(A, over=reference, **options)
    rank = theirs.rank
    assert (ours.rank, ours.perm[:rank]) == (rank, theirs.perm[:rank])
    assert distance(ours.Q[:, :rank], theirs.Q[:, :rank]) < 1e-38
    assert distance(ours.R[:, np.argsort(ours.perm)], theirs.R[:, np.argsort(theirs.perm)]) < 1e-38
    assert distance(ours.Q.H @ ours.Q, np.eye(ours.Q.shape[1])) < 1e-39


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("pivot", [False, True])
@pytest.mark.parametrize("mode", ["reduced", "complete", "rank"])
def test_every_shape_and_rank(mode, pivot, complex_):
    for shape_and_rank in SHAPES_AND_RANKS:
        assert_agrees(of_rank(*shape_and_rank, complex_=complex_), "exact", mode=mode, pivot=pivot)


@given(small_matrices(largest=5), st.booleans())
def test_sparse_matrices_with_ties(A, pivot):
    assert_agrees(A, "exact", pivot=pivot)


@pytest.mark.parametrize(("pivot", "complex_"), [(False, False), (True, False), (True, True)])
def test_blocked_against_the_plain_kernel(pivot, complex_):
    assert_agrees(of_rank(21, 19, 19, complex_=complex_), PLAIN, mode="complete", pivot=pivot)


def test_columns_passed_over_in_several_panels():
    A = of_rank(24, 20, 20)
    assert_agrees(A[:, np.repeat(np.arange(20), 2)], "exact")


class TestCholesky:
    @pytest.mark.parametrize("complex_", [False, True])
    @pytest.mark.parametrize("shape", [(25, 25), (40, 24), (24, 30)])
    def test_against_exact(self, shape, complex_):
        A = of_rank(*shape, min(shape), complex_=complex_) * 2.0 ** np.arange(shape[1])
        assert cholesky_qr(arrays.from_floats(A), 136) is not None
        assert_agrees(A, "exact")

    def test_against_the_plain_kernel(self):
        assert_agrees(of_rank(24, 24, 24), PLAIN)

    def test_a_small_pivot_is_left_to_householder(self):
        A = xq.matrix(hilbert(24))
        assert cholesky_qr(arrays.from_floats(np.asarray(A)), 136) is None
        Q, R = xq.qr(A, over="mp:40")
        assert max(distance(Q @ R, A), distance(Q.T @ Q, np.eye(24))) < 1e-39

    def test_so_is_ill_conditioning_that_no_pivot_shows(self):
        triangle = np.eye(30) - np.triu(np.full((30, 30), 9.1), 1)
        A = np.linalg.qr(of_rank(30, 30, 30))[0] @ triangle
        assert cholesky_qr(arrays.from_floats(A), 136) is None


@given(st.fractions(), st.integers(1, 60))
def test_input_is_rounded_as_mpmath_rounds_it(value, digits):
    value += Fraction(1, 3 * 10**9 + 1)
    with mpmath.workdps(digits):
        expected = mpmath.fdiv(abs(value.numerator), value.denominator)
    assert xq.qr([[value]], over=f"mp:{digits}").R[0, 0] == expected


def test_rounding_goes_to_the_nearest():
    values = objects([arb(x) for x in (0b100001, 0b100011, 0b100010, -0b100011, 0b111111)], (1, 5))
    assert list(map(float, arrays.nearest(values, 4)[0])) == [32, 36, 36, -36, 64]


def test_solving_loses_only_the_digits_of_the_condition_number():
    assert distance(xq.pinv(hilbert(20), over="mp:80"), xq.pinv(hilbert(20))) < 1e-50


def test_rank_depends_on_the_digits():
    A = [[1, 1], [1, f"{10**35 + 1}e-35"]]
    assert [xq.rank(A, over=f"mp:{n}") for n in (30, 40)] == [1, 2]


@pytest.mark.parametrize("complex_", [False, True])
def test_entries_are_mpmath_numbers_and_pickle(complex_):
    result = xq.qr(of_rank(3, 3, 3, complex_=complex_), over="mp:50")
    assert type(result.Q[0, 0]) is (mpmath.mpc if complex_ else mpmath.mpf)
    assert pickle.loads(pickle.dumps(result)).Q == result.Q
    assert xq.matrix(result.Q.to_mpmath(50)) == result.Q


@pytest.mark.parametrize("digits", [5, 14, 15, 16, 50])
def test_doubles_are_rounded_on_entry_only_where_they_do_not_fit(digits):
    A = np.array([[0.1, 1 / 3, -5e-324, 1.7e308, 1 - 2.0**-53]])
    with mpmath.workdps(digits):
        expected = [+mpmath.mpf(x) for x in A[0]]
    # Results are rounded again on their way out, so only the converted input shows this.
    entered = Multiprecision(digits).convert(FloatBlock(A)).values[0]
    assert list(map(float, entered)) == list(map(float, expected))
    # The R of a single row with a positive first entry is that row.
    assert list(xq.qr(A, over=f"mp:{digits}", tol=0).R.to_mpmath(60)) == expected
