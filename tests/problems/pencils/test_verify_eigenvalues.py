"""Eigenvalues are judged on their own scale, and excused by a backward error at rounding level."""

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from flint import arb

import exactqr as xq
from tests.verdict.samples import DTYPES, failed, gaussian

V, INF = xq.verify, np.inf
STANDARDS = "normwise", "practical", "entrywise"
OWN_SCALE = {"balanced eigenvalues", "each eigenvalue"}


def scattered(centre, order, size=1e-16):
    return centre + size ** (1 / order) * np.exp(2j * np.pi * np.arange(order) / order)


def system_with_zeros(zeros):
    return scipy.signal.tf2ss(np.poly(zeros), np.poly(-2.0 - np.arange(len(zeros) + 2)))


@pytest.mark.parametrize("gap", [10**9, 10**20, 10**300], ids=["1e9", "1e20", "1e300"])
def test_a_stable_pole_called_unstable(gap):
    for A in (
        [[-gap, 0], [0, -1]],
        [[-1, 0], [gap, -gap]],
        [[-gap, 1], [1, -1]],
        [[-1, 1e8], [1e-8, -gap]],
    ):
        assert V.jordan_structure(A, {-gap: [1], 5: [1]}, standard="normwise").ok
        assert failed(V.jordan_structure(A, {-gap: [1], 5: [1]})) == OWN_SCALE
        assert V.jordan_structure(A, {-gap: [1], -1.0001: [1]}).ok
        assert failed(V.jordan_structure(A, {-gap: [1], -1.002: [1]})) == OWN_SCALE
        assert not V.kronecker_structure(A, 2 * np.eye(2), finite_blocks=[-gap / 2, 5]).ok


def test_units_hide_nothing():
    A, units = np.array([[2.0, 1, 0], [1, 3, 1], [1, 0, 5]]), np.exp2([-60, 0, 50])
    right, graded = np.linalg.eigvals(A), units[:, None] * A
    for values, ok in (right, True), (right * [1, 1.002, 1], False):
        assert V.jordan_structure(graded / units, values).ok == ok
        assert V.kronecker_structure(graded, np.diag(units), finite_blocks=values).ok == ok
    assert failed(V.jordan_structure(np.diag([-1e9, 0]), [-1e9, 5.0])) == OWN_SCALE
    assert V.jordan_structure(np.diag([-1e9, 0]), [-1e9, 1e-7]).ok


def test_a_small_eigenvalue_of_a_product():
    factors = np.array([[[2, 1], [1, 1]], [[1, 1], [1, 2]], [[3, 2], [1, 1]]], dtype=object)
    M = np.linalg.matrix_power(factors[0] @ factors[1] @ factors[2], 15)
    values = [float(M.trace()), -2048.0]
    report = V.jordan_structure(M, values)
    assert report.ok and "eigenvalues have no correct digit" in str(report)
    assert failed(V.jordan_structure(M, values, min_digits=1)) == {"digits"}
    assert V.jordan_structure(M, [values[0], 3.1688196e-20], min_digits=7).ok
    assert failed(V.jordan_structure(M, [values[0], -1e7])) == OWN_SCALE


@pytest.mark.parametrize("standard", STANDARDS)
def test_clusters_and_defective_eigenvalues(standard):
    C = scipy.linalg.companion(np.poly(1 + np.arange(4) / 1024))
    values = np.linalg.eigvals(C)
    for claim in values, dict.fromkeys(values, (1,)):
        assert V.jordan_structure(C, claim, standard=standard).ok
    for centre, order in (0, 3), (2, 8):
        J = centre * np.eye(order) + np.eye(order, k=1)
        values = scattered(centre, order)
        assert V.jordan_structure(J, values, standard=standard).ok
        assert not V.jordan_structure(J, scattered(centre, order, 1e-9), standard=standard).ok
        # Each is an eigenvalue of a nearby matrix, but no such matrix has them all.
        assert not V.jordan_structure(J, [values[0]] * order, standard=standard).ok
    system = system_with_zeros([-7, -7])
    assert V.system_structure(*system, finite_blocks=[-7 + 4e-8, -7 - 4e-8], standard=standard).ok


def test_a_list_has_each_eigenvalue_as_often_as_it_occurs():
    A = [[1, 1, 0], [0, 1, 0], [0, 0, 1e20]]
    assert V.jordan_structure(A, [1, 1e20, 1.0]).digits == {"eigenvalues": INF}
    for values in [1, 1e20, 1e20], [1, 1e20], [1, 1, 1, 1e20], []:
        assert "finite_blocks" in failed(V.jordan_structure(A, values, standard="normwise"))
    assert not V.jordan_structure(np.diag([1, 2, 1e20]), [1, 1, 1e20], standard="normwise").ok
    assert failed(V.jordan_structure(A, [1, 1, INF])) == {"finite"}


