"""The zeros and the invertibility of a linear system, from its system pencil."""

from dataclasses import dataclass

from exactqr._arithmetic.base import Arithmetic
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over
from exactqr._errors import InputError
from exactqr._matrix.compute import two_dimensional
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._problems.pencils.deflation import Pencil
from exactqr._problems.pencils.kronecker import KroneckerStructure, kronecker_fields
from exactqr._problems.pencils.staircase import Sizes, staircase
from exactqr._problems.pencils.structure import find_structure, require_shape, require_square


@dataclass(frozen=True, repr=False)
class SystemStructure(KroneckerStructure):
    """The structure of the system pencil, whose finite eigenvalues are the invariant zeros.

    `normal_rank` is the pencil's. `transfer_rank` is that of G(λ) = C (λE − A)⁻¹B + D.
    """

    transfer_rank: int

    _equation = "Kronecker structure of [A − λE, B; C, D]"
    _shown = (
        *KroneckerStructure._shown,
        *("transfer_rank", "infinite_zero_orders", "left_invertible", "right_invertible"),
    )

    @property
    def infinite_zero_orders(self) -> Sizes:
        """An infinite block of size k + 1 is a zero of order k at infinity."""
        return tuple(size - 1 for size in self.infinite_blocks if size > 1)

    @property
    def left_invertible(self) -> bool:
        """Whether G has independent columns, so that the output determines the input."""
        return not self.right_indices

    @property
    def right_invertible(self) -> bool:
        """Whether G has independent rows, so that some input gives any output."""
        return not self.left_indices


def system_structure(
    A: MatrixLike,
    B: MatrixLike,
    C: MatrixLike,
    D: MatrixLike,
    *,
    E: MatrixLike | None = None,
    over: Over = "exact",
    tol: Tolerance = None,
) -> SystemStructure:
    """The structure of E x′ = A x + B u, y = C x + D u. E is the identity unless it is given.

    This is (λ + 3)/λ², with one finite zero and one zero at infinity:

    >>> system = system_structure([[0, 1], [0, 0]], [[0], [1]], [[3, 1]], [[0]])
    >>> system.finite_blocks, system.infinite_zero_orders, system.left_invertible
    ({-3: (1,)}, (1,), True)
    """
    A, B, C, D = inputs = list(map(two_dimensional, (A, B, C, D), "ABCD"))
    require_square(A, "Give it one row and one column for each state")
    states = len(A)
    require_shape(B, "B", (states, B.shape[1]), "give it one row for each row of A")
    require_shape(C, "C", (len(C), states), "give it one column for each column of A")
    require_shape(D, "D", (len(C), B.shape[1]), "give it the rows of C and the columns of B")
    if E is not None:
        inputs.append(two_dimensional(E, "E"))
        require_shape(inputs[-1], "E", A.shape, "give it the shape of A")

    def algorithm(
        arithmetic: Arithmetic, A: Block, B: Block, C: Block, D: Block, E: Block | None = None
    ) -> SystemStructure:
        if E is not None and staircase(arithmetic, Pencil(A, E), Pencil(A, E), "A − λE").indices:
            raise InputError(
                "A − λE is singular at every λ, so the system has no transfer function. "
                "Check A and E, or give the whole pencil to kronecker_structure."
            )
        whole = A.beside(B).above(C.beside(D))
        descriptor = arithmetic.padded(arithmetic.eye(states) if E is None else E, *whole.shape)
        fields = kronecker_fields(arithmetic, Pencil(whole, descriptor))
        fields += (fields[-1] - states,)
        return SystemStructure(*fields)

    return find_structure(algorithm, inputs, over, tol)
