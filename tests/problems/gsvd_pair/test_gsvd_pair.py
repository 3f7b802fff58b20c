"""The GSVD of a pair: its defining identities, published values, and pairs built to order."""

import json
import pickle
from decimal import Decimal

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb
from hypothesis import given, settings, strategies as st
from scipy.linalg import block_diag, hilbert

import exactqr as xq
from exactqr._arithmetic.choose import arithmetic_named
from exactqr._problems.singular.svd import svd
from tests.support import ARITHMETICS, DECIMALS, assert_same, of_rank, small_matrices

FIELD_CASE = [[3, 0, 0], [0, 1, 0]], [[4, 0, 0], [0, 0, 1]]
#: The rows of A and of B, the columns, and the ranks of A, B and [A; B].
SHAPES = [
    (0, 0, 0, 0, 0, 0),
    (2, 1, 0, 0, 0, 0),
    (0, 0, 2, 0, 0, 0),
    (0, 2, 3, 0, 2, 2),
    (2, 0, 3, 1, 0, 1),
    (2, 3, 2, 0, 2, 2),
    (3, 2, 2, 2, 0, 2),
    (4, 3, 3, 3, 3, 3),
    (2, 3, 5, 2, 3, 4),
    (4, 4, 5, 3, 3, 4),
]


def verdict(A, B, pair, **options):
    factors = pair.U, pair.V, pair.Q, pair.R, pair.alpha, pair.beta
    return xq.verify.gsvd_pair(A, B, *factors, k=pair.k, **options)


def assert_identities(A, B, pair, over):
    rows = pair.R @ pair.Q[:, pair.Q.shape[1] - pair.k - pair.l :].H
    assert_same(pair.U @ pair.D1 @ rows, A, over)
    assert_same(pair.V @ pair.D2 @ rows, B, over)
    for M in (pair.U, pair.V, pair.Q):
        assert_same(M.H @ M, np.eye(len(M)), over)
    R, alpha = np.asarray(pair.R), np.asarray(pair.alpha)
    assert (R.diagonal().real > 0).all() and not R.diagonal().imag.any()
    assert not np.tril(R, -1).any() and (np.diff(alpha) <= 0).all()


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_every_arithmetic_shape_and_rank(over, complex_):
    # The arithmetics share one algorithm, so they take the shapes in turns.
    turn = (2 * ARITHMETICS.index(over) + complex_) % 5
    for m, p, n, of_A, of_B, joint in SHAPES[turn::5]:
        X = of_rank(joint, n, joint, complex_=complex_)
        A, B = (
            of_rank(rows, joint, rank, complex_=complex_, seed=seed) @ X
            for rows, rank, seed in [(m, of_A, 1), (p, of_B, 2)]
        )
        pair = xq.gsvd_pair(A, B, over=over)
        assert (pair.k, pair.l) == (joint - of_B, of_B)
        assert_identities(A, B, pair, "float32" if over == "float32" else "float64")
        assert_same(pair.alpha, xq.gsvd_pair(A, B).alpha, "float32")
        assert np.count_nonzero(np.asarray(pair.alpha)) == of_A
        assert verdict(A, B, pair).ok


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_a_joint_rank_above_a_row_count(over):
    pair = xq.gsvd_pair(*FIELD_CASE, over=over)
    assert (pair.k, pair.l) == (1, 2)
    assert_same(pair.alpha, xq.matrix([1, "3/5", 0]), over)
    assert_same(pair.beta, xq.matrix([0, "4/5", 1]), over)
    assert_identities(*FIELD_CASE, pair, over)


@settings(max_examples=10)
@given(st.data(), st.integers(0, 3))
def test_small_pairs(data, columns):
    A, B = (data.draw(small_matrices(columns=columns, largest=3)) for _ in "AB")
    pair = xq.gsvd_pair(A, B)
    assert (pair.k + pair.l, pair.l) == (xq.rank(np.vstack([A, B])), xq.rank(B))
    assert_identities(A, B, pair, pair.U._over)
    assert verdict(A, B, pair, eps=1e-30).ok


@pytest.mark.parametrize("complex_", [False, True])
def test_repeated_rational_squares_have_exact_factors(complex_):
    X = of_rank(5, 6, 5, complex_=complex_)
    turn = block_diag([[3, 4], [-4, 3]], [[4, 3], [3, -4]])
    A, B = turn @ np.diag([1, 1, 2, 2, 0])[:4] @ X, 5 * np.diag([0, 1, 2, 1, 1]) @ X
    pair = xq.gsvd_pair(A, B)
    half = sympy.sqrt(2) / 2
    assert list(pair.alpha) == [1, 2 / sympy.sqrt(5), half, half, 0, 0]
    assert pair.U._over == "exact"
    assert_identities(A, B, pair, "exact")


@pytest.mark.parametrize("over", ["exact", "float64"])
def test_repeated_irrational_values_beside_a_rational_one(over):
    X = of_rank(5, 5, 5)
    A, B = block_diag([[1, 1], [0, 1]], [[1, 1], [0, 1]], [[3]]) @ X, np.diag([1, 1, 1, 1, 4]) @ X
    pair = pickle.loads(pickle.dumps(xq.gsvd_pair(A, B, over=over)))
    golden = (1 + 5**0.5) / 2
    ratios = np.asarray(pair.alpha) / np.asarray(pair.beta)
    assert_same(ratios, [golden, golden, 0.75, 1 / golden, 1 / golden], "float64")
    assert verdict(A, B, pair).ok
    if over == "exact":
        assert pair.alpha[2] == sympy.Rational(3, 5) and isinstance(pair.alpha[0], arb)
        assert "4/5" in repr(pair) and pair.U._over == "mp:30"


