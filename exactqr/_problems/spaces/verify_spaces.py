"""Verdicts on a kernel and on a pseudoinverse."""

from exactqr._bounds.expression import Given, given, identity
from exactqr._bounds.figure import maximum
from exactqr._matrix.compute import two_dimensional
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._matrix.matrix import wrap
from exactqr._problems.singular.verify_singular_values import spectral_norm
from exactqr._problems.spaces import spaces
from exactqr._verdict.allowance import growth_with_cutoff
from exactqr._verdict.forward import inform_forward_error, least_squares_error
from exactqr._verdict.free_part import check_free_part
from exactqr._verdict.judge import Judge, problem, underflow_allowance, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard


@verifier
def null_space(
    A: MatrixLike,
    N: MatrixLike,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check that N has orthonormal columns, that A N ≈ 0, and that N is wide enough.

    N may have more columns than the exact kernel if A maps them to rounding errors, but not fewer.

    >>> null_space([[3, 4]], [[0.8], [-0.6]]).ok, null_space([[3, 4, 0]], [[0], [0], [1]]).ok
    (True, False)
    """
    A = problem(A, "A")
    judge = Judge(
        "the columns of N span the kernel of A", eps=eps, standard=standard, min_digits=min_digits
    )
    N = judge.answer(N, "N", (A.shape[1], None))
    residual = (A @ N).norm(2) / A.frobenius()
    size = growth_with_cutoff(*A.shape)
    judge.bound("residual", residual, size=size, formula="max ‖A N[:, j]‖₂/‖A‖_F")
    judge.orthonormal("orthogonality", N, "N")
    claimed = A.shape[1] - N.shape[1]
    check_rank(judge, "dimension", A, claimed, f"The width of N implies rank {claimed}")
    return judge.report()


def check_rank(judge: Judge, name: str, A: Given, claimed: int, claim: str) -> None:
    """Fail a rank above the exact one. A lower one stands or falls with the residual."""
    exact = spaces.rank(wrap(A.block, A.block.needs))
    judge.fact(name, claimed <= exact, f"{claim}, but the exact rank of A is {exact}")
    if claimed < exact and judge.ok:
        judge.note(f"{claim}. That holds within rounding errors of A, whose exact rank is {exact}.")


@verifier
def pinv(
    A: MatrixLike,
    X: MatrixLike,
    *,
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
) -> Report:
    """Check Penrose's four conditions, each relative to the norms of the factors in its product.

    The distance of X from the exact A⁺ is shown as the figure "forward error".

    >>> pinv([[3, 4]], [[0.12], [0.16]]).ok, pinv([[3, 4]], [[1 / 3], [0]]).ok
    (True, False)
    """
    matrix = two_dimensional(A, "A")
    A = given(matrix, "A")
    judge = Judge("X is the pseudoinverse of A", eps=eps, standard=standard, min_digits=min_digits)
    X = judge.answer(X, "X", (A.shape[1], A.shape[0]))
    AX, XA = A @ X, X @ A
    tall = A.shape[0] > A.shape[1]
    # Frobenius norms here would be so large that a missing singular value could pass.
    a, x = spectral_norm(A.block), spectral_norm(X.block)
    for name, error, scale, formula in (
        ("A X A = A", (A @ XA if tall else AX @ A) - A, a * a * x, "‖A X A − A‖_F/(‖A‖₂²‖X‖₂)"),
        ("X A X = X", (XA @ X if tall else X @ AX) - X, a * x * x, "‖X A X − X‖_F/(‖A‖₂‖X‖₂²)"),
        ("A X Hermitian", AX - AX.H, a * x, "‖A X − (A X)ᴴ‖_F/(‖A‖₂‖X‖₂)"),
        ("X A Hermitian", XA - XA.H, a * x, "‖X A − (X A)ᴴ‖_F/(‖A‖₂‖X‖₂)"),
    ):
        figure = error.frobenius() / scale
        # Entries below the safe minimum are rounded by more than eps.
        judged = figure * underflow_allowance(judge, maximum(x, 1 / a))
        judge.bound(name, figure, size=sum(A.shape), formula=formula, judged=judged)
    check_free_part(judge, A, X, [1 / a], "X")
    distance = inform_forward_error(
        judge,
        X,
        lambda over: spaces.pinv(matrix, over=over),
        "‖X − A⁺‖/‖A⁺‖",
        lambda: least_squares_error(A, identity(A.shape[0]), X),
    )
    if judge.ok and distance is not None and distance.low > 0.01:
        judge.note("X is far from A⁺, yet it fits a nearby matrix: A is ill-conditioned.")
    return judge.report()
