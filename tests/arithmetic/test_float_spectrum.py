"""Bounds on singular values from doubles hold even where doubles see no error at all."""

from fractions import Fraction

import numpy as np
import pytest

import exactqr as xq
from exactqr._arithmetic.ball import float_spectrum
from exactqr._kernels.binary import to_fraction


@pytest.mark.parametrize("beyond_doubles", [0, Fraction(7, 2**57), Fraction(-7, 2**57)])
def test_roundings_that_leave_no_residual(monkeypatch, beyond_doubles):
    # u has length 1 to within 2⁻⁸², and u·s rounds by half a unit in the last place. The column
    # rounds to that same double, from as far again.
    t = 2.0**-20
    u, s = np.array([[1 - t * t / 2], [t]]), np.array([0.5 + 2.0**-13])
    monkeypatch.setattr(float_spectrum, "_svd", lambda *_: (u, s, np.ones((1, 1))))
    first, second = map(Fraction, (u * s)[:, 0])
    column = xq.matrix([[first + beyond_doubles], [second]])
    (low,), (high,), _ = float_spectrum.rough_spectrum(column._block)
    low, high = (to_fraction(bound.fmpq()) for bound in (low, high))
    assert low**2 <= (first + beyond_doubles) ** 2 + second**2 <= high**2 < low**2 * (1 + 1e-14)
