"""verify.lse and verify.glm pass what LAPACK gets right, and fail what is wrong."""

import math
from itertools import product

import mpmath
import numpy as np
import pytest
from flint import arb
from scipy.linalg import null_space

import exactqr as xq
from tests.problems.gqr import lapack
from tests.problems.gqr.problems import (
    PAIRS,
    conditioned,
    contains,
    gaussian,
    integers,
    pair,
    sample,
)
from tests.verdict.samples import failed

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]


def length(M):
    return np.linalg.norm(np.asarray(M))


def lse_problem(dtype=float, of_A=10, of_B=10, residual=1.0, shape=(7, 5, 2)):
    rng, (m, n, p) = np.random.default_rng(1), shape
    A, B = conditioned(rng, m, n, of_A, dtype), conditioned(rng, p, n, of_B, dtype)
    x = gaussian(rng, n, dtype)
    return A, A @ x + residual * gaussian(rng, m, dtype), B, B @ x


def glm_problem(dtype=float, of_A=10, of_B=10, noise=1.0, shape=(6, 2, 7)):
    rng, (n, m, p) = np.random.default_rng(2), shape
    A, B = conditioned(rng, n, m, of_A, dtype), conditioned(rng, n, p, of_B, dtype)
    return A, B, A @ gaussian(rng, m, dtype) + noise * B @ gaussian(rng, p, dtype)


@pytest.mark.parametrize(
    ("residual", "dtype", "powers"),
    sample(product([0.0, 1.0], DTYPES, [(0, 0), (0.8, 0), (0, 0.8), (0.5, 0.5), (1, 1)]), 7),
)
def test_lapack_solutions_pass_at_any_condition(residual, dtype, powers):
    conditions = [float(np.finfo(dtype).eps) ** -power for power in powers]
    problem = lse_problem(dtype, *conditions, residual)
    report = xq.verify.lse(*problem, lapack.gglse(*problem))
    assert report
    if max(powers) < 1:
        assert report.figures["forward error"].high <= report.figures["forward error allowed"].low
    problem = glm_problem(dtype, *conditions, residual)
    assert xq.verify.glm(*problem, *lapack.ggglm(*problem))


@pytest.mark.parametrize(("dtype", "cond"), sample(product(DTYPES, [10, 1e3]), 7))
def test_feasible_answers_that_are_not_optimal_fail(dtype, cond):
    step = float(np.finfo(dtype).eps) ** 0.5 * cond
    A, b, B, d = lse_problem(dtype, cond, cond)
    x = lapack.gglse(A, b, B, d)
    wrong = x + step * length(x) * null_space(B)[:, 0]
    assert failed(xq.verify.lse(A, b, B, d, wrong)) == {"optimality"}
    assert "feasibility" in failed(xq.verify.lse(A, b, B, d, x + step * length(x) * B[0].conj()))
    A, B, b = glm_problem(dtype, cond, cond)
    x, u = lapack.ggglm(A, B, b)
    move = step * (length(x) + length(u)) * null_space(np.hstack([A, B]))[:, 0]
    assert failed(xq.verify.glm(A, B, b, x + move[:2], u + move[2:])) == {"optimality"}
    assert failed(xq.verify.glm(A, B, b, 0 * x, 0 * u)) == {"feasibility"}


def test_stacking_the_constraints_on_the_equations_fails():
    A, b, B, d = lse_problem()
    x = np.linalg.lstsq(np.vstack([A, B]), np.r_[b, d])[0]
    assert not xq.verify.lse(A, b, B, d, x)


def test_a_residual_computed_from_x_passes_as_u():
    A, _, b = glm_problem(of_A=1e4, noise=1e-9)
    x = np.linalg.lstsq(A, b)[0]
    assert xq.verify.glm(A, np.eye(6), b, x, b - A @ x)


def test_normal_equations_fail():
    A, b, B, d = lse_problem(of_A=1e12, residual=0.0, shape=(7, 5, 1))
    x = np.linalg.solve(np.block([[A.T @ A, B.T], [B, 0]]), np.r_[A.T @ b, d])[:5]
    assert failed(xq.verify.lse(A, b, B, d, x)) == {"optimality"}


