"""The examples of Anderson, Bai and Dongarra, NAG's LAPACK examples, and LAPACK's test shapes."""

import itertools
import json
from decimal import Decimal
from functools import cache

import numpy as np
import pytest
import sympy

import exactqr as xq
from tests.problems.gqr.problems import EXHAUSTIVE, everywhere
from tests.support import assert_same

LSE_IN = [(6, 0, 5), (0, 5, 5), (5, 5, 6), (8, 5, 8), (10, 8, 12), (30, 20, 40)]
GLM_IN = [(0, 9, 5), (5, 0, 5), (8, 15, 10), (15, 12, 25), (20, 15, 30), (40, 30, 40)]


@pytest.fixture(scope="module")
def examples(shared):
    cases = json.loads((shared / "papers" / "examples.json").read_text())
    return {case["name"]: case for case in cases}


def from_signed_squares(rows):
    return signed_roots(tuple(map(tuple, rows)))


@cache
def signed_roots(rows):
    squares = sympy.Matrix(rows).applyfunc(sympy.Rational)
    return xq.matrix(squares.applyfunc(lambda s: sympy.sign(s) * sympy.sqrt(abs(s))))


def signs(ours, theirs):
    """The diagonal matrix of ±1 that turns the columns of ours towards theirs."""
    return np.diag(np.sign((np.asarray(ours) * np.asarray(theirs)).sum(axis=0)))


def assert_printed(ours, printed):
    assert np.abs(np.asarray(ours) - printed).max() < 0.51e-4


@everywhere
@pytest.mark.parametrize("name", ["GQR, n > p", "GQR, n < p", "Pivoted GQR, n > p, p <= n-q"])
def test_factors_that_are_unique_but_for_signs(examples, name, over):
    case, pivot = examples[name], name.startswith("Pivoted")
    exact, printed = case["exact"], case["printed"]
    Q, R, V, S = xq.gqr(*case["inputs"].values(), pivot=pivot, over=over)
    true = {x: from_signed_squares(exact.get(f"{x}_signed_square", exact.get(x))) for x in "QRVS"}
    left, right = signs(Q, true["Q"]), signs(V, true["V"])
    ours = {"Q": Q @ left, "R": left @ R, "V": V @ right, "S": left @ S @ right}
    for letter in "QRVS":
        assert_same(ours[letter], true[letter], over)
    # The printed V is transposed, and the last columns of the pivoted Q are another example's.
    good = slice(2 if pivot else 4)
    assert_printed(ours["Q"][:, good], np.array(printed["Q"])[:, good])
    assert_printed(ours["V"].T, printed["V"])
    assert_printed(ours["R"], printed["R"])
    assert_printed(ours["S"], printed["S"])


@everywhere
@pytest.mark.parametrize("shape", ["n <= p", "n > p, p <= n-q", "n > p, p > n-q"])
def test_invariants_of_the_pivoted_examples(examples, shape, over):
    case = examples[f"Pivoted GQR, {shape}"]
    exact, result = case["exact"], xq.gqr(*case["inputs"].values(), pivot=True, over=over)
    assert (result.q, result.k) == (int(exact["rank_A"]), int(exact["rank_S22"]))
    assert xq.matrix(exact["P"]) == np.eye(3)[:, list(result.perm)]
    Q1 = from_signed_squares(exact["Q_columns_1_2_signed_square"])
    turn = signs(result.Q[:, :2], Q1)
    assert_same(result.Q[:, :2] @ turn, Q1, over)
    assert_same(turn @ result.R[:2], from_signed_squares(exact["R_signed_square"])[:2], over)
    assert_printed(turn @ result.R[:2], case["printed"]["R"][:2])
    S22 = result.S22
    determinant = S22[:1, :1] @ S22[1:, 1:]
    assert_same(determinant @ determinant, xq.matrix([[exact["det_S22_squared"]]]), over)
    squares = S22[:1] @ S22[:1].T + S22[1:] @ S22[1:].T
    assert_same(squares, xq.matrix([[exact["frobenius_S22_squared"]]]), over)
    if "V2_V2T" in exact:
        V2, S11 = result.V[:, -2:], turn @ result.S11
        assert_same(V2 @ V2.T, xq.matrix(exact["V2_V2T"]), over)
        assert_same(S11 @ S11.T, from_signed_squares(exact["S11_S11T_signed_square"]), over)


@everywhere
def test_the_lse_example(examples, over):
    inputs, printed, exact = (examples["LSE"][key] for key in ("inputs", "printed", "exact"))
    fit = xq.lse(**inputs, over=over)
    assert_same(fit.x[:, 0], xq.matrix(exact["x"]), over)
    assert_same(fit.residual.T @ fit.residual, xq.matrix([[exact["residual_norm_squared"]]]), over)
    assert_printed(fit.residual_norm, printed["residual_norm"])
    _, R, _, S = xq.grq(np.transpose(inputs["A"]), np.transpose(inputs["B"]), over=over)
    last = from_signed_squares(exact["R_last_column_signed_square"])
    assert_same(-S, from_signed_squares(exact["S_signed_square"]), over)
    assert_printed(-S, printed["S"])
    left = signs(R[:, 3:].T, last.T)
    assert left[0, 0] == left[1, 1]
    assert_same(left @ R[:, 3:], last, over)
    assert_same(left @ R @ R.T @ left, from_signed_squares(exact["R_RT_signed_square"]), over)


