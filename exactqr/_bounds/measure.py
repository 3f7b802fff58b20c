"""The column norms of an `Expression` at one effort, and what they cost."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from exactqr._arithmetic.exact.entrywise import NeedsSymbolic
from exactqr._arithmetic.precision import working_precision
from exactqr._bounds.figure import Bounds, Effort
from exactqr._bounds.precise import exact_column_norms
from exactqr._limits import require
from exactqr._progress import track

if TYPE_CHECKING:
    from exactqr._bounds.expression import Expression

#: For each column, bounds on its norm and the row of its largest entry.
Norms = list[tuple[Bounds, int]]

#: Floats are evaluated this many columns at a time, or more if they are short, to save memory.
PANEL, _PANEL_ENTRIES = 256, 1 << 16
#: Roughly how many times as fast as Arb the floats are.
FLOAT_SPEEDUP = 100
#: Work that Arb does in less time than this would not repay the floats' many calls to NumPy.
_BRIEF_SECONDS = 4e-3


def measure(formula: Expression, effort: Effort, order: float) -> Norms:
    """Entries that the effort's method cannot hold, such as balls, are left to Arb."""
    rows, columns = formula.shape
    job = f"Bounding the norm of a {rows}×{columns} residual"
    if effort.method == "floats" and formula.is_exact:
        require(job, seconds=formula.seconds / FLOAT_SPEEDUP)
        if formula.seconds <= _BRIEF_SECONDS:
            return _in_arb(formula, effort, order)
        return formula._measure_in_floats(effort, order)
    words = 1 + (effort.bits + (formula.entry_bits if effort.method == "exact" else 0)) / 256
    require(
        f"{job} beyond doubles",
        seconds=formula.seconds * words,
        memory=rows * columns * 400 * words,
    )
    if effort.method == "exact" and formula.is_exact:
        with suppress(NeedsSymbolic):
            return exact_column_norms(formula.value(effort), order, effort.bits)
    return _in_arb(formula, effort, order)


def _in_arb(formula: Expression, effort: Effort, order: float) -> Norms:
    balls = Effort("balls", max(effort.bits, 128))
    with working_precision(balls.bits):
        return formula.value(balls).column_norms(order, balls.bits)


def measure_in_panels(formula: Expression, effort: Effort, order: float) -> Norms:
    rows, columns = formula.shape
    width, norms = max(PANEL, _PANEL_ENTRIES // rows), []
    known: dict[Expression, Any] = {}
    with np.errstate(under="ignore"):
        for start in track(range(0, columns, width), "Bounding a residual"):
            panel = formula._panel(effort, known, slice(start, start + width))
            norms += panel.column_norms(order, effort.bits)
    return norms
