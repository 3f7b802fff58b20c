"""Try a routine on one problem, judge its answer, and shrink a problem on which it fails."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from exactqr._audit.suite import EXTREME, Case, Question, violated
from exactqr._bounds.figure import to_float
from exactqr._bounds.settle import verdict_only
from exactqr._errors import InputError, TooLarge, Undecided
from exactqr._kernels.arrays import Array
from exactqr._matrix.entries import Tolerance, read_size, shown
from exactqr._problems.registry import SOLVERS, VERIFIERS
from exactqr._verdict.standards import Standard, read_standard

_SHRINKING_TRIALS = 100
Routine = Callable[..., object]


class Fault(NamedTuple):
    """What went wrong: the first check that failed, or the exception."""

    kind: str
    detail: str


class Criteria(NamedTuple):
    """The options that every verifier takes."""

    eps: Fraction | None
    standard: Standard
    min_digits: Fraction | None

    @staticmethod
    def read(eps: Tolerance, standard: Standard, min_digits: Tolerance) -> "Criteria":
        """A mistake in them is the caller's, and no fault of the routine."""
        roundoff = None if eps is None else read_size(eps, "eps")
        return Criteria(roundoff, standard, read_standard(standard, min_digits))

    def __str__(self) -> str:
        """For the title of a score card. It says nothing of the defaults."""
        digits = "" if self.min_digits is None else f", to {to_float(self.min_digits):g} digits"
        return f", {self.standard}" * (self.standard != "practical") + digits


def named_outputs(question: Question, returned: object) -> dict[str, object]:
    """The outputs, from an object that has them as attributes, or else from their order."""
    required = question.required
    if all(hasattr(returned, name) for name in required):
        # An unpivoted result may carry a `perm` too, so optional attributes claim nothing.
        return {name: getattr(returned, name) for name in required}
    if len(required) == 1:
        return {required[0]: returned[0] if isinstance(returned, tuple) and returned else returned}
    names = list(question.problem.outputs)
    if not isinstance(returned, tuple | list) or not len(required) <= len(returned) <= len(names):
        raise InputError(f"It returned {shown(returned)}. Return ({', '.join(required)}).")
    return dict(zip(names, returned, strict=False))


def _judged(question: Question, outputs: Mapping[str, Any], criteria: Criteria) -> Fault | None:
    """What is wrong with the outputs, at the precision of the inputs unless `eps` is given."""
    problem, arguments = question.problem, question.arguments(question.inputs)
    if problem.audited_exactly:
        ((name, claimed),), exact = outputs.items(), SOLVERS[problem.name].load()(*arguments)
        detail = f"It says {claimed!s:.60}, and the exact {name} is {exact}."
        return None if np.ravel(claimed).tolist() == [exact] else Fault(name, detail)
    verifier = VERIFIERS[problem.name].load()
    taken = set(inspect.signature(verifier).parameters) - set(problem.positional)
    options = {name: value for name, value in question.options.items() if name in taken}
    options |= criteria._asdict()
    if criteria.eps is None:
        options["eps"] = float(np.finfo(question.inputs[0].dtype).epsneg)
    with verdict_only():
        report = verifier(*arguments, **outputs, **options)
    failed = [name for name, check in report.checks.items() if not check.ok]
    if not failed:
        return None
    kind = "NaN or infinity" if failed[0] == "finite" else failed[0]
    return Fault(kind, " ".join(report._failures()))


def trial(function: Routine, question: Question, criteria: Criteria) -> Fault | None:
    """Call the routine on copies of the inputs, which it may overwrite, and judge its answer."""
    try:
        with np.errstate(all="ignore"):
            returned = function(*question.arguments([array.copy() for array in question.inputs]))
    except (Exception, SystemExit) as error:
        return Fault(f"raises {type(error).__name__}", f"{error!s:.300}")
    return graded(question, lambda: named_outputs(question, returned), criteria)


def graded(
    question: Question, outputs: Callable[[], Mapping[str, object]], criteria: Criteria
) -> Fault | None:
    """`_judged`, where an answer that cannot be read or decided is a fault too."""
    try:
        return _judged(question, outputs(), criteria)
    except InputError as error:
        return Fault("unreadable answer", str(error))
    except (Undecided, TooLarge) as error:
        return Fault("undecided", str(error))


def shrunk(function: Routine, case: Case, criteria: Criteria, fault: Fault) -> tuple[str, str]:
    """A small problem with the same kind of fault that breaks no further assumption.

    It comes as a reproducer and the detail of its fault.
    """
    question, breaks, trials, progress = case.question, set(case.breaks), 0, True
    while progress:
        progress = False
        for inputs in _smaller(question):
            if trials == _SHRINKING_TRIALS:
                break
            if EXTREME not in breaks and not violated(question.problem, inputs) <= breaks:
                continue
            trials += 1
            found = trial(function, candidate := question._replace(inputs=inputs), criteria)
            if progress := found is not None and found.kind == fault.kind:
                question, fault = candidate, found or fault
                break
    return reproducer(question), fault.detail


def _smaller(question: Question) -> Iterator[tuple[Array, ...]]:
    """The inputs without some rows or columns, the largest cuts first."""
    axes = [] if question.problem.is_chain else list(question.problem.inputs.values())
    lengths = {
        letter: length
        for letters, array in zip(axes, question.inputs, strict=False)
        for letter, length in zip(letters, array.shape, strict=True)
        if letter not in question.problem.fixed_axes and length > 1
    }
    for parts in (2, 4, None):
        for letter, length in lengths.items():
            for cut in reversed(np.array_split(np.arange(length), min(parts or length, length))):
                yield tuple(
                    _without(array, letters, letter, cut)
                    for letters, array in zip(axes, question.inputs, strict=True)
                )


def _without(array: Array, letters: str, letter: str, cut: Array) -> Array:
    for axis in (axis for axis, name in enumerate(letters) if name == letter):
        array = np.delete(array, cut, axis)
    return array


def reproducer(question: Question) -> str:
    """Python that builds the inputs bit for bit, and makes the call."""
    lines = [
        f"{name} = np.array({array.tolist()}, dtype={array.dtype.name!r})"
        + (f".reshape{array.shape}" if array.size == 0 else "")
        for name, array in zip(question.names, question.inputs, strict=True)
    ]
    names = ", ".join(question.names)
    arguments = [f"[{names}]" if question.problem.is_chain else names]
    arguments += [repr(question.options[name]) for name in question.problem.positional]
    return "\n".join([*lines, f"function({', '.join(arguments)})"])
