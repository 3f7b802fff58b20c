import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st

import exactqr as xq
from tests.support import ARITHMETICS, SHAPES_AND_RANKS, assert_same, of_rank, small_matrices


def as_qr(kind, result, A):
    """Any of the four factorizations turned into the QR that it mirrors."""
    Q, T = (result.Q, result.R) if kind in ("qr", "rq") else (result.Q, result.L)
    if kind in ("lq", "rq"):
        Q, T, A = Q.H, T.H, A.conj().T
    A = A[:, list(result.perm)]
    return (Q[:, ::-1], T[::-1, ::-1], A[:, ::-1]) if kind in ("ql", "rq") else (Q, T, A)


def assert_qr(Q, R, A, over, pivot):
    assert_same(Q @ R, A, over)
    assert_same(Q.H @ Q, np.eye(Q.shape[1]), over)
    R = np.asarray(R)
    assert not np.tril(R, -1).any()
    assert (R.diagonal().real >= 0).all()
    assert not R.diagonal().imag.any()
    if pivot:
        for k, entry in enumerate(R.diagonal().real):
            assert np.linalg.norm(R[k:, k:], axis=0).max() <= entry * (1 + 1e-5) + 1e-5


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("pivot", [False, True])
@pytest.mark.parametrize("kind", ["qr", "ql", "lq", "rq"])
def test_every_shape_rank_and_mode(kind, pivot, complex_, over):
    for rows, columns, rank in SHAPES_AND_RANKS:
        A = of_rank(rows, columns, rank, complex_=complex_)
        complete = columns if kind in ("lq", "rq") else rows
        widths = {"complete": complete, "reduced": min(rows, columns), "rank": rank}
        for mode in widths if kind == "qr" else ["complete" if rank % 2 else "reduced"]:
            result = getattr(xq, kind)(A, mode=mode, pivot=pivot, over=over)
            Q, R, permuted = as_qr(kind, result, A)
            assert (result.rank, Q.shape[1]) == (rank, widths[mode])
            assert pivot or result.perm == tuple(range(len(result.perm)))
            assert_qr(Q, R, permuted, over, pivot)


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
@given(A=small_matrices(), pivot=st.booleans())
def test_sparse_matrices_agree_with_the_exact_factors(over, A, pivot):
    result = xq.qr(A, mode="rank", pivot=pivot, over=over)
    assert result.rank == xq.matrix(A).to_sympy().rank(simplify=True)
    exact = xq.qr(A[:, list(result.perm)], mode="rank")
    assert_same(result.Q, exact.Q, over)
    assert_same(result.R, exact.R, over)


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
@pytest.mark.parametrize("complex_", [False, True])
def test_urv(complex_, over):
    for rows, columns, rank in SHAPES_AND_RANKS:
        A = of_rank(rows, columns, rank, complex_=complex_)
        U, R, V = result = xq.urv(A, over=over)
        assert result.rank == rank
        assert_qr(
            U, R, np.asarray(A @ V) if over not in ("exact", "symbolic") else A @ V, over, False
        )
        assert_same(V.H @ V, np.eye(columns), over)
        assert_same(U @ R @ V.H, A, over)
        assert not np.asarray(R)[:, rank:].any()
        assert np.asarray(R).diagonal()[:rank].all()


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_results_are_frozen_and_pickle_and_print(over):
    result = xq.qr([[3, 1j], [4, 2]], over=over)
    copy = pickle.loads(pickle.dumps(result))
    assert np.array_equal(np.asarray(copy.R), np.asarray(result.R))
    assert repr(copy) == repr(result)
    assert "rank = 2" in repr(result)
    assert r"\begin{bmatrix}" in result._repr_latex_()
    with pytest.raises(AttributeError):
        result.rank = 1


@pytest.mark.parametrize("over", ["exact", "float64", "mp:30", "ball:30"])
@pytest.mark.parametrize("pivot", [False, True])
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_tol_is_relative_to_the_whole_matrix(over, pivot, scale):
    A = scale * np.array([[1, 1, 0], [0, 1e-6, 0], [0, 0, 1]])
    assert xq.qr(A, pivot=pivot, over=over, tol=1e-5).rank == 2
    assert xq.qr(A, pivot=pivot, over=over, tol=1e-7).rank == 3


@pytest.mark.parametrize("pivot", [False, True])
def test_floats_keep_and_count_a_tiny_column(pivot):
    result = xq.qr([[1e300, 0], [0, 1e-300]], pivot=pivot, over="float64")
    assert result.rank == 2
    assert result.R[1, 1] == 1e-300


def test_a_float_decision_shows_how_close_it_was():
    (decision,) = xq.qr(np.diag([1, 1e-3, 1e-20]), pivot=True, over="float64", tol=1e-9).decisions
    assert decision.smallest_kept == pytest.approx(1e-3, rel=1e-5)
    assert decision.largest_dropped == pytest.approx(1e-20, rel=1e-5, abs=0)


@pytest.mark.parametrize("kind", ["qr", "ql"])
def test_exact_ties_go_to_the_lowest_index(kind):
    perm = getattr(xq, kind)(np.diag([1, 1, 2]), pivot=True).perm
    assert perm == ((2, 0, 1) if kind == "qr" else (1, 0, 2))


@pytest.mark.parametrize(
    "options", [{"mode": "economic"}, {"pivot": "yes"}, {"over": "mp"}, {"over": 3}, {"tol": -1}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(xq.InputError, match=next(iter(options))):
        xq.qr([[1]], **options)
