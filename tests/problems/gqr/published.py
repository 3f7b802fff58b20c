"""Reading the examples of Anderson, Bai and Dongarra, and drawing data for LAPACK's shapes."""

from functools import cache

import numpy as np
import sympy

import exactqr as xq
from tests.problems.gqr.problems import EXHAUSTIVE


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


def digits(rng, *shape):
    return rng.integers(-9, 10, shape).astype(float)


def affordable(shapes, over):
    """Floats take all of LAPACK's shapes. The others leave the large ones to an exhaustive run."""
    if EXHAUSTIVE or over in ("float64", "float32"):
        return shapes
    return [shape for shape in shapes if max(shape) <= (12 if over == "exact" else 6)]
