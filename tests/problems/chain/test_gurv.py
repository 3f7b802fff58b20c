import pickle
from functools import reduce

import numpy as np
import pytest
from flint import arb

import exactqr as xq
from tests.problems.chain.chains import (
    WORDS,
    chain_of_bars,
    dims_of_bars,
    places,
    random_bars,
    relation,
    sparse_chain,
)
from tests.support import ARITHMETICS, assert_same

SHORT_WORDS = [word for word in WORDS if len(word) <= 3]


def assert_decomposes(chain, result, over):
    for Q in result.Q:
        assert_same(Q.H @ Q, np.eye(len(Q)), over)
    for j, A in enumerate(chain):
        assert_same(result.Q[j] @ result.T[j] @ result.Q[j + 1].H, A, over)
        T, rows, columns = np.asarray(result.T[j]), places(result, j), places(result, j + 1)
        is_lower = result.word[j] == "L"
        for name, band in rows.items():
            own = columns[name]
            assert not (T[band, own.stop :] if is_lower else T[band, : own.start]).any()
            block = T[band, own][::-1, ::-1] if is_lower else T[band, own]
            if result.form == "block":
                assert xq.rank(block) == block.shape[1]
            else:
                assert not np.tril(block, -1).any()
                assert (block.diagonal().real > 0).all() and not block.diagonal().imag.any()
                assert block.shape[0] >= block.shape[1]


@pytest.mark.parametrize("word", WORDS)
def test_formulas_and_factors_agree_for_every_word(word):
    seed, formulas = WORDS.index(word), xq.rank_formulas(word)
    bars = random_bars(len(word), 5, seed)
    chain = chain_of_bars(word, bars, seed, complex_=seed % 4 == 0)
    result = xq.gurv(chain, word, form="block")
    assert formulas.evaluate(chain) == result.dims == dims_of_bars(len(word), bars)


@pytest.mark.parametrize("word", SHORT_WORDS)
def test_the_factors_are_exact(word):
    seed = WORDS.index(word)
    chain = sparse_chain(len(word), seed, complex_=not seed % 2)
    result = xq.gurv(chain, word)
    assert xq.rank_formulas(word).evaluate(chain) == result.dims
    assert_decomposes(chain, result, "exact")


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
@pytest.mark.parametrize("complex_", [False, True])
def test_every_arithmetic(over, complex_):
    turn = ARITHMETICS.index(over) + complex_
    forms = ("triangular", "block")[:: 1 if complex_ else -1]
    words = ["L", "U", "LU"][turn % 3], ["UUL", "LUL", "ULU"][turn % 3]
    for word, form, sizes in zip(words, forms, ((0, 2), (3, 4)), strict=True):
        chain = sparse_chain(len(word), turn, complex_=complex_, sizes=sizes)
        result = xq.gurv(chain, word, form=form, over=over)
        assert result.dims == xq.rank_formulas(word).evaluate(chain)
        assert xq.chain_structure(chain, word, over=over).dims == result.dims
        assert_decomposes(chain, result, over)
        if form == "block":
            assert result.Q[0] == np.eye(len(chain[0]))


def test_the_null_block_goes_first_after_a_u():
    """With it last, as in the paper's form (10), r_2^1 would be 0, yet A₁A₂ has rank 1."""
    result = xq.gurv([[[1, 0]], [[1], [1]]], "UU")
    assert (result.dims[1], result.order[2]) == ((1, 0), (3, 2, 1))
    assert xq.gurv([[[1]]] * 3, "LUL").order[3] == (3, 1, 2, 4)


def test_the_papers_nilpotent_example():
    A = np.zeros((5, 5))
    A[[0, 1, 3], [1, 2, 4]] = 1
    result = xq.gurv([A] * 3, "U^3")
    for power, kernel in ((1, [0, 3]), (2, [0, 1, 3, 4]), (3, range(5))):
        N = result.kernel(power)
        assert N @ N.H == np.diag(np.isin(range(5), kernel).astype(int))


def projector(columns):
    return xq.matrix(columns) @ xq.pinv(columns)


@pytest.mark.parametrize(("word", "form"), [("LLL", "block"), ("UUU", "triangular")])
def test_kernels_and_images_of_products(word, form):
    for seed in range(2):
        chain = sparse_chain(3, seed, complex_=seed % 2, sizes=(3, 5))
        result = xq.gurv(chain, word, form=form)
        for first, last in ((1, 1), (1, 3), (2, 3)):
            product = reduce(np.matmul, chain[first - 1 : last])
            kernel, image = result.kernel(last, first=first), result.image(last, first=first)
            assert kernel @ kernel.H == np.eye(len(kernel)) - projector(product.conj().T)
            assert image @ image.H == projector(product)


@pytest.mark.parametrize("word", ["LU", "UL", "LUL", "ULL", "UUL"])
def test_kernels_and_images_of_quotients(word):
    for seed in range(2):
        chain = sparse_chain(len(word), seed + 10 * len(set(word)), sizes=(2, 4))
        equations, first, last = relation(chain, word, word[0])
        result = xq.gurv(chain, word)
        image, kernel = result.image(), result.kernel()
        assert image @ image.H == projector(first @ xq.null_space(equations))
        assert kernel @ kernel.H == projector(last @ xq.null_space(np.vstack([equations, first])))


@pytest.mark.parametrize("ends", [{"last": 0}, {"last": 3}, {"first": 2, "last": 1}, {"last": 1.0}])
def test_a_stretch_outside_the_chain_is_refused(ends):
    with pytest.raises(xq.InputError, match="first ≤ last ≤ 2"):
        xq.gurv([[[1]], [[1]]], "LL").kernel(**ends)


