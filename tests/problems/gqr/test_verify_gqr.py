"""verify.gqr and verify.grq pass what LAPACK gets right, and fail what is wrong."""

from functools import partial
from itertools import product

import numpy as np
import pytest

import exactqr as xq
from exactqr._bounds.expression import given
from exactqr._bounds.figure import FLOATS
from exactqr._problems.qr.orthonormalized import orthonormalized
from tests.problems.gqr import lapack
from tests.problems.gqr.problems import PAIRS, contains, gaussian, pair, sample
from tests.verdict.samples import failed

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]


@pytest.mark.parametrize(
    ("dtype", "shape"),
    sample(product(DTYPES, [(0, 2, 3), (3, 0, 0), (5, 3, 2), (4, 2, 6), (3, 5, 3)]), 3),
)
def test_lapack_factors_pass(dtype, shape):
    rng, (n, m, p) = np.random.default_rng(0), shape
    A, B = gaussian(rng, (n, m), dtype), gaussian(rng, (n, p), dtype)
    Q, R, Z, T = lapack.ggqrf(A, B)
    assert xq.verify.gqr(A, B, Q, R, Z.conj().T, T)
    assert xq.verify.grq(B, A, Q, T, Z.conj().T, R)
    assert xq.verify.grq(A.T, B.T, *lapack.ggrqf(A.T, B.T), shared="columns")


def test_the_ratios_are_lapacks():
    A, B = map(xq.matrix, pair(4, 2, 5, 2, 2))
    Q, R, V, S = (xq.matrix(np.asarray(M)) for M in xq.gqr(A, B))

    def norm(M):
        return np.linalg.norm(np.asarray(M), 1)

    checks = xq.verify.gqr(A, B, Q, R, V, S).checks
    for name, figure, size in [
        ("residual of A", norm(R - Q.H @ A) / norm(A), 4),
        ("residual of B", norm(S @ V.H - Q.H @ B) / norm(B), 5),
        ("orthogonality of Q", norm(Q.H @ Q - np.eye(4)), 4),
        ("orthogonality of V", norm(V.H @ V - np.eye(5)), 5),
    ]:
        assert contains(checks[name], figure)
        assert checks[name].ratio == pytest.approx(figure / (size * 2.0**-52), rel=1e-3)
        assert checks[name].threshold == 20


@pytest.mark.parametrize("over", ["exact", "float64"])
def test_pivoted_factors_pass_with_their_ranks(over):
    for shape in sample(PAIRS, 2, over == "exact")[::-1]:
        A, B = pair(*shape)
        result = xq.gqr(A, B, pivot=True, over=over)
        assert xq.verify.gqr(A, B, *result, result.perm, q=result.q, k=result.k)
    assert xq.verify.gqr(A, B, *result, result.perm)


@pytest.mark.parametrize(
    ("factor", "place", "check"),
    [
        (0, (0, 0), "orthogonality of Q"),
        (1, (0, 1), "residual of A"),
        (1, (3, 1), "triangularity of R"),
        (2, (0, 0), "orthogonality of V"),
        (3, (0, 2), "residual of B"),
        (3, (3, 1), "triangularity of S"),
        (3, (0, 0), "residual of B"),
    ],
)
def test_one_wrong_entry_fails(factor, place, check):
    A, B = pair(4, 2, 3, 2, 2)
    factors = [np.asarray(M) for M in xq.gqr(A, B)]
    factors[factor][place] += 1e-9
    Q, R, V, S = factors
    assert check in failed(xq.verify.gqr(A, B, Q, R, V, S))
    assert not xq.verify.grq(B, A, Q, S, V, R)
    Q, R, V, S = (M[::-1, ::-1] for M in factors)
    assert not xq.verify.grq(A[::-1, ::-1].T, B[::-1, ::-1].T, Q.T, R.T, V, S.T, shared="columns")


def test_wrong_blocks_and_ranks_fail():
    A, B = pair(5, 3, 4, 2, 1)
    result = xq.gqr(A, B, pivot=True, over="float64")
    Q, R, V, S = map(np.asarray, result)

    def failures(R=R, S=S, perm=result.perm, **ranks):
        return failed(xq.verify.gqr(A, B, Q, R, V, S, perm, **ranks))

    noisy_R, noisy_S, stray = R.copy(), S.copy(), S.copy()
    noisy_R[2, 2] = noisy_S[3, 2] = stray[2, 0] = 1e-17
    assert "blocks of R" in failures(q=1)
    assert failures(q=2, k=0) == {"blocks of S"}
    assert failures(q=2, k=2) == failures(S=noisy_S, q=2, k=2) == {"rank of [A B]"}
    assert "rank of A" in failures(R=noisy_R, q=3)
    assert failures(S=stray) == {"blocks of S"}
    assert failures(perm=[0, 0, 1]) == {"permutation"}
    assert failures(S=S[:, :3]) == {"shape"}
    for ranks in ({"k": 1}, {"q": 4}, {"q": 2, "k": 4}, {"q": 1.5}):
        with pytest.raises(xq.InputError, match="Give"):
            failures(**ranks)


