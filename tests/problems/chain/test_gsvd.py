import pickle

import mpmath
import numpy as np
import pytest
from flint import arb, fmpq
from scipy import linalg

import exactqr as xq
from tests.problems.chain.chains import WORDS, chain_of_bars, random_bars, relation, sparse_chain
from tests.support import ARITHMETICS, of_rank


def form_5(shape, heights, widths):
    rows = [np.eye(h, w) for h, w in zip(heights, widths, strict=True)]
    D, blocks = np.zeros(shape), linalg.block_diag(*rows)
    D[:, : blocks.shape[1]] = blocks
    return D


def assert_theorem_4_1(chain, result, accuracy):
    def assert_small(error, *pairs):
        def norm(M):
            return np.linalg.norm(np.asarray(M))

        assert norm(error) <= accuracy * sum(norm(left) * norm(right) for left, right in pairs)

    Z, D, X = (result.U, *result.Z), (*result.D, result.S), (*result.X, result.V)
    values = np.asarray(result.values)
    assert len(values) == result.dims[-1][0] and (values > 0).all() and (np.diff(values) <= 0).all()
    for j, A in enumerate(chain):
        assert_small(xq.matrix(A) @ X[j] - Z[j] @ D[j], (A, X[j]), (Z[j], D[j]))
        before = result.dims[j - 1] if j else ()
        expected = form_5(A.shape, (*before, len(A) - sum(before)), result.dims[j])
        if j == len(chain) - 1:
            expected[range(len(values)), range(len(values))] = values
        assert np.array_equal(np.asarray(D[j]), expected)
    for j, link in enumerate(result.links):
        assert xq.rank(np.asarray(X[j])) == len(X[j])
        if link == "P":
            assert Z[j + 1] == X[j]
        else:
            assert_small(Z[j + 1].H @ X[j] - np.eye(len(X[j])), (Z[j + 1], X[j]))
    for unitary in (result.U, result.V):
        assert_small(unitary.H @ unitary - np.eye(len(unitary)), (unitary, unitary))


def stretches(chain, word):
    """The finite, nonzero ratios ‖x₀‖/‖x_k‖ of the chain's relation, by a CS decomposition."""
    equations, first, last = relation(chain, word, word[-1])
    graph = xq.qr(np.vstack([first, last]) @ xq.null_space(equations), mode="rank").Q
    parts = graph[: len(first)], graph[len(first) :]
    count = sum(map(xq.rank, parts)) - graph.shape[1]
    cosines, sines = (linalg.svdvals(np.asarray(M))[: xq.rank(M)][::-1][:count] for M in parts)
    return cosines[::-1] / sines


@pytest.mark.parametrize("word", [word for word in WORDS if word[0] == "LU"[len(word) % 2]][:15])
def test_the_theorem_holds_for_every_word_of_up_to_three_links(word):
    seed, k = WORDS.index(word), len(word)
    bars = random_bars(k, 3, seed) + [(0, k)] * (seed % 3)
    chain = chain_of_bars(word, bars, seed, complex_=seed % 4 == 0)
    result = xq.gsvd(chain, word)
    assert result.dims == xq.rank_formulas(word).evaluate(chain)
    assert_theorem_4_1(chain, result, 1e-28)
    assert np.allclose(np.asarray(result.values), stretches(chain, word), rtol=1e-8, atol=0)


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
@pytest.mark.parametrize("complex_", [False, True])
def test_every_arithmetic(over, complex_):
    word, sizes = ("Q", (0, 2)) if complex_ == ARITHMETICS.index(over) % 2 else ("PQ", (3, 4))
    chain = sparse_chain(len(word) + 1, len(word), complex_=complex_, sizes=sizes)
    result = xq.gsvd(chain, word, over=over)
    assert_theorem_4_1(chain, result, 1e-5 if over == "float32" else 1e-13)


def values_of(chain, word):
    return np.asarray(xq.gsvd(chain, word).values)


@pytest.mark.parametrize("complex_", [False, True])
def test_the_product_quotient_and_restricted_svds(complex_):
    A, B = of_rank(5, 4, 3, complex_=complex_), of_rank(4, 6, 2, complex_=complex_)
    assert np.allclose(values_of([A], ""), linalg.svdvals(A)[:3])
    assert np.allclose(values_of([A, B], "P"), linalg.svdvals(A @ B)[:2])

    # The pair (A, C) has the values for which AᴴA − σ²CᴴC is singular; one here is zero.
    C = of_rank(6, 4, 4, complex_=complex_)
    squares = linalg.eigvalsh(A.conj().T @ A, C.conj().T @ C)[:0:-1]
    assert np.allclose(values_of([C, A.conj().T], "Q") ** 2, squares)

    # The triple (A, B, C) has the singular values of B⁻¹AC⁻¹, and of B⁺AC⁺ at full rank.
    B = of_rank(5, 7, 5, complex_=complex_)
    restricted = linalg.svdvals(linalg.pinv(B) @ A @ linalg.pinv(C))[:3]
    assert np.allclose(1 / values_of([B.conj().T, A, C.conj().T], "QQ")[::-1], restricted)


def test_a_quotient_is_not_the_product_with_a_pseudoinverse():
    A, C = np.array([[1.0, 1], [0, 1]]), np.array([[1.0, 0]])
    assert values_of([C, A.T], "Q") == pytest.approx([0.5**0.5])
    assert linalg.svdvals(A @ linalg.pinv(C)) == pytest.approx([1])


@pytest.mark.parametrize(("over", "digits"), [("exact", 30), ("ball:120", 120)])
def test_each_value_has_its_own_digits(over, digits):
    """The values of this chain spread over 10⁻⁵⁰ and more."""
    A, B = [[1000, 999, 3], [999, 998, 1], [0, 0, 1]], [[2, 1, 0], [1, 1, 0], [0, 5, 1]]
    result = xq.gsvd([B, *[A] * 8], "QP^7", over=over)
    mp = mpmath.mp.clone()
    mp.dps = 400
    truth = mp.svd_r(mp.matrix(B).T ** -1 * mp.matrix(A) ** 8, compute_uv=False)
    assert truth[2] / truth[0] < 1e-50
    for value, true in zip(result.values, truth, strict=True):
        middle, radius = (mp.ldexp(*map(int, x.man_exp())) for x in (value.mid(), value.rad()))
        assert abs(middle - true) <= radius <= true / mp.mpf(10) ** digits


def test_repeated_values():
    rotation = np.array([[3.0, -4], [4, 3]])
    result = xq.gsvd([rotation, rotation * 2], "Q")
    assert all(value.contains(2) for value in result.values)
    assert_theorem_4_1([rotation, rotation * 2], result, 1e-28)


def test_balls_give_values_for_every_chain_inside():
    (value,) = xq.gsvd([[[arb(2, 0.01)]], [[3]]], "Q").values
    assert value.contains(fmpq(300, 199)) and value.contains(fmpq(300, 201)) and value.rad() < 0.05


def test_results_pickle_and_compare():
    chain = np.random.default_rng(0).integers(-9, 10, (3, 3, 3))
    result = xq.gsvd(chain, "PQ")
    assert pickle.loads(pickle.dumps(result)).S == result.S and "values = " in repr(result)
    table = xq.compare(xq.gsvd, chain, "PQ", over=["float64"])
    assert table.agree and 10 < dict(table.rows["float64"].digits)["values"] < 18
