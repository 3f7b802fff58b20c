"""lse and glm, against the pseudoinverse formulas and the optimality conditions."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import exactqr as xq
from exactqr._problems.constrained import lse
from exactqr._problems.constrained.small_integers import fit_small_integers
from tests.problems.gqr.problems import (
    both_fields,
    everywhere,
    fields_in_turn,
    gaussian,
    glm_operators,
    integers,
    lse_operators,
    pair,
    pairs_for,
    sample,
)
from tests.support import assert_same, of_rank, small_matrices


def assert_kernel(free, M, dimension, over):
    assert free.shape == (M.shape[1], dimension)
    assert_same(free.H @ free, np.eye(dimension), over)
    assert_same(M / 64 @ free, np.zeros((len(M), dimension)), over)


@everywhere
@both_fields
def test_lse_at_every_shape_and_rank(over, complex_):
    for n, p, m, q, k in pairs_for(over, complex_):
        B, A = (M.conj().T for M in pair(n, p, m, q, k, complex_))
        b, d = integers(m, 2, complex_), B @ integers(n, 2, complex_)
        fit = xq.lse(A, b, B, d, over=over)
        for_A, for_B = lse_operators(A, B)
        x = for_A @ b + for_B @ d
        assert_same(fit.x, x, over)
        # These two cancel, so their errors are relative to the terms.
        small = np.eye(2) / 2.0 ** np.ceil(np.log2(1 + np.abs(A).sum() * np.abs(d).sum()))
        multipliers = xq.pinv(B).H @ A.conj().T @ (b - A @ x)
        assert_same(fit.multipliers @ small, multipliers @ small, over)
        assert_same(fit.residual @ small, (b - A @ x) @ small, over)
        lengths = np.linalg.norm(np.asarray(fit.residual), axis=0)
        assert np.allclose(np.asarray(fit.residual_norm), lengths)
        assert fit.unique == (q + k == n)
        assert fit.redundant == tuple(i for i in range(p) if xq.rank(B[: i + 1]) == xq.rank(B[:i]))
        assert_kernel(fit.free, np.vstack([A, B]), n - q - k, over)


@everywhere
@both_fields
def test_glm_at_every_shape_and_rank(over, complex_):
    for n, m, p, q, k in pairs_for(over, complex_):
        A, B = pair(n, m, p, q, k, complex_)
        b = A @ integers(m, 2, complex_) + B @ integers(p, 2, complex_)
        fit = xq.glm(A, B, b, over=over)
        for_A, for_B = glm_operators(A, B)
        assert_same(fit.x, for_A @ b, over)
        assert_same(fit.u, for_B @ b, over)
        assert_same(fit.multipliers, for_B.H @ for_B @ b, over)
        assert fit.unique == (q == m)
        assert_kernel(fit.free, A, m - q, over)


@st.composite
def sparse_problems(draw):
    n = draw(st.integers(1, 4))
    A, B = draw(small_matrices(None, n)), draw(small_matrices(None, n))
    return A, draw(small_matrices(len(A), 1)), B, draw(small_matrices(len(B), 1))


@settings(max_examples=12)
@given(sparse_problems())
def test_each_lse_has_a_proof_of_optimality_or_of_infeasibility(problem):
    A, b, B, d = map(xq.matrix, problem)
    try:
        fit = xq.lse(A, b, B, d)
    except xq.Infeasible as error:
        assert error.certificate.H @ B == np.zeros(B.shape[1])
        assert error.certificate.H @ d[:, 0] > 0
        with pytest.raises(xq.Infeasible):
            xq.lse(A, b, B, d, over="float64")
        return
    assert B @ fit.x == d
    assert A.H @ (b - A @ fit.x) == B.H @ fit.multipliers
    assert fit.free.H @ fit.x == np.zeros((fit.free.shape[1], 1))
    rounded = xq.lse(A, b, B, d, over="float64")
    assert (rounded.unique, rounded.redundant) == (fit.unique, fit.redundant)
    assert_same(rounded.x, fit.x, "float64")


@fields_in_turn
def test_infeasible_problems_carry_their_proof(over, complex_):
    A, B = pair(5, 3, 4, 2, 1, complex_)
    good, bad = A @ [1, 2, 0], np.arange(5.0)
    both = np.hstack([A, B])
    for solve in (
        lambda rhs: xq.glm(A, B, rhs, over=over),
        lambda rhs: xq.lse(np.eye(7), np.zeros((7, 2)), both, rhs, over=over),
    ):
        with pytest.raises(xq.Infeasible, match=r"\[:, 1\]") as caught:
            solve(np.c_[good, bad])
        y = caught.value.certificate
        assert_same(y.H @ (both / 64), np.zeros(7), over)
        assert (np.asarray(y).conj() @ bad).real > 0.01
        assert pickle.loads(pickle.dumps(caught.value)).certificate.shape == (5,)


@everywhere
def test_dependent_constraints(over):
    B = [[1, 2, 3], [3, 6, 9]]
    fit = xq.lse(np.eye(3), [1, 0, 0], B, [6, 18], over=over)
    assert_same(fit.x, xq.matrix(["19/14", "5/7", "15/14"]), over)
    assert (fit.redundant, fit.unique) == ((1,), True)
    with pytest.raises(xq.Infeasible, match=r"earlier ones \(1\)"):
        xq.lse(np.eye(3), [1, 0, 0], B, [6, 19], over=over)


@everywhere
def test_dependent_design(over):
    fit = xq.glm([[1, 3], [2, 6], [3, 9]], np.eye(3), [1, 0, 0], over=over)
    assert_same(fit.u, xq.matrix(["13/14", "-1/7", "-3/14"]), over)
    assert_same(fit.x, xq.matrix(["1/140", "3/140"]), over)
    assert xq.glm([[1, 1], [0, 0]], np.eye(2), [1, 0]).x == ["1/2", "1/2"]


@everywhere
@pytest.mark.parametrize("s", [2.0**1021, 2.0**-1070])
def test_extreme_scale(over, s):
    fit = xq.lse(s * np.eye(2), [s, 0], [[3 * s, 4 * s]], [s], over=over)
    assert_same(fit.x, xq.matrix(["19/25", "-8/25"]), over)
    fit = xq.lse(s * np.eye(2), [s, 0], [[3, 4], [6, 8]], [1, 2], over=over)
    assert_same(fit.x, xq.matrix(["19/25", "-8/25"]), over)
    fit = xq.glm([[3 * s], [4 * s]], s * np.eye(2), [s, 0], over=over)
    assert_same(fit.x, xq.matrix(["3/25"]), over)
    assert_same(fit.u, xq.matrix(["16/25", "-12/25"]), over)


@pytest.mark.parametrize(("over", "t"), [("float32", 2.0**-70), ("float64", 2.0**-600)])
def test_the_units_of_a_constraint_or_a_parameter_do_not_matter(over, t):
    B, d = np.array([[1, 2, 3], [3, 6, 9], [t, -t, 0]]), np.array([6, 18, t])
    for rows in ([0, 2], [0, 1, 2]):
        fit = xq.lse(np.eye(3), [1, 0, 0], B[rows], d[rows], over=over)
        assert_same(fit.x, xq.lse(np.eye(3), [1, 0, 0], B[rows], d[rows]).x, over)
        assert len(fit.redundant) == len(rows) - 2
        fit = xq.glm(B[rows].T, np.eye(3), [1, 0, 0], over=over)
        assert_same(fit.u, xq.glm(B[rows].T, np.eye(3), [1, 0, 0]).u, over)
    with pytest.raises(xq.Infeasible):
        xq.lse(np.eye(2), [0, 0], [[1, 1], [t, t]], [1, 2 * t], over=over)


@pytest.mark.parametrize("over", ["exact", "float64", "ball:20"])
def test_tol_forgives_rounded_data(over):
    problem = np.eye(2), [0, 0], [[1, "1/3"], [3, "1.000001"]], [1, "3.00001"]
    assert xq.lse(*problem, over=over).redundant == ()
    fit = xq.lse(*problem, over=over, tol=1e-4)
    assert fit.redundant == (1,)
    assert np.allclose(np.asarray(fit.x), [0.9, 0.3], atol=1e-4)


@fields_in_turn
@pytest.mark.parametrize("rank", sample([0, 4, 3], 2))
def test_a_covariance_in_place_of_its_factor(over, complex_, rank):
    A, B = integers(4, 2, complex_), of_rank(4, rank, rank, complex_=complex_, seed=1)
    W, b = B @ B.conj().T, A @ [1, 2] + B @ np.ones(rank)
    fit, direct = xq.glm(A, W, b, covariance=True, over=over), xq.glm(A, B, b)
    assert fit.B.shape == (4, rank)
    assert_same(fit.B @ fit.B.H, W, over)
    assert_same(fit.x, direct.x, over)
    assert_same(fit.B @ fit.u, B @ direct.u, over)
    assert_same(fit.u, xq.glm(A, W, b, covariance=True).u, over)


@pytest.mark.parametrize("over", ["exact", "float64", "mp:30", "ball:30"])
@pytest.mark.parametrize(
    "W", [[[1, 2], [2, 1]], [[0, 1], [1, 0]], [[2, 1], [0, 2]], [[1j, 0], [0, 1]], [[1], [1]]]
)
def test_what_is_no_covariance_is_refused(over, W):
    with pytest.raises(xq.InputError, match="The covariance is"):
        xq.glm([[1], [1]], W, [1, 2], covariance=True, over=over)


def test_a_covariance_with_roots_or_symbols():
    def solve(corner):
        return xq.glm([[1], [1]], [[corner, 0], [0, 1]], [1, 2], covariance=True)

    assert solve("sqrt(2)").x == ["3 - sqrt(2)"]
    assert solve("t").x == ["(2*t + 1)/(t + 1)"]
    with pytest.raises(xq.InputError):
        solve("t").subs({"t": -2})
    with pytest.raises(xq.InputError, match="semidefinite"):
        solve("-1 - t^2")


def test_symbols_give_the_solution_for_each_value():
    def solutions(t):
        A, B = [[1, t, 0], [0, 1, 2]], [[t, 1, 1], [t, 1, 1]]
        model = xq.glm([[1, 1], [t, t], [0, 0]], [[1, 0], [0, t], [1, 1]], [1, 2, 3])
        return xq.lse(A, [1, 2], B, [3, 3]), model

    (fit, model), (true_fit, true_model) = solutions("t"), solutions(2)
    assert (fit.redundant, fit.unique, model.unique) == ((1,), True, False)
    fit, model = fit.subs({"t": 2}), model.subs({"t": 2})
    assert (fit.x, fit.multipliers) == (true_fit.x, true_fit.multipliers)
    assert (model.x, model.u) == (true_model.x, true_model.u)


def test_vectors_and_missing_parts():
    assert xq.lse([[1], [1]], [1, 3], [], []).x == [2]
    assert xq.lse([], [], [[3, 4]], [25]).x == [3, 4]
    fit = xq.lse(np.eye(2), [3, 4], np.eye(2), [0, 0])
    assert (fit.x.shape, fit.multipliers.shape, fit.residual_norm) == ((2,), (2,), 5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xq.lse([[1, 2]], [1], [[1]], [1]), "A has 2 columns, but B has 1"),
        (lambda: xq.lse([[1]], [1], [[1]], [1, 2]), "d has 2 rows"),
        (lambda: xq.lse([[1]], [[1, 2]], [[1]], [1]), "b has 2 columns, but d has 1"),
        (lambda: xq.lse([[1]], [1], [[np.nan]], [1]), "B"),
        (lambda: xq.glm([[1]], [[1], [2]], [1]), "A has 1 rows, but B has 2"),
        (lambda: xq.glm([[1]], [[1]], [1], covariance="yes"), "covariance is"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(xq.InputError, match=message):
        call()


def test_results_print_and_pickle():
    for fit in (xq.lse(np.eye(2), [1, 0], [[3, 4]], [1]), xq.glm([[3], [4]], np.eye(2), [1, 0])):
        copy = pickle.loads(pickle.dumps(fit))
        assert copy == fit
        assert "over exact\nx = " in repr(copy)
        assert "free" not in repr(copy)
    for fit in (xq.lse([[1, 0]], [1], [[1, 0]], [1]), xq.glm([[1, 0]], [[1]], [1])):
        assert repr(fit).endswith("free = [0]\n       [1]")


@pytest.mark.parametrize("deficient", [False, True])
def test_a_tall_lse_forms_no_factor_of_its_own_height(deficient):
    rng = np.random.default_rng(0)
    A, B = gaussian(rng, (20_000, 6)), gaussian(rng, (2, 6))
    if deficient:
        A[:, 0], B[:, 0] = A[:, 1], B[:, 1]
    xq.lse(A[:9], A[:9, 2], B, [1, 2], over="float64")  # imports are not to be counted
    tracemalloc.start()
    try:
        fit = xq.lse(A, A[:, 2], B, [1, 2], over="float64")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fit.unique != deficient
    assert peak < 8 * len(A) ** 2 / 100


def integer_problem(bits):
    """With 7 rows, inner products of 25-bit integers are the longest that doubles hold."""
    rng = np.random.default_rng(bits)
    shapes = [(7, 4), (7, 2), (2, 4), (2, 2)]
    return [2**bits - rng.integers(1, 2 ** (bits - 1), shape) for shape in shapes]


def by_kernel(*problem):
    return fit_small_integers(*(xq.matrix(M)._block for M in problem))


@pytest.mark.parametrize("bits", [3, 25, 26, 40])
@pytest.mark.parametrize("kind", [np.asarray, np.ndarray.tolist, np.float64])
def test_the_kernel_for_small_integers_agrees_with_the_plain_routes(bits, kind, monkeypatch):
    problem = [kind(M) for M in integer_problem(bits)]
    assert (by_kernel(*problem) is not None) == (bits <= 25)
    fast = xq.lse(*problem)
    for kernel in (lse._solve_unconverted, lse._solve):
        monkeypatch.delitem(kernel.special, "exact")
        plain = xq.lse(*problem)
        for name in ("x", "residual", "residual_norm", "multipliers", "free", "decisions"):
            assert getattr(fast, name) == getattr(plain, name)


def test_the_kernel_declines_what_it_cannot_hold():
    A, b, B, d = integer_problem(3)
    for other in (A + 0.5, A * 1j, A * 2.0**-1074, xq.matrix(A) @ np.diag([0.5, 1, 1, 1])):
        assert by_kernel(other, b, B, d) is None
    assert by_kernel(A, b, B[[0, 0]], d) is None
    assert by_kernel(A[:, [0, 0, 1, 2]], b, B[:, [0, 0, 1, 2]], d) is None


def test_compare_names_a_rank_that_rounding_hides():
    B = [[1, 1], [1, 1 + 2.0**-30]]
    assert xq.compare(xq.lse, np.eye(2), [1, 0], B, [1, 1], over=["float64", "mp:30"]).agree
    for function, arguments in [
        (xq.lse, (np.eye(2), [1, 0], B, [1, 1])),
        (xq.glm, (B, np.eye(2), [1, 0])),
        (xq.gqr, (B, np.eye(2))),
        (xq.grq, (B, np.eye(2))),
    ]:
        table = xq.compare(function, *arguments, over=["float32", "float64"])
        assert [row.agree for row in table.rows.values()] == [False, True]
