"""Suites: the oracles of many shapes, ranks and conditions that together test one routine."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from exactqr._errors import InputError
from exactqr._generate.draws import Draws
from exactqr._generate.gallery import HardCase
from exactqr._generate.oracle import Choices, DType, Generator, Oracle, held, read_dtype, whole
from exactqr._kernels.arrays import Array
from exactqr._matrix.compute import one_of
from exactqr._problems.record import CLEAR_RANK, FULL_RANK, NONEMPTY, TALL, Problem, Suite
from exactqr._problems.registry import PROBLEMS, SOLVERS, SUITES
from exactqr._problems.singular.singular_values import singular_values
from exactqr._problems.spaces.spaces import rank

EXTREME = "extreme scale"
#: The rank is clear if the last nonzero singular value is this many roundoffs of the first.
_CLEAR = 1000


class Case(NamedTuple):
    name: str
    problem: str
    inputs: tuple[Array, ...]
    options: Mapping[str, object]
    #: The assumptions that it breaks, or `EXTREME` alone.
    breaks: frozenset[str]
    #: None where the answer has to be computed, which an audit can do without.
    constructed: Oracle | None = None

    @classmethod
    def of(cls, name: str, oracle: Oracle) -> "Case":
        problem, inputs = oracle.problem, oracle.inputs
        return cls(name, problem, inputs, oracle.options, broken(PROBLEMS[problem], inputs), oracle)

    def oracle(self) -> Oracle:
        return self.constructed or _solved(self.problem, self.inputs, self.options)


def problem_of(suite: str) -> Problem:
    one_of(suite, "problem", tuple(SUITES))
    return SUITES[suite]


def recipe(name: str, choose: Choices) -> Generator:
    """The generator of one problem of a suite, which still takes cond, dtype and seed."""
    record = problem_of(name).suites[name]
    return partial(record.recipe.load()(choose), **record.options)


def suite(name: str, dtype: DTypeLike, seed: int, rounds: int) -> Iterator[Case]:
    """`rounds` times some thirty generated problems, then the hard cases."""
    dtype, seed = read_dtype(dtype), whole(seed, "seed")
    if whole(rounds, "rounds") == 0:
        raise InputError("rounds is 0. Give 1 or more.")
    problem, draws = problem_of(name), Draws(f"suite/{name}/{seed}", False)
    record = problem.suites[name]
    powers = (1, highest_power(dtype) // 2 + 1, highest_power(dtype))
    kinds = product((4, 12, 40), powers if record.well_posed else (1,), (False, False, True))

    def pick(low: int, high: int) -> int:
        return low + int(draws.below(high - low + 1, 1)[0])

    for number, (largest, power, deficient) in enumerate(list(kinds) * rounds, 1):
        generator = recipe(name, Choices(pick, 1, largest, deficient))
        oracle = as_ill_conditioned_as(generator, power, dtype=dtype, seed=pick(0, 2**32))
        shapes = ", ".join("×".join(map(str, array.shape)) for array in oracle.inputs)
        yield Case.of(f"generated {number} ({shapes}; cond {oracle.cond:.0e})", oracle)
    for label, inputs, extreme in _hard_cases(record, dtype):
        breaks = frozenset([EXTREME]) if extreme else broken(problem, inputs)
        yield Case(label, problem.name, inputs, oracle.options, breaks)


def gallery(
    problem: str = "qr", *, dtype: DTypeLike = "float64", **options: object
) -> dict[str, Oracle]:
    """Hard cases by name, for "qr", "rank", "lstsq", "gqr", "lse" or "glm" with these `options`.

    A matrix such as Hilbert's is rounded to `dtype` first, and the answer is that of the rounded
    one. `cond` is σ₁/σ_rank of the first input.

    >>> gallery("qr", pivot=True)["three-way tie"].expected.perm
    (0, 1, 2)
    """
    suites = {name: each.suites[name] for name, each in SUITES.items() if name == each.name}
    one_of(problem, "problem", [name for name in suites if suites[name].hard_cases])
    cases = _hard_cases(suites[problem], read_dtype(dtype))
    return {case.name: _solved(problem, case.inputs, options) for case in cases}


def _hard_cases(record: Suite, dtype: DType) -> Iterator[HardCase]:
    for name, inputs, extreme in (
        record.hard_cases.load()(np.finfo(dtype)) if record.hard_cases else ()
    ):
        if dtype.kind == "c":
            # Turning the rows by powers of i is exact, and keeps what makes each case hard.
            inputs = tuple((A.T * np.resize([1j, 1, -1j, -1], len(A))).T for A in inputs)
        yield HardCase(name, tuple(held(np.asarray(array), dtype) for array in inputs), extreme)


def _solved(problem: str, inputs: tuple[Array, ...], options: Mapping[str, object]) -> Oracle:
    """An oracle whose answer is computed, since there is no construction to take it from."""
    expected, count, cond = SOLVERS[problem].load()(*inputs, **options), rank(inputs[0]), 1.0
    if count:
        values = singular_values(inputs[0])
        cond = float(values[0] / values[count - 1])
    return Oracle(problem, inputs, expected, cond, options)


def highest_power(dtype: DType) -> int:
    """Of ten, for a condition number that leaves the rank clear."""
    return 4 if np.finfo(dtype).bits == 32 else 11


def as_ill_conditioned_as(generator: Generator, power: int, **options: object) -> Oracle:
    """With the highest condition number up to 10^power that the rank and the dtype allow."""
    plain = generator(**options)
    # A problem of rank below 2 has the condition number 1, whatever is asked for.
    for lower in range(power, 1, -1) if plain.cond > 1 + 1e-6 else ():
        try:
            return generator(cond=10**lower, **options)
        except InputError:
            continue
    return plain


def broken(problem: Problem, inputs: tuple[Array, ...]) -> frozenset[str]:
    """The assumptions that these inputs break. This only sorts cases, so floats decide it."""
    first, found = inputs[0], set()
    if any(array.size == 0 for array in inputs):
        found.add(NONEMPTY)
    if len(first) < first.shape[1]:
        found.add(TALL)
    needed = (
        problem.full_ranks.load()(*inputs) if problem.full_ranks else [(first, min(first.shape))]
    )
    for A, full in needed:
        values = np.linalg.svd(A, compute_uv=False) if A.size else np.zeros(0)
        clear = int((values > _CLEAR * np.finfo(A.dtype).epsneg * values.max(initial=0)).sum())
        if clear < full:
            found.add(FULL_RANK)
            if clear < rank(A):
                found.add(CLEAR_RANK)
    return frozenset(found)
