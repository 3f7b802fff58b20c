"""The verifier of a GSVD passes right answers and fails each kind of wrong one."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import hilbert

import exactqr as xq
from benchmarks.verdicts.two_sided import ggsvd3
from exactqr._bounds.expression import given
from exactqr._bounds.figure import FLOATS
from exactqr._problems.gsvd_pair.accuracy import Radii
from tests.support import of_rank
from tests.verdict.samples import failed, gaussian

X = of_rank(4, 5, 4, complex_=True)
A, B = of_rank(3, 4, 3, seed=1) @ X, of_rank(4, 4, 3, seed=2) @ X


@pytest.fixture
def answer():
    pair = xq.gsvd_pair(A, B, over="float64")
    return {name: np.array(getattr(pair, name)) for name in ("U", "V", "Q", "R", "alpha", "beta")}


def test_any_order_and_phase_of_a_right_gsvd_passes(answer):
    report = xq.verify.gsvd_pair(A, B, **answer)
    assert report.ok and report.figures["forward error"].high < 1e-13
    assert 0 < report.figures["subspace angle"].high < 1e-13
    answer["U"][:, 0] *= 1j
    answer["R"][0] *= -1j
    assert xq.verify.gsvd_pair(A, B, **answer | {x: answer[x][:4] for x in ("alpha", "beta")}).ok
    unsorted = np.eye(2), np.eye(2), np.eye(2), 5 * np.eye(2), [0.6, 0.8], [0.8, 0.6]
    report = xq.verify.gsvd_pair(np.diag([3, 4]), np.diag([4, 3]), *unsorted)
    assert report.ok and report.figures["forward error"].high < 1e-15


@pytest.mark.parametrize(
    ("part", "place", "change", "check"),
    [
        ("U", (0, 1), 1e-11, "orthogonality of U"),
        ("V", (0, 3), 1e-11, "orthogonality of V"),
        ("Q", (2, 0), 1e-11, "orthogonality of Q"),
        ("R", (0, 2), 1e-10, "residual of A"),
        ("R", (3, 3), 1e-10, "residual of B"),
        ("R", (2, 0), 1e-30, "triangularity"),
        ("R", (1, 1), np.nan, "finite"),
        ("alpha", 1, 1e-13, "unit length"),
        ("alpha", 3, 1e-30, "zeros of alpha"),
        ("beta", 4, 1e-30, "zeros of beta"),
    ],
)
def test_a_small_fault_in_a_gsvd_fails(answer, part, place, change, check):
    answer[part][place] += change
    assert check in failed(xq.verify.gsvd_pair(A, B, **answer))


def test_faults_that_leave_the_residuals_small(answer):
    one, eye = [[1.0]], np.eye(2)
    assert failed(xq.verify.gsvd_pair([[-3]], [[4]], one, one, one, [[5]], [-0.6], [0.8])) == {
        "signs"
    }
    # A rank that is too high hides behind a tiny entry of R, or of beta.
    M, R = np.diag([1, 0]), np.diag([2**0.5, 1e-20])
    report = xq.verify.gsvd_pair(M, M, eye, eye, eye, R, [0.5**0.5] * 2, [0.5**0.5] * 2)
    assert failed(report) == {"rank of [A; B]", "rank of B"}
    report = xq.verify.gsvd_pair(
        eye, M, eye, eye, eye, np.diag([2**0.5, 1]), [0.5**0.5, 1], [0.5**0.5, 1e-20]
    )
    assert failed(report) == {"rank of B"}
    for wrong in ({"k": 0}, {"k": 9}, {"R": answer["R"][:, 1:]}, {"beta": answer["beta"][:2]}):
        assert failed(xq.verify.gsvd_pair(A, B, **answer | wrong)) <= {
            "shape",
            "residual of B",
            "rank of B",
        }
        assert not xq.verify.gsvd_pair(A, B, **answer | wrong)
    with pytest.raises(xq.InputError, match="whole number"):
        xq.verify.gsvd_pair(A, B, **answer, k=0.5)


def test_the_subspace_angle_is_the_true_one():
    c, s = np.cos(1e-3), np.sin(1e-3)
    factors = [[1]], [[1]], [[c, -s], [s, c]], [[5]], [0.6], [0.8]
    report = xq.verify.gsvd_pair([[0, 3]], [[0, 4]], *factors, eps=1e-4)
    assert report.figures["subspace angle"].high == pytest.approx(s, rel=0.1)


def test_a_numerical_rank_passes_with_a_note():
    pair = np.eye(2), np.diag([1, 1e-20])
    found = xq.gsvd_pair(*pair, over="float64", tol=1e-15)
    report = xq.verify.gsvd_pair(*pair, found.U, found.V, found.Q, found.R, found.alpha, found.beta)
    assert report.ok and "exact rank of B is 2" in report.notes[0]


def test_wrong_values_in_a_small_column_fail():
    I, pair = np.eye(2), (np.diag([3e8, 3e-8]), np.diag([4e8, 4e-8]))
    wrong = *pair, I, I, I, np.diag([5e8, 5e-8]), [0.6, 0.8], [0.8, 0.6]
    assert xq.verify.gsvd_pair(*wrong, standard="normwise")
    report = xq.verify.gsvd_pair(*wrong)
    assert {"entries of alpha", "entries of beta"} <= failed(report)
    assert report.entry_digits["alpha"][1] == 0.4 and report.entry_digits["beta"][1] == 0.6
    assert xq.verify.gsvd_pair(*wrong[:6], [0.6, 0.6], [0.8, 0.8], standard="entrywise")


def test_a_small_value_is_held_where_a_alone_is_graded():
    I = np.eye(2)
    answer = np.diag([1, 1e-17]), I, I, I, I, np.diag([2**0.5, 1])
    assert xq.verify.gsvd_pair(*answer, [0.5**0.5, 1e-17], [0.5**0.5, 1])
    assert "residual of A by columns" in failed(
        xq.verify.gsvd_pair(*answer, [0.5**0.5, 2e-17], [0.5**0.5, 1])
    )


@pytest.mark.parametrize("unit", [1, 1e-30, 1e30])
def test_a_rough_q_excuses_no_wrong_value(unit):
    first, second = np.array([[[2, 1], [1, 3]], [[1, -1], [2, 1]]]) * [1e8, 1e-8]
    exact = xq.gsvd_pair(first * [1, 2] * unit, second, over="mp:80")
    U, V, Q, *rest = (np.array(getattr(exact, x)) for x in ("U", "V", "Q", "R", "alpha", "beta"))
    assert xq.verify.gsvd_pair(first * [1, 2] * unit, second, U, V, Q, *rest)
    Q[np.abs(Q) < 1e-8] += [1e-15, 0]
    answer = first * unit, second, U, V, Q, *rest
    assert xq.verify.gsvd_pair(*answer, standard="normwise")
    assert "sensitivity" in failed(xq.verify.gsvd_pair(*answer))


def test_values_without_a_digit_pass_if_the_pair_is_that_sensitive():
    first, second = hilbert(7)[:, :6].astype(np.float32), hilbert(8)[2:, :6].astype(np.float32)
    *parts, k = ggsvd3(first, second)
    report = xq.verify.gsvd_pair(first, second, *parts, k=k, standard="entrywise")
    assert report.ok and report.digits["alpha"] < 2
    assert failed(xq.verify.gsvd_pair(first, second, *parts, k=k, min_digits=2)) == {"digits"}


@pytest.mark.parametrize("unit", [1, 1e-100])
def test_digits_are_within_one_of_the_truth(unit):
    first, second = gaussian(5, 4) * unit, gaussian(4, 4)
    *parts, k = ggsvd3(first, second)
    report = xq.verify.gsvd_pair(first, second, *parts, k=k)
    with mpmath.workdps(300):
        quotient = mpmath.matrix(first) * mpmath.matrix(second) ** -1
        values = sorted(mpmath.svd_r(quotient, compute_uv=False))
        for j, value in zip(np.argsort(parts[4]), values, strict=True):
            for name, found, true in (("alpha", parts[4], value), ("beta", parts[5], 1)):
                digits = -mpmath.log10(abs(found[j] * mpmath.hypot(1, value) / true - 1))
                assert digits - 1 < report.entry_digits[name][j] <= digits


@pytest.mark.parametrize(
    ("length", "alpha", "beta", "R"),
    [(1, 0.63, 0.8, 5), (1.05, 0.6 / 1.05, 0.8, 5), (1, 0.66, 0.88, 5 / 1.1)],
)
def test_the_bound_in_floats_holds_the_true_values(length, alpha, beta, R):
    first, second, U, V, X, *values = (
        given(np.array([[x]], float)) for x in (3, 4, length, 1, 1 / R, alpha, beta)
    )
    radii = Radii((first, second), (U, V), values, X)
    assert radii.around_zero(0, values[0]).norm().bounds(FLOATS).high >= abs(alpha - 0.6)


def test_the_bound_in_floats_holds_a_value_that_is_claimed_to_vanish():
    first, one, zero = (given(np.array([[x]], float)) for x in (0.01, 1, 0))
    radii = Radii((first, one), (one, one), (zero, one), one)
    assert radii.around_zero(0, zero).norm().bounds(FLOATS).high >= 0.01 / np.hypot(1, 0.01)
