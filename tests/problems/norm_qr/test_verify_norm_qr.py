"""`verify.norm_qr`: any optimum passes, and each fault fails."""

import math

import numpy as np
import pytest
import sympy

import exactqr as xq
from tests.fits import checks
from tests.fits.checks import each_norm, fractions
from tests.fits.faults import FAULTS, overstate
from tests.support import of_rank
from tests.verdict.samples import failed

A = np.random.default_rng(0).standard_normal((9, 4))


@each_norm
def test_the_papers_program_passes(norm):
    for matrix in A, np.eye(4), np.vander(np.linspace(-1, 1, 30), 5, increasing=True):
        xq.testing.assert_norm_qr(matrix, *checks.highs_qr(matrix, norm), norm=norm)


@pytest.mark.parametrize(
    ("norm", "over"), [(1, "float32"), (1, "mp:30"), (2, "float64"), (math.inf, "float64")]
)
def test_our_rounded_results_pass(norm, over):
    for rows, columns, rank in [(0, 2, 0), (2, 0, 0), (2, 2, 0), (5, 3, 3), (5, 3, 2), (2, 3, 2)]:
        matrix, options = (
            of_rank(rows, columns, rank),
            {"norm": norm, "weights": range(1, rows + 1)},
        )
        result = xq.norm_qr(matrix, pivot=True, over=over, **options)
        xq.testing.assert_norm_qr(matrix, *result, result.perm, **options)


@each_norm
def test_each_fault_in_the_factors_fails_its_own_check(norm):
    Q, R = map(np.asarray, xq.norm_qr(A, norm=norm))

    def faults(Q, R, perm=None):
        return failed(xq.verify.norm_qr(A, Q, R, perm, norm=norm))

    def mixed(row, column, amount):
        """Q T and T⁻¹R, with the columns of Q T scaled back to norm 1."""
        T = np.eye(4)
        T[row, column] = amount
        T /= np.linalg.norm(Q @ T, norm, axis=0)
        return Q @ T, np.linalg.solve(T, R)

    assert not faults(-Q, -R)
    assert faults(Q, R + 1e-10 * np.eye(4)) == {"residual"}
    assert faults(Q * (1 + 1e-10), R / (1 + 1e-10)) == {"normalization"}
    assert faults(*mixed(0, 2, 1e-7)) - {"independence"} == {"optimality"}
    assert "triangularity" in faults(*mixed(2, 0, 1e-20))
    assert faults(Q[:, :3], R[:3]) == {"residual"}
    assert faults(Q[:8], R) == {"shape"}
    assert faults(Q + 1e-30j, R) == {"real"}
    assert faults(Q * np.nan, R) == {"finite"}


@each_norm
def test_a_pivot_that_is_not_the_farthest_fails(norm):
    first, second, *rest = xq.norm_qr(A, norm=norm, pivot=True).perm
    perm = [first, *rest, second]
    report = xq.verify.norm_qr(A, *xq.norm_qr(A[:, perm], norm=norm), perm, norm=norm)
    assert failed(report) == {"pivot order"}


@each_norm
def test_a_useless_column_fails_even_where_r_gives_it_no_weight(norm):
    report = xq.verify.norm_qr([[1, 1], [0, 0]], [[1, 1], [0, 0]], [[1, 1], [0, 0]], norm=norm)
    assert failed(report) == {"independence"}


def test_factors_of_another_norm_fail():
    norms = 1, 2, math.inf
    for made in norms:
        Q, R = xq.norm_qr(A, norm=made, over="float64")
        for claimed in norms:
            lengths = np.linalg.norm(np.asarray(Q), claimed, axis=0)
            rescaled = np.asarray(Q) / lengths, np.asarray(R) * lengths[:, None]
            assert xq.verify.norm_qr(A, *rescaled, norm=claimed).ok == (made == claimed)
    assert not xq.verify.norm_qr(A, *xq.norm_qr(A), weights=range(1, 10))


@each_norm
def test_factors_with_radii_pass(norm):
    matrix = [[sympy.sqrt(2), 1], [1, sympy.pi], [3, -1]]
    assert xq.verify.norm_qr(matrix, *xq.norm_qr(matrix, norm=norm, over="ball:30"), norm=norm)


