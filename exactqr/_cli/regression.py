"""A least-squares problem from the named columns of one table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import click
import numpy as np

from exactqr._arithmetic.text import binary_text
from exactqr._cli.options import comma_list
from exactqr._cli.reading import Reading
from exactqr._errors import InputError
from exactqr._kernels.arrays import ComplexParts
from exactqr._limits import require
from exactqr._matrix.matrix import Matrix, _combined, matrix, wrap

OPTIONS = [
    click.option(
        "--response", metavar="NAME", help="Take A and b from one table: b is this column."
    ),
    click.option(
        "--columns",
        metavar="NAMES",
        callback=comma_list,
        help="The columns of A, by name or by number from 1. Default: all others.",
    ),
    click.option("--intercept", is_flag=True, help="Put a column of ones first in A."),
    click.option(
        "--degree",
        type=click.IntRange(1, 1000),
        metavar="N",
        help="Put the exact powers 1 to N of each column in A.",
    ),
]


class Model(NamedTuple):
    response: str
    columns: Sequence[str] | None
    intercept: bool
    degree: int | None

    def load(self, path: str, reading: Reading) -> tuple[Matrix, Matrix, list[str]]:
        """A, b, and the names of the columns of A."""
        others: Sequence[object] = self.columns or [...]
        table = reading.load(path, columns=[self.response, *others])
        rows, width = table.matrix.shape
        names = table.names or [f"x{j}" for j in range(width)]
        A, terms = table.matrix[:, 1:], list(names[1:])
        if self.degree:
            suffixes = ["", *(f"^{power}" for power in range(2, self.degree + 1))]
            A, terms = _powers(A, self.degree), [name + x for name in terms for x in suffixes]
        if self.intercept:
            A = _combined(matrix(np.ones((rows, 1))), A, lambda ones, rest: ones.beside(rest))
            terms = ["intercept", *terms]
        if not terms:
            raise InputError(f"{path} has no column but the response. Give --intercept, or more.")
        return A, table.matrix[:, 0], terms


def model(flags: dict[str, Any]) -> Model | None:
    """Take the flags of `OPTIONS` out of `flags`. None stands for a problem in separate files."""
    chosen = Model(*(flags.pop(name) for name in Model._fields))
    if chosen.response is None and any(chosen):
        raise click.UsageError("--columns, --intercept and --degree go with --response.")
    return None if chosen.response is None else chosen


def _powers(A: Matrix, degree: int) -> Matrix:
    if A._block.needs != "exact":
        raise InputError("--degree needs columns of plain numbers. Put the powers in the table.")
    exact = A._block.to_exact()
    bits = sum(x.bit_length() for part in exact.core.parts for x in part.flat)
    bits += sum(scale.height_bits() for scale in (*exact.left, *exact.right))
    require("Taking the powers", memory=degree * (100 * exact.core.re.size + degree * bits / 16))
    if (values := exact.rationals()) is None:
        raise InputError("--degree needs columns without roots. Put the powers in the table.")
    powers = [values]
    for _ in range(degree - 1):
        powers.append(powers[-1] * values)
    # Stacked along a third axis, each column's powers end up side by side.
    joined = ComplexParts.joined(powers, lambda parts: np.stack(parts, axis=2).reshape(len(A), -1))
    return wrap(exact.of_fractions(exact.ring, joined), "exact")


def coefficients(terms: Sequence[str], x: Matrix) -> list[tuple[str, str]]:
    """Each name with its coefficient, to 17 digits if it is exact."""
    block = x._block
    if x._over != "exact":
        return [(term, block.entry_text(i, 0)) for i, term in enumerate(terms)]
    return [
        (term, binary_text(block[i : i + 1, :].round_to_odd(200), 17))
        for i, term in enumerate(terms)
    ]
