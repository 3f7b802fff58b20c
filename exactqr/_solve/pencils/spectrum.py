"""The kernel that finds finite eigenvalues, which each arithmetic supplies in its own way."""

from functools import singledispatch

from flint import fmpq

from exactqr._arithmetic import binary
from exactqr._arithmetic.ball.arithmetic import Balls
from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.exact.arithmetic import RootArithmetic
from exactqr._arithmetic.exact.entrywise import LeavesForm
from exactqr._arithmetic.exact.rational import Exact
from exactqr._arithmetic.rounded import Rounded
from exactqr._solve.pencils import clusters, rational
from exactqr._solve.pencils.blocks import Eigenvalue, FiniteBlocks
from exactqr._solve.pencils.deflation import Pencil, integer_rows


def finite_blocks(work: Arithmetic, pencil: Pencil, against: Pencil) -> FiniteBlocks:
    """The Jordan blocks at each eigenvalue of a square pencil whose E is nonsingular."""
    return FiniteBlocks(_eigenvalues(work, pencil, against) if pencil.shape[0] else [])


@singledispatch
def _eigenvalues(work: Arithmetic, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    """Under a tolerance, estimates that are far finer than it will do in any arithmetic."""
    assert work.tol
    unit = min(binary.to_fmpq(work.tol) ** 2, fmpq(1, 2**64))
    return clusters.clustered(work, pencil, against, unit)


_estimated = _eigenvalues.dispatch(Arithmetic)


@_eigenvalues.register
def _(work: Rounded, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    return clusters.clustered(work, pencil, against, work.unit_roundoff)


@_eigenvalues.register
def _(work: Balls, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    return _estimated(work, pencil, against) if work.tol else clusters.separated(work, pencil)


@_eigenvalues.register
def _(work: Exact, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    if work.tol:
        return _estimated(work, pencil, against)
    rows = integer_rows(pencil)
    if rows is None:
        raise LeavesForm
    return rational.factored(work, rows)


@_eigenvalues.register
def _(work: RootArithmetic, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    from exactqr._solve.pencils import symbolic

    return _estimated(work, pencil, against) if work.tol else symbolic.factored(work, pencil)


@singledispatch
def prepare(work: Arithmetic) -> bool:
    """Set the default tolerance, and say whether only zero will be taken for zero."""
    return not work.tol


@prepare.register
def _(work: Rounded) -> bool:
    # Each stair amplifies the errors of the last, so a staircase needs more room than a QR.
    if work.tol is None:
        work.tol = binary.to_fraction(binary.power_of_two(binary.log2(work.unit_roundoff) * 2 / 3))
    return False
