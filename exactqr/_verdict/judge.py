"""What every verifier is built from. A whole one looks like this:

>>> @verifier
... def polar(A, U, P, *, eps=None):
...     A = problem(A, "A")                         # bad data is an InputError
...     m, n = A.shape
...     judge = Judge("A = U P", eps=eps)
...     U = judge.answer(U, "U", (m, n), unit=True)  # NaN or a wrong shape fails the report
...     P = judge.answer(P, "P", (n, n))
...     error = A - U @ P                           # an Expression: exact, and not yet computed
...     judge.residual("residual", error, A, size=max(m, n), formula="‖A − U P‖₁/‖A‖₁")
...     judge.orthonormal("orthogonality", U, "U")
...     judge.bound("symmetry", (P - P.H).norm() / P.norm(), size=n)    # any Figure
...     judge.inform("stretch", P.frobenius())
...     return judge.report()
>>> polar([[0, 2], [3, 0]], [[0, 1], [1, 0]], [[3, 0], [0, 2]]).ok
True

Read all the parts of the answer before the first check, since they set the unit roundoff.
A matrix of your own (an exact solution, a float guess at multipliers) enters through `given`.
"""

import functools
from collections.abc import Callable
from fractions import Fraction
from typing import NoReturn, ParamSpec, TypeVar

import numpy as np

from exactqr._arithmetic.block import Block
from exactqr._arithmetic.floats.block import FloatBlock
from exactqr._bounds.expression import Expression, Given, given
from exactqr._bounds.figure import UNKNOWN, Bounds, Effort, Figure, dyadic, to_float
from exactqr._bounds.gram import GramDefect
from exactqr._bounds.precise import nonzero
from exactqr._bounds.settle import informing, settle
from exactqr._errors import InputError, Undecided
from exactqr._kernels.arrays import Array
from exactqr._matrix.compute import two_dimensional
from exactqr._matrix.entries import Tolerance, read_size, shown
from exactqr._matrix.ingest import MatrixLike
from exactqr._verdict.allowance import THRESHOLD, Allowance, relative_errors
from exactqr._verdict.answer import Answer, Malformed, Shape, read_part, read_permutation
from exactqr._verdict.printed import printed_note
from exactqr._verdict.report import Check, Information, Report

Arguments = ParamSpec("Arguments")
Part = TypeVar("Part")

DOUBLE = Fraction(1, 2**53)


class _Rejected(Exception):
    """The answer cannot be examined any further. The argument is the report."""


def verifier(function: Callable[Arguments, Report]) -> Callable[Arguments, Report]:
    """Let a function end early, with a failed report, when its `Judge` rejects the answer."""

    @functools.wraps(function)
    def verify(*args: Arguments.args, **options: Arguments.kwargs) -> Report:
        try:
            return function(*args, **options)
        except _Rejected as rejection:
            return rejection.args[0]

    return verify


def problem(data: MatrixLike, name: str) -> Given:
    """A matrix of the problem. For a right-hand side, use `given(right_hand_side(…))`."""
    return given(two_dimensional(data, name), name)


