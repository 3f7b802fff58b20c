"""Entrywise bounds must enclose what Fractions give, at any scale."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given as for_all, strategies as st

import exactqr as xq
from exactqr._bounds.equilibration import Equilibration
from exactqr._bounds.expression import given
from exactqr._bounds.figure import FINE_FLOATS, FLOATS, Bounds, Effort
from exactqr._bounds.sizes import Sizes

NUMBERS = st.builds(
    lambda top, bottom, power: Fraction(top, bottom) * Fraction(2) ** power,
    st.integers(0, 10**30),
    st.integers(1, 10**30),
    st.sampled_from([0, 0, 1, -40, 5000, -5000]),
)
OPERATIONS = [
    (operator.add, operator.add),
    (operator.mul, operator.mul),
    (operator.sub, lambda x, y: max(x - y, 0)),
    (operator.truediv, lambda x, y: x / y if y else np.inf if x else 0),
    (Sizes.at_least, max),
]


def sized(value):
    return Sizes.of(Bounds.exactly(value))


@pytest.mark.parametrize(("ours", "exact"), OPERATIONS)
@for_all(NUMBERS, NUMBERS)
def test_each_operation_encloses_its_value(ours, exact, x, y):
    found = ours(sized(x), sized(y)).worst()
    assert found.low <= exact(x, y) <= found.high
    if ours is not operator.sub:
        assert found.low == np.inf or found.agree_to(7)


@pytest.mark.parametrize("gap", [20, 45, 52, 60, 200])
def test_a_difference_that_cancels_is_still_enclosed(gap):
    x, difference = Fraction(10**40, 3), Fraction(10**40, 2**gap)
    found = (sized(x + difference) - sized(x)).worst()
    assert found.low <= difference <= found.high


@pytest.mark.usefixtures("floats_at_any_size")
@pytest.mark.parametrize("effort", [FLOATS, FINE_FLOATS, Effort("balls", 200), Effort("exact", 64)])
@pytest.mark.parametrize("unit", [1, 1j])
def test_the_entries_of_a_scaled_formula_are_enclosed(effort, unit):
    A, B = np.random.default_rng(0).standard_normal((2, 3, 3))
    rows, columns = np.array([-60, 0, 70]), np.array([2000, -3000, 1])
    formula = (given(A * unit) @ given(B) - given(A @ B * unit)).scaled(rows=rows, columns=columns)
    sizes, exact = formula.sizes(effort), xq.matrix(A) @ B - A @ B
    for i, j in np.ndindex(3, 3):
        value = abs(Fraction(exact[i, j].p, exact[i, j].q)) * Fraction(2) ** int(
            rows[i] + columns[j]
        )
        found = Sizes(sizes.low[i, j], sizes.high[i, j]).worst()
        assert found.low <= value <= found.high and found.agree_to(2)


def test_the_invariant_envelope_follows_any_change_of_units():
    A = np.array([[3.0, 5, 0], [1, 0, 2], [0, 7, 1], [2, 1, 4]])
    rows, columns = np.array([50, 0, -20, 3]), np.array([-30, 40, 0])
    plain, scaled = (
        Equilibration(given(M)).invariant for M in (A, np.ldexp(A, rows[:, None] + columns))
    )
    moved = np.add.outer(*scaled) - np.add.outer(*plain) - np.add.outer(rows, columns)
    assert np.abs(moved).max() <= 2