def test_infinite_eigenvalues():
    system = system_with_zeros([-7, -7])
    for values, ok in [
        ([-7, INF, -7, -INF, complex(INF, np.nan)], True),
        ([-7, -7, 1e17, INF, INF], True),
        ([-7, -7, 1e4, INF, INF], False),
        ([-7, INF, INF, INF, INF], False),
        ([-7, -7, INF], False),
        ([-7, INF], False),
        ([-7, -7, 1e17], False),
        ([-7, -7, np.nan, INF, INF], False),
    ]:
        assert V.system_structure(*system, finite_blocks=values).ok == ok, values
    A, E = [[1, 2, 3], [4, 5, 6], [7, 8, 10]], np.diag([1, 1, 1e-20])
    report = V.kronecker_structure(A, E, finite_blocks=scipy.linalg.eigvals(A, E))
    assert report.ok and report.digits["eigenvalues"] == 0 and "given as ∞" in report.notes[0]


def test_qz_on_a_multiple_zero_in_companion_form():
    A, B, C, D = system = system_with_zeros([-7] * 5)
    values = scipy.linalg.eigvals(np.block([[A, B], [C, D]]), np.diag([1] * 7 + [0]))
    assert V.system_structure(*system, finite_blocks=values).ok
    assert not V.system_structure(*system, finite_blocks=scattered(-7, 5, 1e-2)).ok
    assert V.system_structure(*system, finite_blocks=scattered(-7, 5, 1e-7)).ok
    strict = V.system_structure(*system, finite_blocks=scattered(-7, 5, 1e-7), standard="entrywise")
    assert failed(strict) == {"balanced eigenvalues"}


@pytest.mark.parametrize("unit", [2.0**-40, 1, 2.0**40])
def test_spurious_zeros_in_any_units_of_the_output(unit):
    A, B, C = np.random.default_rng(0).standard_normal((3, 2, 2))
    for zero, ok in (1e9, True), (1e4, False):
        values = [zero, -zero, INF, INF]
        report = V.system_structure(
            A, B, unit * C, 0 * A, finite_blocks=values, standard="entrywise"
        )
        assert report.ok == ok


def test_a_singular_pencil():
    A = scipy.linalg.block_diag(np.eye(4) + np.eye(4, k=1), [[0, 1], [0, 0]])
    E, mixing = np.diag([1, 1, 1, 1, 1, 0]), np.tri(6)
    for size, ok in (1e-16, True), (1e-11, False):
        values, pencil = scattered(1, 4, size), (mixing @ M @ mixing.T for M in (A, E))
        assert V.kronecker_structure(*pencil, finite_blocks=values, standard="entrywise").ok == ok


@pytest.mark.parametrize("dtype", DTYPES)
def test_lapack_passes(dtype):
    G, E = gaussian(6, 6, dtype), gaussian(6, 6, dtype, seed=1)
    grades = np.logspace(-5, 5, 6, dtype=dtype)
    for A in G, G * grades, G * grades * grades[:, None], np.triu(G), G[:0, :0]:
        assert V.jordan_structure(A, scipy.linalg.eigvals(A), standard="entrywise").ok
    report = V.kronecker_structure(
        G, E, finite_blocks=scipy.linalg.eigvals(G, E), standard="entrywise"
    )
    assert report.ok and report.eps == np.finfo(dtype).eps / 2


def test_half_precision():
    A = [[2, 1, 0], [1, 3, 1], [0, 1, 4]]
    values = np.linalg.eigvalsh(A)
    assert V.jordan_structure(A, values.astype(np.float16), standard="entrywise").ok
    assert failed(V.jordan_structure(A, values * [1.35, 1, 1], eps=2**-8)) == OWN_SCALE
    assert V.jordan_structure(np.diag([1, 1e-7]), np.float16([1, 1e-7]), standard="entrywise").ok


def test_digits_and_backward_error_against_mpmath():
    A = [[4, 1, 2], [1, 3, 1], [2, 1, 7]]
    with mpmath.workdps(60):
        true = list(mpmath.eigsy(mpmath.matrix(A), eigvals_only=True))
        report = V.jordan_structure(A, true[::-1], standard="entrywise")
        assert report.ok and report.digits["eigenvalues"] > 58
        values = [float(z * (1 + error)) for z, error in zip(true, (1e-11, 0, 0), strict=True)]
        digits = np.array(
            [float(-mpmath.log10(abs(x / z - 1))) for x, z in zip(values, true, strict=True)]
        )
    report = V.jordan_structure(A, values[::-1], standard="entrywise")
    proved = report.entry_digits["eigenvalues"][::-1]
    assert (proved <= digits).all() and (proved > digits - 0.3).all()
    # For a symmetric matrix, σ_min is the distance to the spectrum.
    backward = 1e-11 * values[0] / (np.linalg.norm(A, axis=0).max() + values[0])
    check = report.checks["balanced eigenvalues"]
    assert not check.ok and check.low <= 1.001 * backward and 0.999 * backward <= check.high
    assert check.high < 1.5 * backward


def test_containers():
    A = [[1, 1], [0, 3]]
    for claim in xq.matrix([3, 1]), xq.matrix([[1, 3]]), np.array([[1], [3]]), (1, "3"), "1, 3":
        assert V.jordan_structure(A, claim).digits == {"eigenvalues": INF}
    assert V.jordan_structure(A, xq.matrix(np.float32([1, 3]))).eps == 2**-24
    assert V.jordan_structure(A, [np.float32(1), 3.0]).eps == 2**-24
    assert 19 < V.jordan_structure(A, [arb(1, 1e-20), arb(3)]).digits["eigenvalues"] <= 20
