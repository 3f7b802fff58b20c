"""Verdicts on a claimed Jordan, Kronecker or system structure, against the exact one."""

from typing import Any

import numpy as np

from exactqr._bounds.expression import Expression, given, identity
from exactqr._bounds.figure import Figure
from exactqr._errors import InputError
from exactqr._matrix.entries import Number, Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._matrix.matrix import as_matrix
from exactqr._problems.pencils import jordan, kronecker, systems
from exactqr._problems.pencils.claims import Blocks, Claim, Counts, read_blocks, read_counts
from exactqr._problems.pencils.spectrum import Spectrum
from exactqr._problems.pencils.staircase import Sizes
from exactqr._problems.pencils.structure import Structure
from exactqr._problems.pencils.verify_eigenvalues import check_eigenvalues, listed
from exactqr._verdict.judge import Judge, problem, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard


@verifier
def jordan_structure(
    A: MatrixLike,
    finite_blocks: Blocks,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check the eigenvalues of A: a list, or a map from each to the sizes of its Jordan blocks.

    The sizes, or the multiplicities in a list, must be exactly those of A. An eigenvalue may be
    further from the truth than one part in 1000 only if the backward error is at rounding level.

    >>> A = [[2, 1], [0, 2]]
    >>> jordan_structure(A, {2.0000000001: [2]}).ok, jordan_structure(A, {2: [1, 1]}).ok
    (True, False)
    >>> jordan_structure(A, [2 + 1e-8, 2 - 1e-8]).ok
    True
    """
    M = problem(A, "A")
    claims = _claims(finite_blocks=finite_blocks)
    judge = Judge(
        "the Jordan structure of A", eps=_eps(eps, claims), standard=standard, min_digits=min_digits
    )
    true, order = jordan.jordan_structure(A), M.shape[0]
    finite = true.finite_blocks._eigenvalues
    spectrum = Spectrum(M, identity(order), order, finite, 0, M.norm(), is_matrix=True)
    return _verdict(judge, true, spectrum, claims)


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

    Sizes and indices must be exact, and eigenvalues are judged as in `jordan_structure`. A list
    holds either the finite eigenvalues, or all of them with `inf` for the others.

    >>> kronecker_structure([[0, 1]], [[1, 0]], right_indices=[1], finite_blocks={}).ok
    True
    """
    M, N = problem(A, "A"), problem(E, "E")
    claims = _claims(
        finite_blocks=finite_blocks,
        infinite_blocks=infinite_blocks,
        right_indices=right_indices,
        left_indices=left_indices,
        normal_rank=normal_rank,
    )
    judge = Judge(
        "the Kronecker structure of A − λE",
        eps=_eps(eps, claims),
        standard=standard,
        min_digits=min_digits,
    )
    true = kronecker.kronecker_structure(A, E)
    is_matrix = M.shape[0] == M.shape[1] and as_matrix(E, "E") == np.eye(M.shape[0])
    return _verdict(judge, true, _spectrum(true, M, N, M.norm() / N.norm(), is_matrix), claims)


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

    `finite_blocks` has the invariant zeros, as a mapping or a list.

    >>> system = [[0, 1], [0, 0]], [[0], [1]], [[3, 1]], [[0]]
    >>> system_structure(*system, finite_blocks={-3.0: [1]}, infinite_zero_orders=[2]).ok
    False
    """
    a, b, c, d = map(problem, (A, B, C, D), "ABCD")
    e = identity(a.shape[0]) if E is None else problem(E, "E")
    claims = _claims(
        finite_blocks=finite_blocks,
        infinite_zero_orders=infinite_zero_orders,
        right_indices=right_indices,
        left_indices=left_indices,
        transfer_rank=transfer_rank,
    )
    judge = Judge(
        "the structure of the system",
        eps=_eps(eps, claims),
        standard=standard,
        min_digits=min_digits,
    )
    true = systems.system_structure(A, B, C, D, E=E)
    M = a.beside(b).above(c.beside(d))
    N = e.beside(given(np.zeros(b.shape))).above(given(np.zeros((c.shape[0], M.shape[1]))))
    return _verdict(judge, true, _spectrum(true, M, N, a.norm() / e.norm(), False), claims)


def _spectrum(
    true: kronecker.KroneckerStructure, A: Expression, E: Expression, scale: Figure, is_matrix: bool
) -> Spectrum:
    finite, infinite = true.finite_blocks._eigenvalues, sum(true.infinite_blocks)
    return Spectrum(A, E, true.normal_rank, finite, infinite, scale, is_matrix)


def _claims(**parts: Any) -> dict[str, Claim | Sizes]:
    claims = {
        name: read_blocks(value) if name == "finite_blocks" else read_counts(value, name)
        for name, value in parts.items()
        if value is not None
    }
    if not claims:
        raise InputError(f"There is nothing to check. Give {' or '.join(parts)}.")
    return claims


def _eps(eps: Tolerance, claims: dict[str, Claim | Sizes]) -> Tolerance:
    claim = claims.get("finite_blocks")
    return claim.eps if eps is None and isinstance(claim, Claim) else eps


def _verdict(
    judge: Judge, true: Structure, spectrum: Spectrum, claims: dict[str, Claim | Sizes]
) -> Report:
    for name, claimed in claims.items():
        if isinstance(claimed, Claim):
            check_eigenvalues(judge, claimed, spectrum)
            continue
        exact = read_counts(getattr(true, name), name)
        why = f"{listed(claimed)} is claimed, but the exact answer is {listed(exact)}"
        judge.fact(name, claimed == exact, why)
    return judge.report()
