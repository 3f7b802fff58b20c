"""An oracle has the condition, residual and density that were asked for, or is refused."""

import math

import numpy as np
import pytest

import exactqr as xq
from exactqr import oracles


def true_cond(A):
    values = xq.singular_values(A)
    return float(values[0] / values[xq.rank(A) - 1])


@pytest.mark.parametrize(
    ("dtype", "cond"),
    [("float64", c) for c in (1, 1e3, 1e10, 1e14, 1e18)]
    + [("complex128", 1e12), ("float32", 1), ("float32", 1e4), ("complex64", 1e6)],
)
@pytest.mark.parametrize(("m", "n", "rank"), [(3, 3, 3), (12, 7, 7), (9, 20, 6), (40, 30, 30)])
def test_cond_is_met_and_reported(m, n, rank, dtype, cond):
    for generator in (oracles.qr, oracles.lstsq):
        oracle = generator(m, n, rank=rank, cond=cond, dtype=dtype, seed=3)
        assert oracle.cond == pytest.approx(true_cond(oracle.inputs[0]), rel=1e-6)
        assert cond / 10 <= oracle.cond <= cond * 10


@pytest.mark.parametrize("norm", [1, math.inf])
def test_cond_of_a_fit(norm):
    oracle = oracles.lstsq(30, 6, cond=1e7, norm=norm)
    assert oracle.cond == pytest.approx(true_cond(oracle.inputs[0]), rel=1e-6)


@pytest.mark.parametrize(("generator", "solver"), [(oracles.lse, xq.lse), (oracles.glm, xq.glm)])
def test_cond_of_a_pair(generator, solver):
    oracle = generator(9, 6, 4, cond=1e7, dtype="complex128")
    proved = solver(*oracle.inputs).condition()
    assert oracle.cond == pytest.approx(max(float(proved.of_A), float(proved.of_B)), rel=1e-6)


@pytest.mark.parametrize("residual", [0, 1e-8, 0.5, 1e6])
def test_residual_is_met(residual):
    def size(vector):
        return np.linalg.norm(np.asarray(vector))

    for oracle in (
        oracles.lstsq(20, 5, residual=residual),
        oracles.lstsq(20, 5, residual=residual, norm=1),
        oracles.lse(20, 5, 2, residual=residual),
    ):
        found = size(oracle.expected.residual) / size(oracle.inputs[0] @ oracle.expected.x)
        assert found == pytest.approx(residual, rel=1 / 8)
    model = oracles.glm(8, 3, 6, residual=residual)
    A, B, _ = model.inputs
    found = size(B @ model.expected.u) / size(A @ model.expected.x)
    assert found == pytest.approx(residual, rel=1 / 8)


def test_problems_are_dense_and_mixed():
    for oracle in (
        oracles.qr(30, 20),
        oracles.qr(30, 20, rank=9, cond=1e8, pivot=True),
        oracles.lse(20, 15, 8),
        oracles.gqr(16, 9, 12),
        oracles.gsvd_pair(12, 9, 10),
        oracles.chain("LU", [[9], [5, 4]]),
        oracles.jordan_structure({0: [4, 4], 1: [1, 3]}),
        oracles.kronecker_structure({0: [4]}, right_indices=[3], left_indices=[4]),
    ):
        for A in oracle.inputs:
            assert np.count_nonzero(A) >= 0.9 * A.size
            assert len(np.unique(np.abs(A))) >= 0.4 * A.size
    Q = np.asarray(oracles.qr(64, 64).expected.Q)
    assert np.abs(Q).max() < 0.6


def test_a_large_oracle_is_right():
    oracle = oracles.qr(300, 200, rank=150, cond=1e6, seed=2)
    Q, R = oracle.expected
    assert Q @ R == oracle.inputs[0]
    assert Q.H @ Q == np.eye(200)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: oracles.qr(4, 3, rank=4), "allow only 0 to 3"),
        (lambda: oracles.qr(-1, 3), "m is -1"),
        (lambda: oracles.qr(4, 3, cond=0.5), "below 1"),
        (lambda: oracles.qr(4, 3, rank=1, cond=1e6), "rank below 2"),
        (lambda: oracles.qr(4, 3, cond=1e30, dtype="float32"), "24 bits"),
        (lambda: oracles.qr(4, 3, cond="1e400"), "53 bits"),
        (lambda: oracles.qr(4, 3, dtype=int), "dtype"),
        (lambda: oracles.qr(4, 3, seed=1.5), "seed"),
        (lambda: oracles.lstsq(3, 3, residual=1), "fit is exact"),
        (lambda: oracles.lstsq(5, 3, residual=1e-30), "53 bits"),
        (lambda: oracles.lstsq(5, 3, norm=1, dtype=complex), "are real"),
        (lambda: oracles.lse(2, 6, 2, joint_rank=5), "allow only 2 to 4"),
        (lambda: oracles.gqr(4, 2, 2, joint_rank=3), "pivot=True"),
        (lambda: oracles.chain("LU", [[1], [2, 0]]), "cannot grow"),
        (lambda: oracles.chain("LU", [[1]]), "lengths 1, 2"),
        (lambda: oracles.chain("L", [[2]], sizes=[1, 2]), r"at least \(2, 2\)"),
        (lambda: oracles.chain("L", barcode={(0, 2): 1}), "last ≤ 1"),
        (lambda: oracles.chain("L"), "barcode"),
        (lambda: oracles.jordan_structure({"1/3": [1]}), "power of two"),
        (lambda: oracles.jordan_structure({1j: [1]}), "complex dtype"),
        (lambda: oracles.jordan_structure({1: [0]}), "size 0"),
        (lambda: oracles.jordan_structure({"sqrt(2)": [1]}), "not rational"),
    ],
)
def test_an_impossible_request_is_refused_with_the_reason(call, reason):
    with pytest.raises(xq.InputError, match=reason):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: oracles.qr(10**9, 10**9),
        lambda: oracles.qr(1, 10**12),
        lambda: oracles.lse(5, 10**7, 2),
        lambda: oracles.chain("L", [[10**8]]),
        lambda: oracles.jordan_structure({0: [10**8]}),
    ],
)
def test_a_huge_request_is_refused(call):
    with pytest.raises(xq.TooLarge):
        call()
