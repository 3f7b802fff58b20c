import numpy as np
import pytest

import exactqr as xq
from tests.problems.chain.chains import WORDS, chain_of_bars, sparse_chain

BARS = [(0, 3), (0, 3), (0, 1), (1, 3), (1, 2), (2, 3), (0, 0)]
CHAIN = chain_of_bars("LUL", BARS, 1)


def factors(chain=CHAIN, word="LUL", **options):
    Q, T = xq.gurv(chain, word, over="float64", **options)
    return [np.array(M) for M in Q], [np.array(M) for M in T]


def failed(report):
    return {name for name, check in report.checks.items() if not check.ok}


@pytest.mark.parametrize("word", ["L", "UL", "UUL", "LUL"])
def test_right_answers_pass(word):
    seed = WORDS.index(word)
    chain = sparse_chain(len(word), seed, complex_=seed % 2, sizes=(seed % 3, 4))
    for over, form in (("float64", "triangular"), ("float32", "block"), ("exact", "triangular")):
        result = xq.gurv(chain, word, over=over, form=form)
        dims = result.dims if seed % 2 else None
        report = xq.verify.gurv(chain, word, *result, dims, form=form)
        assert report.ok and not report.notes
        assert report.figures["subspace angle"].high < 1e3 * report.eps


def test_any_signs_pass():
    Q, T = factors()
    Q[1][:, 0] *= -1
    T[0][:, 0] *= -1
    T[1][0] *= -1
    assert xq.verify.gurv(CHAIN, "LUL", Q, T).ok


def test_a_wrong_entry_fails_its_residual():
    Q, T = factors()
    T[1][0, -1] += 1e-9
    assert failed(xq.verify.gurv(CHAIN, "LUL", Q, T)) == {"residual of T[1]"}


def test_a_coarse_q_excuses_no_underflow_in_t():
    Q = [np.eye(2, dtype=np.float32)] * 2
    report = xq.verify.gurv([1e-60 * np.eye(2)], "L", Q, [1e-70 * np.eye(2)])
    assert failed(report) == {"residual of T[0]"}


def test_a_q_that_is_not_unitary_fails():
    Q, T = factors()
    Q[3], T[2] = 2 * Q[3], T[2] / 2
    assert failed(xq.verify.gurv(CHAIN, "LUL", Q, T)) == {"orthogonality of Q[3]"}


def test_a_stray_entry_fails_the_zeros():
    Q, T = factors()
    T[0][0, 0] = 1e-300
    assert failed(xq.verify.gurv(CHAIN, "LUL", Q, T)) == {"zeros of T[0]"}


def test_the_block_form_is_not_the_triangular_one():
    Q, T = factors(form="block")
    assert xq.verify.gurv(CHAIN, "LUL", Q, T, form="block").ok
    assert "zeros of T[0]" in failed(xq.verify.gurv(CHAIN, "LUL", Q, T))


@pytest.mark.parametrize(
    ("form", "A"), [("triangular", [[0, 0], [1, 1]]), ("block", [[1, 1], [1, 1]])]
)
def test_a_singular_diagonal_block_fails(form, A):
    report = xq.verify.gurv([A], "L", [np.eye(2)] * 2, [A], [[2]], form=form)
    assert failed(report) == {"diagonal blocks", "block sizes"}


@pytest.mark.parametrize("word", ["LL", "LU"])
def test_a_rank_made_of_rounding_errors_fails(word):
    """At a link Q the higher rank is that of [A₁; A₂ᴴ], which makes r_2^1 smaller."""
    chain = [[[1, 0]], [[0], [1]] if word == "LL" else [[1], [0]]]
    T = [chain[0], np.maximum(chain[1], 1e-20)]
    report = xq.verify.gurv(chain, word, [[[1]], np.eye(2), [[1]]], T)
    assert failed(report) == {"block sizes"} and "r_2^1" in report.checks["block sizes"].where


