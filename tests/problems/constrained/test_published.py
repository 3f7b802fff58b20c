"""The examples of Anderson, Bai and Dongarra, NAG's LAPACK examples, and LAPACK's test shapes."""

import json
from decimal import Decimal

import numpy as np
import pytest
import sympy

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

LSE_IN = [(6, 0, 5), (0, 5, 5), (5, 5, 6), (8, 5, 8), (10, 8, 12), (30, 20, 40)]
GLM_IN = [(0, 9, 5), (5, 0, 5), (8, 15, 10), (15, 12, 25), (20, 15, 30), (40, 30, 40)]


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
