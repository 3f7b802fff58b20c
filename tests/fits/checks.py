"""Checks of fits that share no code with the solver: plain fractions, and SciPy's linprog."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.optimize import linprog

import exactqr as xq

each_norm = pytest.mark.parametrize("norm", [1, math.inf])


@st.composite
def tied_matrices(draw, largest=6, least_columns=0):
    """Few distinct entries, so that ties are common, and some that no double holds."""
    shape = draw(st.integers(0, largest + 1)), draw(st.integers(least_columns, largest))
    values = [0, 0, 1, 1, -1, 2, Fraction(-1, 3)]
    values += [10**400, Fraction(1, 10**400)] if draw(st.integers(0, 4)) == 4 else []
    count = math.prod(shape)
    entries = draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))
    return np.array(entries, dtype=object).reshape(shape)


def weights(rows):
    entries = st.sampled_from([1, 2, Fraction(1, 3)])
    return st.none() | st.lists(entries, min_size=rows, max_size=rows)


def fractions(data):
    matrix = xq.matrix(data)
    entries = [Fraction(int(x.p), int(x.q)) for x in matrix.to_sympy()]
    return np.array(entries, dtype=object).reshape(matrix.shape)


def size(vector, norm):
    return sum(map(abs, vector)) if norm == 1 else max(map(abs, vector), default=0)


def dual_size(vector, norm):
    return size(vector, math.inf if norm == 1 else 1)


def check_fit(A, b, fit, norm, weights=None):
    """Weak duality: the certificate's lower bound meets the residual's norm."""
    A, b, x, y = map(fractions, (A, b, fit.x, fit.certificate))
    weights = Fraction(1) if weights is None else fractions(weights)
    residual = b - A @ x
    assert np.array_equal(residual, fractions(fit.residual))
    assert not (A.T @ y).any()
    assert dual_size(y / weights, norm) <= 1
    assert y @ b == size(residual * weights, norm) == fit.residual_norm


def check_factors(A, result, norm, weights=None):
    A, Q, R, Y = map(fractions, (A, result.Q, result.R, result.certificate))
    weights = Fraction(1) if weights is None else fractions(weights)
    assert np.array_equal(Q @ R, A[:, list(result.perm)])
    assert all(size(q * weights, norm) == 1 for q in Q.T)
    assert all(dual_size(y / weights, norm) <= 1 for y in Y.T)
    assert np.array_equal(np.tril(Y.T @ Q), np.eye(result.rank))
    starts = [np.flatnonzero(row)[0] for row in R]
    assert starts == sorted(set(starts))
    assert all(row[start] > 0 for row, start in zip(R, starts, strict=True))


def check_enclosed(balls, values, radius):
    """Each ball holds its value, and is narrower than `radius`."""
    values = fractions(values).ravel()
    for ball, value in zip(balls.to_flint().entries(), values, strict=True):
        centre, spread = (_binary(part) for part in (ball.mid(), ball.rad()))
        assert abs(value - centre) <= spread < radius


def _binary(number):
    mantissa, exponent = map(int, number.man_exp())
    return mantissa * Fraction(2) ** exponent


def primal(A, b, norm):
    """The costs, rows and right side of the linear program in (x, t) with |b − A x| ≤ t."""
    A, b = np.asarray(A, dtype=float), np.asarray(b, dtype=float)
    slack = np.eye(len(A)) if norm == 1 else np.ones((len(A), 1))
    costs = np.concatenate([np.zeros(A.shape[1]), np.ones(slack.shape[1])])
    return costs, np.block([[A, -slack], [-A, -slack]]), np.concatenate([b, -b])


def highs_fit(A, b, norm):
    return linprog(*primal(A, b, norm), bounds=(None, None)).x[: np.shape(A)[1]]


def least_over_optima(A, b, norm, minimum, direction):
    """min direction·r over all residuals r whose norm is the minimum."""
    costs, rows, right = primal(A, b, norm)
    objective = np.zeros(len(costs))
    objective[: A.shape[1]] = -direction @ A
    found = linprog(objective, [*rows, costs], [*right, minimum + 1e-11], bounds=(None, None))
    return found.fun + direction @ b


def highs_qr(A, norm):
    """Atcheson's algorithm in doubles, for full column rank."""
    Q, R = np.zeros(A.shape), np.zeros((A.shape[1], A.shape[1]))
    for j, column in enumerate(A.T):
        R[:j, j] = highs_fit(Q[:, :j], column, norm) if j else []
        residual = column - Q[:, :j] @ R[:j, j]
        R[j, j] = np.linalg.norm(residual, norm)
        Q[:, j] = residual / R[j, j]
    return Q, R


def hilbert(rows, columns):
    return [[Fraction(1, i + j + 1) for j in range(columns)] for i in range(rows)]


def worst_l1(order, last):
    """[a e₁ … eₘ₋₁] with a = (2ᵐ⁻², …, 2, 1, last)."""
    first = [2**power for power in range(order - 2, -1, -1)] + [last]
    return np.column_stack([first, np.eye(order, order - 1, dtype=int)])


def worst_minimax(order, below):
    """Ones on the diagonal, −1 above it."""
    return [[1 if i == j else -1 if i < j else below for j in range(order)] for i in range(order)]
