"""What a routine is asked, what it returns, and how that is judged."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from exactqr._bounds.settle import verdict_only
from exactqr._errors import InputError
from exactqr._kernels.arrays import Array
from exactqr._matrix.entries import Tolerance, shown
from exactqr._problems.record import Pivots, Problem
from exactqr._problems.registry import PROBLEMS, SOLVERS, VERIFIERS


class Question(NamedTuple):
    """A problem without its answer, which is all that a worker needs."""

    name: str
    inputs: tuple[Array, ...]
    options: Mapping[str, object]

    @property
    def problem(self) -> Problem:
        return PROBLEMS[self.name]

    @property
    def names(self) -> list[str]:
        if self.problem.is_chain:
            return [f"A{j + 1}" for j in range(len(self.inputs))]
        return list(self.problem.inputs)

    @property
    def required(self) -> tuple[str, ...]:
        pivots = bool(self.options.get("pivot"))
        return tuple(
            name
            for name, part in self.problem.outputs.items()
            if not part.optional or (pivots and isinstance(part, Pivots))
        )

    def arguments(self, inputs: Sequence[Array]) -> tuple[object, ...]:
        """What a routine is called with."""
        options = (self.options[name] for name in self.problem.positional)
        return (*([list(inputs)] if self.problem.is_chain else inputs), *options)


class Fault(NamedTuple):
    """What went wrong: the first check that failed, or the exception."""

    kind: str
    detail: str


def named_outputs(question: Question, returned: object) -> dict[str, Any]:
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


def judged(question: Question, outputs: Mapping[str, Any], eps: Tolerance) -> Fault | None:
    """What is wrong with the outputs, at `eps` or else at the precision of the inputs."""
    problem, arguments = question.problem, question.arguments(question.inputs)
    if problem.audited_exactly:
        ((name, claimed),), exact = outputs.items(), SOLVERS[problem.name].load()(*arguments)
        detail = f"It says {claimed!s:.60}, and the exact {name} is {exact}."
        return None if np.ravel(claimed).tolist() == [exact] else Fault(name, detail)
    verifier = VERIFIERS[problem.name].load()
    taken = set(inspect.signature(verifier).parameters) - set(problem.positional)
    options = {name: value for name, value in question.options.items() if name in taken}
    options["eps"] = float(np.finfo(question.inputs[0].dtype).epsneg) if eps is None else eps
    with verdict_only():
        report = verifier(*arguments, **outputs, **options)
    failed = [name for name, check in report.checks.items() if not check.ok]
    if not failed:
        return None
    kind = "NaN or infinity" if failed[0] == "finite" else failed[0]
    return Fault(kind, " ".join(report._failures()))