def test_a_lower_rank_passes_within_rounding_errors_only():
    chain = [np.diag([1, 1e-20]), np.eye(2)]
    answer = [np.eye(2)[::-1], np.eye(2), np.eye(2)], [[[0, 0], [1, 0]], np.eye(2)]
    assert "residual of T[0] by columns" in failed(xq.verify.gurv(chain, "LL", *answer))
    report = xq.verify.gurv(chain, "LL", *answer, standard="normwise")
    assert report.ok and "r_1^1 is 1 where the exact one is 2" in report.notes[0]
    chain[0][1, 1] = 1e-10
    assert failed(xq.verify.gurv(chain, "LL", *answer)) == {"residual of T[0]"}
    chain[0] = np.array([[1, 1], [1, 1 + 2.0**-52]])
    report = xq.verify.gurv(chain, "LL", *factors(chain, "LL", tol=1e-14), standard="entrywise")
    assert report.ok and "r_1^1 is 1 where the exact one is 2" in report.notes[0]


def test_a_wrong_small_column_fails():
    answer = [np.diag([1e8, 1e-8])], "L", [np.eye(2)] * 2, [np.diag([1e8, -5e-8])]
    assert xq.verify.gurv(*answer, standard="normwise") and not xq.verify.gurv(*answer)


@pytest.mark.parametrize("units", [[1e8, 1, 1e-8], [1e-8, 1, 1e8]])
def test_a_small_pivot_in_rounded_exact_factors_is_held(units):
    chain = [np.array([[2, 1, -1], [1, 3, 1], [-1, 1, 4]]) * units]
    Q, T = ([np.array(M) for M in part] for part in xq.gurv(chain, "L"))
    assert xq.verify.gurv(chain, "L", Q, T, standard="entrywise")
    T[0][2, 2] *= 1.01
    assert failed(xq.verify.gurv(chain, "L", Q, T)) == {"residual of T[0] by columns"}


def test_digits_run_over_the_columns_of_all_the_factors():
    Q = [[[1]], [[1, -2e-7], [2e-7, 1]]]
    report = xq.verify.gurv([[[1, 0]]], "L", Q, [[[1.002, 0]]])
    assert report.entry_digits["Q"] == pytest.approx([np.nan, 6.6, 6.6], nan_ok=True)
    assert report.entry_digits["T"] == pytest.approx([2.6, np.nan], nan_ok=True)
    assert xq.verify.gurv(CHAIN, "LUL", *factors(), min_digits=12)
    assert failed(xq.verify.gurv(CHAIN, "LUL", *factors(), min_digits=20)) == {"digits"}


def test_the_subspace_angle_is_the_true_one():
    c, s = np.cos(1e-3), np.sin(1e-3)
    Q = [[[1]], [[c, -s], [s, c]]]
    angle = xq.verify.gurv([[[1, 0]]], "L", Q, [[[1, 0]]]).figures["subspace angle"]
    assert (angle.low, angle.high) == pytest.approx((s, s), rel=1e-4)


def test_malformed_answers_fail_without_an_error():
    Q, T = factors()
    assert failed(xq.verify.gurv(CHAIN, "LUL", Q[1:], T)) == {"shape"}
    assert failed(xq.verify.gurv(CHAIN, "LUL", Q, None)) == {"shape"}
    assert failed(xq.verify.gurv(CHAIN, "LUL", Q, T[::-1])) == {"shape"}
    assert failed(xq.verify.gurv(CHAIN, "LUL", Q, [T[0] * np.nan, *T[1:]])) == {"finite"}
    for dims in (
        3,
        [[3]],
        [[9], [0, 0], [0, 0, 0]],
        [[1], [2, 0], [0, 0, 0]],
        [[-1], [0, 0], [0] * 3],
    ):
        assert failed(xq.verify.gurv(CHAIN, "LUL", Q, T, dims)) == {"block sizes"}
