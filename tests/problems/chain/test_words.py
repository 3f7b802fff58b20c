import numpy as np
import pytest

import exactqr as xq


@pytest.mark.parametrize(
    ("word", "letters", "links"),
    [
        ("L^4UL", "LLLLUL", "PPPQQ"),
        ("P^3Q^2", "LLLLUL", "PPPQQ"),
        ("U⁴LU", "UUUULU", "PPPQQ"),
        ("(PQ)^2 Q^{3} (PPQ)²", None, "PQPQQQQPPQPPQ"),
        ("((lu)^2l)^2", "LULULLULUL", "QQQQPQQQQ"),
        ("PQP", "LLUU", "PQP"),
        ("LLUL", "LLUL", "PQQ"),
        ("", "L", ""),
        ("P^0", "L", ""),
        ("U()^" + "9" * 5000, "U", ""),
        ("(" * 5000 + "U" + ")" * 5000, "U", ""),
    ],
    ids=lambda value: str(value)[:20],
)
def test_words_are_read_and_converted(word, letters, links):
    formulas = xq.rank_formulas(word)
    assert formulas.links == links
    assert letters in (None, formulas.word)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("LUX", "'X', character 3"),
        ("L^", "character 2"),
        ("L^-1", "character 2"),
        ("L^2^2", "character 4"),
        ("LU)", "character 3"),
        ("(LU", "never closed"),
        ("LP", "mixes"),
        ("L^0", "no letters"),
        (3, "not a string"),
    ],
)
def test_a_bad_word_is_explained(word, message):
    with pytest.raises(xq.InputError, match=message):
        xq.rank_formulas(word)


@pytest.mark.parametrize("word", ["L^999999999", "((P^999)^999)^999", "U^" + "9" * 5000], ids=len)
def test_a_huge_power_is_refused_before_it_is_written_out(word):
    with pytest.raises(xq.TooLarge):
        xq.gurv([[[1]]], word)


@pytest.mark.parametrize("function", [xq.gurv, xq.gsvd, xq.chain_structure])
@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ([], "empty"),
        (5, "Give a list"),
        (np.eye(2), "one matrix"),
        (xq.matrix([[1, 2], [3, 4]]), "one matrix"),
        ([[1, 2], [3, 4]], "A1 is one-dimensional"),
        ([[[1]]], "chain of 2, but this chain has 1"),
        ([[[1, 2]], [[1, 2]]], "A1 has 2 columns, but A2 has 1 rows"),
        ([[[1]], [[np.nan]]], "A2"),
    ],
)
def test_a_bad_chain_is_explained(function, matrices, message):
    with pytest.raises(xq.InputError, match=message):
        function(matrices, "LU")


def test_any_iterable_of_matrices_is_a_chain():
    stack = np.ones((2, 3, 3))
    assert xq.gurv(stack, "P").dims == xq.gurv(iter(stack), "P").dims == ((1,), (1, 0))
