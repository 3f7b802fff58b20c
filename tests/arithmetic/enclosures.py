"""What the tests of balls share."""

from fractions import Fraction

import numpy as np
from flint import acb, arb, ctx

import exactqr as xq


def hilbert(order):
    return [[Fraction(1, i + j + 1) for j in range(order)] for i in range(order)]


def box(centre, radius):
    """Every entry of `centre`, with this radius on each of its parts."""

    def ball(x):
        real = arb(x.real, radius)
        return acb(real, arb(x.imag, radius)) if isinstance(x, complex) else real

    return [[ball(x) for x in row] for row in np.asarray(centre).tolist()]


def assert_encloses(balls, exact, digits=None):
    """The exact entries lie in the balls, which have `digits` digits of their column's norm."""
    assert balls.shape == exact.shape
    found = balls.to_flint()
    with ctx.workdps(600):
        truth = type(found)(xq.matrix(exact).to_flint(dps=600))
        assert found.overlaps(truth)
        if digits is None:
            return
        for column, true in zip(
            found.transpose().tolist(), truth.transpose().tolist(), strict=True
        ):
            norm = sum((abs(x) * abs(x) for x in true), arb(0)).sqrt()
            assert all(x.rad() <= norm / 10**digits for x in column)
