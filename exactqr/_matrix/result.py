"""What all results share: printing, substitution, and the parts that `compare` looks at."""

import dataclasses
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

from exactqr._arithmetic.base import Arithmetic, Outcome, RankDecision
from exactqr._arithmetic.choose import Over
from exactqr._errors import InputError
from exactqr._matrix import display
from exactqr._matrix.compute import compute
from exactqr._matrix.entries import Tolerance
from exactqr._matrix.matrix import Matrix, Substitution
from exactqr._pickles import stable

Function = TypeVar("Function", bound=Callable[..., object])


class Quantity(NamedTuple):
    """A part of a result that the problem determines, so that arithmetics should agree on it.

    "entries" is a Matrix, compared column by column. "span" is a Matrix with orthonormal columns,
    compared as a subspace. "rank" and "order" are plain values, compared with `==`; a different
    order, which a near tie can cause, explains different entries but is no rank decision.
    """

    name: str
    kind: Literal["entries", "span", "rank", "order"]
    value: Any


@stable
class Unpivoted(tuple[int, ...]):
    """The `perm` of a call that did not pivot. A verifier takes it for no claim about the order."""

    __slots__ = ()


def compared_as(
    name: str, kind: Literal["entries", "span", "rank"]
) -> Callable[[Function], Function]:
    """Say how to compare what a function returns, if that is not a `Result`."""

    def mark(function: Function) -> Function:
        function.__dict__["_quantity"] = (name, kind)
        return function

    return mark


def quantities(function: Callable[..., object], outcome: object) -> list[Quantity]:
    """What to compare of the outcome of a call."""
    if isinstance(outcome, Result):
        return list(outcome._quantities())
    default = ("result", "entries" if isinstance(outcome, Matrix) else "rank")
    name, kind = getattr(function, "_quantity", default)
    return [Quantity(name, kind, outcome)]  # type: ignore[arg-type]


@stable
class Result:
    """The base of each result, a dataclass with `frozen=True, repr=False`."""

    #: The identity that the result satisfies, as its heading.
    _equation: ClassVar[str]
    #: The attributes that printing shows, in order.
    _shown: ClassVar[tuple[str, ...]]

    def _quantities(self) -> Iterable[Quantity]:
        raise NotImplementedError

    def _fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}  # type: ignore[arg-type]

    def _matrices(self) -> Iterator[Matrix]:
        for value in self._fields().values():
            for member in value if isinstance(value, tuple) else (value,):
                if isinstance(member, Matrix):
                    yield member

    @property
    def conditions(self) -> tuple[Any, ...]:
        """The SymPy relations under which a symbolic result holds."""
        return tuple(dict.fromkeys(c for each in self._matrices() for c in each.conditions))

    def subs(self, values: Substitution) -> Self:
        """Put values in place of symbols. A value that breaks a condition is an `InputError`."""

        def substituted(value: object) -> object:
            if type(value) is tuple:
                return tuple(map(substituted, value))
            return value.subs(values) if isinstance(value, Matrix | Result) else value

        return type(self)(**{name: substituted(value) for name, value in self._fields().items()})

    def _items(self) -> Iterator[tuple[str, object]]:
        """Names and values to show. A name `x` prefers `_x`, the Matrix behind a lazy scalar."""
        for name in self._shown:
            value = getattr(self, f"_{name}") if hasattr(self, f"_{name}") else getattr(self, name)
            if isinstance(value, tuple) and value and isinstance(value[0], Matrix):
                yield from ((f"{name}[{index}]", member) for index, member in enumerate(value))
            else:
                yield name, value

    def __repr__(self) -> str:
        over = next((f", over {each._over}" for each in self._matrices()), "")
        lines = [self._equation + over]
        for name, value in self._items():
            text = str(value) if isinstance(value, Matrix) else textwrap.shorten(str(value), 300)
            lines.append(f"{name} = " + text.replace("\n", "\n" + " " * (len(name) + 3)))
        if self.conditions:
            from exactqr._arithmetic.symbolic.text import relations_text

            lines.append("provided " + relations_text(self.conditions))
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        rows = [
            rf"\texttt{{{_escaped(name)}}} &= "
            + (
                display.as_latex(value._block)
                if isinstance(value, Matrix)
                else rf"\text{{{_escaped(textwrap.shorten(str(value), 120))}}}"
            )
            for name, value in self._items()
        ]
        if self.conditions:
            from exactqr._arithmetic.symbolic.text import relations_text

            rows.append(r"\text{provided} &\quad " + relations_text(self.conditions, latex=True))
        return r"$$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$$"


def _escaped(text: str) -> str:
    return "".join("\\" + c if c in "_{}$%&#" else " " if c in "\\^~<>" else c for c in text)


@dataclass(frozen=True, repr=False, kw_only=True)
class Revisitable(Result):
    """Methods start again from the inputs: published balls are too wide to compute on."""

    decisions: tuple[RankDecision, ...] = ()
    _inputs: tuple[Matrix, ...]
    _over: Over = "exact"
    _tol: Tolerance = None

    def _fields(self) -> dict[str, Any]:
        # The first matrix names the arithmetic when a result is printed, so inputs go last.
        fields = super()._fields()
        fields["_inputs"] = fields.pop("_inputs")
        return fields

    def _again(self, algorithm: Callable[..., Outcome], *more: Matrix) -> Outcome:
        """algorithm(arithmetic, *inputs, *more), in the arithmetic of this result."""
        return compute(algorithm, [*self._inputs, *more], over=self._over, tol=self._tol)


def origin(
    arithmetic: Arithmetic, inputs: tuple[Matrix, ...], over: Over, tol: Tolerance
) -> dict[str, Any]:
    """The fields of `Revisitable`. Call it after the last decision."""
    return {"decisions": tuple(arithmetic.decisions), "_inputs": inputs, "_over": over, "_tol": tol}


def require_shared(axis: int, A: Matrix, B: Matrix, cure: str) -> None:
    """Check that A and B have equally many rows (axis 0) or columns (axis 1)."""
    if A.shape[axis] != B.shape[axis]:
        raise InputError(
            f"A has {A.shape[axis]} {('rows', 'columns')[axis]}, but B has {B.shape[axis]}. {cure}"
        )
