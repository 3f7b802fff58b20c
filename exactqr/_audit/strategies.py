"""Problems for a test suite: cases for pytest, and Hypothesis strategies that shrink."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from exactqr._audit import suite
from exactqr._audit.card import ORDINARY, group_of, read_assumptions
from exactqr._errors import InputError
from exactqr._generate.draws import Choices
from exactqr._generate.oracle import Oracle, read_dtype, whole
from exactqr._kernels.arrays import Array

if TYPE_CHECKING:
    from _pytest.mark import ParameterSet
    from hypothesis.strategies import DrawFn, SearchStrategy


def matrices(
    *, min_size: int = 0, max_size: int = 6, dtype: DTypeLike = "float64"
) -> "SearchStrategy[Array]":
    """Small integer matrices, often of low rank, with rows and columns scaled by powers of two.

    Zeros, ties and dependent columns are common, and exact in `dtype`.

    >>> from hypothesis import find
    >>> find(matrices(), lambda A: A.any()).tolist()
    [[1.0]]
    """
    from hypothesis import strategies as st
    from hypothesis.extra.numpy import arrays

    kind, sizes = read_dtype(dtype), st.integers(*_sizes(min_size, max_size))

    @st.composite
    def build(draw: "DrawFn") -> Array:
        def integers(largest: int, *shape: int) -> Array:
            return draw(arrays(np.int64, shape, elements=st.integers(-largest, largest)))

        m, n = draw(sizes), draw(sizes)
        A = integers(9, m, n) + (1j * integers(9, m, n) if kind.kind == "c" else 0)
        if draw(st.booleans()):
            rank = draw(st.integers(0, min(m, n)))
            A = A[:, :rank] @ integers(2, rank, n)
        if draw(st.booleans()):
            A = A * np.ldexp(1.0, integers(12, m, 1) + integers(12, 1, n))
        return A.astype(kind)

    return build()


def problems(
    problem: str,
    *,
    min_size: int = 1,
    max_size: int = 8,
    full_rank: bool = False,
    dtype: DTypeLike = "float64",
) -> "SearchStrategy[Oracle]":
    """Oracles for one of the problems that `audit` knows, of any shape, rank and condition.

    >>> from hypothesis import find
    >>> find(problems("lstsq"), lambda oracle: not oracle.expected.unique).inputs[0].shape
    (1, 1)
    """
    from hypothesis import strategies as st

    suite.problem_of(problem)
    kind, sizes = read_dtype(dtype), _sizes(min_size, max_size)

    @st.composite
    def build(draw: "DrawFn") -> Oracle:
        def pick(low: int, high: int) -> int:
            return draw(st.integers(low, high))

        generator = suite.recipe(
            problem, Choices(pick, *sizes, not full_rank and draw(st.booleans()))
        )
        power = pick(1, suite.highest_power(kind))
        return suite.as_ill_conditioned_as(generator, power, dtype=kind, seed=pick(0, 2**32))

    return build()


def _sizes(min_size: int, max_size: int) -> tuple[int, int]:
    low, high = whole(min_size, "min_size"), whole(max_size, "max_size")
    if low > high:
        raise InputError(f"min_size is {low}, but max_size is {high}. Lower it.")
    return low, high


def cases(
    problem: str,
    *,
    dtype: DTypeLike = "float64",
    assumes: Iterable[str] | None = None,
    seed: int = 0,
    rounds: int = 1,
) -> list["ParameterSet"]:
    """The ordinary cases of an audit, as named oracles for `pytest.mark.parametrize`.

    >>> import numpy as np, pytest, exactqr as xq
    >>> @pytest.mark.parametrize("oracle", cases("qr"))
    ... def test_qr(oracle):
    ...     (A,) = oracle.inputs
    ...     xq.testing.assert_qr(A, *np.linalg.qr(A))
    """
    import pytest

    found = list(suite.suite(problem, dtype, seed, rounds))
    assumed = read_assumptions(assumes, suite.problem_of(problem))
    return [
        pytest.param(case.oracle(), id=case.name.replace("×", "x"))
        for case in found
        if group_of(case.breaks, assumed) == ORDINARY
    ]
