"""Try a routine on one problem, and shrink a problem on which it fails."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from exactqr._audit.question import Fault, Question, judged, named_outputs
from exactqr._audit.suite import EXTREME, broken
from exactqr._errors import InputError, TooLarge, Undecided
from exactqr._kernels.arrays import Array
from exactqr._matrix.entries import Tolerance

_SHRINKING_TRIALS = 100


def trial(function: Callable[..., Any], question: Question, eps: Tolerance) -> Fault | None:
    """Call the routine on copies of the inputs, which it may overwrite, and judge its answer."""
    try:
        with np.errstate(all="ignore"):
            returned = function(*question.arguments([array.copy() for array in question.inputs]))
    except (Exception, SystemExit) as error:
        return Fault(f"raises {type(error).__name__}", f"{error!s:.300}")
    return graded(question, lambda: named_outputs(question, returned), eps)


def graded(
    question: Question, outputs: Callable[[], Mapping[str, Any]], eps: Tolerance
) -> Fault | None:
    """`judged`, where an answer that cannot be read or decided is a fault too."""
    try:
        return judged(question, outputs(), eps)
    except InputError as error:
        return Fault("unreadable answer", str(error))
    except (Undecided, TooLarge) as error:
        return Fault("undecided", str(error))


def shrunk(
    function: Callable[..., Any],
    question: Question,
    eps: Tolerance,
    fault: Fault,
    breaks: frozenset[str],
) -> tuple[str, str]:
    """A small problem with the same kind of fault that breaks no further assumption.

    It comes as a reproducer and the detail of its fault.
    """
    trials, progress = 0, True
    while progress:
        progress = False
        for inputs in _smaller(question):
            if trials == _SHRINKING_TRIALS:
                break
            if EXTREME not in breaks and not broken(question.problem, inputs) <= breaks:
                continue
            trials += 1
            found = trial(function, candidate := question._replace(inputs=inputs), eps)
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
