"""Zeros and invertibility, against transfer functions and SLICOT's examples."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings, strategies as st

import exactqr as xq
from tests.problems.pencils.pencils import assert_blocks
from tests.support import ARITHMETICS, small_matrices

#: (λ + 1)²/λ⁴
SYSTEM = np.eye(4, k=1), np.eye(4)[:, 3:], np.array([[1, 2, 1, 0]]), np.zeros((1, 1))


@pytest.mark.parametrize("factor", [1, 2j])
@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_every_arithmetic(over, factor):
    A, B, C, D = SYSTEM
    result = xq.system_structure(A, B * factor, C, D, over=over)
    assert_blocks(result.finite_blocks, {-1: (2,)})
    assert (result.infinite_zero_orders, result.normal_rank, result.transfer_rank) == ((2,), 5, 1)
    assert result.left_invertible and result.right_invertible


@settings(max_examples=15)
@given(st.data(), st.integers(0, 3), st.integers(0, 2), st.integers(0, 2))
def test_invertibility_is_the_rank_of_the_transfer_function(data, states, inputs, outputs):
    shapes = [(states, states), (states, inputs), (outputs, states), (outputs, inputs)]
    A, B, C, D = (data.draw(small_matrices(*shape)) for shape in shapes)
    G = C @ np.linalg.solve((0.37 + 1.61j) * np.eye(states) - A, B) + D
    rank = np.linalg.matrix_rank(G, tol=1e-10) if G.size else 0
    result = xq.system_structure(A, B, C, D)
    assert result.transfer_rank == rank == result.normal_rank - states
    assert (result.left_invertible, result.right_invertible) == (rank == inputs, rank == outputs)


def slicot(shared, name, shapes):
    lines = (shared / "data" / "structure" / name).read_text().splitlines()
    numbers = iter(map(sympy.Rational, " ".join(lines[2:]).split()))
    return [[[next(numbers) for _ in range(n)] for _ in range(m)] for m, n in shapes]


@pytest.mark.parametrize("over", ["exact", "float64"])
def test_slicot_examples(shared, over):
    system = slicot(shared, "AB08ND.dat", [(6, 6), (6, 2), (3, 6), (3, 2)])
    result = xq.system_structure(*system, over=over)
    assert_blocks(result.finite_blocks, {-1: (1,), 2: (1,)})
    assert (result.infinite_zero_orders, result.left_indices) == ((1, 1), (2,))
    assert result.left_invertible and not result.right_invertible

    A, E, B, C, D = slicot(shared, "AG08BD.dat", [(9, 9), (9, 9), (9, 3), (3, 9), (3, 3)])
    result = xq.system_structure(A, B, C, D, E=E, over=over)
    assert_blocks(result.finite_blocks, {1: (1,)})
    assert (result.infinite_zero_orders, result.normal_rank) == ((2,), 11)
    assert (result.right_indices, result.left_indices) == ((2,), (1,))


def test_compare():
    assert xq.compare(xq.system_structure, *SYSTEM).agree
    assert not xq.compare(xq.system_structure, *SYSTEM[:3], [[1e-9]], over="float32").agree


def test_bad_input():
    A, B, C, D = SYSTEM
    with pytest.raises(xq.InputError, match="B is 1×4, but it must be 4×4"):
        xq.system_structure(A, B.T, C, D)
    with pytest.raises(xq.InputError, match="D is 2×2"):
        xq.system_structure(A, B, C, np.eye(2))
    with pytest.raises(xq.InputError, match="no transfer function"):
        xq.system_structure(A, B, C, D, E=A)
