"""Verdicts on kernels and pseudoinverses."""

import numpy as np
import pytest
import scipy.linalg

import exactqr as xq
from exactqr import verify
from tests.support import ARITHMETICS, SHAPES_AND_RANKS, of_rank
from tests.verdict.samples import failed, gaussian, some_hard_matrices


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_our_own_answers_pass_in_every_arithmetic(over):
    start = ARITHMETICS.index(over) % 4
    for index, shape in enumerate(SHAPES_AND_RANKS[start::4]):
        A = of_rank(*shape, complex_=index % 2)
        assert verify.null_space(A, xq.null_space(A, over=over)), shape
        assert verify.pinv(A, xq.pinv(A, over=over)), shape


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
def test_scipy_raises_no_alarm(dtype):
    for name, A in some_hard_matrices(dtype):
        answers = {verify.null_space: scipy.linalg.null_space(A)}
        is_truncated = "graded" in name and np.linalg.matrix_rank(A) < min(A.shape)
        if "subnormal" not in name:  # whose pseudoinverse overflows
            answers[verify.pinv] = scipy.linalg.pinv(A)
        for verifier, answer in answers.items():
            assert verifier(A, answer, standard="normwise"), name
            assert verifier(A, answer).ok != is_truncated, name


def test_each_fault_in_a_kernel_fails():
    A = of_rank(3, 5, 2)
    N = scipy.linalg.null_space(A)
    assert failed(verify.null_space(A, N[:, :2])) == {"dimension"}
    assert failed(verify.null_space(A, N[:, [0, 1, 1]])) == {"orthogonality"}
    assert failed(verify.null_space(A, np.eye(5, 3))) == {"residual"}


@pytest.mark.parametrize(
    "X, condition",
    [
        ([[0, 0], [0, 0]], "A X A = A"),
        ([[1, 0], [0, 1]], "X A X = X"),
        ([[1, 1], [0, 0]], "A X Hermitian"),
        ([[1, 0], [1, 0]], "X A Hermitian"),
    ],
)
def test_each_of_penroses_conditions_is_needed(X, condition):
    assert failed(verify.pinv([[1, 0], [0, 0]], X)) == {condition}


def test_a_missing_singular_value_fails_in_a_large_matrix_of_singles():
    A = np.linalg.qr(gaussian(200, 200, np.float32))[0]
    X = A.T.copy()
    X[0] = 0
    assert failed(verify.pinv(A, X)) == {"A X A = A"}


@pytest.mark.parametrize("shape", [(4, 3), (30, 15), (15, 30)])
def test_the_forward_error_of_a_pseudoinverse(shape):
    A = gaussian(*shape)
    figure = verify.pinv(A, 1.001 * np.linalg.pinv(A)).figures["forward error"]
    assert figure.low == pytest.approx(0.001, rel=1e-9) == figure.high


@pytest.mark.parametrize(
    ("A", "X"),
    [
        ([[1, 0], [0, 0]], np.diag([0, 1e14])),
        ([[1, 0], [0, 0]], np.diag([1, 1e6]).astype("float32")),
        ([[1, 2], [2, 4]], 1e17 * np.array([[4, -2], [-2, 1]])),
    ],
)
def test_an_inverted_zero_singular_value_fails(A, X):
    assert failed(verify.pinv(A, X)) == {"free part"}
    assert verify.pinv([[1, 0], [0, 1e-14]], np.diag([1, 1e14]))