def assert_block_diagonalizes(chain, word, over):
    result = xq.gurv(chain, word, over=over)
    parts = result.block_diagonal()
    for unitary in (parts.Z[0], parts.X[-1]):
        assert_same(unitary.H @ unitary, np.eye(len(unitary)), over)
    for j, A in enumerate(chain):
        assert_same(parts.Z[j] @ parts.D[j], xq.matrix(A) @ parts.X[j], over)
        T, diagonal = np.asarray(result.T[j]), np.zeros(A.shape, dtype=bool)
        for name, rows in places(result, j).items():
            diagonal[rows, places(result, j + 1)[name]] = True
        assert np.array_equal(np.asarray(parts.D[j]), T * diagonal)
        # Z = Q K, for a triangular K with I for its diagonal blocks.
        K = result.Q[j].H @ parts.Z[j]
        for band in places(result, j).values():
            side = slice(band.start, None) if word[j] == "L" else slice(band.stop)
            assert_same(K[band, side], np.eye(len(K))[band, side], over)
    for j, link in enumerate(result.links):
        X, Z = parts.X[j], parts.Z[j + 1]
        assert_same(*((Z, X) if link == "P" else (Z.H @ X, np.eye(len(X)))), over)


@pytest.mark.parametrize("word", ["U", "LL", "UL", "LUL", "UUL", "ULL", "LLUU"])
def test_section_7_holds_exactly(word):
    seed = WORDS.index(word)
    bars = random_bars(len(word), 7, seed)
    assert_block_diagonalizes(
        chain_of_bars(word, bars, seed, complex_=seed % 3 == 0), word, "exact"
    )


@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_section_7_in_every_arithmetic(over):
    seed = ARITHMETICS.index(over)
    chain = sparse_chain(3, seed, complex_=seed % 2, sizes=(2, 4))
    assert_block_diagonalizes(chain, "ULL", over)


def test_entries_grow_linearly_in_the_length_and_the_order():
    def bits(length, order):
        rng = np.random.default_rng(0)
        shapes = (order, order - 1), (order - 1, order)
        chain = [np.matmul(*(rng.integers(-3, 4, s) for s in shapes)) for _ in range(length)]
        result = xq.gurv(chain, f"(LLUU)^{length // 4}")
        cores = (M._block.core.re for M in (*result.Q, *result.T))
        return max(x.bit_length() for core in cores for x in core.flat)

    small = bits(4, 6)
    assert bits(12, 6) < 1.5 * 3 * small
    assert bits(4, 12) < 1.5 * 2 * small


def test_floats_record_how_close_each_call_was():
    chain = [np.diag([1, 1e-6, 1e-12]), np.eye(3)]
    result = xq.gurv(chain, "LL", over="float64", tol=1e-9)
    assert result.dims == ((2,), (2, 1))
    assert [x.label for x in result.decisions] == [
        f"block {s}" for s in ("1 of A1", "1 of A2", "2 of A2")
    ]
    first = result.decisions[0]
    assert (first.smallest_kept, first.largest_dropped) == pytest.approx((1e-6, 1e-12), rel=1e-6)
    assert xq.gurv(chain, "LL", over="float64").dims == ((3,), (3, 0))


@pytest.mark.parametrize("over", ["exact", "ball:30", "mp:30"])
def test_a_tolerance_works_in_each_arithmetic(over):
    chain = [[[1, 1], [1, "1.000000000001"]], [[1, 2], [-1, 3]]]
    result = xq.gurv(chain, "UL", over=over, tol=1e-9)
    assert result.dims == ((1,), (1, 1))
    for j, A in enumerate(chain):
        product = np.asarray(result.Q[j] @ result.T[j] @ result.Q[j + 1].H)
        assert np.allclose(product, np.asarray(xq.matrix(A)), rtol=0, atol=1e-11)


@pytest.mark.parametrize("scale", [2.0**1020, 2.0**-1060])
def test_extreme_scales_in_floats(scale):
    chain = sparse_chain(3, 1, sizes=(3, 4))
    scaled = [A * scale for A in chain]
    assert xq.gurv(scaled, "LUL", over="float64").dims == xq.gurv(chain, "LUL").dims


def test_balls_decide_only_what_their_radii_allow():
    assert xq.gurv([[[arb(1, 0.01), 0]], [[arb(2, 0.01)], [1]]], "LL").dims == ((1,), (1, 0))
    with pytest.raises(xq.Undecided):
        xq.gurv([[[1, 0]], [[arb(0, 0.01)], [1]]], "LL")


def test_compare_holds_unique_factors_and_subspaces_to_the_truth():
    square = np.random.default_rng(0).integers(-9, 10, (3, 4, 4))
    for chain, name in ((square, "T[2]"), (sparse_chain(3, 1, sizes=(3, 4)), "block 1 of Q[2]")):
        table = xq.compare(xq.gurv, chain, "LUL", over=["float64"])
        digits = dict(table.rows["float64"].digits)
        assert table.agree and name in digits and min(digits.values()) > 12


@pytest.mark.parametrize("over", ["exact", "float64"])
def test_huge_unitary_factors_are_refused(over):
    with pytest.raises(xq.TooLarge):
        xq.gurv([np.zeros((0, 10**5))], "L", over=over)


def test_results_print_and_pickle():
    result = xq.gurv(sparse_chain(2, 0), "Q")
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.Q, copy.T, copy.order, copy.links) == (*result, result.order, "Q")
    assert "T[1] = " in repr(result) and "D[1] = " in repr(copy.block_diagonal())
