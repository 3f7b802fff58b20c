"""Bounds on singular values from doubles hold even where doubles see no error at all."""

from fractions import Fraction

import numpy as np

import exactqr as xq
from exactqr._arithmetic.ball import float_spectrum
from exactqr._kernels.binary import to_fraction


def assert_encloses_the_length(column):
    (low,), (high,), _ = float_spectrum.rough_spectrum(xq.matrix([[x] for x in column])._block)
    low, high = (to_fraction(bound.fmpq()) for bound in (low, high))
    assert low**2 <= sum(Fraction(x) ** 2 for x in column) <= high**2 < low**2 * (1 + 1e-14)


def test_an_entry_that_is_no_double():
    assert_encloses_the_length([1 + Fraction(1, 2**60)])


def test_the_rounding_of_the_scaled_vectors(monkeypatch):
    # u has length 1 to within 2⁻⁶⁶, and the column is u·s rounded, so its residual reads zero.
    t = 2.0**-20
    u, s = np.array([[1 - t * t / 2], [t]]), np.array([2 / 3])
    monkeypatch.setattr(float_spectrum, "_svd", lambda *_: (u, s, np.ones((1, 1))))
    assert_encloses_the_length((u * s)[:, 0].tolist())
