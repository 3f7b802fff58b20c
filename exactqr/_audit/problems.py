"""For each problem: what a routine takes and returns, and how its answer is judged."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from exactqr import verify
from exactqr._arithmetic.split import Array
from exactqr._errors import InputError
from exactqr._matrix.entries import shown
from exactqr._solve.spaces import rank
from exactqr.verify._settle import verdict_only


class Signature(NamedTuple):
    #: Each input's name, and a letter for each of its axes. Axes with one letter are equally long.
    inputs: Mapping[str, str]
    outputs: tuple[str, ...]
    #: Outputs that a routine may leave out.
    optional: tuple[str, ...] = ()
    #: What LAPACK's routine for this problem assumes.
    assumes: tuple[str, ...] = ("nonempty",)


_FULL_RANK, _CLEAR_RANK = ("nonempty", "full rank"), ("nonempty", "clear rank")
SIGNATURES = {
    "qr": Signature({"A": "mn"}, ("Q", "R"), ("perm",)),
    "norm_qr": Signature({"A": "mn"}, ("Q", "R"), ("perm",)),
    "rank": Signature({"A": "mn"}, ("rank",), assumes=_CLEAR_RANK),
    "lstsq": Signature({"A": "mn", "b": "m"}, ("x",), assumes=_FULL_RANK),
    "gqr": Signature({"A": "nm", "B": "np"}, ("Q", "R", "V", "S"), ("perm",)),
    "lse": Signature({"A": "mn", "b": "m", "B": "pn", "d": "p"}, ("x",), assumes=_FULL_RANK),
    "glm": Signature({"A": "nm", "B": "np", "b": "n"}, ("x", "u"), assumes=_FULL_RANK),
    "gsvd_pair": Signature({"A": "mn", "B": "pn"}, ("U", "V", "Q", "R", "alpha", "beta", "k")),
    "gurv": Signature({}, ("Q", "T"), ("dims",)),
    "jordan_structure": Signature({"A": "nn"}, ("finite_blocks",)),
    "kronecker_structure": Signature(
        {"A": "mn", "E": "mn"},
        ("finite_blocks", "infinite_blocks", "right_indices", "left_indices"),
    ),
}


class Question(NamedTuple):
    """A problem without its answer, which is all that a worker needs."""

    problem: str
    inputs: tuple[Array, ...]
    options: Mapping[str, Any]

    @property
    def signature(self) -> Signature:
        return SIGNATURES[self.problem]

    @property
    def names(self) -> list[str]:
        return list(self.signature.inputs) or [f"A{j + 1}" for j in range(len(self.inputs))]

    @property
    def required(self) -> tuple[str, ...]:
        return self.signature.outputs + ("perm",) * bool(self.options.get("pivot"))

    def arguments(self, inputs: Sequence[Any]) -> tuple[Any, ...]:
        """What a routine is called with."""
        return (list(inputs), self.options["word"]) if self.problem == "gurv" else tuple(inputs)


class Fault(NamedTuple):
    """What went wrong: the first check that failed, or the exception."""

    kind: str
    detail: str


def named_outputs(question: Question, returned: Any) -> dict[str, Any]:
    """The outputs, from an object that has them as attributes, or else from their order."""
    required = question.required
    if all(hasattr(returned, name) for name in required):
        # An unpivoted result may carry a `perm` too, so optional attributes claim nothing.
        return {name: getattr(returned, name) for name in required}
    if len(required) == 1:
        return {required[0]: returned[0] if isinstance(returned, tuple) and returned else returned}
    names = question.signature.outputs + question.signature.optional
    if not isinstance(returned, tuple | list) or not len(required) <= len(returned) <= len(names):
        raise InputError(f"It returned {shown(returned)}. Return ({', '.join(required)}).")
    return dict(zip(names, returned, strict=False))


def judged(question: Question, outputs: Mapping[str, Any], eps: Any) -> Fault | None:
    """What is wrong with the outputs, at `eps` or else at the precision of the inputs."""
    problem, inputs, options = question
    if problem == "rank":
        claimed, exact = np.ravel(outputs["rank"]).tolist(), rank(inputs[0])
        detail = f"It says {outputs['rank']!s:.60}, and the exact rank is {exact}."
        return None if claimed == [exact] else Fault("rank", detail)
    keywords = dict(outputs) | {name: options[name] for name in options if name == "norm"}
    keywords["eps"] = float(np.finfo(inputs[0].dtype).epsneg) if eps is None else eps
    with verdict_only():
        report = getattr(verify, problem)(*question.arguments(inputs), **keywords)
    failed = [name for name, check in report.checks.items() if not check.ok]
    if not failed:
        return None
    kind = "NaN or infinity" if failed[0] == "finite" else failed[0]
    return Fault(kind, " ".join(report._failures()))
