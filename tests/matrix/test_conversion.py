"""Into a Matrix without losing a bit, and out of it correctly rounded."""

import math
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sympy
from hypothesis import example, given, strategies as st

import exactqr as xq

ROWS = [[3, -1], [0, 2]]
EXPECTED = sympy.Matrix(ROWS)


@pytest.mark.parametrize(
    "make",
    [
        list,
        np.array,
        *(lambda rows, t=t: np.array(rows, dtype=t) for t in "bqefdgFDGOU"),
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
        pd.DataFrame,
        sympy.Matrix,
        sympy.SparseMatrix,
        lambda rows: sympy.Matrix(rows).to_DM(),
        mpmath.matrix,
        flint.fmpz_mat,
        flint.fmpq_mat,
        flint.arb_mat,
        flint.acb_mat,
    ],
)
def test_containers(make):
    assert xq.matrix(make(ROWS)).to_sympy() == EXPECTED


@pytest.mark.parametrize(
    "number",
    [
        *(Fraction, Decimal, str, float, complex, np.float32, np.longdouble, np.complex64),
        *(sympy.Float, sympy.Rational, mpmath.mpf, mpmath.mpc, flint.arb, flint.acb),
        *(gmpy2.mpfr, gmpy2.mpq, gmpy2.mpc),
    ],
)
def test_numbers(number):
    assert xq.matrix([[number(-0.375), Fraction(1, 3)]]) == [["-3/8", "1/3"]]


def test_no_bit_is_lost():
    wide = np.longdouble(1) + np.finfo(np.longdouble).eps
    assert xq.matrix(np.array([wide]))[0] == Fraction(*wide.as_integer_ratio())
    assert xq.matrix([wide, 1j])[0] == Fraction(*wide.as_integer_ratio())
    for big in (np.array([2**64 - 1], dtype=np.uint64), np.array([2**53 + 1]), [2**53 + 1, 0.5]):
        assert xq.matrix(big)[0] == int(big[0])
    assert xq.matrix([np.float16(1), 2049])[1] == 2049
    assert xq.matrix(pd.DataFrame({"a": [2**62 + 1], "b": [0.5]}))[0, 0] == 2**62 + 1
    with mpmath.workprec(300):
        fine, fine_complex = 1 + mpmath.mpf(2) ** -200, mpmath.mpc(1 + mpmath.mpf(2) ** -200, 1)
    assert xq.matrix([fine])[0] == 1 + sympy.Rational(1, 2**200)
    assert xq.matrix([fine_complex])[0] == 1 + sympy.Rational(1, 2**200) + sympy.I


def test_a_matrix_does_not_follow_its_source():
    source = np.eye(2)
    A = xq.matrix(source)
    source[0, 0] = np.asarray(A)[1, 1] = 5
    assert A == np.eye(2)


@given(st.integers(-(2**70), 2**70), st.integers(1, 2**70), st.integers(-1150, 940))
@example(2**53 + 1, 1, 0)
@example(2**53 + 3, 1, 0)
@example(1, 1, -1075)
@example(2**60 + 1, 2**60, -1075)
def test_rationals_round_correctly(top, bottom, power):
    value = Fraction(top, bottom) * Fraction(2) ** power
    assert np.asarray(xq.matrix([value]))[0] == float(value)


def test_single_precision_is_not_rounded_twice():
    just_past_a_tie = 1 + Fraction(1, 2**24) + Fraction(1, 2**80)
    assert np.asarray(xq.matrix([just_past_a_tie]), dtype=np.float32)[0] == 1 + 2.0**-23
    assert xq.qr([[just_past_a_tie]], over="float32").R[0, 0] == 1 + 2.0**-23


@given(st.integers(1, 2**26), st.integers(1, 2**26))
def test_roots_round_correctly(a, b):
    Q, R = xq.qr([[a], [b]])
    assert np.asarray(R)[0, 0] == math.sqrt(a * a + b * b)
    with mpmath.workprec(400):
        precise = a / mpmath.sqrt(a * a + b * b)
    assert np.asarray(Q)[0, 0] == float(precise)
    ours = Q.to_mpmath(40)[0, 0]
    with mpmath.workdps(40):
        assert ours == +precise
    with flint.ctx.workprec(400):
        assert flint.arb_mat(Q.to_flint())[0, 0].overlaps(a / flint.arb(a * a + b * b).sqrt())


def test_a_root_beside_a_tie_rounds_to_its_own_side():
    tie = 2**53 + 1
    assert np.asarray(xq.qr([[tie], [Fraction(1, 2**90)]]).R)[0, 0] == tie + 1


def test_past_the_range_of_doubles():
    assert np.asarray(xq.matrix(["1e400", "-1e400", "1e-400"])).tolist() == [np.inf, -np.inf, 0]


def test_exact_factors_go_through_sympy_and_back():
    for A in ([[1, 2j], [3, 4], [5 + 1j, 7]], np.random.default_rng(0).standard_normal((7, 7))):
        Q, R = xq.qr(A)
        assert xq.matrix(Q.to_sympy()) @ xq.matrix(R.to_sympy()) == A


def test_rationals_go_to_flint_exactly():
    assert xq.matrix([["1/3", 2]]).to_flint() == flint.fmpq_mat([[flint.fmpq(1, 3), 2]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([[1, 2], [3]], "Row 1 of data has 1 entries"),
        ([[1, 2], 3], r"data\[1\] is a single entry"),
        ([[1, None]], r"data\[0, 1\].*None"),
        ([[1, 2], [3, math.nan]], r"data\[1, 1\].*nan"),
        ([Decimal("Infinity")], "finite"),
        ([mpmath.inf], "finite"),
        ([sympy.nan], "finite"),
        (["1/0"], "zero"),
        (np.zeros((2, 2, 2)), "3 dimensions"),
        (np.ma.masked_equal([[1, 2]], 2), r"data\[0, 1\] is masked"),
        (np.array(["2020-01-01"], dtype="datetime64[D]"), "datetime64"),
        ("A.mtx", "exactqr.read"),
        ({1, 2}, "not a matrix"),
        (7, "not a matrix"),
    ],
)
def test_bad_input_is_placed(data, message):
    with pytest.raises(xq.InputError, match=message):
        xq.matrix(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [([["1/2i+1"]], "two readings"), (["x/2i"], "two readings"), (mpmath.iv.eye(1), "interval")],
)
def test_what_could_be_misread_is_refused(data, message):
    with pytest.raises(xq.InputError, match=message):
        xq.matrix(data)


def test_a_sparse_left_operand():
    assert np.array_equal(scipy.sparse.eye_array(2) @ xq.matrix([[1], [2]]), [[1], [2]])
