"""Verdicts on a claimed Jordan, Kronecker or system structure, against the exact one."""

import math
import operator
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any

from flint import acb, fmpq

from exactqr._arithmetic.precision import working_precision
from exactqr._bounds.figure import Bounds, Effort, Figure, maximum
from exactqr._errors import InputError
from exactqr._kernels import binary
from exactqr._matrix.entries import Number, Tolerance, shown
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.pencils import algebraic, jordan, kronecker, systems
from exactqr._problems.pencils.blocks import (
    Eigenvalue,
    as_eigenvalue,
    eigenvalue_text,
    is_named_root,
)
from exactqr._problems.pencils.structure import Structure
from exactqr._verdict.judge import Judge, problem, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard

#: Whole numbers: one, a list, or text such as "1,2".
Counts = int | Collection[int] | str
#: A mapping, or text such as "2: 1,2; -1/3: 1".
Blocks = Mapping[Any, Counts] | str


@verifier
def jordan_structure(
    A: MatrixLike,
    finite_blocks: Blocks,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check a map from each eigenvalue of A to the sizes of its Jordan blocks.

    The sizes must be exactly those of A. An eigenvalue λ may be off by √eps·(|λ| + ‖A‖₁),
    as long as it is nearer to its own true value than to any other.

    >>> A = [[2, 1], [0, 2]]
    >>> jordan_structure(A, {2.0000000001: [2]}).ok, jordan_structure(A, {2: [1, 1]}).ok
    (True, False)
    """
    scale = problem(A, "A").norm()
    claims = _claims(finite_blocks=finite_blocks)
    return _verdict(
        Judge("the Jordan structure of A", eps=eps, standard=standard, min_digits=min_digits),
        jordan.jordan_structure(A),
        scale,
        claims,
    )


@verifier
def kronecker_structure(
    A: MatrixLike,
    E: MatrixLike,
    *,
    finite_blocks: Blocks | None = None,
    infinite_blocks: Counts | None = None,
    right_indices: Counts | None = None,
    left_indices: Counts | None = None,
    normal_rank: Number | None = None,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check the parts of the Kronecker structure of A − λE that are given.

    Sizes and indices must be exact. An eigenvalue λ may be off by √eps·(|λ| + ‖A‖₁/‖E‖₁).

    >>> kronecker_structure([[0, 1]], [[1, 0]], right_indices=[1], finite_blocks={}).ok
    True
    """
    scale = problem(A, "A").norm() / problem(E, "E").norm()
    claims = _claims(
        finite_blocks=finite_blocks,
        infinite_blocks=infinite_blocks,
        right_indices=right_indices,
        left_indices=left_indices,
        normal_rank=normal_rank,
    )
    judge = Judge(
        "the Kronecker structure of A − λE", eps=eps, standard=standard, min_digits=min_digits
    )
    return _verdict(judge, kronecker.kronecker_structure(A, E), scale, claims)


@verifier
def system_structure(
    A: MatrixLike,
    B: MatrixLike,
    C: MatrixLike,
    D: MatrixLike,
    E: MatrixLike | None = None,
    *,
    finite_blocks: Blocks | None = None,
    infinite_zero_orders: Counts | None = None,
    right_indices: Counts | None = None,
    left_indices: Counts | None = None,
    transfer_rank: Number | None = None,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check the parts of a system's structure that are given, as for its pencil.

    A zero λ may be off by √eps·(|λ| + ‖A‖₁/‖E‖₁).

    >>> system = [[0, 1], [0, 0]], [[0], [1]], [[3, 1]], [[0]]
    >>> system_structure(*system, finite_blocks={-3.0: [1]}, infinite_zero_orders=[2]).ok
    False
    """
    scale, *_ = (problem(M, name).norm() for M, name in zip((A, B, C, D), "ABCD", strict=True))
    scale = scale if E is None else scale / problem(E, "E").norm()
    claims = _claims(
        finite_blocks=finite_blocks,
        infinite_zero_orders=infinite_zero_orders,
        right_indices=right_indices,
        left_indices=left_indices,
        transfer_rank=transfer_rank,
    )
    judge = Judge("the structure of the system", eps=eps, standard=standard, min_digits=min_digits)
    return _verdict(judge, systems.system_structure(A, B, C, D, E=E), scale, claims)


def _claims(**given: Any) -> dict[str, Any]:
    claims = {
        name: _blocks(value) if name == "finite_blocks" else _counts(value, name)
        for name, value in given.items()
        if value is not None
    }
    if not claims:
        raise InputError(f"There is nothing to check. Give {' or '.join(given)}.")
    return claims


def _counts(data: Any, name: str) -> tuple[int, ...]:
    """In ascending order."""
    try:
        if isinstance(data, str):
            return tuple(sorted(map(int, data.replace(",", " ").split())))
        return tuple(sorted(map(operator.index, data if hasattr(data, "__len__") else [data])))
    except (TypeError, ValueError):
        raise InputError(f"{name} is {shown(data)}. Give whole numbers, such as [1, 2].") from None


def _blocks(data: Blocks) -> list[tuple[Number, tuple[int, ...]]]:
    if isinstance(data, str):
        pairs: list[tuple[Number, Counts]] = [
            entry.partition(":")[::2] for entry in data.split(";") if entry.strip()
        ]
    elif isinstance(data, Mapping):
        pairs = list(data.items())
    else:
        raise InputError(f"finite_blocks is {shown(data)}. Give a mapping, such as {{2: [1, 2]}}.")
    return [(key, _counts(sizes, f"finite_blocks[{shown(key)}]")) for key, sizes in pairs]


def _verdict(judge: Judge, true: Structure, scale: Figure, claims: dict[str, Any]) -> Report:
    for name, claimed in claims.items():
        if name == "finite_blocks":
            _check_blocks(judge, claimed, true.finite_blocks._eigenvalues, scale)
            continue
        exact = _counts(getattr(true, name), name)
        why = f"{_listed(claimed)} is claimed, but the exact answer is {_listed(exact)}"
        judge.fact(name, claimed == exact, why)
    return judge.report()


def _listed(counts: tuple[int, ...]) -> str:
    return ", ".join(map(str, counts)) or "none"


def _check_blocks(
    judge: Judge,
    claims: list[tuple[Number, tuple[int, ...]]],
    true: tuple[Eigenvalue, ...],
    scale: Figure,
) -> None:
    for key, _ in claims:
        if not is_named_root(key):
            judge.answer([[key]], "An eigenvalue", (1, 1))
    if len(claims) != len(true):
        why = f"{len(claims)} distinct eigenvalues are claimed, but there are {len(true)}"
        judge.fact("finite_blocks", False, why)
        return
    judge.fact("finite_blocks", True)
    claimed = [Eigenvalue.of_expression(as_eigenvalue(z, "An eigenvalue"), s) for z, s in claims]
    if any(each.point is None for each in (*claimed, *true)):
        raise InputError("An eigenvalue has symbols in it. Put numbers in their place.")
    errors = []
    for ours, exact in _matched(claimed, true):
        place = f"λ = {eigenvalue_text(exact)}"
        sizes = f"{_listed(exact.sizes)}, not {_listed(ours.sizes)}"
        why = f"the blocks at {place} have the sizes {sizes}"
        judge.fact("finite_blocks", ours.sizes == exact.sizes, why)
        # A large norm widens the limit below, but never until one eigenvalue passes for another.
        is_nearest = all(_remoteness(ours, exact) <= _remoteness(ours, other) for other in true)
        judge.fact("finite_blocks", is_nearest, f"what is claimed for {place} is nearer another")
        errors.append((_distance(ours, exact) / (_distance(exact, None) + scale)).at(place))
    half = binary.binary_value(1, math.floor(-binary.log2(judge.eps) / 2))
    judge.bound(
        "eigenvalues",
        maximum(*errors),
        size=1,
        threshold=binary.to_fraction(half),
        formula="|λ − true λ|/(|λ| + ‖A‖₁/‖E‖₁)",
    )


def _matched(
    claimed: list[Eigenvalue], true: tuple[Eigenvalue, ...]
) -> list[tuple[Eigenvalue, Eigenvalue]]:
    """One to one, with the nearest pairs first."""
    distances = sorted(
        (_remoteness(ours, exact), i, j)
        for i, ours in enumerate(claimed)
        for j, exact in enumerate(true)
    )
    partner: dict[int, int] = {}
    for _, i, j in distances:
        if i not in partner and j not in partner.values():
            partner[i] = j
    return [(claimed[i], true[j]) for i, j in partner.items()]


def _remoteness(ours: Eigenvalue, exact: Eigenvalue) -> tuple[bool, fmpq]:
    """A key for how far apart two numbers are. Their points may agree though they do not."""
    assert ours.point and exact.point
    return ours.value != exact.value, algebraic.squared_distance(ours.point, exact.point)


def _distance(first: Eigenvalue, second: Eigenvalue | None) -> Figure:
    """|first − second|, or |first|."""

    def bounds(effort: Effort) -> Bounds:
        if second is not None and second.slack is None and first.value == second.value:
            return Bounds(Fraction(0), Fraction(0))
        with working_precision(effort.bits):
            gap = first.ball(effort.bits) - (second.ball(effort.bits) if second else acb(0))
            ends = gap.abs_lower(), gap.abs_upper()
        low, high = (binary.to_fraction(algebraic.rational(end)) for end in ends)
        return Bounds(low, high)

    return Figure(bounds)
