"""Least squares with equality constraints, at any rank."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from exactqr._arithmetic.base import Arithmetic, RankDecision, Specialisable
from exactqr._arithmetic.block import Block
from exactqr._arithmetic.choose import Over
from exactqr._arithmetic.scale import first_inconsistent, log_norm, rounding, tolerance_note
from exactqr._errors import Infeasible, InputError
from exactqr._matrix.compute import compute, one_of, publish, right_hand_side, two_dimensional
from exactqr._matrix.entries import Number, Tolerance
from exactqr._matrix.ingest import MatrixLike
from exactqr._matrix.matrix import Matrix
from exactqr._matrix.result import Quantity, Revisitable, origin, require_shared
from exactqr._problems.constrained import conditioning, perturbation
from exactqr._problems.constrained.conditioning import Condition, Operator, Operators
from exactqr._problems.constrained.equilibrated import Equilibrated
from exactqr._problems.constrained.perturbation import ErrorBound, lengths
from exactqr._problems.constrained.reduction import Labels, complement, solve_saddle
from exactqr._problems.constrained.small_integers import fit_small_integers

LABELS = Labels("B", "[A; B]")
_CONSISTENCY = "d outside the range of B"
_MOST_NAMED = 10


@dataclass(frozen=True, repr=False)
class LSE(Revisitable):
    """`residual` is b − A x, and the `multipliers` λ satisfy Aᴴ(b − A x) = Bᴴλ.

    `redundant` lists the rows of B that are combinations of earlier ones; λ is then the one of
    least norm. If x is not `unique`, it is the solution of least norm, and the others differ from
    it by combinations of the orthonormal columns of `free`.
    """

    x: Matrix
    residual: Matrix
    _residual_norm: Matrix
    multipliers: Matrix
    unique: bool
    redundant: tuple[int, ...]
    free: Matrix

    _equation = "x minimizes ‖b − A x‖ subject to B x = d"
    _shown = ("x", "residual_norm", "multipliers", "unique", "redundant")

    @property
    def residual_norm(self) -> Any:
        """A number; for several right-hand sides, a vector of them."""
        return self._residual_norm[0] if self.x._is_vector else self._residual_norm

    def condition(self, *, estimate: bool = False) -> Condition:
        """κ_B(A) = ‖A‖‖(AG)⁺‖ and κ_A(B) = ‖B‖‖(I − (AG)⁺A)B⁺‖, where G = I − B⁺B.

        They are proved enclosures, in the 2-norm, for the data as given. With `estimate` they are
        Hager–Higham estimates in the ∞-norm, from the triangular factors.

        >>> float(lse([[1, 0], [0, 4]], [1, 1], [[0, 1]], [0]).condition().of_A)
        4.0
        """
        one_of(estimate, "estimate", (False, True))
        A, _, B, _ = self._inputs
        return conditioning.condition(self, _operators, A, B, estimate)

    def error_bound(
        self, *, E: Number = 0, e: Number = 0, F: Number = 0, f: Number = 0
    ) -> ErrorBound:
        """Eldén's first-order bound on ‖Δx‖/‖x‖, when A, b, B and d change by E, e, F and f.

        Give the 2-norm of each change. Terms of second order are left out, so this is no proof.

        >>> round(lse([[1, 0], [0, 4]], [2, 0], [[0, 1]], [0]).error_bound(e="0.01").x, 9)
        0.005
        """
        sizes = perturbation.read_sizes(E=E, e=e, F=F, f=f)
        A, _, B, _ = self._inputs
        proved, full_rank = conditioning.proved_norms(_operators, A, B, self._tol)
        if self.redundant or not (self.unique and full_rank):
            raise InputError(
                "The bound needs independent constraints and a unique x: otherwise the least "
                "change can move x far. Remove the rows in .redundant, and constrain .free."
            )
        norms = perturbation.as_fractions(proved)
        changes = (
            perturbation.lse_change(norms, x, residual, **sizes)
            for x, residual in zip(lengths(self.x), lengths(self.residual), strict=True)
        )
        return ErrorBound(perturbation.relative(changes, self.x))

    def _items(self) -> Iterator[tuple[str, object]]:
        yield from super()._items()
        if not self.unique:
            yield "free", self.free

    def _quantities(self) -> Iterator[Quantity]:
        yield Quantity("redundant", "rank", self.redundant)
        yield Quantity("free directions", "rank", self.free.shape[1])
        yield Quantity("x", "entries", self.x)
        yield Quantity("multipliers", "entries", self.multipliers)


class Solution(NamedTuple):
    x: Block
    residual: Block
    multipliers: Block
    redundant: tuple[int, ...]
    free: Block


def lse(
    A: MatrixLike,
    b: MatrixLike,
    B: MatrixLike,
    d: MatrixLike,
    *,
    over: Over = "exact",
    tol: Tolerance = None,
) -> LSE:
    """The x of least norm among those that minimize ‖b − A x‖ subject to B x = d.

    A and B may have any shape and rank, and b and d several columns. Constraints that contradict
    each other raise `Infeasible`.

    >>> fit = lse([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [1, 0, 0], [[1, 2, 3], [3, 6, 9]], [6, 18])
    >>> print(fit.x, fit.redundant)
    [19/14  5/7  15/14] (1,)
    """
    inputs = read_problem(A, b, B, d)
    is_vector = inputs[1]._is_vector

    def published(arithmetic: Arithmetic, found: Solution) -> LSE:
        norms = arithmetic.column_norms(found.residual)
        return LSE(
            x=publish(arithmetic, found.x, is_vector),
            residual=publish(arithmetic, found.residual, is_vector),
            _residual_norm=publish(arithmetic, norms.T, True),
            multipliers=publish(arithmetic, found.multipliers, is_vector),
            unique=found.free.shape[1] == 0,
            redundant=found.redundant,
            free=publish(arithmetic, found.free),
            **origin(arithmetic, inputs, over, tol),
        )

    def algorithm(arithmetic: Arithmetic, A: Block, b: Block, B: Block, d: Block) -> LSE:
        return published(arithmetic, _solve(arithmetic, A, b, B, d, is_vector))

    def short_cut(arithmetic: Arithmetic, *blocks: Block) -> LSE | None:
        found = _solve_unconverted(arithmetic, *blocks)
        return None if found is None else published(arithmetic, found)

    return compute(algorithm, inputs, over=over, tol=tol, job="solve", short_cut=short_cut)


def read_problem(
    A: MatrixLike, b: MatrixLike, B: MatrixLike, d: MatrixLike
) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    A, B = two_dimensional(A, "A"), two_dimensional(B, "B")
    # An empty list cannot say how many columns it has.
    if A.shape == (0, 0):
        A = B[:0, :]
    elif B.shape == (0, 0):
        B = A[:0, :]
    require_shared(1, A, B, "Give each of them one column for each unknown.")
    b, d = right_hand_side(b, "b", A, "A"), right_hand_side(d, "d", B, "B")
    if len(d) == 0:
        d = b[:0]
    elif len(b) == 0:
        b = d[:0]
    if b._block.shape[1] != d._block.shape[1]:
        raise InputError(
            f"b has {b._block.shape[1]} columns, but d has {d._block.shape[1]}. "
            "Give each of them one column for each problem."
        )
    return A, b, B, d


@Specialisable
def _solve(
    arithmetic: Arithmetic, A: Block, b: Block, B: Block, d: Block, is_vector: bool
) -> Solution:
    scaled = Equilibrated.of(arithmetic, B.H, A.H, LABELS, transposed=True)
    pair, D = scaled.pair, scaled.D

    def step(for_b: Block, for_d: Block) -> Block:
        feasible = pair.F.pinv_adjoint(D.rows(for_d))
        return feasible + pair.outer_adjoint(for_b - pair.G.H @ feasible)

    y = step(b, d)
    redundant = _others(pair.F.pivots, B)
    if redundant:
        # A second projection removes the first one's rounding errors, which are of size eps·‖d‖.
        gap = pair.F.null_part(pair.F.null_part(D.rows(d)))
        terms = [(log_norm(arithmetic, pair.F.R), y), (0.0, D.rows(d))]
        if (column := first_inconsistent(arithmetic, gap, terms, _CONSISTENCY)) is not None:
            raise _infeasible(arithmetic, D.rows(gap), column, redundant, is_vector)

    def refined(in_units: Callable[[Block], Block]) -> Block:
        """One step of refinement meets each constraint on its own scale, not on that of x."""
        x = in_units(y)
        return x + in_units(step(b - A @ x, d - B @ x)) if scaled.refines else x

    x = refined(scaled.out_of)
    if scaled.E.shifts is not None and pair.outside.shape[1]:
        other = refined(scaled.E.rows)
        x = rounding(arithmetic).unless_worse(x, other, A.above(B), b.above(d))
    residual = b - A @ x
    multipliers = scaled.range_of_F.pinv(pair.G @ scaled.unreached(residual))
    return Solution(x, residual, multipliers, redundant, scaled.outside)


@_solve.register("exact")
def _by_kkt(
    arithmetic: Arithmetic, A: Block, b: Block, B: Block, d: Block, is_vector: bool
) -> Solution | None:
    """From AᴴA x + Bᴴλ = Aᴴb and B x = d, in an arithmetic that loses no digits that way."""
    if not arithmetic.exact_zeros:
        return None
    found = solve_saddle(arithmetic, B.H, A.H, (A.H @ b).above(d), LABELS)
    x, redundant = found.y, _others(found.pivots, B)
    if redundant:
        gap = d - B @ x
        if (column := first_inconsistent(arithmetic, gap, [], _CONSISTENCY)) is not None:
            raise _infeasible(arithmetic, gap, column, redundant, is_vector)
    n = A.shape[1]
    free = arithmetic.zeros(n, 0)
    if found.joint_rank < n:
        free = complement(arithmetic, B.H.beside(A.H), found.joint_rank)
    return Solution(x, b - A @ x, found.z, redundant, free)


@Specialisable
def _solve_unconverted(arithmetic: Arithmetic, *inputs: Block) -> Solution | None:
    """The solution at full rank, where that takes less time than to convert the inputs."""
    return None


@_solve_unconverted.register("exact")
def _in_doubles(arithmetic: Arithmetic, A: Block, b: Block, B: Block, d: Block) -> Solution | None:
    if not arithmetic.exact_zeros or (found := fit_small_integers(A, b, B, d)) is None:
        return None
    arithmetic.decisions += map(RankDecision, LABELS, B.shape)
    return Solution(*found, (), arithmetic.zeros(B.shape[1], 0))


def _others(independent: tuple[int, ...], B: Block) -> tuple[int, ...]:
    return tuple(sorted(set(range(B.shape[0])) - set(independent)))


def _infeasible(
    arithmetic: Arithmetic,
    certificates: Block,
    column: int,
    redundant: tuple[int, ...],
    is_vector: bool,
) -> Infeasible:
    rows = ", ".join(map(str, redundant[:_MOST_NAMED])) + ", …" * (len(redundant) > _MOST_NAMED)
    return Infeasible(
        f"No x satisfies B x = {'d' if is_vector else f'd[:, {column}]'}: the rows of B that are "
        f"combinations of earlier ones ({rows}) do not all have the matching value in d. The "
        "error's .certificate is a y with yᴴB = 0 and yᴴd > 0. Correct d or drop those rows; "
        f"if d is only rounded, set tol=.{tolerance_note(arithmetic)}",
        publish(arithmetic, certificates[:, column : column + 1], True),
    )


def _operators(arithmetic: Arithmetic, A: Block, B: Block) -> Operators:
    pair = Equilibrated.of(arithmetic, B.H, A.H, LABELS, transposed=True)
    (m, n), p = A.shape, B.shape[0]
    return Operators(
        Operator((n, m), pair.outer_adjoint, pair.outer),
        Operator((n, p), pair.inner_adjoint, pair.inner),
        pair.even.full_rank,
    )