def test_each_value_has_its_own_proved_digits():
    A, B = sympy.Matrix(8, 8, lambda i, j: sympy.Rational(10**5, i + j + 1)), np.eye(8)
    pair = xq.gsvd_pair(A, B, over="ball:120")
    with mpmath.workdps(200):
        for j, value in enumerate(mpmath.svd_r(mpmath.matrix(A.tolist()), compute_uv=False)):
            for ball, true in ((pair.alpha[j], value), (pair.beta[j], 1)):
                middle, radius = (
                    mpmath.ldexp(*map(int, x.man_exp())) for x in (ball.mid(), ball.rad())
                )
                assert abs(middle - true / mpmath.hypot(1, value)) <= radius < middle * 1e-120
    assert verdict(A, B, pair, eps="1e-120").ok


def test_factors_follow_an_exact_rank_that_thirty_digits_cannot_see():
    A, B = [[1, 2], [3, 5]], [[1, 1], [1, 1 + sympy.Rational(1, 10**70)]]
    pair = xq.gsvd_pair(A, B)
    assert (pair.k, pair.l) == (0, 2) and 0 < pair.beta[0] < 1e-69
    assert verdict(A, B, pair).ok and pair.D2[0, 0] > 0


@pytest.mark.parametrize("scale", [2.0**-500, 1, 2.0**500])
def test_floats_are_backward_stable_for_each_matrix(scale):
    A, B = hilbert(14)[:12] * scale, hilbert(14)[::-1, ::-1]
    assert verdict(A, B, xq.gsvd_pair(A, B, over="float64")).ok


@pytest.mark.parametrize("over", ["exact", "float64", "ball:20"])
def test_a_tolerance_gives_the_nearby_pair(over):
    A, B = [[1, 2], [3, 5]], [[1, 1], [1, 1 + 2**-40]]
    pair = xq.gsvd_pair(A, B, tol=1e-9, over=over)
    assert (pair.k, pair.l) == (1, 1)
    assert verdict(A, B, pair, eps=1e-12).ok


def test_a_box_gives_enclosures_for_all_its_pairs():
    pair = xq.gsvd_pair([[arb(1, 1e-10), 1], [0, 1]], np.eye(2))
    for corner in (1 - 9e-11, 1 + 9e-11):
        assert pair.alpha[0].contains(xq.gsvd_pair([[corner, 1], [0, 1]], np.eye(2)).alpha[0])
    assert pair.alpha[0].rad() < 1e-8 and verdict([[1, 1], [0, 1]], np.eye(2), pair, eps=1e-9).ok
    with pytest.raises(xq.Undecided):
        xq.gsvd_pair(np.eye(2), [[arb(1, 1e-10), 1], [1, 1]])


@pytest.mark.parametrize("name", ["dggsvd3", "zggsvd3"])
@pytest.mark.parametrize("over", ["exact", "float64"])
def test_lapack_examples(shared, name, over):
    cases = json.loads((shared / "data" / "lapack-examples" / "cases.json").read_text())
    (case,) = [case for case in cases if case["name"] == name]
    A, B, published = *case["inputs"].values(), case["published"]
    pair = xq.gsvd_pair(A, B, over=over)
    assert (pair.k, pair.l) == (published["k"], published["l"])
    alpha, beta = (np.asarray(x)[pair.k :] for x in (pair.alpha, pair.beta))
    key = "finite_generalized_singular_values"
    assert [Decimal(f"{x:.4e}") for x in alpha / beta] == list(map(Decimal, published[key]))
    assert np.allclose(alpha / beta, np.array(case["check"][key], dtype=float), rtol=1e-13, atol=0)
    assert verdict(A, B, pair).ok
    printed = [published[factor] for factor in "UVQR"]
    assert xq.verify.gsvd_pair(A, B, *printed, pair.alpha, pair.beta, eps=5e-6).ok


def test_compare():
    table = xq.compare(xq.gsvd_pair, [[1, 2], [3, 5]], [[1, 1], [1, 1 + 2**-30]])
    assert [row.agree for row in table.rows.values()] == [False, True, True]


def test_bad_input():
    with pytest.raises(xq.InputError, match="A has 2 columns, but B has 1"):
        xq.gsvd_pair([[1, 2]], [[1], [2]])
    with pytest.raises(xq.InputError, match="B has radii"):
        xq.gsvd_pair([[1]], [[arb(1, 0.1)]], tol=0.1)
    with pytest.raises(xq.TooLarge):
        xq.gsvd_pair([[1, 2]], [[3, 4]], over="ball:100000000000")


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("over", ["float32", "float64", "mp:60", DECIMALS], ids=str)
def test_approximate_svd(over, complex_):
    work = arithmetic_named(over)
    shapes = [(0, 2, 0), (2, 0, 0), (3, 3, 0), (5, 3, 2), (3, 5, 3)]
    for A in [
        *(of_rank(*shape, complex_=complex_) for shape in shapes),
        np.kron(np.eye(2), [[1, 2]]),
    ]:
        block = work.convert(xq.matrix(A)._block)
        U, S, V = svd(work, block)
        stray = S.to_numpy() * (1 - np.eye(*A.shape))
        errors = (U @ S @ V.H - block).to_numpy(), (V.H @ V - work.eye(A.shape[1])).to_numpy()
        assert all(np.abs(x).max(initial=0) < 500 * work.unit_roundoff for x in (stray, *errors))
        assert_same(S.to_numpy().diagonal(), np.linalg.svd(A, compute_uv=False), "float32")
