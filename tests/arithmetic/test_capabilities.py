"""What each arithmetic and each block declares, against what it does."""

from decimal import Decimal
from fractions import Fraction

import pytest
from flint import arb

import exactqr as xq
from exactqr._arithmetic.choose import arithmetic_named

DECIMALS = xq.Scalars(Decimal, Decimal.sqrt, Decimal("5e-28"))
EVERY = ["exact", "symbolic", "ball:20", "float32", "float64", "mp:20", DECIMALS]


@pytest.mark.parametrize("tol", [None, Fraction(1, 1000)])
@pytest.mark.parametrize("over", EVERY, ids=str)
def test_a_tiny_distance_counts_just_where_only_zero_is_zero(over, tol):
    arithmetic, A = arithmetic_named(over, tol), xq.matrix([[1, 1], [1, 1 + Fraction(1, 10**35)]])
    rank = arithmetic.run(type(arithmetic).rank, [A._block])
    assert rank == (2 if arithmetic.exact_zeros else 1)


@pytest.mark.parametrize("over", EVERY, ids=str)
def test_a_third_is_rounded_within_the_declared_roundoff(over):
    arithmetic = arithmetic_named(over)
    held = arithmetic.convert(xq.matrix([["1/3"]])._block).to_sympy()[0, 0]
    error = abs(3 * Fraction(held.p, held.q) - 1)
    assert bool(error) == bool(arithmetic.kept_bits)
    assert error <= (arithmetic.unit_roundoff or 0)


def test_a_block_with_radii_has_an_exact_midpoint():
    balls, exact = (xq.matrix([[x, 2]])._block for x in (arb(1, 0.25), 1))
    assert balls.has_input_radii and balls.proved_digits == 30
    assert not exact.has_input_radii and exact.proved_digits is None
    assert balls.midpoint().equals(exact) and exact.midpoint() is exact
