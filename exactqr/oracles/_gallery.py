"""Hard cases: small problems of the kinds that have broken numerical routines."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from exactqr._arithmetic.split import Array
from exactqr._factor.gqr import gqr
from exactqr._factor.qr import qr
from exactqr._factor.singular import singular_values
from exactqr._matrix.compute import one_of
from exactqr._solve.glm import glm
from exactqr._solve.lse import lse
from exactqr._solve.lstsq import lstsq
from exactqr._solve.spaces import rank
from exactqr.oracles._draws import Draws
from exactqr.oracles._oracle import Oracle, held, read_dtype

SOLVERS: dict[str, Any] = {
    "qr": qr,
    "rank": rank,
    "lstsq": lstsq,
    "gqr": gqr,
    "lse": lse,
    "glm": glm,
}


class HardCase(NamedTuple):
    name: str
    inputs: tuple[Array, ...]
    #: Whether the entries, or their squares, come near the ends of the exponent range.
    extreme: bool = False


def gallery(problem: str = "qr", *, dtype: Any = "float64", **options: Any) -> dict[str, Oracle]:
    """Hard cases by name, for "qr", "rank", "lstsq", "gqr", "lse" or "glm" with these `options`.

    A matrix such as Hilbert's is rounded to `dtype` first, and the answer is that of the rounded
    one. `cond` is σ₁/σ_rank of the first input.

    >>> gallery("qr", pivot=True)["three-way tie"].expected.perm
    (0, 1, 2)
    """
    one_of(problem, "problem", tuple(SOLVERS))
    cases = hard_cases(problem, read_dtype(dtype))
    return {case.name: solved(problem, case.inputs, options) for case in cases}


def solved(problem: str, inputs: tuple[Array, ...], options: Mapping[str, Any]) -> Oracle:
    """An oracle whose answer is computed, since there is no construction to take it from."""
    return Oracle(problem, inputs, SOLVERS[problem](*inputs, **options), _cond(inputs[0]), options)


def hard_cases(problem: str, dtype: np.dtype[Any]) -> Iterator[HardCase]:
    """The inputs alone. Only operations that IEEE 754 rounds correctly go into them."""
    info = np.finfo(dtype)
    for name, inputs, extreme in _CASES.get(problem, _one_matrix)(info):
        if dtype.kind == "c":
            # Turning the rows by powers of i is exact, and keeps what makes each case hard.
            inputs = tuple(_turned(array) for array in inputs)
        yield HardCase(name, tuple(held(np.asarray(array), dtype) for array in inputs), extreme)


def _turned(array: Array) -> Array:
    return (array.T * np.resize([1j, 1, -1j, -1], len(array))).T


def _cond(A: Array) -> float:
    count = rank(A)
    if count == 0:
        return 1.0
    values = singular_values(A)
    return float(values[0] / values[count - 1])


def _mixed(name: str, *shape: int) -> Array:
    return Draws(f"gallery/{name}", False).up_to(9, *shape)


def _powers(base: Fraction, count: int) -> Array:
    return np.array([float(base**k) for k in range(count)])


def _one_matrix(info: np.finfo[Any]) -> Iterator[HardCase]:
    bits = info.nmant + 1
    index, grades = np.arange(12), np.ldexp(1.0, -(bits // 7) * np.arange(6))
    half = math.ldexp(1, -(bits // 2) - 1)
    ordinary = {
        "Hilbert": 1 / (index[:, None] + index + 1.0),
        "Kahan": _powers(Fraction(24, 25), 40)[:, None]
        * (np.eye(40) - 0.28 * np.triu(np.ones((40, 40)), 1)),
        "Läuchli": np.vstack([np.ones(5), half * np.eye(5)]),
        "Vandermonde": np.array([_powers(Fraction(k, 19), 12) for k in range(20)]),
        "graded rows": _mixed("rows", 6, 4) * grades[::-1, None],
        "graded columns": _mixed("columns", 8, 6) * grades,
        "graded both ways": _mixed("both", 6, 6) * grades[:, None] * grades[::-1],
        "three-way tie": np.array([[1.0, 1, 0], [1, 0, 1], [0, 1, 1]]),
        "identity": np.eye(4),
        "repeated columns": _mixed("repeated", 5, 2)[:, [0, 0, 1, 1]],
        "multiple of a column": np.array([[1.0, 3], [2, 6], [2, 6]]),
        "zero first column": np.array([[0.0, 1], [0, 0]]),
        "zero first pivot": np.array([[0.0, 2], [3, 1]]),
        "zero matrix": np.zeros((3, 2)),
        "one row": np.array([[0.0, 1]]),
        "wide": np.array([[3.0, 1, 2], [4, 0, 1]]),
        "one column": np.array([[-3.0], [4]]),
        "one entry": np.array([[1.0]]),
        # After the first step the norms have cancelled, and downdating them cannot rank the rest.
        "norms that cancel": np.vstack(
            [[2.0, 1, 1, 1, 1], np.diag(half * np.array([1.0, 2, 4, 3, 5]) / 8)[1:]]
        ),
        # The same in small steps, none of which alone looks like cancellation.
        "norms that cancel slowly": _slow_cancellation(bits),
        "small last pivot": np.diag([1, math.ldexp(1, 3 - bits), 0, 0])[:, :2],
        "determinant of −1": math.ldexp(1, bits // 2) + np.array([[1.0, 0], [0, -1]]),
        "no rows": np.zeros((0, 2)),
        "no columns": np.zeros((2, 0)),
    }
    yield from (HardCase(name, (A,)) for name, A in ordinary.items())
    small, top, bottom = _mixed("scales", 4, 3), info.maxexp, info.minexp
    extreme = {
        "squares overflow": np.ldexp(small, top * 3 // 4),
        "squares underflow": np.ldexp(small, bottom * 3 // 4),
        "near overflow": np.ldexp(np.array([[3.0], [4]]), top - 3),
        "near overflow, square": np.ldexp(np.array([[5.0, 5], [5, -5]]), top - 3),
        "near underflow": np.ldexp(small, bottom + 4),
        "columns at both ends": np.ldexp(small, [top * 3 // 4, 0, bottom * 3 // 4]),
    }
    yield from (HardCase(name, (A,), True) for name, A in extreme.items())


def _slow_cancellation(bits: int) -> Array:
    """Each step takes all but a 256th of the remaining length of the last three columns."""
    steps = bits // 8 + 1
    A = np.zeros((steps + 3, steps + 3))
    lengths = np.ldexp(1.0, -8 * np.arange(steps + 1))
    A[:steps, :steps] = np.diag(2 * lengths[:-1])
    A[:steps, steps:] = lengths[:-1, None] * np.array([1.25, 1.125, 1.0625])
    A[steps:, steps:] = lengths[-1] * np.diag([0.25, 0.5, 1])
    return A


def _for_rank(info: np.finfo[Any]) -> Iterator[HardCase]:
    yield from _one_matrix(info)
    A = np.ldexp(np.array([[7.0, 7], [7, -7]]), info.maxexp - 3)
    yield HardCase("norm overflows", (A,), True)


def _with_right_side(info: np.finfo[Any]) -> Iterator[HardCase]:
    for name, (A,), extreme in _one_matrix(info):
        # A right side on the scale of the first column keeps the answer within range.
        _, exponent = math.frexp(np.abs(A[:, :1]).max(initial=0) or 1)
        b = np.ldexp(_mixed(f"b/{name}", len(A)), exponent - 4)
        if name != "columns at both ends":
            yield HardCase(name, (A, b), extreme)


def _with_second_matrix(info: np.finfo[Any]) -> Iterator[HardCase]:
    for name, (A,), extreme in _one_matrix(info):
        if len(A) <= 12:
            yield HardCase(name, (A, _mixed(f"B/{name}", len(A), 3)), extreme)


def _scales(info: np.finfo[Any]) -> Iterator[tuple[str, float]]:
    yield "near overflow", math.ldexp(1, info.maxexp - 3)
    yield "subnormal", math.ldexp(1, info.minexp - info.nmant + 4)


def _constrained(info: np.finfo[Any]) -> Iterator[HardCase]:
    for name, (A, b), extreme in _with_right_side(info):
        if not extreme and A.shape[1] > 1:
            yield HardCase(name, (A, b, _mixed(f"B/{name}", 1, A.shape[1]), np.ones(1)))
    first, twice = np.eye(3)[0], np.array([[1.0, 2, 3], [3, 6, 9]])
    yield HardCase("dependent constraints", (np.eye(3), first, twice, np.array([6.0, 18])))
    yield HardCase("no constraints", (np.eye(3), first, np.zeros((0, 3)), np.zeros(0)))
    yield HardCase("constraints fix x", (np.eye(3), first, _mixed("fix", 3, 3), np.ones(3)))
    for name, s in _scales(info):
        B = s * np.array([[3.0, 4]])
        yield HardCase(name, (s * np.eye(2), np.array([s, 0]), B, np.array([s])), True)


def _models(info: np.finfo[Any]) -> Iterator[HardCase]:
    for name, (A, b), extreme in _with_right_side(info):
        if not extreme:
            yield HardCase(name, (A, np.tril(np.ones((len(A), len(A)))), b))
    design, first = np.array([[1.0, 3], [2, 6], [3, 9]]), np.eye(3)[0]
    yield HardCase("dependent design", (design, np.eye(3), first))
    yield HardCase("singular covariance", (design[:, :1], np.diag([1.0, 1, 0]), first))
    for name, s in _scales(info):
        yield HardCase(name, (s * np.array([[3.0], [4]]), s * np.eye(2), np.array([s, 0])), True)


_CASES = {
    "rank": _for_rank,
    "lstsq": _with_right_side,
    "gqr": _with_second_matrix,
    "lse": _constrained,
    "glm": _models,
}
