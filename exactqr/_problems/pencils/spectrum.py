"""The kernel that finds finite eigenvalues, which each arithmetic supplies in its own way."""

from functools import singledispatch

from flint import fmpq

from exactqr._arithmetic.ball.arithmetic import Balls
from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.exact.arithmetic import RootArithmetic
from exactqr._arithmetic.exact.entrywise import NeedsSymbolic
from exactqr._arithmetic.exact.rational import Exact
from exactqr._arithmetic.rounded import Rounded
from exactqr._kernels import binary
from exactqr._problems.pencils import clusters, rational
from exactqr._problems.pencils.blocks import Eigenvalue, FiniteBlocks
from exactqr._problems.pencils.deflation import Pencil, integer_rows


def finite_blocks(arithmetic: Arithmetic, pencil: Pencil, against: Pencil) -> FiniteBlocks:
    """The Jordan blocks at each eigenvalue of a square pencil whose E is nonsingular."""
    return FiniteBlocks(_eigenvalues(arithmetic, pencil, against) if pencil.shape[0] else [])


@singledispatch
def _eigenvalues(arithmetic: Arithmetic, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    """Under a tolerance, estimates that are far finer than it will do in any arithmetic."""
    assert arithmetic.tol
    unit = min(binary.to_fmpq(arithmetic.tol) ** 2, fmpq(1, 2**64))
    return clusters.clustered(arithmetic, pencil, against, unit)


_estimated = _eigenvalues.dispatch(Arithmetic)


@_eigenvalues.register
def _(arithmetic: Rounded, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    return clusters.clustered(arithmetic, pencil, against, arithmetic.unit_roundoff)


@_eigenvalues.register
def _(arithmetic: Balls, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    return (
        _estimated(arithmetic, pencil, against)
        if arithmetic.tol
        else clusters.separated(arithmetic, pencil)
    )


@_eigenvalues.register
def _(arithmetic: Exact, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    if arithmetic.tol:
        return _estimated(arithmetic, pencil, against)
    rows = integer_rows(pencil)
    if rows is None:
        raise NeedsSymbolic
    return rational.factored(arithmetic, rows)


@_eigenvalues.register
def _(arithmetic: RootArithmetic, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    from exactqr._problems.pencils import symbolic

    return (
        _estimated(arithmetic, pencil, against)
        if arithmetic.tol
        else symbolic.factored(arithmetic, pencil)
    )


@singledispatch
def prepare(arithmetic: Arithmetic) -> bool:
    """Set the default tolerance, and say whether only zero will be taken for zero."""
    return not arithmetic.tol


@prepare.register
def _(arithmetic: Rounded) -> bool:
    # Each stair amplifies the errors of the last, so a staircase needs more room than a QR.
    if arithmetic.tol is None:
        arithmetic.tol = binary.to_fraction(
            binary.power_of_two(binary.log2(arithmetic.unit_roundoff) * 2 / 3)
        )
    return False