@pytest.mark.parametrize("norm", [3, np.linalg.norm, "l1"])
def test_a_norm_with_no_proof_is_refused(norm):
    with pytest.raises(xq.InputError, match="norm is"):
        xq.verify.norm_qr(A, A, np.eye(4), norm=norm)


def faults_beyond_normwise(*factored, **options):
    assert xq.verify.norm_qr(*factored, standard="normwise", **options)
    assert not xq.verify.norm_qr(*factored, standard="entrywise", **options)
    return failed(xq.verify.norm_qr(*factored, **options))


def single(*arrays):
    return [np.float32(np.asarray(array)) for array in arrays]


@each_norm
def test_many_rows_hide_no_column_and_no_length(norm):
    tall = np.float32(np.random.default_rng(1).standard_normal((2000, 2)))
    Q, R = single(*xq.norm_qr(tall, norm=norm))
    assert xq.verify.norm_qr(tall, Q, R, norm=norm, standard="entrywise")
    scales = np.float32([1, 1.002])
    assert "columnwise residual" in faults_beyond_normwise(tall, Q, R * scales, norm=norm)
    faults = faults_beyond_normwise(tall, Q * scales, R / scales[:, None], norm=norm)
    assert faults == {"columnwise normalization"}
    assert xq.verify.norm_qr(tall, Q, R * np.float32(1.0005), norm=norm)


@each_norm
def test_a_column_past_the_rank_hides_no_residual(norm):
    matrix, R = [[1, 1], [1, 1]], np.float32([[1, 1], [0, 0]]) * (2 if norm == 1 else 1)
    Q = np.float32([[1, 1], [1, -1]]) / R[0, 0]
    R[1, 1] = 0.25
    faults = faults_beyond_normwise(matrix, Q, R, norm=norm, eps=2**-9)
    assert "columnwise residual" in faults


@each_norm
def test_a_small_residual_hides_no_wrong_column_of_q(norm):
    noise = np.random.default_rng(2).standard_normal((400, 2))
    matrix, near = (np.column_stack([np.ones(400), 1 + 2e-4 * part]) for part in noise.T)
    factors = single(*xq.norm_qr(near, norm=norm))
    assert faults_beyond_normwise(matrix, *factors, norm=norm) == {"columnwise residual", "factors"}


@pytest.mark.parametrize("big", [1e12, 1e300])
def test_an_outlier_hides_no_fit(big):
    matrix = np.column_stack([np.ones(5), [1, 2, 3, 4, big]])

    def factors(centre):
        left = matrix[:, 1] - centre
        length = np.abs(left).sum()
        return np.column_stack([np.full(5, 0.2), left / length]), [[5, 5 * centre], [0, length]]

    assert xq.verify.norm_qr(matrix, *factors(3.0), standard="entrywise")
    assert faults_beyond_normwise(matrix, *factors(3.01)) == {"entrywise optimality", "fits"}


def test_a_nearly_dependent_column_hides_no_fit():
    left = np.array([-1, 0, 1]) + 0.003
    Q, R = single(np.column_stack([np.ones(3), left / 1.003]), [[1, 1], [0, 0.05]])
    matrix = Q.astype(float) @ R
    assert "fits" in faults_beyond_normwise(matrix, Q, R, norm=math.inf)


def test_a_near_tie_excuses_the_other_vertex_though_it_is_missed_a_little():
    def verdict(hair):
        matrix = np.array([[1, 1], [1 + hair, 2]])
        left = matrix[:, 1] - (1 - 1e-11) * matrix[:, 0]
        Q = np.column_stack([matrix[:, 0] / (2 + hair), left / np.abs(left).sum()])
        R = [[2 + hair, (1 - 1e-11) * (2 + hair)], [0, np.abs(left).sum()]]
        return xq.verify.norm_qr(matrix, Q, R)

    assert verdict(2.0**-51) and verdict(2.0**-51).digits["Q"] < 1
    assert "fits" in failed(verdict(2.0**-42))