def test_dependent_constraints():
    problem = np.eye(3), np.array([1.0, 0, 0]), np.array([[1.0, 2, 3], [3, 6, 9]])
    from_dgglse = [2.511425390, 3.022850780, (6 - 2.511425390 - 2 * 3.022850780) / 3]
    assert failed(xq.verify.lse(*problem, [6, 18], from_dgglse)) == {"optimality"}
    assert xq.verify.lse(*problem, [6, 18], [19 / 14, 5 / 7, 15 / 14])
    for d in np.array([[6.0, 18], [6, 19]]):
        x = lapack.gglse(*problem, d)
        assert x is None or not xq.verify.lse(*problem, d, x)
    report = xq.verify.lse(*problem, [6, 19], [19 / 14, 5 / 7, 15 / 14])
    assert failed(report) == {"feasibility"}
    assert "contradict" in report.notes[0]
    assert xq.verify.lse(*problem, [6, math.nextafter(18, 19)], [19 / 14, 5 / 7, 15 / 14])


def test_answers_that_divide_by_a_rounding_error_fail():
    A, b = np.array([[1.0, 3], [2, 6], [3, 9]]), np.array([1.0, 0, 0])
    u = [13 / 14, -1 / 7, -3 / 14]
    assert xq.verify.glm(A, np.eye(3), b, [1 / 140, 3 / 140], u)
    assert xq.verify.glm(A, np.eye(3), b, [1 / 14 - 3000, 1000], u)
    assert failed(xq.verify.glm(A, np.eye(3), b, [3e15, -1e15], [0.0, 0, 0])) == {"free part"}
    found = lapack.ggglm(A, np.eye(3), b)
    assert found is None or not xq.verify.glm(A, np.eye(3), b, *found)
    assert failed(xq.verify.lse(A, b, [[1, 3]], [1], [3e15, -1e15])) == {"free part"}
    assert failed(xq.verify.lse(A * 2.0**-70, b, [[1, 3]], [1], [3e15, -1e15])) == {"free part"}


def test_a_large_problem_does_not_hide_a_small_error():
    rng = np.random.default_rng(0)
    A, B, x = (gaussian(rng, shape, np.float32) for shape in [(300, 40), (5, 40), 40])
    wrong = x + 2e-3 * length(x) * null_space(B)[:, 0]
    assert failed(xq.verify.lse(A, A @ x, B, B @ x, wrong)) == {"optimality"}


def test_each_constraint_is_held_to_its_own_size():
    problem = np.eye(3), [1, 1, 1], [[1, 0, 0], [0, 1e-200, 0]], [0, 0]
    assert xq.verify.lse(*problem, [0.0, 0, 1])
    assert failed(xq.verify.lse(*problem, [0.0, 1, 1])) == {"feasibility"}
    assert failed(xq.verify.lse(*problem, [0.0, 0, 2])) == {"optimality"}


def test_a_row_below_the_rounding_errors_is_ignored_only_by_the_normwise_standard():
    t = 2.0**-70
    answer = [[1], [t]], np.diag([1, t]), [1, 3 * t], [1.0], [0.0, 0.0]
    assert not xq.verify.glm(*answer)
    report = xq.verify.glm(*answer, standard="normwise")
    assert report
    assert contains(report.figures["forward error"], 0.5)
    assert "far from the solution" in report.notes[0]


@pytest.mark.parametrize("s", [2.0**1021, 2.0**-1070])
def test_extreme_scale(s):
    problem = s * np.eye(2), [s, 0], [[3 * s, 4 * s]], [s]
    assert xq.verify.lse(*problem, [0.76, -0.32])
    assert failed(xq.verify.lse(*problem, [-1.0, 1.0])) == {"optimality"}
    problem = [[3 * s], [4 * s]], s * np.eye(2), [s, 0]
    assert xq.verify.glm(*problem, [0.12], [0.64, -0.48])
    assert failed(xq.verify.glm(*problem, [0.0], [1.0, 0.0])) == {"optimality"}


def test_an_answer_that_underflows_passes():
    tiny = 2.0**-1070
    assert xq.verify.lse(np.eye(2), [tiny, 0], [[3, 4]], [tiny], [0.76 * tiny, -0.32 * tiny])
    assert xq.verify.glm([[3], [4]], np.eye(2), [tiny, 0], [tiny / 8], [0.64 * tiny, -0.48 * tiny])


@pytest.mark.parametrize(("over", "complex_"), [("exact", False), ("float64", True)])
def test_every_shape_and_rank(over, complex_):
    for n, m, p, q, k in sample(PAIRS, 16, 4 * complex_):
        F, G = pair(n, m, p, q, k, complex_)
        problem = F, G, F @ integers(m, 1, complex_) + G @ integers(p, 1, complex_)
        fit = xq.glm(*problem, over=over)
        report = xq.verify.glm(*problem, fit.x, fit.u)
        assert report
        assert report.figures["forward error of u"].high < 1e-12
        assert not p or not xq.verify.glm(*problem, fit.x, fit.u + np.ones((p, 1)))
        problem = G.T, integers(p, 1), F.T, F.T @ integers(n, 1)
        fit = xq.lse(*problem, over=over)
        assert xq.verify.lse(*problem, fit.x)
        assert not q + k or not xq.verify.lse(*problem, fit.x + np.arange(1.0, n + 1)[:, None])


