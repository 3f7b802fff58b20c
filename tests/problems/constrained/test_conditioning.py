"""Condition numbers against their definitions, and bounds against exactly solved changes."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import exactqr as xq
from tests.problems.gqr.problems import (
    PAIRS,
    conditioned,
    everywhere,
    gaussian,
    glm_operators,
    integers,
    lse_operators,
    pair,
    sample,
)

STEP = 2.0**-70


def norm(M, order=2):
    M = np.asarray(M)
    return np.linalg.norm(M, order) if M.size else 0


def both_problems(F, G, over="exact"):
    """Each solver's result, its two matrices and their operators."""
    n, p = G.shape
    yield xq.glm(F, G, np.zeros(n), over=over), (F, G), glm_operators(F, G)
    A, B = G.conj().T, F.conj().T
    yield xq.lse(A, np.ones(p), B, np.zeros(len(B)), over=over), (A, B), lse_operators(A, B)


@pytest.mark.parametrize("complex_", [False, True])
def test_both_kinds_at_every_shape_and_rank(complex_):
    for shape in sample(PAIRS, 16, 5 * complex_):
        for fit, matrices, operators in both_problems(*pair(*shape, complex_)):
            kinds = fit.condition(), fit.condition(estimate=True)
            for M, K, ball, estimate in zip(matrices, operators, *kinds, strict=True):
                assert float(ball) == pytest.approx(norm(M) * norm(K), rel=1e-12)
                assert ball.rad() <= 1e-15 * float(ball)
                true = norm(M, np.inf) * norm(K, np.inf)
                assert true / 3 <= estimate <= true * (1 + 1e-9)


@everywhere
def test_in_every_arithmetic(over):
    fit = xq.lse([[1, 0], [0, 4]], [1, 1], [[0, 1]], [0], over=over)
    assert fit.condition().of_A.contains(4)
    assert tuple(fit.condition(estimate=True)) == pytest.approx((4, 1))


@pytest.mark.parametrize("over", ["exact", "mp:60", "ball:20"])
def test_a_condition_beyond_doubles(over):
    fit = xq.lse([[1, 0], [0, Fraction(1, 10**40)]], [1, 1], [[1, 0]], [0], over=over)
    proved, estimated = fit.condition(), fit.condition(estimate=True)
    assert proved.of_A.contains(10**40)
    assert proved.of_B.contains(1)
    assert (proved.proved, estimated.proved) == (True, False)
    assert estimated.of_A == pytest.approx(1e40)
    assert repr(pickle.loads(pickle.dumps(proved))) == repr(proved)


def test_ordinary_regression():
    A = integers(4, 2)
    kappa = xq.glm(A, np.eye(4), np.ones(4)).condition()
    assert float(kappa.of_A) == pytest.approx(np.linalg.cond(A))
    assert kappa.of_B.contains(1)
    assert xq.glm(np.eye(2), np.eye(2), [1, 1]).condition().of_B.is_zero()


def test_the_bounds_are_the_papers():
    rng = np.random.default_rng(0)
    A, b, B, d = (gaussian(rng, shape) for shape in [(5, 3), 5, (2, 3), 2])
    E, e, F, f = 1e-6, 2e-6, 3e-6, 5e-6
    fit, a, beta = xq.lse(A, b, B, d), norm(A), norm(B)
    (of_A, of_B), x = map(float, fit.condition()), norm(fit.x)
    expected = of_A * (E / a + e / (a * x)) + of_B * (F / beta + f / (beta * x))
    expected += of_A**2 * (E / a + of_B * F / beta) * norm(fit.residual) / (a * x)
    assert fit.error_bound(E=E, e=e, F=F, f=f).x == pytest.approx(expected, rel=1e-12)

    B = gaussian(rng, (5, 4))
    fit, beta = xq.glm(A, B, b), norm(B)
    (of_A, of_B), x, p = map(float, fit.condition()), norm(fit.x), norm(fit.multipliers)
    F1 = 2 * beta * F
    twelve = of_A * (E / a + e / (a * x))
    twelve += of_A * (of_A * E / a + F1 / beta**2) * beta**2 * p / (a * x)
    thirteen = (of_A * E / a * beta * p + of_B / beta * (E * x + e + F1 * p) + F * p) / norm(b)
    bound = fit.error_bound(E=E, e=e, F=F)
    assert (bound.x, bound.u) == pytest.approx((twelve, thirteen), rel=1e-12)
    assert bound.first_order
    assert repr(bound).startswith("To first order")


