"""Balls against the exact arithmetic, whose factors they must contain."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from flint import acb_mat, arb, arb_mat, ctx
from hypothesis import given, settings, strategies as st

import exactqr as xq
from exactqr._arithmetic.ball import enclose
from exactqr._arithmetic.ball.arithmetic import Balls
from exactqr._arithmetic.mp import arrays
from exactqr._arithmetic.precision import working_precision
from exactqr._limits import require
from exactqr._matrix.compute import recorded_decisions
from tests.arithmetic.enclosures import assert_encloses, box, hilbert
from tests.support import SHAPES_AND_RANKS, of_rank, small_matrices

MODES = ["reduced", "complete", "rank"]


@pytest.fixture
def no_exact_fallback(monkeypatch):
    """So that a test is of the enclosures, and not of exact factors rounded at the end."""
    monkeypatch.setattr(Balls, "_run_exactly", lambda *_: pytest.fail("fell back"))


def assert_qr_enclosed(A, digits=30, **options):
    balls, exact = xq.qr(A, over=f"ball:{digits}", **options), xq.qr(A, **options)
    assert (balls.rank, balls.perm) == (exact.rank, exact.perm)
    assert_encloses(balls.Q, exact.Q, digits)
    assert_encloses(balls.R, exact.R, digits)


@pytest.mark.usefixtures("no_exact_fallback")
class TestExactInput:
    @pytest.mark.parametrize("complex_", [False, True])
    @pytest.mark.parametrize("pivot", [False, True])
    @pytest.mark.parametrize("mode", MODES)
    def test_every_shape_and_rank(self, mode, pivot, complex_):
        for shape_and_rank in SHAPES_AND_RANKS:
            assert_qr_enclosed(of_rank(*shape_and_rank, complex_=complex_), mode=mode, pivot=pivot)

    @settings(max_examples=150)
    @given(small_matrices(largest=5), st.sampled_from(MODES), st.booleans(), st.integers(1, 80))
    def test_sparse_matrices_with_ties(self, A, mode, pivot, digits):
        assert_qr_enclosed(A, digits, mode=mode, pivot=pivot)

    @pytest.mark.parametrize(("order", "pivot"), [(8, True), (25, True), (25, False), (50, False)])
    def test_hilbert(self, order, pivot):
        assert_qr_enclosed(hilbert(order), pivot=pivot)

    @pytest.mark.parametrize("complex_", [False, True])
    @pytest.mark.parametrize("pivot", [False, True])
    def test_more_columns_than_a_panel(self, pivot, complex_):
        assert_qr_enclosed(of_rank(30, 34, 26, complex_=complex_), mode="complete", pivot=pivot)

    def test_a_pivot_that_wins_by_a_hair(self):
        for hair in (Fraction(1, 10**200), 0, -Fraction(1, 10**200)):
            A = [[3, 0, 1], [4, 5 + hair, 1], [0, 0, 1]]
            assert xq.qr(A, pivot=True, over="ball:5").perm[0] == (hair > 0)
            assert_qr_enclosed(A, 5, pivot=True)

    def test_a_column_that_is_independent_by_a_hair(self):
        assert_qr_enclosed([[1, 1], [1, 1 + Fraction(1, 10**300)]], 5)

    def test_scales_beyond_doubles(self):
        assert_qr_enclosed([["1e5000", "1e-5000"], ["2e5000", "7e-5000"], [1, 0]], mode="complete")

    def test_square_roots_as_input(self):
        assert_qr_enclosed(xq.qr(of_rank(4, 3, 2)).R.T, pivot=True)

    def test_the_precision_rises_for_a_solve(self):
        assert_encloses(xq.pinv(hilbert(20), over="ball:40"), xq.pinv(hilbert(20)), 40)


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("error", [0.05, 1e-4])
def test_the_enclosure_holds_for_a_poor_preconditioner(monkeypatch, error, complex_):
    """With a good one the bound on the second-order terms is below rounding, and goes untested."""
    rng = np.random.default_rng(0)
    for seed in range(10):
        A = of_rank(4, 3, 3, complex_=complex_, seed=seed)
        Q, R = xq.qr(A)
        X = np.linalg.inv(np.asarray(R)) @ (np.eye(3) + np.triu(rng.uniform(-error, error, (3, 3))))
        values = arrays.from_floats(np.triu(X))
        np.fill_diagonal(values, arrays.from_floats(X.diagonal().real))
        monkeypatch.setattr(enclose, "_preconditioner", lambda *_, X=values: X)
        with working_precision(200):
            basis, diagonal = enclose.orthonormal(arrays.from_floats(A), 200)
        assert_encloses(xq.matrix(basis), Q)
        assert all(x.contains(R._block.enclosure(200)[k, k].real) for k, x in enumerate(diagonal))


@given(small_matrices(), st.booleans(), st.sampled_from(["1e-9", "0.1", "0.5", "1"]))
def test_tol_cuts_where_it_does_exactly(A, pivot, tol):
    assert_qr_enclosed(A, pivot=pivot, tol=tol)


def test_a_remainder_exactly_at_tol_is_dropped():
    with recorded_decisions() as decisions:
        assert xq.qr([[4, 0], [0, 3]], tol="0.6", over="ball:30").rank == 1
    assert [decision.rank for decision in decisions] == [1]


@st.composite
def pairs(draw):
    A = draw(small_matrices())
    return A, draw(small_matrices(rows=len(A)))


class TestSeveralSteps:
    """Zeros that appear only in a later step are still decided exactly."""

    @given(small_matrices())
    def test_urv_kernel_and_pseudoinverse(self, A):
        for balls, exact in zip(xq.urv(A, over="ball:20"), xq.urv(A), strict=True):
            assert_encloses(balls, exact, 20)
        for function in (xq.null_space, xq.pinv):
            assert_encloses(function(A, over="ball:20"), function(A), 20)

    @given(pairs())
    def test_lstsq(self, pair):
        balls, exact = xq.lstsq(*pair, over="ball:20"), xq.lstsq(*pair)
        assert_encloses(balls.x, exact.x, 20)
        assert_encloses(balls.residual, exact.residual, 20)

    @given(pairs(), st.booleans())
    def test_gqr(self, pair, pivot):
        balls, exact = xq.gqr(*pair, pivot=pivot, over="ball:20"), xq.gqr(*pair, pivot=pivot)
        assert balls.perm == exact.perm
        for name in "QRVS":
            assert_encloses(getattr(balls, name), getattr(exact, name), 20)

    @given(pairs())
    def test_lse_and_glm(self, pair):
        A, B = pair
        x = np.arange(len(A)) + 1.0
        lse = A.T, np.ones(A.shape[1]), B.T, B.T @ x
        assert_encloses(xq.lse(*lse, over="ball:20").x, xq.lse(*lse).x, 20)
        glm = A, B, A.sum(axis=1) + B.sum(axis=1)
        balls, exact = xq.glm(*glm, over="ball:20"), xq.glm(*glm)
        assert_encloses(balls.x, exact.x, 20)
        assert_encloses(balls.u, exact.u, 20)

    @given(pairs(), st.sampled_from(["LL", "LU", "UL", "UU"]))
    def test_gurv(self, pair, word):
        chain = [pair[0].T, pair[1]]
        balls, exact = xq.gurv(chain, word, over="ball:20"), xq.gurv(chain, word)
        assert balls.dims == exact.dims
        for found, true in zip((*balls.Q, *balls.T), (*exact.Q, *exact.T), strict=True):
            assert_encloses(found, true, 20)

    def test_a_zero_that_only_costly_exact_work_proves(self, monkeypatch):
        monkeypatch.setattr(Balls, "_run_exactly", lambda *_: require("This step", seconds=1e9))
        with pytest.raises(xq.TooLarge, match=r"from zero, and only exact .* This step .*mp:5"):
            xq.lstsq([[1, 2], [3, 4]], [1, 0], over="ball:5")


class TestBoxes:
    @pytest.mark.parametrize("complex_", [False, True])
    @pytest.mark.parametrize("radius", [2.0**-12, 2.0**-40])
    @pytest.mark.parametrize("shape", [(1, 1), (2, 2), (4, 2), (2, 4), (4, 4)])
    def test_the_factors_of_corners_are_enclosed(self, shape, radius, complex_):
        rng = np.random.default_rng(1)
        centre = of_rank(*shape, min(shape), complex_=complex_) / 8 + np.eye(*shape) * 9
        centre *= 2.0 ** np.arange(shape[1])
        for call in (xq.qr, lambda A: xq.qr(A, pivot=True), lambda A: [xq.pinv(A)]):
            enclosures = list(call(box(centre, radius)))
            assert max(x.rad() for x in enclosures[0].to_flint().entries()) < 10 * radius
            for _ in range(6):
                signs = rng.choice([-1, 1], (2, *shape))
                corner = centre + radius * (signs[0] + 1j * signs[1] if complex_ else signs[0])
                for balls, exact in zip(enclosures, call(corner), strict=True):
                    assert_encloses(balls, exact)

    def test_the_column_at_fault_is_named(self):
        with pytest.raises(xq.Undecided, match="column 2 of A independent"):
            xq.qr(box([[1.0, 0, 1], [0, 1, 1], [0, 0, 1e-9]], 1e-6))
        with pytest.raises(xq.Undecided, match="column 0 or column 1 of A"):
            xq.qr(box(np.eye(2), 1e-6), pivot=True)
        with pytest.raises(xq.Undecided, match="column 0 of A"):
            xq.rank([[arb(0, 1e-30)]])

    def test_exact_zeros_decide_a_rank(self):
        x = arb(1, 1e-6)
        assert xq.rank([[x, x, x], [0, 0, x], [0, 0, x]]) == 2
        assert xq.qr([[0, x], [0, 0]]).R[0, 0].is_zero()

    def test_narrow_balls_get_the_precision_that_they_allow(self):
        exact = hilbert(30)
        narrow = arb_mat(30, 30, xq.matrix(exact)._block.enclosure(500).entries())
        assert_encloses(xq.qr(narrow, over="ball:3").R, xq.qr(exact).R, 3)


class TestResults:
    def test_to_flint(self):
        assert type(xq.qr([[1], [2]], over="ball:30").Q.to_flint()) is arb_mat
        assert type(xq.qr([[1j], [2]], over="ball:30").R.to_flint()) is acb_mat

    def test_operators_enclose(self):
        A = of_rank(3, 3, 3, complex_=True)
        Q, R = xq.qr(A, over="ball:30")
        assert_encloses(Q @ R, xq.matrix(A), 28)
        assert_encloses(Q.H @ Q, xq.matrix(np.eye(3)), 28)
        assert_encloses(-R.H + R.T, -xq.qr(A).R.H + xq.qr(A).R.T)
        assert Q @ R != A

    def test_midpoints_round_to_the_true_doubles(self):
        A = [[1, 1, 2], [1, -1, 0], [0, 0, 5], [1, 0, 1]]
        assert np.array_equal(np.asarray(xq.qr(A, over="ball:30").R), np.asarray(xq.qr(A).R))

    def test_balls_have_no_exact_value(self):
        with pytest.raises(xq.InputError, match="radii"):
            xq.qr([[1], [1]], over="ball:30").Q.to_sympy()

    @pytest.mark.parametrize("complex_", [False, True])
    def test_pickling(self, complex_):
        A = of_rank(4, 3, 2, complex_=complex_)
        copy = pickle.loads(pickle.dumps(xq.qr(A, over="ball:60")))
        assert_encloses(copy.Q, xq.qr(A).Q, 60)
        assert_encloses(copy.R, xq.qr(A).R, 60)

    def test_printing_shows_wide_radii(self):
        assert str(xq.matrix([[arb("1.5 +/- 0.25"), 2]])) == "[1.5±0.27  2]"
        assert str(xq.matrix([[arb(1e-90, 0.5)]])) == "[0±0.53]"
        assert str(xq.qr([[1], [1]], over="ball:30").R) == "[≈1.41421356237]"


class TestConstants:
    """Entries that only the symbolic arithmetic holds exactly."""

    def test_transcendental_entries(self):
        R = xq.qr([["pi", 1], ["pi", 0]], over="ball:50").R
        with ctx.workdps(100):
            assert R[0, 0].contains(arb.pi() * arb(2).sqrt()) and R[0, 0].rad() < 1e-50

    def test_a_hidden_zero(self):
        A = [[1, "sqrt(2)+sqrt(3)"], [1, "sqrt(5+2*sqrt(6))"]]
        result = xq.qr(A, over="ball:30")
        assert result.rank == xq.rank(A, tol="1e-99") == 1
        assert result.R[1, 1].is_zero() and xq.singular_values(A)[1].is_zero()

    def test_a_singular_value_at_tol(self):
        A = [["1+sqrt(3)", "1-sqrt(3)"], ["1-sqrt(3)", "1+sqrt(3)"]]
        assert [xq.rank(A, tol=tol) for tol in (2, 2 - Fraction(1, 10**50))] == [1, 2]

    @pytest.mark.parametrize("over", ["ball:30", "mp:30"])
    @pytest.mark.parametrize("function", [xq.qr, xq.singular_values])
    def test_symbols_are_refused(self, function, over):
        with pytest.raises(xq.InputError, match="symbol"):
            function([["x", 1]], over=over)