def test_the_figures_are_what_they_say():
    A, b, B, d = lse_problem()
    B /= np.linalg.norm(B, axis=1)[:, None]
    truth = np.asarray(xq.lse(A, b, B, d).x)
    x = truth + 1e-3
    r, Z = b - A @ x, null_space(B)
    s = length(A) * length(x) + length(b)
    w = length(A) * length(r) + length(B) * length(np.linalg.pinv(B.T) @ A.T @ r)
    slope = length(np.linalg.pinv(np.vstack([s * A @ Z, w * Z])).T @ Z.T @ A.T @ r)
    miss = max(abs(d - B @ x) / (length(x) + abs(d)))
    # The second goes through Arb, since doubles cannot judge at that eps.
    for eps in (None, 1e-40):
        report = xq.verify.lse(A, b, B, d, x, eps=eps)
        found = {**report.checks, **report.figures}
        error = length(x - truth) / length(truth)
        for name, value in {
            "optimality": slope,
            "feasibility": miss,
            "forward error": error,
        }.items():
            assert (found[name].low, found[name].high) == pytest.approx((value, value), rel=1e-5)


def test_forward_errors_of_glm():
    A, B, b = glm_problem(complex, 1e6, 1e3)
    truth, (x, u) = xq.glm(A, B, b), lapack.ggglm(A, B, b)
    figures = xq.verify.glm(A, B, b, x, u).figures
    assert contains(figures["forward error"], length(truth.x - x) / length(truth.x))
    assert contains(figures["forward error of u"], length(truth.u - u) / length(b))
    for name in ("forward error", "forward error of u"):
        assert figures[name].high < figures[f"{name} allowed"].low < 1e-3


def test_the_allowed_errors_are_a_little_above_the_papers_bounds():
    unit = 4 * 2.0**-53
    A, b, B, d = lse_problem(of_A=1e3)
    B /= np.linalg.norm(B, axis=1)[:, None]
    fit = xq.lse(A, b, B, d, over="float64")
    bound = fit.error_bound(
        **dict(zip("EeFf", unit * np.array([*map(length, (A, b, B, d))]), strict=True))
    )
    pairs = [(bound.x, xq.verify.lse(A, b, B, d, fit.x).figures["forward error allowed"])]
    A, B, b = glm_problem(of_A=1e3)
    fit = xq.glm(A, B, b, over="float64")
    bound = fit.error_bound(E=unit * length(A), e=unit * length(b), F=unit * length(B))
    figures = xq.verify.glm(A, B, b, fit.x, fit.u).figures
    pairs += [(bound.x, figures["forward error allowed"])]
    pairs += [(bound.u, figures["forward error of u allowed"])]
    for sharp, shown in pairs:
        assert sharp <= shown.high <= 3 * sharp


def test_several_right_hand_sides_are_judged_one_by_one():
    A, b, B, d = lse_problem()
    x = lapack.gglse(A, b, B, d)
    sides = A, np.c_[b, b * 2.0**-80], B, np.c_[d, d * 2.0**-80]
    assert xq.verify.lse(*sides, np.c_[x, x * 2.0**-80])
    report = xq.verify.lse(*sides, np.c_[x, (x + null_space(B)[:, 0]) * 2.0**-80])
    assert failed(report) == {"optimality"}
    assert report.checks["optimality"].where == "column 1 of b"


def test_other_kinds_of_number():
    problem = lse_problem()
    x = xq.lse(*problem, over="mp:40").x
    assert xq.verify.lse(*problem, x).eps < 1e-40
    assert xq.verify.lse(*problem, x)
    with mpmath.workdps(40):
        assert not xq.verify.lse(*problem, mpmath.matrix(np.asarray(x).tolist()), eps=1e-40)
    box = [[arb(3, 1e-30), 4]]
    assert xq.verify.lse(np.eye(2), [1, 0], box, [1], [0.76, -0.32])
    assert not xq.verify.lse(np.eye(2), [1, 0], box, [1], [-1.0, 1.0])


def test_malformed_answers_fail():
    assert failed(xq.verify.lse(*lse_problem(), [np.nan] * 5)) == {"finite"}
    assert failed(xq.verify.glm(*glm_problem(), [1, 2], [1, 2])) == {"shape"}