def worst_change(solve, inputs, place):
    """For each part of the answer, about the worst change of norm STEP to one input."""
    base, shape = solve(*inputs), inputs[place].shape

    def moved(change):
        changed = [xq.matrix(M) + change if i == place else M for i, M in enumerate(inputs)]
        return [np.asarray(new - old) for new, old in zip(solve(*changed), base, strict=True)]

    units = np.eye(math.prod(shape)).reshape(-1, *shape)
    for part, jacobian in enumerate(zip(*(moved(STEP * unit) for unit in units), strict=True)):
        direction = np.linalg.svd(np.array(jacobian).T / STEP)[2][0].conj().reshape(shape)
        yield norm(moved(STEP * direction / norm(direction))[part])


@pytest.mark.parametrize(("dtype", "cond"), sample([(float, 2), (complex, 1e4)], 2))
def test_the_bounds_hold_and_are_nearly_reached(dtype, cond):
    rng = np.random.default_rng(3)
    A, B = conditioned(rng, 4, 3, cond, dtype), conditioned(rng, 2, 3, cond, dtype)
    inputs = A, gaussian(rng, 4, dtype), B, gaussian(rng, 2, dtype)
    fit, ratios = xq.lse(*inputs), []
    for place, name in enumerate("EeFf"):
        (change,) = worst_change(lambda *data: [xq.lse(*data).x], inputs, place)
        ratios.append(change / norm(fit.x) / fit.error_bound(**{name: STEP}).x)
    assert ratios[1::2] == pytest.approx([1, 1])

    def solve(*data):
        found = xq.glm(*data)
        return found.x, found.u

    inputs = B.T, A.T, gaussian(rng, 3, dtype)
    fit = xq.glm(*inputs)
    for place, name in enumerate("EFe"):
        of_x, of_u = worst_change(solve, inputs, place)
        bound = fit.error_bound(**{name: STEP})
        ratios += [of_x / norm(fit.x) / bound.x, of_u / norm(inputs[2]) / bound.u]
    assert ratios[-2:] == pytest.approx([1, 1])
    assert max(ratios) <= 1 + 1e-9


def test_one_bound_for_each_right_hand_side():
    fit = xq.lse(np.eye(2), [[2, 4, 0], [0, 0, 0]], [[0, 1]], [[0, 0, 0]])
    assert fit.error_bound(e=1).x == pytest.approx((1 / 2, 1 / 4, math.inf))
    assert fit.error_bound().x == (0, 0, 0)


@pytest.mark.parametrize("s", [2.0**1021, 2.0**-1070])
def test_extreme_scale(s):
    def figures(s):
        fit = xq.lse(s * np.eye(2), [s, 0], [[3 * s, 4 * s]], [s], over="float64")
        kappas = *fit.condition(), *fit.condition(estimate=True)
        return [*map(float, kappas), fit.error_bound(E=s, F=s).x]

    assert figures(s) == pytest.approx(figures(1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xq.lse([[1]], [1], [[1], [2]], [1, 2]).error_bound(E=1), "redundant"),
        (lambda: xq.lse([[1, 0]], [1], [[1, 0]], [1]).error_bound(E=1), "unique x"),
        (lambda: xq.glm([[1, 1]], [[1]], [1]).error_bound(E=1), "independent columns"),
        (lambda: xq.glm([[1], [0]], [[1], [0]], [1, 0]).error_bound(E=1), "independent rows"),
        (lambda: xq.glm([[1]], [[1]], [1]).error_bound(E=-1), "E is -1"),
        (lambda: xq.glm([[1]], [[1]], [1]).condition(estimate="yes"), "estimate is"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(xq.InputError, match=message):
        call()


def test_symbolic_problems_need_values_first():
    t = sympy.Symbol("t", real=True)
    fit = xq.lse([[1, 0], [0, t]], [1, 1], [[1, 1]], [1])
    assert sympy.simplify(fit.x[1] - t / (1 + t**2)) == 0
    with pytest.raises(xq.InputError, match="subs"):
        fit.condition()
    direct = xq.lse([[1, 0], [0, 2]], [1, 1], [[1, 1]], [1])
    assert fit.subs({t: 2}).condition().of_A.overlaps(direct.condition().of_A)
