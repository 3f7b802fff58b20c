"""Rounded arithmetics on rows and columns of very different sizes, against exact answers."""

import itertools

import numpy as np
import pytest
import scipy.linalg

import exactqr as xq
from tests.arithmetic.graded import DTYPES, GRADINGS, SOLVERS, Draw, factorizations, gels
from tests.support import DECIMALS, assert_same

rounded = pytest.mark.parametrize("over", ["float64", "float32", "mp:15", DECIMALS], ids=str)
either_rank = pytest.mark.parametrize("deficient", [False, True])


def digits(found, true):
    return -np.log10(np.abs(np.asarray(found) / np.asarray(true) - 1).max() + 1e-30)


def draws(deficient):
    for seed, (grading, dtype) in enumerate(itertools.product(GRADINGS, DTYPES)):
        yield Draw(seed, grading, dtype, deficient)


@either_rank
@pytest.mark.parametrize("problem", SOLVERS)
def test_solutions_are_right_in_every_unit(problem, deficient):
    for draw in draws(deficient):
        trial = problem(draw)
        assert trial.error(draw.over) < 1000 * np.finfo(draw.dtype).eps
        assert trial.verdict(draw.over)


@either_rank
@pytest.mark.parametrize("problem", SOLVERS)
@pytest.mark.parametrize("over", ["mp:15", DECIMALS], ids=str)
def test_so_they_are_in_the_other_arithmetics(over, problem, deficient):
    assert problem(Draw(1, "both", "complex128", deficient)).error(over) < 1e-12


@either_rank
def test_factors_have_the_exact_ranks_and_pass(deficient):
    for draw in itertools.islice(draws(deficient), 0, None, 3):
        for name, (call, ranks, verdict) in factorizations(draw).items():
            found = call(over=draw.over)
            assert ranks(found) == ranks(call(over="exact")), name
            assert verdict(found), name


def test_filip(shared):
    y, t = np.loadtxt(shared / "data" / "nist" / "Filip.dat", skiprows=60).T
    A = np.vander(t, 11, increasing=True)
    fit = xq.lstsq(A, y, over="float64")
    assert fit.rank == 11
    assert digits(fit.x, xq.lstsq(A, y).x) > 6.7  # as xGELS has, in its worst order of the rows
    assert xq.verify.lstsq(A, y, fit.x)


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_a_cubic_in_the_years(norm):
    years = np.arange(1990.0, 2021)
    A, b = np.vander(years, 4), np.sin(years / 5)
    assert digits(xq.lstsq(A, b, norm=norm, over="float64").x, xq.lstsq(A, b, norm=norm).x) > 8


def test_many_rows_in_single_precision():
    i = np.arange(500_000)
    A = np.c_[37 * i % 201 - 100, 11 * i % 7 - 3].astype(np.float32)
    b = (A @ [1, 40] + i % 3 - 1).astype(np.float32)
    assert digits(xq.lstsq(A, b, over="float32").x, [1.000198, 40.000002]) > 5.5


@rounded
def test_large_rows_that_are_dependent_and_disagree(over):
    A, b = [[1, 1], [1, 1], [1, 0], [0, 1]], [1, 3, 3, 1]
    assert_same(xq.lstsq(A, b, weights=[2**55, 2**55, 1, 1], over=over).x, [2, 0], over)


@rounded
@pytest.mark.parametrize("norm", [1, 2])
def test_the_solution_is_shortest_in_the_units_given(over, norm):
    a, c = np.array([1, 2, 3, 4]), np.array([1, 0, -1, 1])
    A, b = np.c_[2.0**50 * a, 3 * 2.0**50 * a, 2.0**-50 * c], [1, 5, 2, 7]
    fit = xq.lstsq(A, b, norm=norm, over=over)
    assert (fit.rank, fit.unique) == (2, False)
    assert digits(fit.x, xq.lstsq(A, b, norm=norm).x) > (4 if over == "float32" else 13)


@pytest.mark.parametrize("solver", ["lstsq", "lse", "glm"])
def test_a_rank_without_a_gap_still_gives_a_close_fit(solver):
    t = np.arange(1.0, 32)
    A, b = np.vander(t, 24, increasing=True), np.sin(t / 2)
    arguments = {"lstsq": (A, b), "lse": (A, b, A[:1], b[:1]), "glm": (A, np.eye(31), b)}[solver]
    fit = getattr(xq, solver)(*arguments, over="float64")
    assert not fit.unique
    assert np.linalg.norm(A @ np.asarray(fit.x) - b) < 100 * np.linalg.norm(A @ gels(A, b) - b)


@pytest.mark.parametrize("grading", GRADINGS)
@pytest.mark.parametrize("over", ["float64", "float32"])
def test_a_product_formed_in_floats_keeps_its_rank(over, grading):
    for seed in range(30):
        draw = Draw(seed, grading, over, False)
        m, n, rank = draw.size(4, 40), draw.size(4, 8), draw.size(1, 3)
        A = draw.typed(draw.entries(m, rank)) @ draw.typed(draw.entries(rank, n))
        A = draw.typed(1.1 * draw.scales(m, "rows")[:, None] * A * draw.scales(n, "columns"))
        assert xq.rank(A, over=over) == xq.qr(A, mode="rank", over=over).rank == rank


