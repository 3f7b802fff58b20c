"""Verdicts on URV."""

import numpy as np
import pytest

import exactqr as xq
from exactqr import verify
from tests.support import ARITHMETICS, SHAPES_AND_RANKS, of_rank
from tests.verdict.samples import failed


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_our_own_answers_pass_in_every_arithmetic(over):
    start = ARITHMETICS.index(over) % 4
    for index, shape in enumerate(SHAPES_AND_RANKS[start::4]):
        A = of_rank(*shape, complex_=index % 2)
        assert verify.urv(A, *xq.urv(A, over=over)), shape


def test_each_fault_in_a_urv_fails():
    A = of_rank(4, 3, 2, complex_=True)
    U, R, V = map(np.asarray, xq.urv(A))
    assert failed(verify.urv(A, U, R, V.conj())) == {"residual"}
    assert failed(verify.urv(A, 2 * U, R / 2, V)) == {"orthogonality of U"}
    assert failed(verify.urv(A, U, R / 2, 2 * V)) == {"orthogonality of V"}
    assert failed(verify.urv(A, U, R + 1e-30 * np.eye(4, 3, 2), V)) == {"triangularity"}
    assert failed(verify.urv(A, U, R + 1e-30 * np.eye(4, 3), V)) == {"rank"}


def test_a_rank_below_the_exact_one_passes_with_a_note():
    report = verify.urv(np.diag([1, 1e-20]), np.eye(2), np.diag([1, 0]), np.eye(2))
    assert report.ok and "exact rank is 2" in report.notes[0]
