"""verify.gqr and verify.grq pass what LAPACK gets right, and fail what is wrong."""

from itertools import product

import numpy as np
import pytest

import exactqr as xq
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
