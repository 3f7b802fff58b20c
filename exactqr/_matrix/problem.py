"""A result that remembers its problem, so that its methods can ask more of the same data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from exactqr._arithmetic.base import Outcome, RankDecision
from exactqr._arithmetic.choose import Over
from exactqr._errors import InputError
from exactqr._matrix.compute import compute
from exactqr._matrix.matrix import Matrix
from exactqr._matrix.result import Result


@dataclass(frozen=True, repr=False, kw_only=True)
class Revisitable(Result):
    """Methods start again from the inputs: published balls are too wide to compute on."""

    decisions: tuple[RankDecision, ...] = ()
    _inputs: tuple[Matrix, ...]
    _over: Over = "exact"
    _tol: Any = None

    def _fields(self) -> dict[str, Any]:
        # The first matrix names the arithmetic when a result is printed, so inputs go last.
        fields = super()._fields()
        fields["_inputs"] = fields.pop("_inputs")
        return fields

    def _again(self, algorithm: Callable[..., Outcome], *more: Matrix) -> Outcome:
        """algorithm(arithmetic, *inputs, *more), in the arithmetic of this result."""
        return compute(algorithm, [*self._inputs, *more], over=self._over, tol=self._tol)


def require_shared(axis: int, A: Matrix, B: Matrix, cure: str) -> None:
    """Check that A and B have equally many rows (axis 0) or columns (axis 1)."""
    if A.shape[axis] != B.shape[axis]:
        raise InputError(
            f"A has {A.shape[axis]} {('rows', 'columns')[axis]}, but B has {B.shape[axis]}. {cure}"
        )