def test_a_wrong_small_column_or_row_fails():
    D, W, I = np.diag([1e8, 1e-8]), np.diag([1e8, -5e-8]), np.eye(2)
    for verify in (xq.verify.gqr, xq.verify.grq, partial(xq.verify.grq, shared="columns")):
        for arguments in ((I, D, I, I, I, W), (D, I, I, W, I, I)):
            assert verify(*arguments, standard="normwise") and not verify(*arguments)
    B = np.array([[1e8, 1e8], [0, 1e-8]])
    assert failed(xq.verify.gqr(I, B, I, I, I, B * [[1], [1.01]])) == {"residual of B by rows"}


@pytest.mark.parametrize("units", [[1e-8, 1e8], [1e8, 1e-8], [1e8, 1e-8, 1], [1e6, 1e-6]])
def test_householder_is_excused_on_graded_columns_and_a_spoiled_factor_is_not(units):
    n = len(units)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        A, B = rng.standard_normal((n, n)), rng.standard_normal((n, n)) * units
        Q, R, Z, T = lapack.ggqrf(A, B)
        assert xq.verify.gqr(A, B, Q, R, Z.T, T)
        Q, R, V, S = map(np.array, xq.gqr(A, B))
        assert xq.verify.gqr(A, B, Q, R, V, S, standard="entrywise")
        S[0, 0] *= 1.1
        assert not xq.verify.gqr(A, B, Q, R, V, S)


def test_an_identity_perm_with_ranks_claims_pivoting():
    A, B = np.array([[1.0, 2], [0, 5]]), np.eye(2)
    result = xq.gqr(A, B)
    assert xq.verify.gqr(A, B, *result, result.perm)
    assert xq.verify.gqr(A, B, *result, q=2, k=0)
    assert xq.verify.gqr(A, B, *result, xq.qr(A).perm, q=2, k=0)
    assert failed(xq.verify.gqr(A, B, *result, [0, 1], q=2, k=0)) == {"pivot order"}


def true_digits(found, true):
    """Of each column, at the best phase."""
    inner = (true.conj() * found).sum(axis=0)
    error = found - true * np.sign(inner)
    return -np.log10(np.linalg.norm(error, axis=0) / np.linalg.norm(true, axis=0))


@pytest.mark.parametrize(
    ("dtype", "shape", "unique"),
    [
        (np.complex64, (3, 3, 3), range(3)),
        (np.float32, (5, 2, 6), range(1, 3)),
        (np.float32, (4, 3, 2), range(2)),
        (np.complex64, (40, 40, 40), range(40)),
    ],
)
def test_digits_are_those_of_the_unique_columns(dtype, shape, unique):
    rng, (n, m, p) = np.random.default_rng(1), shape
    A, B = gaussian(rng, (n, m), dtype), gaussian(rng, (n, p), dtype)
    Q, R, Z, T = lapack.ggqrf(A, B)
    # Doubles are far closer to the truth than these floats are.
    Q2, _, Z2, _ = lapack.ggqrf(*(M.astype(np.result_type(M, float)) for M in (A, B)))
    Q2, V, V2 = Q2 * np.sign((Q2.conj() * Q).sum(axis=0)), Z.conj().T, Z2.conj().T
    digits = xq.verify.gqr(A, B, Q, R, V, T).entry_digits
    for name, found, true in (("V", V, V2), ("S", T, Q2.conj().T @ B @ V2)):
        assert np.flatnonzero(~np.isnan(digits[name])).tolist() == list(unique)
        gaps = true_digits(found[:, unique], true[:, unique]) - digits[name][unique]
        assert gaps.min() >= 0 and gaps.max() < 1.5
    mirrored = [np.flip(M).conj().T for M in (A, B, Q, R, Z, T)]
    report = xq.verify.grq(*mirrored, shared="columns")
    assert np.array_equal(report.entry_digits["Z"], digits["V"][::-1], equal_nan=True)
    assert np.array_equal(
        xq.verify.grq(B, A, Q, T, V, R).entry_digits["R"], digits["S"], equal_nan=True
    )


def test_digits_go_past_doubles_and_need_a_unique_part():
    A, B = pair(3, 3, 3, 3, 0)[0], np.array([[2, 1, 0], [1, 3, 1], [0, 1, 4]])
    digits = xq.verify.gqr(A, B, *xq.gqr(A, B, over="mp:40")).digits
    assert set(digits) == set("QRVS") and all(37 < x < 45 for x in digits.values())
    assert set(xq.verify.gqr(A[:, :1], B[:, :1], *xq.gqr(A[:, :1], B[:, :1])).digits) == set("QR")


def test_the_factors_of_another_small_column_fail_where_v_moves_nothing():
    A, B = np.eye(2), np.array([[2.0, 1], [1, 3]]) * [1e-8, 1e8]
    Q, R, Z, T = lapack.ggqrf(A, B * [1.01, 1])
    assert failed(xq.verify.gqr(A, B, Q, R, Z.T, T)) == {"residual of B by columns"}


@pytest.mark.parametrize("rows", [3, 400])
def test_the_enclosure_in_floats_holds_the_true_basis(rows):
    M = np.random.default_rng(0).standard_normal((rows, 2)) @ [[1, 1], [0, 1e-13]]
    true = np.asarray(xq.qr(M).Q)
    error = (orthonormalized(given(M), given(true), FLOATS) - given(true)).norm(2).bounds(FLOATS)
    assert error.low < 1e-15 and error.high < 1e-2
