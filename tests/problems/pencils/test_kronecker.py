"""Kronecker structures of pencils that were built from a known form, and of published ones."""

import json
import pickle

import numpy as np
import pytest
import sympy
from flint import arb
from hypothesis import given, settings, strategies as st
from scipy.linalg import block_diag

import exactqr as xq
from exactqr._kernels.residues import WORD_BITS, primes
from exactqr._problems.pencils import staircase
from exactqr._problems.pencils.deflation import deflate
from tests.problems.pencils.pencils import (
    DISTINCT,
    assert_blocks,
    canonical,
    companion_block,
    jordan,
    scrambled,
)
from tests.support import ARITHMETICS, small_matrices

PARTS = ("infinite_blocks", "right_indices", "left_indices")
POLYNOMIALS = {(1, 0, -2): (-sympy.sqrt(2), sympy.sqrt(2)), (1, 0, 1): (-sympy.I, sympy.I)}


def parts(result):
    return tuple(getattr(result, name) for name in PARTS)


def counts(least):
    return st.lists(st.integers(least, 3), max_size=3).map(lambda sizes: tuple(sorted(sizes)))


@settings(max_examples=15)
@given(
    st.dictionaries(
        st.sampled_from([0, 1, -2, 0.5, 3j, 1 - 1j]), counts(1).filter(len), max_size=2
    ),
    st.dictionaries(st.sampled_from(list(POLYNOMIALS)), counts(1).filter(len), max_size=1),
    st.tuples(counts(1), counts(0), counts(0)),
    st.integers(0, 1000),
    st.booleans(),
)
def test_scrambled_forms_come_back(plain, irrational, rest, seed, complex_):
    finite = [jordan(z, size) for z, sizes in plain.items() for size in sizes]
    finite += [companion_block(f, size) for f, sizes in irrational.items() for size in sizes]
    A, E = scrambled(*canonical(finite, *rest), seed, complex_)
    result = xq.kronecker_structure(A, E)
    roots = {z: sizes for f, sizes in irrational.items() for z in POLYNOMIALS[f]}
    assert_blocks(result.finite_blocks, plain | roots)
    assert parts(result) == rest and result.proved
    assert result.normal_rank == np.linalg.matrix_rank(A - 0.731 * E) if A.size else True


@pytest.mark.parametrize(("over", "complex_"), DISTINCT, ids=str)
def test_every_arithmetic(over, complex_):
    value = 1j if complex_ else -1
    finite = [jordan(2, 2), jordan(2, 1), jordan(value, 1)]
    A, E = scrambled(*canonical(finite, (1, 2), (0, 1), (2,)), 1, complex_, steps=1)
    result = xq.kronecker_structure(A, E, over=over)
    assert_blocks(result.finite_blocks, {2: (1, 2), value: (1,)})
    assert (*parts(result), result.normal_rank) == ((1, 2), (0, 1), (2,), 10)
    assert result.proved == (over in ("exact", "ball:30", "symbolic"))


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (3, 0), (2, 3)])
@pytest.mark.parametrize("over", ARITHMETICS, ids=str)
def test_empty_and_zero_pencils(over, shape):
    result = xq.kronecker_structure(np.zeros(shape), np.zeros(shape), over=over)
    assert (result.finite_blocks, result.normal_rank) == ({}, 0)
    assert parts(result) == ((), (0,) * shape[1], (0,) * shape[0])


@settings(max_examples=15)
@given(st.data())
def test_elimination_agrees_with_the_plain_kernel(data):
    A = data.draw(small_matrices())
    E = data.draw(small_matrices(*A.shape))
    fast = xq.kronecker_structure(A, E)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(staircase, "deflate", deflate.plain)
        plain = xq.kronecker_structure(A, E)
    assert (plain.finite_blocks, parts(plain)) == (fast.finite_blocks, parts(fast))


@pytest.mark.parametrize(
    ("rest", "complex_"),
    [
        (((), (9,), ()), True),
        (((), (6, 7), ()), True),
        (((2, 3), (2, 11), (8,)), False),
        (((1,), (7, 7), (0, 7)), False),
        (((9,), (), ()), False),
    ],
)
def test_the_modular_staircase_agrees_with_the_stairs(rest, complex_, monkeypatch):
    A, E = scrambled(*canonical([jordan(3, 2), jordan(0.5, 1)], *rest), 2, complex_)
    at_once = xq.kronecker_structure(A, E)
    monkeypatch.setattr(staircase, "modular_staircase", lambda *_: None)
    assert at_once == xq.kronecker_structure(A, E)
    assert parts(at_once) == rest
    assert_blocks(at_once.finite_blocks, {3: (2,), 0.5: (1,)})


