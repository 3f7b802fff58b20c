"""Factors that LAPACK's ratios pass though they are wrong, and the digits of Q and R."""

import math
import pickle

import numpy as np
import pytest
import scipy.linalg

import exactqr as xq
from benchmarks.verdicts.samples import FORMATS, conditioned
from exactqr import verify
from exactqr._bounds.expression import given
from exactqr._bounds.figure import FLOATS
from exactqr._problems.qr.accuracy import qr_accuracy
from tests.verdict.samples import failed, gaussian


def test_no_number_of_rows_hides_a_wrong_r():
    A = gaussian(100_000, 5, "float32")
    Q, R = scipy.linalg.qr(A, mode="economic")
    assert verify.qr(A, Q, R, standard="entrywise")
    for factor in np.float32([1.1, 1.002]):
        assert verify.qr(A, Q, R * factor, standard="normwise") and not verify.qr(A, Q, R * factor)


def test_half_precision_excuses_no_plain_error():
    problem = [[3, 1], [4, 2]], [[0.6, -0.8], [0.8, 0.6]], [[6, 2.2], [0, 0]]
    assert verify.qr(*problem, eps=2**-8, standard="normwise")
    assert not verify.qr(*problem, eps=2**-8)


@pytest.mark.parametrize(("bits", "name"), [(11, "TF32"), (8, "bfloat16")])
def test_products_in_a_coarser_format_are_named(bits, name):
    A, rounded = gaussian(2048, 16, "float32"), FORMATS[1]._replace(bits=bits).rounded
    Q = scipy.linalg.qr(A, mode="economic")[0]
    R = np.triu(rounded(rounded(Q).T @ rounded(A)))
    report = verify.qr(A, Q, R)
    assert report.ok == (name == "TF32") and any(name in note for note in report.notes)
    assert not verify.qr(A, Q, R, standard="entrywise")


def test_float32_factors_held_as_doubles_are_named():
    A = gaussian(30, 4, "float64")
    Q, R = (M.astype(float) * (1 + 1e-15) for M in scipy.linalg.qr(A.astype(np.float32)))
    assert any("float32" in note for note in verify.qr(A, Q, R).notes)
    assert not verify.qr(A, *np.linalg.qr(A)).notes


def true_digits(found, true):
    errors, lengths = (
        np.linalg.norm(np.asarray(M), axis=0) for M in (xq.matrix(found) - true, true)
    )
    return -np.log10(errors / lengths)


@pytest.mark.parametrize("form", FORMATS[:3], ids=lambda form: form.name)
@pytest.mark.parametrize("shape", [(6, 4), (3, 5), (40, 25)])
@pytest.mark.parametrize("power", [0.1, 0.5, 0.9])
def test_digits_are_those_of_each_column_signs_aside(form, shape, power):
    A = form.rounded(conditioned(np.random.default_rng(0), form, *shape, form.eps**-power))
    Q, R = scipy.linalg.qr(A, mode="economic")
    signs, truth = np.sign(R.diagonal().real), xq.qr(A, over="mp:80")
    turns = np.resize([1, -1, 1j] if "complex" in form.dtype else [1, -1], len(R))
    report = verify.qr(A, Q * turns, R / turns[:, None])
    for name, found, true in (("Q", Q * signs, truth.Q), ("R", R * signs[:, None], truth.R)):
        expected = true_digits(found, true)
        assert (report.entry_digits[name] <= expected + 1e-9).all()
        assert report.digits[name] > expected.min() - 1


def test_the_second_order_term_is_allowed_for(monkeypatch):
    """With a poor guess at R⁻¹, the first-order formula alone would miss an exact Q."""
    guess = given(np.array([[1.0, 0.05], [0, 1.05]]))
    monkeypatch.setattr("exactqr._problems.qr.accuracy.inverse_triangle", lambda *_, **__: guess)
    unit = given(np.eye(2))
    for accuracy in qr_accuracy(unit, unit, unit):
        assert accuracy.errors(FLOATS).absolute.worst().low == 0


def test_columns_that_the_problem_leaves_free_have_no_digits():
    A = np.array([[1.0, 2, 1], [2, 4, 0], [2, 4, 5], [0, 0, 1]])
    digits = verify.qr(A, *np.linalg.qr(A, "complete"), min_digits=14).entry_digits
    assert np.isnan(digits["Q"]).tolist() == [False, True, True, True]
    assert np.isnan(digits["R"]).tolist() == [False, False, True]


@pytest.mark.parametrize("name", ["qr", "ql", "lq", "rq"])
def test_the_spoiled_vector_is_the_one_without_digits(name):
    A = np.array([[4.0, 1, 2], [1, 5, 1], [2, 0, 7]])
    first, second = map(np.asarray, getattr(xq, name)(A))
    (first[:, 0] if name[0] == "q" else second[0])[:] *= 1 + 1e-5
    digits = getattr(verify, name)(A, first, second).entry_digits["Q"]
    assert 4.8 < digits[0] <= 5 and digits[1:].min() > 15
    assert set(getattr(verify, name)(A, *getattr(xq, name)(A)).digits.values()) == {math.inf}


def test_min_digits_fails_a_stable_but_inaccurate_q():
    A = scipy.linalg.hilbert(10)
    assert failed(verify.qr(A, *np.linalg.qr(A), min_digits=10)) == {"digits"}
    assert verify.qr(A, *np.linalg.qr(A), min_digits=2)


def test_digits_that_nobody_has_asked_for_yet_are_pickled():
    A = gaussian(5, 3, "float64")
    assert pickle.loads(pickle.dumps(verify.qr(A, *np.linalg.qr(A)))).digits["Q"] > 14


def test_a_dropped_row_of_r_counts_as_an_error():
    assert verify.qr([[1, 1], [0, 2**-60]], [[1.0], [0]], [[1.0, 1.0]]).digits["R"] == 18
    A = [[1, 2, 3], [2, 4, 6], [2, 4, 6]]
    assert verify.qr(A, *xq.qr(A, mode="rank")).digits["R"] == math.inf


def test_no_digits_are_counted_against_factors_that_are_not_unitary():
    zero = np.zeros((2, 2))
    assert "R" not in verify.urv([[2, 1], [1, 3]], zero, zero, zero).digits
    assert "T" not in verify.gurv([[[2, 1], [1, 3]]], "L", [zero, zero], [zero]).digits
    assert "exact" not in str(verify.null_space([[1, 1]], np.zeros((2, 0)))).splitlines()[0]


def test_min_digits_says_when_there_are_none_to_count():
    report = verify.rank(np.eye(2), 2, min_digits=99)
    assert report.ok and "digits" not in report.checks and "min_digits" in report.notes[-1]
