"""`verify.lstsq` in l1 and l∞: any optimum passes, and each fault fails."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import arb, arb_mat

import exactqr as xq
from exactqr._fits import quadratic
from exactqr._fits.polyhedral import Polyhedral
from exactqr._problems.lstsq import norm_accuracy
from tests.fits import checks
from tests.fits.checks import each_norm, fractions
from tests.fits.faults import FAULTS, overstate
from tests.support import of_rank
from tests.verdict.samples import failed

A = np.random.default_rng(0).standard_normal((9, 4))
b = np.random.default_rng(1).standard_normal(9)


@each_norm
def test_the_papers_program_passes(norm):
    xq.testing.assert_lstsq(A, b, checks.highs_fit(A, b, norm), norm=norm)


@pytest.mark.parametrize(
    ("norm", "over"), [(1, "float32"), (1, "mp:30"), (2, "float64"), (math.inf, "float64")]
)
def test_our_rounded_results_pass(norm, over):
    for rows, columns, rank in [(0, 2, 0), (2, 0, 0), (2, 2, 0), (5, 3, 3), (5, 3, 2), (2, 3, 2)]:
        matrix, options = (
            of_rank(rows, columns, rank),
            {"norm": norm, "weights": range(1, rows + 1)},
        )
        x = xq.lstsq(matrix, b[:rows], over=over, **options).x
        xq.testing.assert_lstsq(matrix, b[:rows], x, **options)


@each_norm
def test_a_fit_that_misses_the_minimum_fails_by_the_true_excess(norm):
    best = xq.lstsq(A, b, norm=norm)
    for x in np.asarray(best.x) + 1e-6, np.linalg.lstsq(A, b)[0]:
        report = xq.verify.lstsq(A, b, x, norm=norm)
        excess = checks.size(fractions(b) - fractions(A) @ fractions(x), norm) - best.residual_norm
        assert failed(report) == {"optimality"}
        assert report.figures["excess"].low <= excess <= report.figures["excess"].high
    assert not xq.verify.lstsq(A, b, best.x, norm=norm, weights=range(1, 10))


def test_every_optimum_of_a_tie_passes_and_nothing_beyond():
    def passes(x):
        return xq.verify.lstsq([[1]] * 4, [0, 1, 4, 5], [x], norm=1).ok

    assert [passes(x) for x in (1 - 1e-8, 1.0, 2.3, 4.0, 4 + 1e-8)] == [0, 1, 1, 1, 0]


@each_norm
def test_the_wrong_right_hand_side_is_named(norm):
    B = np.column_stack([b, b[::-1]])
    X = np.asarray(xq.lstsq(A, B, norm=norm).x) + np.array([0, 1e-3])
    assert xq.verify.lstsq(A, B, X, norm=norm).checks["optimality"].where == "column 1 of b"


@each_norm
def test_columns_dependent_but_for_rounding_do_not_fail_a_sound_fit(norm):
    matrix = np.column_stack([A[:, :2], A[:, 0] + A[:, 1] / 3])
    x = np.append(np.asarray(xq.lstsq(A[:, :2], b, norm=norm).x), 0)
    report = xq.verify.lstsq(matrix, b, x, norm=norm)
    assert report.ok and report.figures["excess"].low > 1e-6
    assert "nearby problem" in " ".join(report.notes)
    assert not xq.verify.lstsq(matrix, b, x + np.array([1e-5, 0, 0]), norm=norm)


def test_a_pass_that_rests_on_cancellation_says_so():
    matrix, right = np.ones((3, 2)), [1, 2, 9]
    assert "over 1%" in " ".join(xq.verify.lstsq(matrix, right, [1e17, -1e17], norm=1).notes)
    assert "over 1%" not in " ".join(xq.verify.lstsq(matrix, right, [1, 1], norm=1).notes)
    assert not xq.verify.lstsq(matrix, right, [1e6, -1e6], norm=1)


@pytest.mark.parametrize("norm", [3, np.linalg.norm, "l1"])
def test_a_norm_with_no_proof_is_refused(norm):
    with pytest.raises(xq.InputError, match="norm is"):
        xq.verify.lstsq(A, b, np.ones(4), norm=norm)


def only_normwise_passes(*problem, **options):
    standards = "normwise", "practical", "entrywise"
    verdicts = [xq.verify.lstsq(*problem, standard=each, **options).ok for each in standards]
    return verdicts == [True, False, False]


@pytest.mark.parametrize("big", [1e12, 1e15, 1e300])
def test_an_outlier_hides_no_coefficient(big):
    ones, groups = [[1]] * 5, [[1, 0]] * 3 + [[1, 1]] * 2
    for norm, matrix, right, best, wrong in [
        (1, ones, [1, 2, 3, 4, big], [3], [15]),
        (1, ones, [1, 2, 3, 4, big], [3], [3.006]),
        (1, ones[:4], [1, 2, big, big], [2], [1.99]),
        (1, ones, [-big, -big, 3, big, big], [3], [3.01]),
        (1, ones, [-big, -1, 0, 1, big], [0], [1e-3]),
        (1, groups, [1, 2, 3, big, 2 * big], [2, 1.5 * big], [2.01, 1.5 * big]),
        (1, [[1, 1]] * 5, [1, 2, 3, 4, big], [1, 2], [1, 2.1]),
        (1, [[1, 0]] * 3 + [[0, 1]] * 21, [1, 2, 3] + [big] * 21, [2, big], [2.01, big]),
        (math.inf, ones, [-big, 1, 2, 3, big], [0], [0.01]),
    ]:
        assert xq.verify.lstsq(matrix, right, np.array(best, float), norm, standard="entrywise")
        assert only_normwise_passes(matrix, right, np.array(wrong, float), norm)


def test_an_outlier_hides_no_coefficient_of_a_column_that_decays():
    t = np.arange(40.0)
    bumps = np.column_stack([np.ones(40), np.exp(-20 * np.abs(t[:, None] - [12, 28]))])
    right = bumps @ [1, 2, 3] + 1e-3 * np.sin(t)
    right[0] = 1e15
    x = np.asarray(xq.lstsq(bumps, right, norm=1).x)
    assert xq.verify.lstsq(bumps, right, x, 1)
    assert only_normwise_passes(bumps, right, x * [1, 1.01, 1], 1)


def test_an_offset_hides_no_excess():
    right = np.array([0, 0.5, 1])
    assert only_normwise_passes([[1]] * 3, 1700000000 + right, [1700000002.0], math.inf)
    for norm, weights in (1, None), (math.inf, None), (math.inf, [3, 1, 3]):
        problem = [[1]] * 3, 1e12 + right
        assert only_normwise_passes(*problem, [1e12 + 0.6], norm, weights=weights)
        assert xq.verify.lstsq(*problem, [1e12 + 0.5], norm, weights=weights)


def test_an_offset_and_an_outlier_hide_no_slope():
    line, right = np.vander(np.arange(9.0), 2), 1e11 + np.array([0, 2, 5, 6, 1e20, 9, 12, 15, 16])
    assert xq.verify.lstsq(line, right, [2, 1e11], 1)
    assert only_normwise_passes(line, right, [2.01, 1e11], 1)


@each_norm
def test_a_minimum_near_zero_is_measured_on_the_data(norm):
    x = np.array([1.0, 0, -2, 3])
    for right in A @ x, np.round(A @ x, 12):
        assert xq.verify.lstsq(A, right, x + 1e-12, norm)
        assert not xq.verify.lstsq(A, right, x + 1e-12, norm, standard="entrywise")


@each_norm
@pytest.mark.parametrize("heavy", [[1, 1], [1, 0]])
def test_a_heavy_row_hides_no_coefficient(norm, heavy):
    matrix, right = [heavy, [1, 0], [0, 1], [1, -2], [1, 4]], [sum(heavy), 1.125, 2, 0.25, 2]
    options = {"norm": norm, "weights": [1e15, 1, 1, 1, 1]}
    x = np.asarray(xq.lstsq(matrix, right, **options).x)
    assert xq.verify.lstsq(matrix, right, x, standard="entrywise", **options)
    assert only_normwise_passes(matrix, right, x + 0.01 * np.array([-heavy[1], 1]), **options)


@pytest.mark.parametrize("side", [1, -1])
def test_a_heavy_row_may_round_to_either_side_of_the_level(side):
    x = [1 + side * 2.0**-52]
    assert xq.verify.lstsq([[1e17], [1]], [1e17, 3], x, math.inf, standard="entrywise")


@each_norm
def test_units_half_precision_and_many_rows_hide_nothing(norm):
    assert only_normwise_passes(np.eye(4), [1, 2, 3, 4], [1.0, 2, 3, 2], norm, eps=2**-8)
    assert only_normwise_passes(np.diag([1e8, 1e-8]), [1e8, 1e-8], [1.0, -1.0], norm)
    right = np.linspace(-1, 1, 2001) + 0.005
    x = np.float32([0.005 + (1e-3 if norm == 1 else 2e-5)])
    assert only_normwise_passes(np.ones((2001, 1)), right, x, norm)


@pytest.mark.parametrize(
    ("norm", "matrix", "right", "x"),
    [
        (1, lambda hair: [[1], [1 + hair]], [1, 2], [1.0]),
        (math.inf, lambda hair: [[1, 1], [1, 1 + hair], [0, 1]], [0, 2, 0], [1.0, 0.0]),
    ],
)
def test_only_a_tie_that_rounding_could_break_excuses_another_vertex(norm, matrix, right, x):
    def verdict(hair):
        return xq.verify.lstsq(matrix(hair), right, x, norm)

    assert verdict(Fraction(1, 2**52)) and verdict(Fraction(1, 2**52)).digits["x"] < 1
    near = matrix(Fraction(1, 2**52)), right, np.array(x) * (1 - 1e-11), norm
    assert xq.verify.lstsq(*near) and not xq.verify.lstsq(*near, standard="entrywise")
    assert failed(verdict(Fraction(1, 2**44))) == {"entrywise optimality", "entries of x"}


@each_norm
def test_highs_passes_on_ties_and_zeros(norm):
    for rows, columns in (21, 4), (40, 5), (73, 4):
        t = np.linspace(-1, 1, rows)
        matrix = np.vander(t, columns, increasing=True)
        for right in np.abs(t), np.sin(np.pi * t), np.arange(rows) * 7 % 11 / 10:
            assert xq.verify.lstsq(matrix, right, checks.highs_fit(matrix, right, norm), norm)


def test_data_that_is_zero_but_for_rounding_sets_no_scale():
    t = np.linspace(-1, 1, 5)
    assert xq.verify.lstsq(np.vander(t, 2), np.cos(np.pi * t), [0.0, 0.0], 1)
    right = [-3, -2, -1, -0.5, 1e-30, 0.5, 1, 2, 3]
    assert xq.verify.lstsq([[1]] * 9, right, [0.0], 1)


def test_a_zero_may_be_off_by_what_a_linear_program_leaves():
    def verdict(slope):
        return xq.verify.lstsq(np.vander(np.arange(5.0), 2), [1, 1, 1e9, 1, 1], [slope, 1.0], 1)

    assert verdict(1e-10) and not verdict(1e-7)
    assert 1 < verdict(1e-10).digits["x"] < 2


@each_norm
def test_the_digits_are_those_that_exact_arithmetic_counts(norm):
    matrix = A * [1e9, 1, 1e-9, 1]
    true = fractions(xq.lstsq(matrix, b, norm=norm).x)
    x = true.astype(float) * (1 + np.array([1e-3, 1e-7, 1e-11, 0]))
    digits = -np.log10(np.abs(fractions(x) / true - 1).astype(float))
    counted = xq.verify.lstsq(matrix, b, x, norm).entry_digits["x"]
    assert np.all((digits - 0.2 < counted) & (counted <= digits))
    long = xq.lstsq(matrix, b, norm=norm, over="mp:50").x
    assert xq.verify.lstsq(matrix, b, long, norm, min_digits=48, standard="entrywise")
    assert failed(xq.verify.lstsq(matrix, b, long, norm, min_digits=60)) == {"digits"}


def test_the_digits_of_a_tie_are_those_of_the_nearest_minimizer():
    def digits(x):
        return xq.verify.lstsq([[1]] * 4, [0, 1, 4, 5], [x], norm=1).digits["x"]

    assert [digits(x) for x in (2.3, 1.0, 4 + 2e-12, 1 - 2e-9)] == [math.inf, math.inf, 12.3, 8.6]
    square = xq.verify.lstsq(np.eye(3, 2), [1, 2, 1], [2 + 1e-11, 1.5], math.inf)
    assert square.entry_digits["x"].tolist() == [11.3, math.inf]


@each_norm
def test_shortest_asks_for_the_minimizer_of_least_norm(norm):
    matrix, right = [[1, 2, 3], [2, 1, 3], [1, -1, 0], [3, 2, 5]], [4, 5, 1, 8]
    assert xq.verify.lstsq(matrix, right, [2.0, 1, 0], norm)
    assert failed(xq.verify.lstsq(matrix, right, [2.0, 1, 0], norm, shortest=True)) == {"shortest"}
    x = np.linalg.pinv(matrix) @ right
    assert xq.verify.lstsq(matrix, right, x, norm, shortest=True, standard="entrywise")
    # Both norms leave x[1] free between 1 and 3.
    tie = [[1, 0], [1, 0], [0, 1], [0, 1]], [1e9 - 1, 1e9 + 1, *([1, 3] if norm == 1 else [2, 2])]
    first = 1e9 - (norm == 1)
    assert xq.verify.lstsq(*tie, [first, 1.0], norm, shortest=True)
    assert only_normwise_passes(*tie, [first, 2.0], norm, shortest=True)


@each_norm
@pytest.mark.parametrize(
    "column", [[sympy.sqrt(2) * k for k in (1, 3, 4, 17)], [sympy.sqrt(2), sympy.pi, 1, -1]]
)
def test_irrational_data_gets_its_minimum_and_digits(norm, column):
    matrix, right = (
        [[k, entry] for k, entry in zip((1, 1, 1, 3), column, strict=True)],
        [1, 2.5, 4, 13],
    )
    best = xq.lstsq(matrix, right, norm=norm, over="mp:40")
    x = np.asarray(best.x)
    report = xq.verify.lstsq(matrix, right, x, norm, standard="entrywise")
    assert report.ok and 15.5 < report.digits["x"] < 19
    least = report.figures["minimum"]
    assert least.low <= float(best.residual_norm) <= least.high < least.low * (1 + 1e-14)
    assert xq.verify.lstsq(matrix, right, x * (1 + 1e-6), norm).digits["x"] in (5.9, 6.0)


def test_the_minimum_of_balls_holds_for_each_matrix_in_them():
    matrix = arb_mat([[arb(1, 1e-9)], [1], [1]])
    report = xq.verify.lstsq(matrix, [1e3 - 1, 1e3, 1e3 + 1], [1e3], 1, eps=1e-4)
    assert report.figures["minimum"].low < 2 - 9e-7 and report.figures["minimum"].high > 2 + 9e-7


def test_an_enclosed_solution_that_misses_the_minimum_gives_no_digits(monkeypatch):
    matrix, right = [[sympy.pi], [1], [1]], [1, 2, 9]
    monkeypatch.setattr(norm_accuracy, "lstsq", lambda A, b, norm, over: xq.lstsq(A, b, over=over))
    x = np.asarray(xq.lstsq(matrix, right, norm=1, over="float64").x)
    with pytest.raises(xq.Undecided, match="certificate"):
        xq.verify.lstsq(matrix, right, x, 1, min_digits=3)


def test_a_wide_ball_is_not_excused_by_its_centre():
    x = arb_mat([[arb(3, 0.5)]])
    with pytest.raises(xq.Undecided, match="radii above eps"):
        xq.verify.lstsq([[1]] * 5, [[1], [2], [3], [4], [1e15]], x, 1, standard="entrywise")


@each_norm
@pytest.mark.parametrize("fault", FAULTS)
def test_a_solver_that_overstates_its_minimum_passes_nothing(monkeypatch, norm, fault):
    problem = [[1]] * 3, [1, 2, 9], [0.0], norm
    assert not xq.verify.lstsq(*problem, standard="normwise")
    overstate(monkeypatch, fault)
    with pytest.raises(xq.Undecided, match="certificate"):
        xq.verify.lstsq(*problem, standard="normwise")


@each_norm
def test_the_minimum_of_a_nearby_problem_is_certified_too(monkeypatch, norm):
    overstate(monkeypatch, "not orthogonal", rows=4)
    with pytest.raises(xq.Undecided, match="certificate"):
        xq.verify.lstsq([[1]] * 3, [1, 2, 9], [0.0], norm, standard="normwise")


def test_the_solver_is_not_believed_on_its_length_or_on_uniqueness(monkeypatch):
    honest = Polyhedral.fit

    def fit(*problem):
        found = honest(*problem)
        return found._replace(length=100 * found.length, unique=True, freedom=None)

    monkeypatch.setattr(Polyhedral, "fit", fit)
    ones, right = [[1]] * 4, [0, 1, 4, 5]
    assert not xq.verify.lstsq(ones, right, [7.0], 1)
    assert xq.verify.lstsq(ones, right, [2.3], 1, min_digits=20)


def test_a_nearest_point_that_is_no_minimizer_is_refused(monkeypatch):
    honest = quadratic.minimize
    monkeypatch.setattr(quadratic, "minimize", lambda H, c, G, h: honest(H, c, G[:0], h[:0]))
    with pytest.raises(xq.Undecided, match="certificate"):
        xq.verify.lstsq([[1]] * 4, [1, 2, 1e15, 1e15], [1.5], 1)
