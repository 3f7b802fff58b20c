"""Small problems on rank, QR and least squares that other libraries get wrong."""

import numpy as np
import pytest
import sympy

import exactqr as xq
from tests.support import ARITHMETICS, assert_same

everywhere = pytest.mark.parametrize("over", ARITHMETICS, ids=str)


@pytest.mark.parametrize("over", ["exact", "float64"])
@pytest.mark.parametrize("padding", [0, 2, 500])
def test_zero_rows_do_not_change_the_rank(padding, over):
    assert xq.rank(np.vstack([np.diag([1, 2.0**-50]), np.zeros((padding, 2))]), over=over) == 2


def test_a_determinant_of_one_among_large_entries():
    assert xq.rank([[10**8 + 1, 10**8], [10**8, 10**8 - 1]]) == 2


@everywhere
def test_overflow_is_not_rank_zero(over):
    assert xq.rank(1.5e308 * np.array([[1, 1], [1, -1]]), over=over) == 2
    with pytest.raises(xq.InputError, match=r"A\[0, 0\].*inf"):
        xq.rank([[np.inf, 0], [0, 1]], over=over)


def test_pivot_ties():
    result = xq.qr([[1, 1, 0], [1, 0, 1], [0, 1, 1]], pivot=True)
    assert result.perm == (0, 1, 2)
    assert [str(result.R[k, k] ** 2) for k in range(3)] == ["2", "3/2", "4/3"]


@everywhere
def test_rank_is_not_read_off_an_unpivoted_diagonal(over):
    assert xq.qr([[0, 1], [0, 0]], over=over).rank == 1


def test_decimal_or_binary():
    doubles, decimals = [[0.1, 0.3], [0.7, 2.1]], [["0.1", "0.3"], ["0.7", "2.1"]]
    assert xq.rank(doubles) == xq.rank(xq.matrix(decimals, floats="binary")) == 2
    assert xq.rank(decimals) == xq.rank(xq.matrix(doubles, floats="decimal")) == 1


@pytest.mark.parametrize("one", [1, 1.0])
def test_large_integers_are_not_rounded(one):
    result = xq.qr([[one, 10**17 + 1], [one, 10**17]])
    assert (result.rank, result.R[1, 1]) == (2, sympy.sqrt(2) / 2)


@everywhere
def test_wide(over):
    R = xq.matrix([[5, "3/5", 2], [0, "4/5", 1]])
    assert_same(xq.qr([[3, 1, 2], [4, 0, 1]], over=over).R, R, over)
    Q, R = xq.qr([[0, 1]], over=over)
    assert_same(Q, [[1]], over)
    assert_same(R, [[0, 1]], over)
    assert_same(xq.lstsq([[1, 2, 2]], [9], over=over).x, [1, 2, 2], over)


@everywhere
def test_empty(over):
    for rows, columns in [(0, 2), (2, 0)]:
        result = xq.qr(np.zeros((rows, columns)), mode="complete", over=over)
        assert (result.rank, result.R.shape) == (0, (rows, columns))
        assert_same(result.Q, np.eye(rows), over)


@everywhere
def test_conjugation(over):
    assert_same(xq.lstsq([[1j]], [1], over=over).x, [-1j], over)


@everywhere
def test_dependent_columns(over):
    fit = xq.lstsq([[1, 3], [2, 6], [2, 6]], [1, 1, 0], over=over)
    assert_same(fit.x, xq.matrix(["1/30", "1/10"]), over)
    assert not fit.unique


@everywhere
@pytest.mark.parametrize("scale", [2.0**-1070, 1, 2.0**1021])
def test_a_zero_pivot_is_not_singular(over, scale):
    fit = xq.lstsq(scale * np.array([[0, 2], [3, 1]]), scale * np.array([2, 4]), over=over)
    assert_same(fit.x, [1, 1], over)


@everywhere
def test_overflow_inside_a_reflector(over):
    Q = xq.qr(2.0**1021 * np.array([[3], [4]]), over=over).Q
    assert_same(Q, xq.matrix([["3/5"], ["4/5"]]), over)


@everywhere
def test_signs(over):
    assert_same(xq.qr([[3, 1], [4, 2]], over=over).R, xq.matrix([[5, "11/5"], [0, "2/5"]]), over)