def test_cancellation_in_an_earlier_column_excuses_a_tie_but_hides_no_slope():
    def verdict(hair, pivot, dtype):
        Q = np.array([[1, 0, 0], [0, 1 / (2 + hair), 0], [0, (1 + hair) / (2 + hair), 1]], dtype)
        R = np.array([[1, 1, 100], [0, pivot, 1], [0, 0, 1]], dtype)
        return failed(xq.verify.norm_qr(Q.astype(float) @ R, Q, R))

    assert not verdict(2.0**-42, 1e-3, "float64")
    assert verdict(2.0**-42, 1, "float64") == {"entrywise optimality", "fits"}
    assert verdict(2.0**-9, 1e-5, "float32") == {"entrywise optimality", "fits"}


@each_norm
def test_weights_hide_no_light_row(norm):
    options = {"norm": norm, "weights": [1e20, 1e20, 1]}
    matrix = [[1, 0], [1, 2], [1, 1]]
    Q, R = map(np.array, xq.norm_qr(matrix, **options))
    assert xq.verify.norm_qr(matrix, Q, R, standard="entrywise", **options)
    Q[2, 0] *= 1.01
    assert "unweighted residual" in faults_beyond_normwise(matrix, Q, R, **options)


@each_norm
def test_a_pivot_that_is_short_beside_its_rival_fails(norm):
    matrix = np.array([[1, 0.5, 0.5], [0, 1e-11, 0], [0, 0, 2e-11]])
    R = np.triu(matrix)
    faults = faults_beyond_normwise(matrix, np.eye(3), R, [0, 1, 2], norm=norm)
    assert faults == {"columnwise pivot order", "pivots"}


@each_norm
def test_the_digits_are_those_that_exact_arithmetic_counts(norm):
    matrix = A * [1e9, 1, 1e-9, 1]
    signs = np.array([1, -1, 1, -1])
    Q, R = map(fractions, xq.norm_qr(matrix, norm=norm))
    Q, R, errors = Q * signs, R * signs[:, None], 1 + np.array([0, 1e-12, 1e-8, 1e-4])
    claimed = {"Q": Q.astype(float) * errors, "R": R.astype(float) * errors[::-1]}
    report = xq.verify.norm_qr(matrix, *claimed.values(), norm=norm)
    for name, true in ("Q", Q), ("R", R):
        parts = (part.astype(float) for part in (fractions(claimed[name]) - true, true))
        error, length = (np.linalg.norm(part, axis=0) for part in parts)
        digits, counted = -np.log10(error / length), report.entry_digits[name]
        assert np.all((digits - 0.3 < counted) & (counted <= digits))
    good = matrix, Q.astype(float), R.astype(float)
    assert xq.verify.norm_qr(*good, norm=norm, min_digits=15)
    assert failed(xq.verify.norm_qr(*good, norm=norm, min_digits=19)) == {"digits"}


def test_ties_and_dependent_columns_cost_no_digits():
    tied = xq.verify.norm_qr([[1, 1], [1, 0]], [[0.5, 1], [0.5, 0]], [[2, 0], [0, 1]])
    assert tied.digits == {"Q": math.inf, "R": math.inf}
    matrix = [[1, 2, 1], [1, 2, 0], [2, 4, 5]]
    echelon = xq.verify.norm_qr(matrix, *xq.norm_qr(matrix, over="float64"))
    assert all(np.all(digits > 14) for digits in echelon.entry_digits.values())
    Q, R = [[1, 0], [0, 1]], [[1, 2], [0, 0]]
    assert np.isnan(xq.verify.norm_qr(R, Q, R).entry_digits["Q"]).tolist() == [False, True]


def test_irrational_data_gets_digits():
    matrix = [[sympy.sqrt(2), 1], [1, sympy.pi], [3, -1]]
    factors = xq.norm_qr(matrix, norm=math.inf, over="float64")
    assert 15 < xq.verify.norm_qr(matrix, *factors, norm=math.inf).digits["Q"] < 18


@each_norm
@pytest.mark.parametrize("fault", FAULTS)
def test_a_solver_that_overstates_a_distance_passes_nothing(monkeypatch, norm, fault):
    matrix = np.array([[1, 1], [1, 2], [1, 9]])
    lengths = np.linalg.norm(matrix, norm, axis=0)
    factored = matrix, matrix / lengths, np.diag(lengths)
    assert "optimality" in failed(xq.verify.norm_qr(*factored, norm=norm))
    overstate(monkeypatch, fault)
    with pytest.raises(xq.Undecided, match="certificate"):
        xq.verify.norm_qr(*factored, norm=norm)
