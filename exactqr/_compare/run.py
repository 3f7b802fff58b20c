"""Run one function in each arithmetic, and set each outcome beside the true one."""

import inspect
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from exactqr._arithmetic.base import RankDecision
from exactqr._arithmetic.choose import Over, arithmetic_named
from exactqr._arithmetic.scalars import Scalars
from exactqr._compare.digits import correct_digits
from exactqr._compare.table import Comparison, Difference, Row
from exactqr._errors import ExactQRError, Infeasible, InputError, TooLarge, Undecided
from exactqr._kernels import binary
from exactqr._limits import at_most
from exactqr._matrix.compute import recorded_decisions
from exactqr._matrix.entries import shown
from exactqr._matrix.matrix import Matrix
from exactqr._matrix.result import Quantity, quantities
from exactqr._verdict.judge import DOUBLE

#: If one exact step is estimated to take longer, balls are tried for the reference.
_EXACT_SECONDS = 5
#: How many digits finer than the finest compared arithmetic those balls are.
_SPARE_DIGITS = 6


class _Outcome(NamedTuple):
    """What one call came to. Finding the problem infeasible is an answer like any other."""

    quantities: dict[str, Quantity]
    decisions: dict[str, RankDecision]
    feasible: bool = True


def compare(
    function: Callable[..., object],
    *args: object,
    over: Over | Sequence[Over] = ("float32", "float64", "mp:50"),
    **options: object,
) -> Comparison:
    """Call function(*args, **options) in each arithmetic of `over`, and hold it to the truth.

    The result has the correct digits of each part that the problem determines, and each rank
    decision that differs; `.agree` says whether none does. The truth is the exact answer, or
    proved enclosures of it when that would be slow. It is found without `tol`, unless the
    function's whole answer is a rank, when `tol` is part of the question.

    >>> import exactqr as xq
    >>> table = compare(xq.qr, [[1, 1], [1, 1 + 2**-30]])
    >>> table.agree, [row.agree for row in table.rows.values()]
    (False, [False, True, True])
    """
    _check_call(function, args, options)
    roundoffs = _roundoffs(over)
    # An iterator would be used up by the first call.
    args = tuple(list(each) if isinstance(each, Iterator) else each for each in args)
    question = dict(options)
    if getattr(function, "_quantity", (None, None))[1] != "rank":
        question.pop("tol", None)
    finest = min(eps for _, eps in roundoffs)
    reference, truth = _truth(partial(_call, function, args, question), finest)

    rows, seen = [], Counter[str]()
    for arithmetic, eps in roundoffs:
        name = _numbered(str(arithmetic), seen)
        try:
            rows.append(_row(name, _call(function, args, options, arithmetic), truth, eps))
        except ExactQRError as error:
            rows.append(Row(name, error=f"{type(error).__name__}: {error}"))
    notes = [] if truth.feasible else ["The problem is infeasible."]
    if arithmetic_named(reference).proved_digits:
        notes.append("The reference is a proved enclosure of the true answer, with its true ranks.")
    return Comparison(
        getattr(function, "__name__", "call"), str(reference), tuple(rows), tuple(notes)
    )


def _check_call(
    function: Callable[..., object], args: Sequence[object], options: dict[str, object]
) -> None:
    try:
        inspect.signature(function).bind(*args, over="exact", **options)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot compare {getattr(function, '__name__', shown(function))}: {error}. Give a "
            "function that takes over=, such as exactqr.qr, and then its arguments."
        ) from None


def _roundoffs(over: Any) -> list[tuple[Over, Fraction]]:
    """Each arithmetic, with the size of its errors. A misspelt name stops the comparison here."""
    several = isinstance(over, Iterable) and not isinstance(over, str | Scalars)
    roundoffs = []
    for name in over if several else [over]:
        arithmetic = arithmetic_named(name)
        enclosed = Fraction(1, 10**arithmetic.proved_digits) if arithmetic.proved_digits else DOUBLE
        roundoffs.append((name, arithmetic.unit_roundoff or enclosed))
    if not roundoffs:
        raise InputError('over is empty. List the arithmetics to compare, such as ["float64"].')
    return roundoffs


def _truth(call: Callable[[Over], _Outcome], eps: Fraction) -> tuple[Over, _Outcome]:
    """The reference's name, and its outcome."""
    balls = f"ball:{math.ceil(-binary.log2(eps) * math.log10(2)) + _SPARE_DIGITS}"
    reference = outcome = None
    with suppress(TooLarge), at_most(_EXACT_SECONDS):
        outcome = call("exact")
        # Entries that are balls or symbols make "exact" give way to their own arithmetic.
        values = [quantity.value for quantity in outcome.quantities.values()]
        reference = next((x._over for x in values if isinstance(x, Matrix)), "exact")
    # Balls that were not asked for may have too few digits.
    if reference is None or arithmetic_named(reference).proved_digits:
        with suppress(TooLarge, Undecided, InputError):
            return balls, call(balls)
    return reference or "exact", outcome or call("exact")


def _call(
    function: Callable[..., object], args: Sequence[object], options: dict[str, object], over: Over
) -> _Outcome:
    try:
        with recorded_decisions() as recorded:
            result = function(*args, over=over, **options)
    except Infeasible:
        return _Outcome({}, {}, feasible=False)
    seen = Counter[str]()
    decisions = {_numbered(x.label, seen): x for x in getattr(result, "decisions", recorded)}
    return _Outcome({x.name: x for x in quantities(function, result)}, decisions)


def _numbered(name: str, seen: Counter[str]) -> str:
    """The name, made different from its earlier uses."""
    seen[name] += 1
    return name if seen[name] == 1 else f"{name} ({seen[name]})"


def _row(over: str, found: _Outcome, truth: _Outcome, eps: Fraction) -> Row:
    pairs = list(_paired(found, truth))
    reordered = [true.name for true, own in pairs if true.kind == "order" and own != true.value]
    notes = tuple(
        f"{name} differs, as a near tie can make it. The parts that it changes are left out."
        for name in reordered
    )
    digits = []
    for true, own in pairs:
        if true.kind in ("entries", "span"):
            count = correct_digits(own, true.value, true.kind, eps)
            if count is not None and not (reordered and count < 1):
                digits.append((true.name, count))
    return Row(over, tuple(digits), tuple(_differences(found, truth)), notes)


def _paired(found: _Outcome, truth: _Outcome) -> Iterator[tuple[Quantity, Any]]:
    for name, true in truth.quantities.items():
        if name in found.quantities:
            yield true, found.quantities[name].value


def _differences(found: _Outcome, truth: _Outcome) -> Iterator[Difference]:
    """The wrong decisions, and then the wrong ranks in the answer that do not just repeat one."""
    if found.feasible != truth.feasible:
        words = ("infeasible", "feasible")
        yield Difference("the problem", words[truth.feasible], words[found.feasible])
    told = []
    for label, own in found.decisions.items():
        true = truth.decisions.get(label, own)
        if own.rank != true.rank:
            told.append((true.rank, own.rank))
            margin = own.smallest_kept, own.largest_dropped, own.tol
            yield Difference(f"the rank of {label}", true.rank, own.rank, *margin)
    for quantity, value in _paired(found, truth):
        pair = quantity.value, value
        if quantity.kind == "rank" and pair[0] != pair[1] and pair not in told:
            yield Difference(quantity.name, *pair)
        elif quantity.kind == "span" and pair[0].shape != pair[1].shape and not told:
            yield Difference(f"the dimension of {quantity.name}", *(x.shape[1] for x in pair))
