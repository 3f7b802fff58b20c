"""From a covariance W, perhaps singular, to a factor B with W = BBᴴ."""

from collections.abc import Sequence

from exactqr._arithmetic.base import Arithmetic, RankDecision
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over, without_radii
from exactqr._arithmetic.scale import log_norm, reference_norm, scale_matters, slack
from exactqr._errors import InputError
from exactqr._matrix.compute import compute, publish
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.matrix import Matrix


def cholesky_factor(W: Matrix, over: Over, tol: Tolerance) -> tuple[Matrix, RankDecision]:
    """The n×rank B in lower echelon form with BBᴴ = W, and how that rank was decided."""
    if W.shape[0] != W.shape[1]:
        raise InputError(
            f"The covariance is {W.shape[0]}×{W.shape[1]}, not square. "
            "If it is a factor of the covariance, leave covariance=True out."
        )
    if W._block.needs.startswith("ball"):
        raise InputError("The covariance has balls in it. Give its factor B, or exact entries.")
    # An enclosure of the factor would not keep the rank that W has.
    return compute(_factor, [W], over=without_radii(over), tol=tol)


def _factor(arithmetic: Arithmetic, W: Block) -> tuple[Matrix, RankDecision]:
    n = W.shape[0]
    independent = arithmetic.row_compression(W, label="the covariance")
    # Independent columns of a Hermitian matrix meet their rows in a nonsingular submatrix.
    chosen = [independent.perm[place] for place in independent.pivots]
    B = _eliminated(arithmetic, W[:, chosen], chosen)
    if arithmetic.rank(
        W - B @ B.H,
        against=reference_norm(arithmetic, n, slack(arithmetic) + log_norm(arithmetic, W)),
    ):
        raise InputError(
            "The covariance is not Hermitian and positive semidefinite. "
            "Correct it; if it is only rounded, set tol=."
        )
    if scale_matters(arithmetic) and chosen != list(range(len(chosen))):
        # Columns were pivoted. This form is the same whichever were taken, so u is too.
        B = arithmetic.orthogonalize(B.H).R.H
    del arithmetic.decisions[1:]
    return publish(arithmetic, B), arithmetic.decisions[0]


def _eliminated(arithmetic: Arithmetic, columns: Block, rows: Sequence[int]) -> Block:
    """Cholesky's columns for these columns of W, whose diagonal entries are in `rows`."""
    if len(rows) > 1:
        half = len(rows) // 2
        left = _eliminated(arithmetic, columns[:, :half], rows[:half])
        rest = columns[:, half:] - left @ left[rows[half:], :].H
        return left.beside(_eliminated(arithmetic, rest, rows[half:]))
    root = arithmetic.positive_root(columns[rows, :].real()) if rows else None
    return columns[:, :0] if root is None else arithmetic.solve_upper(root, columns.T).T
