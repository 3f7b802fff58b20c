"""The factorizations of Anderson, Bai and Dongarra, and LAPACK's test shapes."""

import itertools

import numpy as np
import pytest

import exactqr as xq
from tests.problems.gqr.problems import everywhere
from tests.problems.gqr.published import (
    affordable,
    assert_printed,
    digits,
    from_signed_squares,
    signs,
)
from tests.support import assert_same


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
