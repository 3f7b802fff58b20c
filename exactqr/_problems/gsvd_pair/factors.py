"""The GSVD of a pair, from a QR of the two stacked and the CS decomposition of its Q."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from flint import fmpq

from exactqr._arithmetic.base import Arithmetic, RankDecision
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.exact.roots import diagonal, roots
from exactqr._arithmetic.scale import normalized
from exactqr._kernels.arrays import Array, objects
from exactqr._matrix.compute import publish
from exactqr._matrix.matrix import Matrix
from exactqr._pickles import stable
from exactqr._problems.singular.svd import right_singular_vectors, with_small_values_resolved

#: Given [Q₁; Q₂] with orthonormal columns: a unitary W that makes the columns of Q₁W orthogonal,
#: longest first, and so those of Q₂W too.
Directions = Callable[[Arithmetic, Block, Block], Block]

JOINT_RANK, RANK_OF_B = "[A; B]", "B"


@stable
class Factors(NamedTuple):
    alpha: Matrix
    beta: Matrix
    k: int
    l: int
    decisions: tuple[RankDecision, ...]
    U: Matrix
    V: Matrix
    Q: Matrix
    R: Matrix
    D1: Matrix
    D2: Matrix


class _Core(NamedTuple):
    """The pair is 2^shifts[0]·U·[A; 0]·Zᴴ and 2^shifts[1]·V·[B; 0]·Zᴴ, and `kernel` completes Z."""

    A: Block
    B: Block
    U: Block
    V: Block
    Z: Block
    kernel: Block
    shifts: tuple[int, int]


def factors(arithmetic: Arithmetic, A: Block, B: Block, *, directions: Directions) -> Factors:
    """With [A; B] = [Q₁; Q₂] T, Q₁ = U C Wᴴ and Q₂ = V S Wᴴ, an RQ of WᴴT gives R and Q."""
    core = _core(arithmetic, A, B)
    (m, n), p, (l, rank) = A.shape, B.shape[0], core.B.shape
    k, a = rank - l, core.A.shape[0]
    both, T = arithmetic.triangularize(core.A.above(core.B))
    W = directions(arithmetic, both[:a, :], both[a:, :])
    cosines, sines = both[:a, :] @ W[:, :a], both[a:, :] @ W[:, k:]
    # A QR leaves only rounding errors off the diagonal if it takes the longest columns first.
    left, C = arithmetic.triangularize(cosines)
    right, S = arithmetic.triangularize(sines[:, ::-1])
    U = (core.U[:, :a] @ left).beside(core.U[:, a:])
    V = (core.V[:, :l] @ right[:, ::-1]).beside(core.V[:, l:])
    turn, triangle = arithmetic.triangularize((T.H @ W).flipped())

    # Rounding may have swapped near neighbours, which these running extremes even out.
    c = [*accumulate(_squared_diagonal(arithmetic, C), min), *[fmpq(0)] * (rank - a)]
    s = [*[fmpq(0)] * k, *accumulate(_squared_diagonal(arithmetic, S)[::-1], max)]
    top, bottom = (objects(x) * fmpq(4) ** e for x, e in zip((c, s), core.shifts, strict=True))
    alpha, beta = (diagonal(part / (top + bottom)) for part in (top, bottom))
    R = arithmetic.convert(diagonal(top + bottom)) @ triangle.flipped().H

    def vector(part: Array) -> Matrix:
        return publish(
            arithmetic, arithmetic.convert(roots([*part / (top + bottom), *[0] * (n - rank)])), True
        )

    return Factors(
        *(vector(top), vector(bottom), k, l, tuple(arithmetic.decisions)),
        U=publish(arithmetic, U),
        V=publish(arithmetic, V),
        Q=publish(arithmetic, core.kernel.beside(core.Z @ turn.flipped())),
        R=publish(arithmetic, R),
        D1=publish(arithmetic, arithmetic.padded(arithmetic.convert(alpha[:m, :]), m, rank)),
        D2=publish(arithmetic, arithmetic.padded(arithmetic.convert(beta[k:, :]), p, rank)),
    )


def truncated(
    arithmetic: Arithmetic, A: Block, B: Block
) -> tuple[Matrix, Matrix, list[RankDecision]]:
    """The nearby pair that has the ranks which the tolerance decides, and those decisions."""
    core = _core(arithmetic, A, B)
    rows, U, V = core.Z @ core.Z.H, core.U[:, : core.A.shape[0]], core.V[:, : core.B.shape[0]]
    A, B = U @ U.H @ A @ rows, V @ V.H @ B @ rows
    return publish(arithmetic, A), publish(arithmetic, B), arithmetic.decisions


def _core(arithmetic: Arithmetic, A: Block, B: Block) -> _Core:
    """The joint rank comes first: a computed kernel of B would be too rough to test A on."""
    # At one size, neither matrix is lost in the other's errors.
    (m, n), (A, first), (B, second) = A.shape, normalized(arithmetic, A), normalized(arithmetic, B)
    rows = arithmetic.row_compression(A.above(B).H, basis="complete", label=JOINT_RANK)
    Z = arithmetic.eye(n) if rows.rank == n else rows.Q[:, : rows.rank]
    AZ, BZ = A @ Z, B @ Z

    def compressed(M: Block, MZ: Block, label: str) -> tuple[Block, int]:
        # Only an input can be equilibrated. What Z leaves out of it is below its own tolerance.
        part, against = (M, None) if arithmetic.is_graded(M) else (MZ, M)
        found = arithmetic.row_compression(part, basis="complete", against=against, label=label)
        return found.Q, min(found.rank, rows.rank)

    (V, of_B), (U, of_A) = compressed(B, BZ, RANK_OF_B), compressed(A, AZ, "A")
    # Close calls must not leave the two with fewer rows between them than their joint rank.
    l = max(of_B, rows.rank - m)
    a = max(of_A, rows.rank - l)
    return _Core(U[:, :a].H @ AZ, V[:, :l].H @ BZ, U, V, Z, rows.Q[:, rows.rank :], (first, second))


def by_singular_vectors(arithmetic: Arithmetic, top: Block, bottom: Block) -> Block:
    """Van Loan's rule (1985): each direction is found from the half that is short along it."""
    W = right_singular_vectors(arithmetic, top)
    long = int((arithmetic.log_column_norms(top @ W) > -0.5).sum())
    turn = right_singular_vectors(arithmetic, bottom @ W[:, :long])
    W = with_small_values_resolved(
        arithmetic, top, (W[:, :long] @ turn[:, ::-1]).beside(W[:, long:])
    )
    return with_small_values_resolved(arithmetic, bottom, W[:, ::-1])[:, ::-1]


def by_eigenspaces(squares: Sequence[fmpq], arithmetic: Arithmetic, top: Block, _: Block) -> Block:
    """The kernels of Q₁ᴴQ₁ − α²I, given each α² once, in descending order."""
    gram, order = top.H @ top, top.shape[1]

    def eigenspace(square: fmpq) -> Block:
        shifted = gram - arithmetic.convert(diagonal([square * square] * order))
        image = arithmetic.row_compression(shifted, basis="complete")
        return image.Q[:, image.rank :]

    return arithmetic.side_by_side(order, [eigenspace(square) for square in squares])


def _squared_diagonal(arithmetic: Arithmetic, R: Block) -> list[fmpq]:
    """Unlike a column's norm, this leaves out the errors along the longer columns."""
    entries = arithmetic.side_by_side(1, [R[j : j + 1, j : j + 1] for j in range(R.shape[1])])
    exact = entries.to_exact()
    return list(exact.core.squares()[0] * exact.left[0] * exact.right)
