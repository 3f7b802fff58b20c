"""How far computed subspaces are from the true ones, where the bases are not unique."""

from collections.abc import Callable, Sequence

from exactqr._bounds.expression import Expression, given, identity
from exactqr._bounds.figure import Figure, maximum, minimum
from exactqr._errors import TooLarge, Undecided
from exactqr._limits import at_most
from exactqr._matrix.matrix import Matrix
from exactqr._verdict.judge import Judge

#: The estimated seconds that one step towards the true subspaces may take.
_SECONDS = 1


def inform_angle(
    judge: Judge, found: Sequence[Expression], truth: Callable[[], Sequence[Matrix]], between: str
) -> None:
    """Add the figure "subspace angle". `truth` gives an orthonormal basis for each of `found`."""
    if not judge.is_informing:
        return
    try:
        with at_most(_SECONDS):
            bases = truth() if found else ()
    except (TooLarge, Undecided):
        judge.note("The subspace angle is left out: the true subspaces are too costly.")
        return
    sines = []
    for columns, basis in zip(found, map(given, bases), strict=True):
        outside = (columns - basis @ (basis.H @ columns)).frobenius()
        defect = (columns.H @ columns - identity(columns.shape[1])).norm()
        sines.append(minimum(1, outside / (Figure.of(1) - defect).sqrt()))
    formula = f"a bound on the sine of the largest angle between {between}"
    judge.inform("subspace angle", maximum(0, *sines), formula)
