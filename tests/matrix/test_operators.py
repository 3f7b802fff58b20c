"""The operators of Matrix, square roots and vectors included."""

import numpy as np
import pytest
import sympy
from hypothesis import given, strategies as st

import exactqr as xq

ROOTS = [0, 0, 1, -2, sympy.sqrt(2), sympy.sqrt(3), sympy.sqrt(6) / 2, sympy.I * sympy.sqrt(8)]
with_roots = st.lists(st.sampled_from(ROOTS), min_size=4, max_size=4).map(
    lambda entries: sympy.Matrix(2, 2, entries)
)


@given(with_roots, with_roots)
def test_roots_combine_as_in_sympy(a, b):
    A, B = xq.matrix(a), xq.matrix(b)
    for ours, expected in [(A @ B, a * b), (A + B, a + b), (A - B.H, a - b.H)]:
        assert (ours.to_sympy() - expected).expand().is_zero_matrix
    assert (A == B) == (a == b)
    assert A + B - B == A


def test_equality_sees_signs_and_the_last_bit():
    root = xq.matrix([[sympy.sqrt(2)]])
    assert root == [[sympy.sqrt(8) / 2]]
    assert root != -root
    assert root != np.asarray(root)
    assert root != [[1, 2]]
    assert root != "text"


def test_floats_held_exactly_are_multiplied_exactly():
    A = xq.matrix([[1 + 2.0**-52]])
    assert (A @ A)[0, 0] == (1 + sympy.Rational(1, 2**52)) ** 2


def test_an_array_on_the_left_leaves_the_work_to_the_matrix():
    array, A = np.array([[1, 2], [3, 4]]), xq.matrix([["1/3", 0], [0, 1]])
    assert (array @ A)[0, 0] == (array - A)[0, 0] / 2 == sympy.Rational(1, 3)
    assert (array == A) is False


@pytest.mark.parametrize(
    "key",
    [
        1,
        -1,
        (0, 2),
        (slice(None), 1),
        (1, slice(1, None)),
        (slice(None, None, -1), [2, 0]),
        [True, False],
    ],
    ids=str,
)
def test_indexing_follows_numpy(key):
    array = np.arange(6).reshape(2, 3)
    picked = xq.matrix(array)[key]
    assert np.shape(picked) == array[key].shape
    assert picked == array[key]


def test_an_index_out_of_range():
    with pytest.raises(IndexError):
        xq.matrix([[1]])[0, 1]


def test_vectors():
    A, v = xq.matrix([[1, 2], [3, 4]]), xq.matrix([1, 1j])
    assert (A @ v).shape == (v @ A).shape == v.T.shape == (2,)
    assert list(v @ A) == [1 + 3 * sympy.I, 2 + 4 * sympy.I]
    assert v.H @ v == 2
    with pytest.raises(xq.InputError, match=r"\(2, 2\) and \(2,\)"):
        A + v


def test_huge_entries_and_shapes_are_abbreviated():
    A = xq.matrix([[10**6000 + 1] * 40] * 40)
    assert "≈1e+6000" in repr(A)
    assert len(repr(A)) < 1000
    assert len(A._repr_latex_()) < 2000


def test_small_exact_entries_print_in_full():
    assert str(xq.qr([[1], [1j]]).Q.T) == "[√2/2  (√2/2)i]"


def test_a_left_operand_of_sympy_rounds_nothing():
    assert sympy.Matrix([[2**60]]) - xq.matrix([[2**60 + 1]]) == [[-1]]
    assert sympy.Matrix([[3]]) @ xq.pinv([[3 * 10**30]]) == [["1e-30"]]