@pytest.mark.parametrize("norm", [1, 2])
def test_the_rounding_errors_of_a_large_column_are_no_pivot(norm):
    a = np.array([0.1, 0.7, 0.3, 0.9]) * 1e12
    found = xq.norm_qr(np.c_[a, 0.3 * a, [1e-12, 0, 0, 0]], norm=norm, pivot=True, over="float64")
    assert (found.rank, found.perm) == (2, (0, 2, 1))


@rounded
def test_what_a_projection_leaves_of_a_large_row_is_not_scaled_up(over):
    # The first row of A lies in the row space of B, so nothing fixes the third unknown.
    fit = xq.lse([[3e9, 7e9, 1e9], [1, 0, 0]], [0, 1], [[3, 7, 1]], [0], over=over)
    assert fit.free.shape == (3, 1)
    assert_same(fit.x, xq.matrix([1, "-21/50", "-3/50"]), over)
    pair = xq.gqr([[3], [7], [1]], [[3e9, 1], [7e9, 0], [1e9, 0]], pivot=True, over=over)
    assert (pair.q, pair.k) == (1, 1)


@rounded
def test_tol_stays_relative_to_the_whole_matrix(over):
    A = np.diag([1, 1e-9])
    assert [xq.lstsq(A, [1, 1], over=over, tol=tol).rank for tol in (None, 1e-5)] == [2, 1]


@rounded
def test_lse_with_a_stiff_row(over):
    A = [[1e16] * 3, [1, 2, 1], [1, 0, 3], [0, 1, 1]]
    fit = xq.lse(A, [6e16, 8, 10, 5], [[1, 0, 0]], [1], over=over)
    assert_same(fit.x, [1, 2, 3], over)
    assert_same(fit.multipliers, [0], over)


@rounded
def test_units_make_no_problem_infeasible(over):
    W = np.diag([1e-8, 1e-8, 1e8])
    assert_same(xq.glm([[1]] * 3, W, [1, 2, 3], covariance=True, over=over).x, [1.5], over)
    fit = xq.lse(np.eye(2), [0, 0], [[1e8, 1e-8], [1e8, 2e-8]], [1, 2], over=over)
    assert_same(np.asarray(fit.x) * [1e8, 1e-8], [0, 1], over)


@pytest.mark.parametrize("deviations", list(itertools.permutations([2.0**-40, 1, 2.0**40])))
def test_a_dense_covariance_with_graded_variances(deviations):
    W = np.outer(deviations, deviations) * [[4, 1, 2], [1, 3, 1], [2, 1, 5]]
    problem = [[1, 0], [1, 1], [1, 2]], W, [1, 2, 5]
    fit = xq.glm(*problem, covariance=True, over="float64")
    assert_same(fit.x, xq.glm(*problem, covariance=True).x, "float64")


def test_a_variance_that_is_a_rounding_error_may_be_negative():
    fit = xq.glm([[1], [1]], np.diag([1, -1e-17]), [1, 2], covariance=True, over="float64")
    assert_same(fit.x, [2], "float64")


@pytest.mark.parametrize(
    ("over", "tol", "is_proved"),
    [
        ("exact", None, True),
        ("exact", 1e-9, False),
        ("float64", None, False),
        ("mp:20", 0.01, False),
    ],
)
def test_infeasible_says_whether_it_rests_on_a_tolerance(over, tol, is_proved):
    for solve in (
        lambda: xq.lse(np.eye(2), [0, 0], [[1, 1], [2, 2]], [1, 3], over=over, tol=tol),
        lambda: xq.glm([[1], [2]], [[1], [2]], [1, 3], over=over, tol=tol),
    ):
        with pytest.raises(xq.Infeasible) as caught:
            solve()
        assert ("tolerance" not in str(caught.value)) == is_proved
        assert ('over="exact"' in str(caught.value)) == (over != "exact")


@rounded
def test_the_least_value_of_a_pair_with_graded_rows(over):
    A = [[1, 2, 3], [1e-6, -1e-6, 2e-6], [3e-12, 1e-12, -1e-12]]
    B = [[2, 1, 0], [1, 3, 1], [0, 1, 4]]
    alpha, beta = xq.gsvd_pair(A, B, over=over).alpha, xq.gsvd_pair(B, A, over=over).beta
    for least in (np.asarray(alpha)[2], np.asarray(beta)[0]):
        assert digits(least, 1.25788651356632e-12) > (5 if over == "float32" else 13)


def test_several_small_values_of_a_pair():
    draw = Draw(0, "rows", "float64", False)
    both = draw.core(9, 4) * 2.0 ** np.array([26, 34, 10, -7, -25, 41, 19, -30, -70])[:, None]
    true, found = (xq.gsvd_pair(both[:5], both[5:], over=over) for over in ("exact", "float64"))
    assert min(digits(found.alpha, true.alpha), digits(found.beta, true.beta)) > 12


def test_single_precision_is_computed_in_single_precision():
    A = scipy.linalg.hilbert(8).astype(np.float32)
    values = np.asarray(xq.singular_values(A, over="float32"))
    assert np.array_equal(values, scipy.linalg.svdvals(A))
    assert digits(values[-1], xq.singular_values(A, over="float64")[7]) < 3


@pytest.mark.parametrize(("over", "t"), [("float32", 2.0**100), ("float64", 2.0**950)])
def test_columns_that_span_most_of_the_exponent_range(over, t):
    B, units = np.array([[1, 2, 1], [3, 1, 1], [1, 1, 5], [2, 0, 1]]), np.array([t, 1, 1 / t])
    assert_same(
        np.asarray(xq.lstsq(B * units, B @ [1, 2, 3], over=over).x) * units, [1, 2, 3], over
    )