@pytest.mark.parametrize("complex_", [False, True])
def test_unlucky_primes_are_not_trusted(complex_):
    prime = next(primes(WORD_BITS))
    one = sympy.I if complex_ else 1
    for place in (0, 3, 7):
        A, E = (sympy.Matrix(M.astype(int)) for M in canonical(right=[8]))
        A[place, place + 1] = E[7 - place, 7 - place] = prime * one
        assert parts(result := xq.kronecker_structure(A, E)) == ((), (8,), ())
        assert result.finite_blocks == {}
    assert list(xq.kronecker_structure([[one]], [[prime]]).finite_blocks) == [sympy.S(one) / prime]


def test_a_large_system_with_hidden_uncontrollable_modes():
    rng = np.random.default_rng(0)
    A = rng.integers(-9, 10, (60, 61)).astype(float)
    A[57:] = np.hstack([np.zeros((3, 58)), block_diag(jordan(4, 2), [[7]])])
    result = xq.kronecker_structure(*scrambled(A, np.eye(60, 61, 1)))
    assert (result.right_indices, result.finite_blocks) == ((57,), {4: (2,), 7: (1,)})


@pytest.mark.parametrize("over", ["exact", "float64"])
def test_published_structures(shared, over):
    cases = json.loads((shared / "data" / "structure" / "cases.json").read_text())
    assert len(cases) == 14
    for case in cases:
        function = xq.kronecker_structure if "E" in case["inputs"] else xq.jordan_structure
        result = function(**case["inputs"], over=over)
        assert_blocks(result.finite_blocks, case["check"]["finite_blocks"])
        total = sum(map(sum, result.finite_blocks.values()))
        for name, value in [*case["published"].items(), *case["check"].items()]:
            if name in PARTS:
                assert list(getattr(result, name)) == value, case["name"]
            elif name == "normal_rank":
                assert result.normal_rank == value
            elif name == "finite_count":
                assert total == value
            elif name == "finite_eigenvalues":
                assert [sum(result.finite_blocks[z]) for z in value] == list(
                    map(value.count, value)
                )
                assert total == len(value)


@pytest.mark.parametrize("scale", [2.0**900, 2.0**-900])
def test_extreme_scales_in_floats(scale):
    A, E = scrambled(*canonical([jordan(3, 2)], (2,), (1,)))
    result = xq.kronecker_structure(A * scale, E / scale, over="float64")
    assert_blocks(result.finite_blocks, {3 * sympy.Rational(scale) ** 2: (2,)})
    assert parts(result) == ((2,), (1,), ())


@pytest.mark.parametrize("over", ["exact", "float64", "ball:30"])
def test_a_tolerance_finds_the_nearby_structure(over):
    A, E = scrambled(*canonical([jordan(3, 2)], (), (1,)))
    noisy = A + 1e-11 * np.random.default_rng(0).standard_normal(A.shape)
    assert xq.kronecker_structure(noisy, E).right_indices == (3,)
    result = xq.kronecker_structure(noisy, E, tol=1e-8, over=over)
    assert (result.right_indices, list(result.finite_blocks.values())) == ((1,), [(2,)])
    assert abs(complex(*result.finite_blocks) - 3) < 1e-8 and not result.proved


def test_balls_prove_a_generic_structure_and_no_other():
    def box(M):
        return [[arb(x, 1e-20) for x in row] for row in M]

    wide = xq.kronecker_structure(box([[1, 2, 3], [4, 5, 7]]), box([[1, 0, 2], [0, 3, 1]]))
    assert wide.right_indices == (2,) and wide.proved
    with pytest.raises(xq.Undecided):
        xq.kronecker_structure(box([[1, 0], [0, 1]]), box([[1, 2], [2, 4]]))


def test_compare_shows_the_stair_at_which_floats_go_wrong():
    table = xq.compare(xq.kronecker_structure, np.eye(2), [[1, 1], [1, 1 + 2**-30]])
    assert [row.agree for row in table.rows.values()] == [False, True, True]
    assert "E (right, stair 1)" in str(table)


def test_results_print_and_pickle():
    result = xq.kronecker_structure(*canonical([companion_block([1, 0, 0, -2], 1)], (2,)))
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and copy.finite_blocks[sympy.cbrt(2)] == (1,)
    assert "finite_blocks[≈1.25992105] = (1,)" in repr(result)
    assert "infinite" in result._repr_latex_()


def test_bad_input_and_limits():
    with pytest.raises(xq.InputError, match="E is 1×2, but it must be 1×1"):
        xq.kronecker_structure([[1]], [[1, 2]])
    with pytest.raises(xq.TooLarge), xq.limits(seconds=1e-9):
        xq.kronecker_structure(np.ones((9, 9)), np.eye(9))
