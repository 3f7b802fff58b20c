"""The kernel that finds finite eigenvalues, which each arithmetic supplies in its own way."""

from fractions import Fraction

from exactqr._arithmetic.base import Arithmetic, Specialisable
from exactqr._arithmetic.exact.entrywise import NeedsSymbolic
from exactqr._problems.pencils import clusters, rational
from exactqr._problems.pencils.blocks import Eigenvalue, FiniteBlocks
from exactqr._problems.pencils.deflation import Pencil, integer_rows


def finite_blocks(arithmetic: Arithmetic, pencil: Pencil, against: Pencil) -> FiniteBlocks:
    """The Jordan blocks at each eigenvalue of a square pencil whose E is nonsingular."""
    return FiniteBlocks(_eigenvalues(arithmetic, pencil, against) if pencil.shape[0] else [])


@Specialisable
def _eigenvalues(arithmetic: Arithmetic, pencil: Pencil, against: Pencil) -> list[Eigenvalue]:
    """Under a tolerance, estimates that are far finer than it will do in any arithmetic."""
    tol = arithmetic.tol or Fraction(0)
    unit = arithmetic.unit_roundoff or min(tol * tol, Fraction(1, 2**64))
    return clusters.clustered(arithmetic, pencil, against, unit)


@_eigenvalues.register("ball")
def _separated(arithmetic: Arithmetic, pencil: Pencil, _: Pencil) -> list[Eigenvalue] | None:
    return None if arithmetic.tol else clusters.separated(arithmetic, pencil)


@_eigenvalues.register("exact")
def _over_rationals(arithmetic: Arithmetic, pencil: Pencil, _: Pencil) -> list[Eigenvalue] | None:
    if arithmetic.tol:
        return None
    if (rows := integer_rows(pencil)) is None:
        raise NeedsSymbolic
    return rational.factored(arithmetic, rows)


@_eigenvalues.register("symbolic")
def _over_symbols(arithmetic: Arithmetic, pencil: Pencil, _: Pencil) -> list[Eigenvalue] | None:
    from exactqr._problems.pencils import symbolic

    return None if arithmetic.tol else symbolic.factored(arithmetic, pencil)