@everywhere
def test_the_glm_example(examples, over):
    inputs, printed, exact = (examples["GLM"][key] for key in ("inputs", "printed", "exact"))
    fit = xq.glm(**inputs, over=over)
    x, u = fit.x[:, 0], fit.u[:, 0]
    assert_same(u, xq.matrix(exact["u"]), over)
    assert_same(x, xq.matrix(exact["x_minimum_norm"]), over)
    assert_printed(u, printed["u_computed"])
    assert not fit.unique
    # The paper's x is another solution, and so differs by a free direction.
    difference = xq.matrix(exact["x_basic"]) - x
    assert_same(fit.free @ (fit.free.T @ difference), difference, over)


def test_the_misprint_in_the_glm_example_is_caught(examples):
    inputs, printed, exact = (examples["GLM"][key] for key in ("inputs", "printed", "exact"))
    assert xq.verify.glm(**inputs, x=exact["x_basic"], u=exact["u"])
    assert not xq.verify.glm(**inputs, x=printed["x_exact"], u=exact["u"])


@everywhere
@pytest.mark.parametrize("routine", ["gglse", "ggrqf", "ggglm", "ggqrf"])
@pytest.mark.parametrize("field", "dz")
def test_lapack_examples(shared, field, routine, over):
    cases = json.loads((shared / "data" / "lapack-examples" / "cases.json").read_text())
    (case,) = [case for case in cases if case["name"] == field + routine]
    A, B, d = (case["inputs"][name] for name in "ABd")
    if "c" in case["inputs"]:
        fit = xq.lse(A, case["inputs"]["c"], B, d, over=over)
        found, name, rest = {"x": fit.x}, "residual_norm", fit.residual
    else:
        fit = xq.glm(A, B, d, over=over)
        found, name, rest = {"x": fit.x, "y": fit.u}, "y_norm", fit.u
    for key, ours in found.items():
        entries = case["check"][key]
        if field == "z":
            entries = [sympy.Rational(z["re"]) + sympy.I * sympy.Rational(z["im"]) for z in entries]
        assert_same(ours[:, 0], xq.matrix(entries), over)
    published = np.array([complex(text) for text in case["published"]["x"]])
    assert np.abs(np.asarray(fit.x)[:, 0] - published).max() < 0.9e-4
    assert Decimal(f"{np.linalg.norm(np.asarray(rest)):.2e}") == Decimal(case["published"][name])


def digits(rng, *shape):
    return rng.integers(-9, 10, shape).astype(float)


def affordable(shapes, over):
    """Floats take all of LAPACK's shapes. The others leave the large ones to an exhaustive run."""
    if EXHAUSTIVE or over in ("float64", "float32"):
        return shapes
    return [shape for shape in shapes if max(shape) <= (12 if over == "exact" else 6)]


@everywhere
def test_the_shapes_of_gqr_in(over):
    rng = np.random.default_rng(0)
    for m, p, n in affordable(itertools.product([0, 3, 10], [0, 5, 20], [0, 3, 30]), over):
        A, B = digits(rng, n, m), digits(rng, n, p)
        Q, R, V, S = map(np.asarray, xq.gqr(A, B, over=over))
        P, L, Z, T = map(np.asarray, xq.grq(A.T, B.T, shared="columns", over=over))
        for ours, true in [(Q @ R, A), (Q @ S @ V.T, B), (L @ P, A.T), (Z @ T @ P, B.T)]:
            assert_same(ours, true, "float32" if over == "float32" else "float64")
        for U in (Q, V, P, Z):
            assert_same(U.T @ U, np.eye(len(U)), "float32" if over == "float32" else "float64")
        for triangle, offset in [(R, 0), (S, p - n), (L, n - m), (T, 0)]:
            assert not np.tril(triangle, offset - 1).any()


@everywhere
def test_the_shapes_of_lse_in_and_glm_in(over):
    rng = np.random.default_rng(0)
    for m, p, n in affordable(LSE_IN, over):
        A, b, B, d = digits(rng, m, n), digits(rng, m), digits(rng, p, n), digits(rng, p)
        system = np.block([[A.T @ A, B.T], [B, np.zeros((p, p))]])
        expected = xq.lstsq(system, np.r_[A.T @ b, d]).x[:n]
        assert_same(xq.lse(A, b, B, d, over=over).x, expected, over)
    for m, p, n in affordable(GLM_IN, over):
        A, B, b = digits(rng, n, m), digits(rng, n, p), digits(rng, n)
        system = np.block([[B @ B.T, A], [A.T, np.zeros((m, m))]])
        expected, fit = xq.lstsq(system, np.r_[b, np.zeros(m)]).x, xq.glm(A, B, b, over=over)
        assert_same(fit.x, expected[n:], over)
        assert_same(fit.u, B.T @ expected[:n], over)
