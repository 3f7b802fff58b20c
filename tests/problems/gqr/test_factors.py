"""gqr and grq, by their defining identities."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import exactqr as xq
from tests.problems.gqr.problems import (
    both_fields,
    everywhere,
    fields_in_turn,
    integers,
    pair,
    pairs_for,
)
from tests.support import assert_same, small_matrices


def assert_unitary(Q, over):
    assert Q.shape[0] == Q.shape[1]
    assert_same(Q.H @ Q, np.eye(len(Q)), over)


def assert_triangular(T, from_corner=False):
    T = np.asarray(T)
    offset = T.shape[1] - T.shape[0] if from_corner else 0
    assert not np.tril(T, offset - 1).any()
    assert np.all(T.diagonal(offset).real >= 0)
    assert np.abs(T.diagonal(offset).imag).max(initial=0) < 1e-25


def assert_gqr(A, B, result, over):
    Q, R, V, S = result
    assert_unitary(Q, over)
    assert_unitary(V, over)
    assert_same(Q @ R, A[:, list(result.perm)], over)
    assert_same(Q @ S @ V.H, B, over)
    assert_triangular(R)


def assert_blocks(result, n, m, p, q, k):
    assert (result.q, result.k) == (q, k)
    zero, width = max(p - n, 0), min(p, n - q)
    R, S = np.zeros((n, m), complex), np.zeros((n, p), complex)
    R[:q, :q], R[:q, q:] = np.asarray(result.R11), np.asarray(result.R12)
    S[:q, zero : p - width] = np.triu(np.asarray(result.S11), min(p - n, 0))
    S[:q, p - width :] = np.asarray(result.S12)
    S[q : q + k, p - width :] = np.triu(np.asarray(result.S22))
    assert np.array_equal(R, np.asarray(result.R))
    assert np.array_equal(S, np.asarray(result.S))
    for block in (result.R11, result.S22):
        diagonal = np.asarray(block).diagonal().real
        assert np.all(diagonal > 0)
        assert np.all(np.diff(diagonal) <= 1e-5)


@everywhere
@both_fields
def test_gqr_at_every_shape_and_rank(over, complex_):
    for shape in pairs_for(over, complex_):
        A, B = pair(*shape, complex_)
        plain = xq.gqr(A, B, over=over)
        assert_gqr(A, B, plain, over)
        assert_triangular(plain.S, from_corner=True)
        assert (plain.perm, plain.q, plain.k) == (tuple(range(shape[1])), None, None)
        pivoted = xq.gqr(A, B, pivot=True, over=over)
        assert_gqr(A, B, pivoted, over)
        assert_blocks(pivoted, *shape)


@everywhere
@both_fields
def test_both_forms_of_grq(over, complex_):
    for shape in pairs_for(over, complex_):
        B, A = pair(*shape, complex_)
        Q, R, U, S = xq.grq(A, B, over=over)
        assert_same(Q @ R @ U.H, A, over)
        assert_same(Q @ S, B, over)
        P, L, Z, T = xq.grq(B.T, A.T, shared="columns", over=over)
        assert_same(L @ P, B.T, over)
        assert_same(Z @ T @ P, A.T, over)
        for unitary in (Q, U, P, Z):
            assert_unitary(unitary, over)
        for triangle, from_corner in ((R, True), (S, False), (L, True), (T, False)):
            assert_triangular(triangle, from_corner)


@settings(max_examples=12)
@given(st.integers(0, 4).flatmap(lambda n: st.tuples(small_matrices(n), small_matrices(n))))
def test_sparse_pairs(matrices):
    A, B = matrices
    result = xq.gqr(A, B, pivot=True)
    assert_gqr(A, B, result, "exact")
    q, joint = xq.rank(A), xq.rank(np.hstack(matrices))
    assert_blocks(result, *A.shape, B.shape[1], q, joint - q)


def test_blocks_of_grq():
    result = xq.grq(integers(2, 4), integers(2, 3))
    assert result.R11 == result.R[:, 2:]
    assert (result.S11, result.S12) == (result.S[:, :2], result.S[:, 2:])


@fields_in_turn
def test_what_follows_from_the_factors(over, complex_):
    A, B = integers(4, 2, complex_), integers(4, 4, complex_, seed=1)
    b, f = integers(4, 1, complex_, seed=2)[:, 0], integers(2, 2, complex_, seed=3)
    result = xq.gqr(A, B, pivot=not complex_, over=over)
    inverse = xq.pinv(B)
    quotient = result.quotient_qr()
    assert_same(quotient.Q @ quotient.R, (inverse @ A)[:, list(quotient.perm)], over)
    assert_triangular(quotient.R)
    assert_same(result.weighted_lstsq(b), xq.lstsq(inverse @ A, inverse @ b).x, over)
    Z = result.Z
    assert Z.shape == (4, 2)
    assert_same(Z.H @ A, np.zeros((2, 2)), over)
    assert_same((Z.H @ B) @ (Z.H @ B).H, np.eye(2), over)
    # With t = (BBᴴ)⁻¹e and e = −A d, the first equation reads f = −(B⁻¹A)ᴴ(B⁻¹A)·d.
    assert_same(result.structural(f), -(xq.pinv((inverse @ A).H @ (inverse @ A)) @ f), over)


@fields_in_turn
def test_implicit_rq(over, complex_):
    A, B = integers(3, 4, complex_), integers(3, 3, complex_, seed=1)
    R, Q = xq.grq(A, B, over=over).quotient_rq()
    assert_same(R @ Q, xq.pinv(B) @ A, over)
    assert_triangular(R, from_corner=True)
    R, Q = xq.grq(A.T, B, shared="columns", over=over).quotient_rq()
    assert_same(R @ Q, A.T @ xq.pinv(B), over)
    assert_triangular(R, from_corner=True)


@pytest.mark.parametrize("pivot", [False, True])
def test_structural_equations_with_a_singular_covariance(pivot):
    A, B, f = integers(4, 2), integers(4, 3, seed=1), np.array([1.0, 2])
    system = np.block([[B @ B.T, A], [A.T, np.zeros((2, 2))]])
    expected = np.linalg.solve(system, np.r_[np.zeros(4), f])[4:]
    assert np.allclose(np.asarray(xq.gqr(A, B, pivot=pivot).structural(f)), expected)


def test_dependent_columns_in_weighted_least_squares_and_Z():
    A, B, b = pair(4, 3, 0, 2, 0)[0], integers(4, 4), np.arange(4.0)
    assert xq.gqr(A, B).weighted_lstsq(b) == xq.pinv(xq.pinv(B) @ A) @ xq.pinv(B) @ b
    Z = xq.gqr(A, B, pivot=True).Z
    assert Z.H @ A == np.zeros((2, 3))
    assert Z.H @ B @ B.T @ Z == np.eye(2)


def test_the_pivoted_quotient_need_not_decrease():
    quotient = xq.gqr([[2, 0], [0, 1]], [[4, 0], [0, 1]], pivot=True).quotient_qr()
    assert quotient.R == [["1/2", 0], [0, 1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xq.gqr([[1]], [[1], [2]]), "A has 1 rows, but B has 2"),
        (lambda: xq.grq([[1]], [[1, 2]], shared="columns"), 'shared="rows"'),
        (lambda: xq.grq([[1]], [[1]], shared="both"), "shared is"),
        (lambda: xq.gqr([[1], [0]], [[1, 0], [0, 0]]).Z, "S22 is singular"),
        (lambda: xq.gqr([[1, 1], [0, 0]], np.eye(2)).Z, "pivot=True"),
        (lambda: xq.gqr([[1], [0]], [[1, 0], [0, 0]]).quotient_qr(), "with rank 1"),
        (lambda: xq.gqr([[1], [0]], [[1], [1]]).weighted_lstsq([1, 1]), "use glm"),
        (lambda: xq.grq([[1], [0]], [[1], [1]]).quotient_rq(), "nonsingular B"),
        (lambda: xq.gqr([[1, 1], [0, 0]], np.eye(2)).structural([1, 1]), "dependent columns"),
        (lambda: xq.gqr([[1], [0]], np.eye(2)).structural([1, 1]), "f has 2 rows"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(xq.InputError, match=message):
        call()


def test_results_print_and_pickle():
    A, B = pair(4, 2, 3, 2, 2)
    for result in (xq.gqr(A, B, pivot=True), xq.grq(A, B), xq.grq(A.T, B.T, shared="columns")):
        copy = pickle.loads(pickle.dumps(result))
        assert copy == result
        assert "over exact\nQ = " in repr(copy)
