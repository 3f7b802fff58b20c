"""Suites: the oracles of many shapes, ranks and conditions that together test one routine."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np

from exactqr import oracles
from exactqr._arithmetic.split import Array
from exactqr._errors import InputError
from exactqr._matrix.compute import one_of
from exactqr.oracles._draws import Draws
from exactqr.oracles._gallery import SOLVERS, hard_cases, solved
from exactqr.oracles._oracle import Oracle, read_dtype, whole

#: What a routine may assume of its input. An extreme scale is always set apart.
ASSUMPTIONS = ("nonempty", "tall", "full rank", "clear rank")
EXTREME = "extreme scale"
#: The rank is clear if the last nonzero singular value is this many roundoffs of the first.
_CLEAR = 1000


class Choices(NamedTuple):
    """Where a recipe gets its numbers: from a seed, or from Hypothesis."""

    #: An integer between two others, inclusive.
    pick: Callable[[int, int], int]
    smallest: int
    largest: int
    deficient: bool

    def size(self) -> int:
        return self.pick(self.smallest, self.largest)

    def rank(self, most: int) -> int:
        return most - self.pick(min(self.smallest, most), most) if self.deficient else most

    def blocks(self, least: int) -> list[int]:
        return [self.pick(least, max(self.largest // 6, 2)) for _ in range(self.pick(0, 2))]


Generator = Callable[..., Oracle]


def _matrix(name: str, choose: Choices, **options: Any) -> Generator:
    n, m = sorted((choose.size(), choose.size()))
    if choose.pick(0, 3) == 3:
        m, n = n, m
    return partial(getattr(oracles, name), m, n, rank=choose.rank(min(m, n)), **options)


def _rank(choose: Choices) -> Generator:
    generator = _matrix("qr", choose)

    def of_rank(**options: Any) -> Oracle:
        found = generator(**options)
        return dataclasses.replace(found, problem="rank", expected=found.expected.rank, options={})

    return of_rank


def _gqr(choose: Choices) -> Generator:
    n, m, p = choose.size(), choose.size(), choose.size()
    return partial(oracles.gqr, n, m, p, rank=choose.rank(min(n, m)))


def _constrained(name: str, choose: Choices) -> Generator:
    shared = choose.size()
    bound = choose.pick(min(choose.smallest, shared), shared)
    free = shared - bound + choose.pick(choose.smallest, max(choose.largest // 2, choose.smallest))
    shape = (free, shared, bound) if name == "lse" else (shared, bound, free)
    return partial(getattr(oracles, name), *shape, rank=choose.rank(bound))


def _gsvd_pair(choose: Choices) -> Generator:
    m, p, n = choose.size(), choose.size(), choose.size()
    l = choose.rank(min(p, n))
    return partial(oracles.gsvd_pair, m, p, n, l=l, k=choose.rank(min(m, n - l)))


def _chain(choose: Choices) -> Generator:
    word = "".join("LU"[choose.pick(0, 1)] for _ in range(choose.pick(1, 4)))
    most = max(choose.largest // 8, 1) * choose.deficient
    bars = combinations_with_replacement(range(len(word) + 1), 2)
    barcode = {bar: choose.pick(0, most) for bar in bars} | {(0, len(word)): choose.size()}
    return partial(oracles.chain, word, barcode=barcode)


def _eigenvalues(choose: Choices) -> dict[int, list[int]]:
    return {value: choose.blocks(1) for value in (0, -2, 3)} | {1: [1] * choose.smallest}


def _pencil(choose: Choices) -> Generator:
    right, left = (choose.blocks(0) if choose.deficient else [] for _ in range(2))
    sizes: dict[str, Any] = {"right_indices": right, "left_indices": left}
    sizes["infinite_blocks"] = choose.blocks(1)
    return partial(oracles.kronecker_structure, _eigenvalues(choose), **sizes)


_RECIPES: dict[str, Callable[[Choices], Generator]] = {
    "qr": partial(_matrix, "qr"),
    "pivoted_qr": partial(_matrix, "qr", pivot=True),
    "rank": _rank,
    "lstsq": partial(_matrix, "lstsq"),
    "l1": partial(_matrix, "lstsq", norm=1),
    "linf": partial(_matrix, "lstsq", norm=math.inf),
    "gqr": _gqr,
    "lse": partial(_constrained, "lse"),
    "glm": partial(_constrained, "glm"),
    "gsvd_pair": _gsvd_pair,
    "gurv": _chain,
    "jordan_structure": lambda choose: partial(oracles.jordan_structure, _eigenvalues(choose)),
    "kronecker_structure": _pencil,
}
SUITES = tuple(_RECIPES)
#: Rounding errors move these structures however well conditioned the bases are.
_ILL_POSED = ("gsvd_pair", "gurv", "jordan_structure", "kronecker_structure")


class Case(NamedTuple):
    name: str
    problem: str
    inputs: tuple[Array, ...]
    options: Mapping[str, Any]
    #: The assumptions that it breaks, or `EXTREME` alone.
    breaks: frozenset[str]
    #: None where the answer has to be computed, which an audit can do without.
    constructed: Oracle | None = None

    @classmethod
    def of(cls, name: str, oracle: Oracle) -> "Case":
        problem, inputs = oracle.problem, oracle.inputs
        return cls(name, problem, inputs, oracle.options, broken(problem, inputs), oracle)

    def oracle(self) -> Oracle:
        return self.constructed or solved(self.problem, self.inputs, self.options)


def recipe(name: str, choose: Choices) -> Generator:
    """The generator of one problem of a suite, which still takes cond, dtype and seed."""
    one_of(name, "problem", SUITES)
    return _RECIPES[name](choose)


def suite(name: str, dtype: Any, seed: Any, rounds: Any) -> Iterator[Case]:
    """`rounds` times some thirty generated problems, then the gallery if it has this problem."""
    dtype, seed = read_dtype(dtype), whole(seed, "seed")
    if whole(rounds, "rounds") == 0:
        raise InputError("rounds is 0. Give 1 or more.")
    draws = Draws(f"suite/{name}/{seed}", False)
    powers = (1, highest_power(dtype) // 2 + 1, highest_power(dtype))
    kinds = product((4, 12, 40), (1,) if name in _ILL_POSED else powers, (False, False, True))

    def pick(low: int, high: int) -> int:
        return low + int(draws.below(high - low + 1, 1)[0])

    for number, (largest, power, deficient) in enumerate(list(kinds) * rounds, 1):
        generator = recipe(name, Choices(pick, 1, largest, deficient))
        oracle = as_ill_conditioned_as(generator, power, dtype=dtype, seed=pick(0, 2**32))
        shapes = ", ".join("×".join(map(str, array.shape)) for array in oracle.inputs)
        label = f"generated {number} ({shapes}; cond {oracle.cond:.0e})"
        yield Case.of(label, oracle)
    if oracle.problem in SOLVERS:
        for label, inputs, extreme in hard_cases(oracle.problem, dtype):
            breaks = frozenset([EXTREME]) if extreme else broken(oracle.problem, inputs)
            yield Case(label, oracle.problem, inputs, oracle.options, breaks)


def highest_power(dtype: np.dtype[Any]) -> int:
    """Of ten, for a condition number that leaves the rank clear."""
    return 4 if np.finfo(dtype).bits == 32 else 11


def as_ill_conditioned_as(generator: Generator, power: int, **options: Any) -> Oracle:
    """With the highest condition number up to 10^power that the rank and the dtype allow."""
    plain = generator(**options)
    # A problem of rank below 2 has the condition number 1, whatever is asked for.
    for lower in range(power, 1, -1) if plain.cond > 1 + 1e-6 else ():
        try:
            return generator(cond=10**lower, **options)
        except InputError:
            continue
    return plain


def broken(problem: str, inputs: tuple[Array, ...]) -> frozenset[str]:
    """The assumptions that these inputs break. This only sorts cases, so floats decide it."""
    first = inputs[0]
    if problem == "lse":
        B = inputs[2]
        needed = [(B, len(B)), (np.vstack([first, B]), first.shape[1])]
    elif problem == "glm":
        needed = [(first, first.shape[1]), (np.hstack(inputs[:2]), len(first))]
    else:
        needed = [(first, min(first.shape))]
    found = set()
    if any(array.size == 0 for array in inputs):
        found.add("nonempty")
    if len(first) < first.shape[1]:
        found.add("tall")
    for A, full in needed:
        values = np.linalg.svd(A, compute_uv=False) if A.size else np.zeros(0)
        clear = int((values > _CLEAR * np.finfo(A.dtype).epsneg * values.max(initial=0)).sum())
        if clear < full:
            found.add("full rank")
            if clear < SOLVERS["rank"](A):
                found.add("clear rank")
    return frozenset(found)
