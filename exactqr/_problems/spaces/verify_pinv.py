"""The verdict on a pseudoinverse."""

from exactqr._bounds.expression import Given
from exactqr._bounds.figure import Figure, maximum
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.singular.verify_singular_values import spectral_norm
from exactqr._problems.spaces.pinv_accuracy import Inverse
from exactqr._problems.spaces.skew_norm import skew_norm
from exactqr._verdict.free_part import check_free_part
from exactqr._verdict.judge import Judge, problem, underflow_allowance, verifier
from exactqr._verdict.report import Report
from exactqr._verdict.standards import Standard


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

    The entries of X must also be right, or as wrong as their sensitivity excuses. So X may drop a
    singular value at rounding level, but no row or column that is only in small units.

    >>> pinv([[3, 4]], [[0.12], [0.16]]).ok, pinv([[3, 4]], [[1 / 3], [0]]).ok
    (True, False)
    """
    A = problem(A, "A")
    judge = Judge("X is the pseudoinverse of A", eps=eps, standard=standard, min_digits=min_digits)
    X = judge.answer(X, "X", (A.shape[1], A.shape[0]))
    _check_penrose(judge, A, X)
    inverse = Inverse(judge, A, X)
    judge.entrywise(inverse.entrywise)
    judge.solution("X", inverse.truth, lambda: inverse.natural_scales)
    if not judge.is_informing:
        return judge.report()
    if judge.counted("X") is None:
        judge.note("The forward error is left out: the true solution is too costly, or undecided.")
    else:
        judge.inform("forward error", inverse.truth.relative_error(), "‖X − A⁺‖/‖A⁺‖")
    return judge.report()


def _check_penrose(judge: Judge, A: Given, X: Given) -> None:
    AX, XA = A @ X, X @ A
    tall = A.shape[0] > A.shape[1]
    # Frobenius norms here would be so large that a missing singular value could pass.
    a, x = spectral_norm(A.block), spectral_norm(X.block)

    def check(name: str, figure: Figure, formula: str) -> None:
        # Entries below the safe minimum are rounded by more than eps.
        judged = figure * underflow_allowance(judge, maximum(x, 1 / a))
        judge.bound(name, figure, size=sum(A.shape), formula=formula, judged=judged)

    error = (A @ XA if tall else AX @ A) - A
    check("A X A = A", error.frobenius() / (a * a * x), "‖A X A − A‖_F/(‖A‖₂²‖X‖₂)")
    error = (XA @ X if tall else X @ AX) - X
    check("X A X = X", error.frobenius() / (a * x * x), "‖X A X − X‖_F/(‖A‖₂‖X‖₂²)")
    check("A X Hermitian", skew_norm(A, X) / (a * x), "‖A X − (A X)ᴴ‖_F/(‖A‖₂‖X‖₂)")
    check("X A Hermitian", skew_norm(X, A) / (a * x), "‖X A − (X A)ᴴ‖_F/(‖A‖₂‖X‖₂)")
    check_free_part(judge, A, X, [1 / a], "X")
