"""Number types of the user's own, and LAPACK against the plain kernel."""

import math
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest

import exactqr as xq
from tests.support import of_rank

EIGHT_BITS = mpmath.mp.clone()
EIGHT_BITS.prec = 8


def eight_bits(value):
    return EIGHT_BITS.mpf(value.numerator) / value.denominator


@pytest.mark.parametrize(
    "scalars",
    [
        xq.Scalars(eight_bits, EIGHT_BITS.sqrt, 2**-8),
        xq.Scalars(gmpy2.mpfr, gmpy2.sqrt, 2**-53),
        xq.Scalars(np.float32, np.sqrt, 2**-24),
    ],
    ids=str,
)
@pytest.mark.parametrize("complex_", [False, True])
def test_the_error_is_that_of_the_type(scalars, complex_):
    A = of_rank(6, 3, 3, complex_=complex_)
    Q, R = xq.qr(A, over=scalars)
    assert type(Q[0, 0][0] if complex_ else Q[0, 0]) is type(scalars.convert(1))
    assert 0 < np.abs(np.asarray(Q - xq.matrix(xq.qr(A, over="mp:40").Q))).max() < 60 * scalars.eps
    assert np.abs(np.asarray(Q @ R - A)).max() < 30 * scalars.eps * np.abs(A).max()


@pytest.mark.parametrize("pivot", [False, True])
@pytest.mark.parametrize("shape", [(70, 66), (9, 14)])
def test_lapack_agrees_with_the_plain_kernel(pivot, shape):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    plain = xq.qr(A, pivot=pivot, over=xq.Scalars(float, math.sqrt, 2**-53))
    fast = xq.qr(A, pivot=pivot, over="float64")
    assert fast.perm == plain.perm
    np.testing.assert_allclose(np.asarray(fast.R), np.asarray(plain.R), atol=1e-11)
    np.testing.assert_allclose(np.asarray(fast.Q), np.asarray(plain.Q), atol=1e-11)


@pytest.mark.parametrize("eps", [0, 1, Fraction(-1, 2), math.nan, "small"])
def test_a_bad_eps(eps):
    with pytest.raises(xq.InputError):
        xq.Scalars(float, math.sqrt, eps)
