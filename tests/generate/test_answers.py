"""Each oracle's answer, which comes from its construction, against our own factorizations."""

import itertools
import math

import numpy as np
import pytest
import sympy
from hypothesis import given, settings, strategies as st

import exactqr as xq
from exactqr import oracles

DTYPES = st.sampled_from(["float64", "complex128", "float32", "complex64"])
SEEDS = st.integers(0, 2**64)
SIZES = st.integers(0, 6)


def assert_unitary(Q):
    assert Q.H @ Q == np.eye(Q.shape[1])


def assert_same_span(first, second):
    assert first.shape == second.shape
    assert first @ (first.H @ second) == second


@given(SIZES, SIZES, st.booleans(), DTYPES, SEEDS, st.data())
def test_qr(m, n, pivot, dtype, seed, data):
    rank = data.draw(st.integers(0, min(m, n)))
    oracle = oracles.qr(m, n, rank=rank, pivot=pivot, dtype=dtype, seed=seed)
    (A,) = oracle.inputs
    assert (A.shape, A.dtype) == ((m, n), dtype)
    ours, expected = xq.qr(A, **oracle.options), oracle.expected
    assert (ours.perm, ours.rank) == (expected.perm, rank)
    assert ours.Q == expected.Q
    assert ours.R == expected.R


@given(SIZES, SIZES, SIZES, st.booleans(), DTYPES, SEEDS, st.data())
def test_gqr(n, m, p, pivot, dtype, seed, data):
    q = data.draw(st.integers(0, min(n, m)))
    joint = data.draw(st.integers(q, min(n, q + p))) if pivot else None
    oracle = oracles.gqr(n, m, p, rank=q, joint_rank=joint, pivot=pivot, dtype=dtype, seed=seed)
    A, B = oracle.inputs
    Q, R, V, S = expected = oracle.expected
    assert_unitary(Q)
    assert_unitary(V)
    assert Q.H @ A[:, list(expected.perm)] == R
    assert Q.H @ B @ V == S
    ours = xq.gqr(A, B, pivot=pivot)
    assert (ours.perm, ours.q, ours.k, ours.R) == (expected.perm, expected.q, expected.k, R)
    assert xq.verify.gqr(A, B, Q, R, V, S, perm=expected.perm if pivot else None).ok


@given(SIZES, SIZES, st.sampled_from([1, 2, math.inf]), DTYPES, SEEDS, st.data())
def test_lstsq(m, n, norm, dtype, seed, data):
    rank = data.draw(st.integers(0, min(m, n)))
    dtype = dtype if norm == 2 else "float64"
    oracle = oracles.lstsq(m, n, rank=rank, norm=norm, dtype=dtype, seed=seed)
    ours, expected = xq.lstsq(*oracle.inputs, norm=norm), oracle.expected
    for name in ("x", "residual", "residual_norm", "rank", "unique"):
        assert getattr(ours, name) == getattr(expected, name), name
    if norm != 2 and m:
        (A, b), y = oracle.inputs, expected.certificate.to_sympy()
        assert (xq.matrix(A).to_sympy().T * y).is_zero_matrix
        assert y.norm(sympy.oo if norm == 1 else 1) <= 1
        assert y.dot(xq.matrix(b).to_sympy()) == expected.residual_norm


@given(SIZES, SIZES, SIZES, DTYPES, SEEDS, st.data())
def test_lse(m, n, p, dtype, seed, data):
    rank = data.draw(st.integers(0, min(p, n)))
    joint = data.draw(st.integers(rank, min(n, rank + m)))
    oracle = oracles.lse(m, n, p, rank=rank, joint_rank=joint, dtype=dtype, seed=seed)
    ours, expected = xq.lse(*oracle.inputs), oracle.expected
    for name in ("x", "residual", "residual_norm", "multipliers", "unique", "redundant"):
        assert getattr(ours, name) == getattr(expected, name), name
    assert_same_span(ours.free, expected.free)


@given(SIZES, SIZES, SIZES, DTYPES, SEEDS, st.data())
def test_glm(n, m, p, dtype, seed, data):
    rank = data.draw(st.integers(0, min(m, n)))
    joint = data.draw(st.integers(rank, min(n, rank + p)))
    oracle = oracles.glm(n, m, p, rank=rank, joint_rank=joint, dtype=dtype, seed=seed)
    ours, expected = xq.glm(*oracle.inputs), oracle.expected
    for name in ("x", "u", "multipliers", "unique"):
        assert getattr(ours, name) == getattr(expected, name), name
    assert_same_span(ours.free, expected.free)


