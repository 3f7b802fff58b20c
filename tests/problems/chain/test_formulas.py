import itertools
import pickle
from collections import Counter

import numpy as np
import pytest

import exactqr as xq
from tests.problems.chain.chains import (
    WORDS,
    chain_of_bars,
    dims_of_bars,
    random_bars,
    sparse_chain,
)


def signed_terms(text):
    return Counter(("+ " + text).replace("+ ", "+").replace("− ", "−").split())


#: Section 6 of De Moor and Van Dooren, with r_4^3 for their misprinted r_3^4.
PUBLISHED = {
    "QPP": [
        "r_1 + r_{(2)(3)(4)} − r_{1|(2)(3)(4)}",
        "r_{1|(2)(3)(4)} − r_1",
        "r_{(3)(4)} − r_{(2)(3)(4)}",
        "r_4 − r_{(3)(4)}",
    ],
    "PQ³": [
        "r_{3|4|5} − r_{3|4} + r_{(1)(2)|3|4} − r_{(1)(2)|3|4|5}",
        "r_{(1)(2)|3|4|5} − r_{(1)(2)|3|4} − r_{2|3|4|5} + r_{2|3|4}",
        "r_{2|3|4|5} − r_{2|3|4} − r_{4|5} + r_4",
        "r_5 − r_{3|4|5} + r_{3|4}",
        "r_{4|5} − r_4",
    ],
}


@pytest.mark.parametrize("word", PUBLISHED)
def test_the_papers_examples(word):
    formulas, j = xq.rank_formulas(word), len(PUBLISHED[word])
    for i, published in enumerate(PUBLISHED[word], 1):
        name, own = str(formulas[j, i]).split(" = ")
        assert (name, signed_terms(own)) == (f"r_{j}^{i}", signed_terms(published))


@pytest.mark.parametrize("word", [word for word in WORDS if word[0] == "L" and len(word) <= 4])
def test_the_formulas_hold_on_every_single_bar(word):
    """Ranks add over direct sums, so this proves them for all chains with this word."""
    formulas = xq.rank_formulas(word)
    for bar in itertools.combinations_with_replacement(range(len(word) + 1), 2):
        assert formulas.evaluate(chain_of_bars(word, [bar])) == dims_of_bars(len(word), [bar])


def test_ranks_are_those_of_the_bidiagonal_matrices():
    A = [None, *sparse_chain(5, 3, complex_=True, sizes=(3, 4))]
    top, middle = A[1] @ A[2], A[3].conj().T
    matrix = np.block(
        [
            [top, np.zeros((len(top), A[4].shape[1]))],
            [middle, A[4]],
            [np.zeros((A[5].shape[1], top.shape[1])), A[5].conj().T],
        ]
    )
    formulas = xq.rank_formulas("PQ^3")
    ranks = formulas.ranks(A[1:])
    assert ranks[1, 5] == np.linalg.matrix_rank(matrix)
    sizes = [sum(c * ranks[stretch] for stretch, c in f.terms.items()) for f in formulas]
    assert sizes == [size for row in xq.gurv(A[1:], "PQ^3").dims for size in row]


@pytest.mark.parametrize("word", ["LLUU", "LUUL"])
def test_shorter_stretches_bound_a_rank_without_changing_it(word):
    """Past an order of 24, a rank that meets its bound modulo a prime needs no further proof."""
    bars = [(0, 4)] * 26 + random_bars(4, 12, 0)
    alive = [[b for b, (s, e) in enumerate(bars) if s <= j <= e] for j in range(5)]
    chain = [np.equal.outer(*pair).astype(int) for pair in itertools.pairwise(alive)]
    assert xq.rank_formulas(word).evaluate(chain) == dims_of_bars(4, bars)


def test_a_link_q_conjugates():
    formulas = xq.rank_formulas("Q")
    assert formulas.evaluate([[[1, 1j]], [[1], [-1j]]])[1] == (1, 0)
    assert formulas.evaluate([[[1, 1j]], [[1], [1j]]])[1] == (0, 1)


def test_printing():
    formulas = pickle.loads(pickle.dumps(xq.rank_formulas("P^9")))
    assert formulas[10, 10].latex() == "r_{10}^{10} = r_{10} - r_{(9)(10)}"
    assert formulas.latex().count("&=") == len(str(formulas).splitlines()) - 1 == 55
    long = xq.rank_formulas("Q^4000")
    assert str(long[4001, 4001]) == "r_{4001}^{4001} = r_{4000|4001} − r_{4000}"
    with pytest.raises(xq.TooLarge):
        str(long)


@pytest.mark.parametrize("place", [(1, 2), (0, 0), (3, 1), 1, (1, 1, 1)])
def test_a_missing_formula(place):
    with pytest.raises(xq.InputError, match="1 ≤ i ≤ j ≤ 2"):
        xq.rank_formulas("P")[place]


@pytest.mark.parametrize("word", ["L", "UL", "LLUL", "Q^4", "(PQQ)^5"])
def test_the_barcode_is_the_one_built_in(word):
    letters = xq.rank_formulas(word).word
    bars = random_bars(len(letters), 7, 1)
    structure = xq.chain_structure(chain_of_bars(letters, bars), word)
    assert structure.barcode == Counter(bars)
    assert pickle.loads(pickle.dumps(structure)).dims == dims_of_bars(len(letters), bars)


def test_a_nonsingular_chain_has_only_whole_bars():
    chain = chain_of_bars("LUU", [(0, 3)] * 3)
    assert xq.chain_structure(chain, "LUU").barcode == {(0, 3): 3}


def test_the_structure_says_in_which_arithmetic_it_was_found():
    chain = [[[1, 1], [1, 1 + 2**-30]]]
    assert "over float32" in repr(xq.chain_structure(chain, "L", over="float32"))
    assert "over exact" in repr(xq.chain_structure(chain, "L"))
    table = xq.compare(xq.chain_structure, chain, "L", over=["float32", "float64"])
    assert [row.agree for row in table.rows.values()] == [False, True]
