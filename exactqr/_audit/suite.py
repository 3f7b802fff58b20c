"""Suites: the oracles of many shapes, ranks and conditions that together test one routine."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from exactqr._errors import InputError
from exactqr._generate.draws import Choices, Draws
from exactqr._generate.gallery import HardCase
from exactqr._generate.oracle import DType, Oracle, read_dtype, read_only, whole
from exactqr._kernels.arrays import Array
from exactqr._matrix.compute import one_of
from exactqr._problems.record import CLEAR_RANK, FULL_RANK, NONEMPTY, TALL, Pivots, Problem, Suite
from exactqr._problems.registry import PROBLEMS, SOLVERS, SUITES
from exactqr._problems.singular.singular_values import singular_values
from exactqr._problems.spaces.spaces import rank

EXTREME = "extreme scale"
#: The rank is clear if the last nonzero singular value is this many roundoffs of the first.
_CLEAR = 1000
#: An oracle's generator with all but cond, dtype and seed chosen.
Generator = Callable[..., Oracle]


class Question(NamedTuple):
    """A problem without its answer, which is all that a worker needs."""

    name: str
    inputs: tuple[Array, ...]
    options: Mapping[str, object]

    @property
    def problem(self) -> Problem:
        return PROBLEMS[self.name]

    @property
    def names(self) -> list[str]:
        if self.problem.is_chain:
            return [f"A{j + 1}" for j in range(len(self.inputs))]
        return list(self.problem.inputs)

    @property
    def required(self) -> tuple[str, ...]:
        pivots = bool(self.options.get("pivot"))
        return tuple(
            name
            for name, part in self.problem.outputs.items()
            if not part.optional or (pivots and isinstance(part, Pivots))
        )

    @property
    def size(self) -> int:
        return sum(array.size for array in self.inputs)

    def arguments(self, inputs: Sequence[Array]) -> tuple[object, ...]:
        """What a routine is called with."""
        options = (self.options[name] for name in self.problem.positional)
        return (*([list(inputs)] if self.problem.is_chain else inputs), *options)

    def solved(self) -> Oracle:
        """An oracle whose answer is computed, since there is no construction to take it from."""
        A, expected = self.inputs[0], SOLVERS[self.name].load()(*self.inputs, **self.options)
        cond = 1.0
        if count := rank(A):
            values = singular_values(A)
            cond = float(values[0] / values[count - 1])
        return Oracle(self.name, self.inputs, expected, cond, self.options)


class Case(NamedTuple):
    name: str
    question: Question
    #: The assumptions that it breaks, or `EXTREME` alone.
    breaks: Collection[str]
    #: None where the answer has to be computed, which an audit can do without.
    constructed: Oracle | None = None

    @classmethod
    def of(cls, name: str, oracle: Oracle) -> "Case":
        question = Question(oracle.problem, oracle.inputs, oracle.options)
        return cls(name, question, violated(question.problem, oracle.inputs), oracle)

    def oracle(self) -> Oracle:
        return self.constructed or self.question.solved()


def problem_of(suite: str) -> Problem:
    one_of(suite, "problem", tuple(SUITES))
    return SUITES[suite]


def recipe(name: str, choose: Choices) -> Generator:
    """The generator of one problem of a suite."""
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
        breaks = frozenset([EXTREME]) if extreme else violated(problem, inputs)
        yield Case(label, Question(problem.name, inputs, oracle.options), breaks)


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
    return {case.name: Question(problem, case.inputs, options).solved() for case in cases}


def _hard_cases(record: Suite, dtype: DType) -> Iterator[HardCase]:
    cases = record.hard_cases.load()(np.finfo(dtype)) if record.hard_cases else ()
    for name, inputs, extreme in cases:
        if dtype.kind == "c":
            # Turning the rows by powers of i is exact, and keeps what makes each case hard.
            inputs = tuple((A.T * np.resize([1j, 1, -1j, -1], len(A))).T for A in inputs)
        yield HardCase(
            name, tuple(read_only(np.asarray(array), dtype) for array in inputs), extreme
        )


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


def violated(problem: Problem, inputs: tuple[Array, ...]) -> frozenset[str]:
    """The assumptions that these inputs break. This only sorts cases, so floats decide it."""
    first, found = inputs[0], set()
    if any(array.size == 0 for array in inputs):
        found.add(NONEMPTY)
    if len(first) < first.shape[1]:
        found.add(TALL)
    ranks = problem.full_ranks
    for A, full in ranks.load()(*inputs) if ranks else [(first, min(first.shape))]:
        values = np.linalg.svd(A, compute_uv=False) if A.size else np.zeros(0)
        clear = int((values > _CLEAR * np.finfo(A.dtype).epsneg * values.max(initial=0)).sum())
        if clear < full:
            found.add(FULL_RANK)
            if clear < rank(A):
                found.add(CLEAR_RANK)
    return frozenset(found)