class Judge:
    """Reads one answer, and collects the checks on it. `claim` heads the report."""

    def __init__(self, claim: str, *, eps: Tolerance = None) -> None:
        self.claim = claim
        self._eps = None if eps is None else read_size(eps, "eps")
        if self._eps is not None and not 0 < self._eps < 1:
            raise InputError(f"eps is {shown(eps)}. Give a unit roundoff between 0 and 1.")
        #: False inside `verdict_only`, where work that only feeds `inform` should be skipped.
        self.is_informing = informing.get()
        self._parts: dict[str, Block] = {}
        #: The smallest normal number of the answer's format. Below it, rounding is absolute.
        self.safe_minimum = Fraction(0)
        self._least_subnormal = Fraction(0)
        self._checks: dict[str, Check] = {}
        self._allowances: dict[str, Allowance] = {}
        self._figures: dict[str, Information] = {}
        self._notes: list[str] = []

    @property
    def eps(self) -> Fraction:
        """The unit roundoff: as given, or the coarsest among the answer's parts, or float64's."""
        roundoffs = (part.unit_roundoff for part in self._parts.values())
        return self._eps or max(filter(None, roundoffs), default=DOUBLE)

    @property
    def ok(self) -> bool:
        """Whether all checks so far have passed."""
        return all(check.ok for check in self._checks.values())

    def answer(self, data: Answer, name: str, shape: Shape, *, unit: bool = False) -> Given:
        """One part of the answer. None in `shape` allows any size; a vector is one column.

        `unit` marks a part whose size is about 1 at any scale of the problem, such as Q. Underflow
        in its format is then no excuse for an error.
        """
        part = self._read(read_part, data, name, shape)
        self.fact("shape", True)
        self._parts[name] = part.block
        if self._eps is None and type(data).__module__.startswith("mpmath"):
            self.note("An mpmath matrix has no precision of its own. Give eps= to judge at yours.")
        if isinstance(part.block, FloatBlock) and not unit:
            format_ = np.finfo(part.block.array.dtype)
            self.safe_minimum = max(self.safe_minimum, dyadic(1, format_.minexp))
            least = dyadic(1, format_.minexp - format_.nmant)
            self._least_subnormal = max(self._least_subnormal, least)
        return part

    def permutation(self, data: Answer | None, name: str, size: int) -> tuple[int, ...]:
        """A claimed ordering of 0, …, size − 1. None stands for the identity."""
        if data is None:
            return tuple(range(size))
        return self._read(read_permutation, data, name, size)

    def _read(self, read: Callable[..., Part], *args: object) -> Part:
        try:
            return read(*args)
        except Malformed as fault:
            self.reject(*fault.args)

    def reject(self, name: str, why: str) -> NoReturn:
        """Fail a check, and leave the `verifier` at once."""
        self.fact(name, False, why)
        raise _Rejected(self.report())

    def fact(self, name: str, ok: bool | np.bool_, why: str = "") -> bool:
        """A check that was decided exactly. Its figure is 0 if it holds, and 1 if not."""
        self.add(Check(name, bool(ok), float(not ok), float(not ok), where="" if ok else why))
        return bool(ok)

    def add(self, check: Check) -> None:
        """Record a check. It takes the place of an earlier one of its name, unless that failed."""
        if self._checks.get(check.name, check).ok or check.name not in self._checks:
            self._checks[check.name] = check

    def note(self, sentence: str) -> None:
        if sentence not in self._notes:
            self._notes.append(sentence)

    def bound(
        self,
        name: str,
        figure: Figure,
        *,
        size: int | Fraction,
        threshold: int | Fraction = THRESHOLD,
        formula: str = "",
        judged: Figure | None = None,
        accumulates: bool = True,
    ) -> bool:
        """Check a relative error: it passes if figure/(size·eps) < threshold, with certainty.

        For a LAPACK ratio in ulps, double `size`. If the verdict is to rest on a milder figure
        than the one that is shown, pass that as `judged`.
        """
        allowance = self._allowances[name] = Allowance(size, threshold, accumulates)
        unit, limit = allowance.unit(self.eps), allowance.limit(self.eps)
        if limit < threshold * unit:
            self.note(
                "At this size and eps, LAPACK's limits would pass too much, and were lowered."
            )
        verdict, effort = self.settle(judged or figure, limit, name)
        proved = figure.bounds(effort)
        low, high = proved.floats()
        ok = verdict.high < limit
        if ok and judged and proved.low >= limit:
            self.note("Part of the answer is subnormal or underflows, which was allowed for.")
        # The ratio is the end of the enclosure that proves the verdict.
        ratio = (Bounds.exactly(verdict.high if ok else verdict.low) / Bounds.exactly(unit)).low
        self.add(
            Check(name, ok, low, high, to_float(ratio), float(limit / unit), verdict.where, formula)
        )
        return ok

    def settle(self, figure: Figure, limit: Fraction, name: str) -> tuple[Bounds, Effort]:
        """Bounds that lie wholly below `limit` or wholly not, and the effort that gave them."""
        try:
            return settle(figure, limit, self.eps)
        except Undecided as error:
            raise Undecided(f"The check {name!r} cannot be decided. {error}") from None

    def inform(self, name: str, figure: Figure, formula: str = "") -> Bounds:
        """Show a figure that has no part in the verdict. It replaces any other of its name."""
        if not self.is_informing:
            return UNKNOWN
        bounds, _ = self.settle(figure, Fraction(0), name)
        self._figures[name] = Information(name, *bounds.floats(), formula)
        return bounds

    def residual(
        self,
        name: str,
        error: Expression,
        of: Expression,
        *,
        size: int | Fraction,
        threshold: int | Fraction = THRESHOLD,
        formula: str = "",
        columnwise: bool = False,
        rows: bool = False,
    ) -> bool:
        """`bound` for ‖error‖₁/‖of‖₁, or for the largest such quotient of two matching columns.

        With `rows`, rows take the place of columns, and ‖·‖∞ that of ‖·‖₁.
        Pass the same `error` object to several checks, and it is evaluated once.
        """
        # Below `floor`, underflow in each entry costs more than eps does. Data that the format
        # cannot tell from zero get no allowance, or else any tiny answer would pass.
        least, floor = self._least_subnormal / 2, self.safe_minimum * of.shape[rows]
        figure, judged = relative_errors(error, of, least, floor, columnwise=columnwise, rows=rows)
        return self.bound(
            name, figure, size=size, threshold=threshold, formula=formula, judged=judged
        )

    def orthonormal(
        self,
        name: str,
        Q: Expression,
        letter: str = "Q",
        *,
        size: int | Fraction | None = None,
        threshold: int | Fraction = THRESHOLD,
        rows: bool = False,
    ) -> bool:
        """`bound` for ‖I − QᴴQ‖₁, or with `rows` for ‖I − QQᴴ‖₁. `size` is the vectors' length."""
        vectors = Q.H if rows else Q
        formula = f"‖I − {letter}{letter}ᴴ‖₁" if rows else f"‖I − {letter}ᴴ{letter}‖₁"
        figure = GramDefect(vectors).norm()
        size = vectors.shape[0] if size is None else size
        return self.bound(name, figure, size=size, threshold=threshold, formula=formula)

    def zeros(self, name: str, part: Expression, pattern: Array, letter: str) -> bool:
        """Check that a part of the answer is exactly zero wherever `pattern` is True.

        To allow rounding errors there, give `part.masked(pattern)` to `residual` instead.
        """
        assert isinstance(part, Given)
        stray = nonzero(part.block) & pattern
        if not stray.any():
            return self.fact(name, True)
        largest, _ = self.settle(part.masked(stray).norm(np.inf), Fraction(0), name)
        if not (largest.low or part.is_exact):
            raise Undecided(
                f"{letter} has balls around zero where it should have zeros. Put exact zeros there."
            )
        why = (
            f"{letter} has nonzero entries where it should have zeros ({stray.sum()} in all); "
            f"the largest is at {largest.where}"
        )
        self.add(Check(name, False, *largest.floats(), where=why, formula="largest stray entry"))
        return False

    def report(self) -> Report:
        failed = [check for check in self._checks.values() if not check.ok and check.ratio]

        def passes_at(eps: Fraction) -> bool:
            allowances = (self._allowances[check.name] for check in failed)
            return all(
                (check.ratio or 0) < allowance.limit(eps) / allowance.unit(self.eps)
                for check, allowance in zip(failed, allowances, strict=True)
            )

        if failed and (offer := printed_note(self._parts, self.eps, passes_at)):
            self.note(offer)
        checks, figures = tuple(self._checks.values()), tuple(self._figures.values())
        return Report(self.claim, checks, figures, tuple(self._notes), self.eps)


def underflow_allowance(judge: Judge, size: Figure) -> Figure:
    """A factor for `judged`: 1, unless an answer of this size is rounded by more than eps."""

    def bounds(ratio: Bounds) -> Bounds:
        return Bounds(min(ratio.low, Fraction(1)), min(ratio.high, Fraction(1)))

    return (
        Figure.combined(bounds, size / judge.safe_minimum) if judge.safe_minimum else Figure.of(1)
    )
