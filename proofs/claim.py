"""What a claim is: a function that fails on a counterexample, and the instances it is given."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from proofs.floats import Trial

Check = Callable[[Any], None]


class Counterexample(Exception):
    """The statement is false on this instance."""


def require(holds: Any, failure: str) -> None:
    if not holds:
        raise Counterexample(failure)


def equal(found: Any, claimed: Any, what: str) -> None:
    same = np.array_equal(found, claimed) if isinstance(found, np.ndarray) else found == claimed
    if not same:
        raise Counterexample(f"{what} is {show(found)}, not {show(claimed)}")


def at_most(found: Any, bound: Any, what: str) -> None:
    if not found <= bound:
        raise Counterexample(f"{what} is {found}, above {bound}")


def given(holds: Any, hypothesis: str) -> None:
    """An instance that breaks a hypothesis refutes nothing: it is a fault of the check."""
    if not holds:
        raise ValueError(f"the check needs that {hypothesis}")


def show(value: Any) -> str:
    """A matrix on one line, as [1 0; 0 1]."""
    if not getattr(value, "shape", ()):
        return str(value)
    rows = np.atleast_2d(np.asarray(value, dtype=object))
    return "[" + "; ".join(" ".join(map(str, row)) for row in rows) + "]"


@dataclass(frozen=True, eq=False)
class Family:
    """The instances `make(size)`, for the usual or the thorough one of `sizes`.

    `name` follows their count in a scope. `detail` defines them, and may hold {size}.
    """

    name: str
    make: Callable[[int], Iterable[Any]]
    sizes: tuple[int, int] = (0, 0)
    detail: str = ""
    #: Whether `name` spells out the only instance.
    single: bool = False
    #: The family that this one is a part of.
    whole: "Family | None" = None

    def instances(self, thorough: bool = False) -> Sequence[Any]:
        return _made(self, self.sizes[thorough])

    def where(self, condition: str, test: Callable[[Any], Any]) -> "Family":
        """The instances that meet a hypothesis. They share what has been computed on them."""

        def make(size: int) -> Iterable[Any]:
            return filter(test, _made(self, size))

        return Family(f"{self.name} {condition}", make, self.sizes, whole=self.whole or self)

    def counted(self, thorough: bool) -> str:
        return self.name if self.single else f"{len(self.instances(thorough)):,} {self.name}"


@cache
def _made(family: Family, size: int) -> Sequence[Any]:
    return tuple(family.make(size))


def one(description: str, instance: Any = None) -> Family:
    return Family(description, lambda _: [instance], single=True)


@dataclass(frozen=True)
class Argument:
    """Why a finite check settles infinitely many matrices, and what that takes on trust."""

    title: str
    text: str
    rests_on: str


@dataclass(frozen=True)
class Proof:
    """By `argument`, a claim that holds on `family` holds for all that `covers` names.

    `covers` may hold the family's {size}, or a list of its {members}.
    """

    covers: str
    family: Family
    argument: Argument


@dataclass(frozen=True)
class Claim:
    """The docstring of `check` is the statement; any further paragraph is a remark."""

    paper: str
    place: str
    check: Check
    checked_on: tuple[Family, ...]
    floats: Callable[[Any], Trial] | None = None
    proof: Proof | None = None
    #: For a refuted claim: the very failure that is expected, and the claim that takes its place.
    finds: str | None = None
    corrected: str | None = None

    @property
    def name(self) -> str:
        return re.sub(r"(?<=\d)_(?=\d)", ".", self.check.__name__).replace("_", "-")

    @property
    def status(self) -> str:
        return "refuted" if self.finds else "proved" if self.proof else "checked"

    @property
    def statement(self) -> str:
        return " ".join((inspect.getdoc(self.check) or "").split())

    @property
    def families(self) -> tuple[Family, ...]:
        return (self.proof.family, *self.checked_on) if self.proof else self.checked_on

    def scope(self, thorough: bool = False) -> str:
        instances = "; ".join(family.counted(thorough) for family in self.checked_on)
        if self.finds:
            return f"As printed in the copy we used, it fails for {instances}: {self.finds}."
        if not self.proof:
            return f"Checked on {instances}."
        family = self.proof.family
        covers = self.proof.covers.replace("{size}", str(family.sizes[thorough]))
        if "{members}" in covers:
            covers = covers.replace("{members}", ", ".join(map(str, family.instances(thorough))))
        proved = f"Proved for {covers}, from {family.counted(thorough)}."
        return f"{proved} Also checked on {instances}." if instances else proved


@dataclass(frozen=True)
class Paper:
    """Its three methods are the decorators that turn a function into a claim."""

    authors: str
    title: str = ""

    def checked(
        self, place: str, *on: Family, floats: Callable[[Any], Trial] | None = None
    ) -> Callable[[Check], Claim]:
        return lambda check: Claim(self.authors, place, check, on, floats)

    def proved(
        self, place: str, proof: Proof, *also: Family, floats: Callable[[Any], Trial] | None = None
    ) -> Callable[[Check], Claim]:
        return lambda check: Claim(self.authors, place, check, also, floats, proof)

    def refuted(
        self,
        place: str,
        by: Family,
        *,
        finds: str,
        corrected: str,
        floats: Callable[[Any], Trial] | None = None,
    ) -> Callable[[Check], Claim]:
        return lambda check: Claim(
            self.authors, place, check, (by,), floats, None, finds, corrected
        )


BY_EXHAUSTION = Argument(
    "Exhaustion",
    "The scope is a finite set, or one identity between polynomials, and all of it is computed.",
    "Python's integers and SymPy's polynomial arithmetic.",
)

BY_SYMBOLS = Argument(
    "Generic entries",
    "Every entry of the input is a real symbol of its own. The factors then have entries in the "
    "field of rational functions of these symbols, extended by square roots, and each equation is "
    "decided in that field. An identity there stays true when numbers replace the symbols, as "
    "long as no denominator and no radicand becomes zero. So the claim holds for all real matrices "
    "of these shapes outside the zeros of one nonzero polynomial, which is what *generic* means "
    "here. The proof says nothing of matrices among those zeros, where the rank-deficient ones "
    "lie, or of larger shapes. Those are only checked.",
    "exactqr's symbolic sum, product and test for zero. Its factorizations and pseudoinverses are "
    "not trusted: the claims multiply them back.",
)