@given(SIZES, SIZES, SIZES, DTYPES, SEEDS, st.data())
def test_gsvd_pair(m, p, n, dtype, seed, data):
    l = data.draw(st.integers(0, min(p, n)))
    k = data.draw(st.integers(0, min(m, n - l)))
    oracle = oracles.gsvd_pair(m, p, n, k=k, l=l, dtype=dtype, seed=seed)
    ours, expected = xq.gsvd_pair(*oracle.inputs), oracle.expected
    assert (ours.k, ours.l, ours.alpha, ours.beta) == (k, l, expected.alpha, expected.beta)
    rows = expected.R @ expected.Q[:, n - k - l :].H
    assert expected.U @ expected.D1 @ rows == oracle.inputs[0]
    assert expected.V @ expected.D2 @ rows == oracle.inputs[1]
    for unitary in (expected.U, expected.V, expected.Q):
        assert_unitary(unitary)


@settings(max_examples=15)
@given(st.text("LU", min_size=1, max_size=3), DTYPES, SEEDS, st.data())
def test_chain(word, dtype, seed, data):
    bars = list(itertools.combinations_with_replacement(range(len(word) + 1), 2))
    barcode = data.draw(st.dictionaries(st.sampled_from(bars), st.integers(1, 2), max_size=4))
    oracle = oracles.chain(word, barcode=barcode, dtype=dtype, seed=seed)
    expected = oracle.expected
    assert xq.chain_structure(oracle.inputs, word).barcode == barcode
    assert xq.gurv(oracle.inputs, **oracle.options).dims == expected.dims
    for j, A in enumerate(oracle.inputs):
        assert expected.Q[j].H @ A @ expected.Q[j + 1] == expected.T[j]
    assert xq.verify.gurv(oracle.inputs, word, expected.Q, expected.T).ok


def test_chain_from_dims_and_sizes():
    dims = ((3,), (2, 1), (2, 0, 1))
    oracle = oracles.chain("PQ", dims, sizes=[4, 6, 5, 7])
    assert [A.shape for A in oracle.inputs] == [(4, 6), (6, 5), (5, 7)]
    assert xq.gurv(oracle.inputs, "PQ").dims == oracle.expected.dims == dims


BLOCKS = st.lists(st.integers(1, 3), max_size=2)
INDICES = st.lists(st.integers(0, 2), max_size=2)


@given(st.dictionaries(st.sampled_from([0, 2, "-3/4", 1 + 2j]), BLOCKS, max_size=2), SEEDS)
def test_jordan(blocks, seed):
    oracle = oracles.jordan_structure(blocks, dtype="complex128", seed=seed)
    assert xq.jordan_structure(*oracle.inputs).finite_blocks == oracle.expected.finite_blocks
    assert sorted(oracle.expected.finite_blocks.values()) == sorted(
        tuple(sorted(sizes)) for sizes in blocks.values() if sizes
    )


def test_a_real_matrix_with_complex_eigenvalues_agrees_with_sympy():
    oracle = oracles.jordan_structure({1j: [2], -1j: [2], 3: [1]}, cond=50)
    (A,) = oracle.inputs
    J = xq.matrix(A).to_sympy().jordan_form(calc_transform=False)
    assert A.dtype == "float64"
    assert sorted((B[0, 0].as_real_imag(), B.rows) for B in J.get_diag_blocks()) == [
        ((0, -1), 2),
        ((0, 1), 2),
        ((3, 0), 1),
    ]
    assert oracle.expected.finite_blocks == {-sympy.I: (2,), sympy.I: (2,), 3: (1,)}


@given(st.dictionaries(st.sampled_from([0, "1/3"]), BLOCKS), BLOCKS, INDICES, INDICES, DTYPES)
def test_kronecker(finite, infinite, right, left, dtype):
    oracle = oracles.kronecker_structure(
        finite, infinite_blocks=infinite, right_indices=right, left_indices=left, dtype=dtype
    )
    ours, expected = xq.kronecker_structure(*oracle.inputs), oracle.expected
    names = ("finite_blocks", "infinite_blocks", "right_indices", "left_indices", "normal_rank")
    assert [getattr(ours, name) for name in names] == [getattr(expected, name) for name in names]
    assert repr(ours) == repr(expected)
    assert expected.right_indices == tuple(sorted(right))


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
@pytest.mark.parametrize("problem", ["qr", "lstsq", "gqr", "lse", "glm"])
def test_the_gallery_holds_its_problems_exactly(problem, dtype):
    cases = oracles.gallery(problem, dtype=dtype)
    assert {"Hilbert", "Läuchli", "near overflow", "no rows"} <= set(cases)
    for oracle in cases.values():
        assert all(A.dtype == dtype and np.isfinite(A).all() for A in oracle.inputs)
        assert oracle.cond >= 1 - 1e-12
        if problem == "qr":
            assert oracle.expected.Q @ oracle.expected.R == oracle.inputs[0]
