"""Chains with symbols, against the exact arithmetic at particular values."""

import pickle

import numpy as np
import pytest
import sympy
from sympy import Matrix, sqrt

import exactqr as xq
from tests.problems.chain.chains import sparse_chain

x, y = sympy.symbols("x y", real=True)


def pencils(word, seed):
    """A + x·B for each matrix, with sparse A and sparser B."""
    rng = np.random.default_rng(seed)
    chain = sparse_chain(len(word), seed, sizes=(2, 3))
    return [Matrix(A.astype(int)) + x * Matrix(1 * (rng.random(A.shape) < 0.3)) for A in chain]


@pytest.mark.parametrize(("seed", "word"), [(0, "LL"), (1, "LU"), (3, "UUL")])
def test_the_cases_are_where_the_sizes_change(seed, word):
    chain = pencils(word, seed)
    structure = xq.chain_structure(chain, word)
    special = {case.values[x]: case.dims for case in structure.cases}
    assert special and list(special) == sorted(special) and structure.dims not in special.values()
    for value in {*special, *map(sympy.Integer, range(-1, 2))}:
        true = xq.gurv([xq.matrix(A).subs({x: value}) for A in chain], word, form="block").dims
        assert true == special.get(value, structure.dims) == structure.subs({x: value}).dims


def test_one_value_in_two_spellings_is_one_case():
    chain = [[[1 / x, 1]], [[x**3 - 2], [0]], [[x - sympy.cbrt(2)]], [[x * x - 2]]]
    structure = pickle.loads(pickle.dumps(xq.chain_structure(chain, "LLLL")))
    values = [float(case.values[x]) for case in structure.cases]
    assert values == pytest.approx([-(2**0.5), 2 ** (1 / 3), 2**0.5])
    assert structure.cases[1].barcode == {(0, 1): 1, (1, 1): 1, (2, 2): 1, (3, 4): 1}
    assert sympy.Ne(x, 0) in structure.conditions and "dims[x = sqrt(2)]" in repr(structure)


def test_where_no_cases_can_be_listed_the_conditions_remain():
    for entries, error in [([x, y], xq.InputError), ([sympy.sin(x), 0], xq.Undecided)]:
        structure = xq.chain_structure([[entries], [[1], [2]]], "LL")
        assert sympy.Ne(entries[0] + 2 * entries[1], 0) in structure.conditions
        assert "provided" in repr(structure)
        with pytest.raises(error, match="conditions"):
            _ = structure.cases
    assert xq.chain_structure([[[sqrt(2)]]], "L").cases == ()


@pytest.mark.parametrize("word", ["LU", "UUL"])
def test_factors_specialize_to_the_exact_ones(word):
    chain = [[[x, 1, 0], [1, 0, sympy.I]], [[1, 0], [2, x], [0, 0]], [[x], [1]]][: len(word)]
    result = xq.gurv(chain, word)
    for j, A in enumerate(chain):
        assert result.Q[j] @ result.T[j] == xq.matrix(A) @ result.Q[j + 1]
    for value in (-3, 5)[len(word) - 2 :]:
        there = result.subs({x: value})
        inputs = [Matrix(A).subs(x, value) for A in chain]
        assert there.dims == xq.gurv(inputs, word).dims
        assert xq.verify.gurv(inputs, word, *there, eps=1e-60).ok


def test_one_generalized_singular_value_may_have_symbols():
    assert list(xq.gsvd([[[x, 1]], [[1], [2]]], "P").values) == [abs(x + 2)]
    with pytest.raises(xq.InputError, match="Put numbers in"):
        xq.gsvd([[[x, 1], [0, 1]]], "")
