"""Each way of evaluating a formula must enclose the value that plain Fractions give."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given as for_all, settings, strategies as st

import exactqr as xq
from exactqr._bounds.expression import given, identity
from exactqr._bounds.figure import FINE_FLOATS, FLOATS, Bounds, Effort
from exactqr._bounds.gram import GramDefect

EFFORTS = [FLOATS, FINE_FLOATS, Effort("balls", 150), Effort("exact", 150)]


pytestmark = pytest.mark.usefixtures("floats_at_any_size")


class Plain:
    """A complex matrix of Fractions, with the operators of an Expression."""

    def __init__(self, re, im):
        self.re, self.im = re, im

    @staticmethod
    def of(array):
        exact = np.frompyfunc(lambda x: Fraction(*x.as_integer_ratio()), 1, 1)
        return Plain(*(exact(part.astype(np.longdouble)) for part in (array.real, array.imag)))

    def __matmul__(self, z):
        return Plain(self.re @ z.re - self.im @ z.im, self.re @ z.im + self.im @ z.re)

    def __sub__(self, z):
        return Plain(self.re - z.re, self.im - z.im)

    @property
    def H(self):
        return Plain(self.re.T, -self.im.T)

    def column_norms(self, order):
        squares = self.re * self.re + self.im * self.im
        if order == 2:
            return [root(sum(column)) for column in squares.T]
        combine = sum if order == 1 else lambda ends: max(ends, default=0)
        roots = [list(map(root, column)) for column in squares.T]
        return [tuple(combine(x[end] for x in column) for end in (0, 1)) for column in roots]


def root(square):
    """Fractions on either side of a square root, far closer than any enclosure under test."""
    top, bottom = Fraction(square).as_integer_ratio()
    scaled = top * bottom << 800
    floor = math.isqrt(scaled)
    return Fraction(floor, bottom << 400), Fraction(floor + (floor**2 < scaled), bottom << 400)


def assert_encloses(formula, arrays, inputs=None, efforts=EFFORTS):
    truth = formula(*map(Plain.of, arrays))
    expression = formula(*map(given, inputs or arrays))
    for order in (1, 2, math.inf):
        expected = truth.column_norms(order)
        for effort in efforts:
            found = expression.column_norms(effort, order)
            for bounds, (low, high) in zip(found, expected, strict=True):
                assert bounds.low <= high and low <= bounds.high, (effort, order)


@st.composite
def hard_products(draw):
    """X, Y and their rounded product, with rows, columns or entries graded over all the range."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    m, k, n = (draw(st.integers(0, 4)) for _ in range(3))
    real = draw(st.sampled_from([np.float64, np.float64, np.float32, np.float16, np.longdouble]))
    spread = min(1000, max(10, np.finfo(real).maxexp - 24)) // draw(
        st.sampled_from([1, 3, 20, 1000])
    )

    def matrix(rows, columns):
        shape = draw(st.sampled_from([(rows, 1), (1, columns), (rows, columns), (1, 1)]))
        exponents = rng.integers(-spread - spread // 13, spread + 1, shape)

        def part():
            values = rng.standard_normal((rows, columns)).astype(real) / 3
            return np.ldexp(values * (rng.random(values.shape) < 0.8), exponents)

        return part() + 1j * part() if draw(st.booleans()) else part()

    X, Y = matrix(m, k), matrix(k, n)
    with np.errstate(all="ignore"):
        return X, Y, np.nan_to_num(X @ Y)


@for_all(hard_products())
def test_a_residual_is_enclosed_at_any_scale(arrays):
    assert_encloses(lambda X, Y, P: P - X @ Y, arrays)


@settings(max_examples=20)
@for_all(hard_products())
def test_nested_products_and_adjoints_are_enclosed(arrays):
    assert_encloses(lambda X, Y, P: (X.H @ (P - X @ Y)).H @ Y - P.H @ P, arrays)


@for_all(hard_products())
def test_exact_inputs_are_enclosed(arrays):
    inputs = [xq.matrix(array)._block.to_exact() for array in arrays]
    assert_encloses(lambda X, Y, P: P - X @ Y, arrays, inputs)


@pytest.mark.parametrize("unit", [1, 1 + 1j])
def test_long_sums_of_one_sign_are_enclosed(unit):
    rng = np.random.default_rng(1)
    X, Y = (unit * (1 - rng.random(shape) / 1000) for shape in [(2, 1023), (1023, 2)])
    assert_encloses(lambda X, Y, P: P - X @ Y, (X, Y, X @ Y), efforts=EFFORTS[:2])


@pytest.mark.parametrize("effort", EFFORTS)
def test_stacking_slicing_and_masking(effort):
    A = given(xq.matrix([[1, "1/3"], [-2, 4]]))
    M = (A @ identity(2)).beside(-A).above(A.T.beside(A))[[0, 2, 3], 1:]
    keep = np.array([[True, True, False], [True, False, False], [True, True, False]])
    found = M.masked(keep).column_norms(effort)
    for bounds, value in zip(found, [Fraction(19, 3), 3, 0], strict=True):
        assert bounds.low <= value <= bounds.high and bounds.is_tight


@for_all(hard_products())
def test_a_left_factor_that_has_cancelled_is_enclosed(arrays):
    assert_encloses(lambda X, Y, P: (P - X @ Y) @ Y.H - (X - X), arrays)


@settings(max_examples=15)
@for_all(st.integers(0, 2**32), st.sampled_from([0, 400, -400]))
def test_fractions_that_are_no_doubles_are_enclosed(seed, power):
    rng = np.random.default_rng(seed)

    def plain():
        tops, bottoms = rng.integers(1, 10**6, (2, 3, 3)).astype(object)
        return Plain((tops - 500_000) * Fraction(10) ** power / bottoms, 0 * tops)

    X, Y = plain(), plain()
    P = X @ Y
    P.re[0] *= 1 + Fraction(1, 10 ** int(rng.integers(10, 40)))
    error = given(xq.matrix(P.re)) - given(xq.matrix(X.re)) @ given(xq.matrix(Y.re))
    for effort in EFFORTS:
        columns = (P - X @ Y).re.T
        for bounds, column in zip(error.column_norms(effort), columns, strict=True):
            assert bounds.low <= sum(map(abs, column)) <= bounds.high


def test_a_zero_column_in_a_left_factor_costs_no_accuracy():
    X = np.random.default_rng(3).standard_normal((4, 4)) * [1, 0, 1, 1]
    Y = np.random.default_rng(4).standard_normal((4, 4))
    assert (given(X @ Y) - given(X) @ given(Y)).norm().bounds(FLOATS).agree_to(3)


@pytest.mark.parametrize("effort", EFFORTS)
def test_an_inverse_is_enclosed(effort):
    hilbert = given(xq.matrix([[Fraction(1, i + j + 1) for j in range(4)] for i in range(4)]))
    found = hilbert.inverse().column_norms(effort)
    for bounds, value in zip(found, [516, 5700, 13620, 8820], strict=True):
        assert bounds.low <= value <= bounds.high and bounds.is_tight


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_half_of_a_gram_matrix_gives_the_norms_of_the_whole(monkeypatch, unit, scale):
    monkeypatch.setattr("exactqr._bounds.gram.PANEL", 3)
    re, im = np.random.default_rng(5).standard_normal((2, 9, 8))
    Q = np.linalg.qr(re + unit * im)[0]
    Q[:, 4] *= scale
    Q[:, 7] += 1e-9 * Q[:, 1]
    truth = (Plain.of(Q).H @ Plain.of(Q) - Plain.of(np.eye(8))).column_norms(1)
    found = GramDefect(given(Q)).column_norms(FLOATS)
    for bounds, (low, high) in zip(found, truth, strict=True):
        assert bounds.low <= high and low <= bounds.high and bounds.agree_to(3)
    if scale <= 1:
        assert (found[1].where, found[7].where) == ("row 7, column 1", "row 1, column 7")


def test_panels_cover_every_column():
    X = np.random.default_rng(2).integers(-9, 9, (300, 600)).astype(float)
    found = (identity(300) @ given(X) + given(X)).column_norms(EFFORTS[0])
    for bounds, value in zip(found, 2 * np.abs(X).sum(axis=0), strict=True):
        assert bounds.low <= value <= bounds.high and bounds.is_tight


def test_bounds_round_outward_beyond_the_range_of_floats():
    assert Bounds.exactly(Fraction(1, 10**400)).floats() == (0, 5e-324)
    assert Bounds.exactly(10**400).floats() == (np.finfo(float).max, math.inf)
    low, high = Bounds.exactly(Fraction(1, 3)).floats()
    assert low < Fraction(1, 3) < high == math.nextafter(low, 1)
