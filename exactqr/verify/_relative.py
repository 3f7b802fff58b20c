"""The norm of an error beside the norm of the data, as a whole or column by column."""

import operator
from fractions import Fraction
from functools import cache

from exactqr.verify._expression import Expression
from exactqr.verify._figure import Bounds, Effort, Figure, greatest


def relative_errors(
    error: Expression,
    of: Expression,
    least: Fraction,
    floor: Fraction,
    *,
    columnwise: bool,
    rows: bool,
) -> tuple[Figure, Figure]:
    """The quotient as it is, and with each norm of `of` from `least` up raised to `floor`."""

    @cache
    def sizes(effort: Effort) -> tuple[list[Bounds], list[Bounds]]:
        errors, norms = ((x.row_norms if rows else x.column_norms)(effort) for x in (error, of))
        return (errors, norms) if columnwise else ([greatest(errors)], [greatest(norms)])

    def lenient(effort: Effort) -> Bounds:
        errors, norms = sizes(effort)
        raised = [_raised(norm, least, floor) for norm in norms]
        if all(map(operator.is_, raised, norms)):
            return strict.bounds(effort)
        return greatest(map(operator.truediv, errors, raised))

    seconds = error.seconds + of.seconds
    strict = Figure(lambda effort: greatest(map(operator.truediv, *sizes(effort))), seconds)
    return strict, Figure(lenient, seconds)


def _raised(norm: Bounds, least: Fraction, floor: Fraction) -> Bounds:
    if norm.low >= floor or norm.high < least:
        return norm
    return Bounds(floor if norm.low >= least else norm.low, max(norm.high, floor))
