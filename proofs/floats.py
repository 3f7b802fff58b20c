"""How float64 fares on the instances of a claim. These figures never decide a status."""

import math
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import exactqr as xq

_ALL_DIGITS = 16.0


class Trial(NamedTuple):
    """Whether float64 found the true ranks, and its correct digits. None is "does not apply"."""

    ranks: bool | None = None
    digits: float | None = None


def digits(computed: Any, true: Any) -> float:
    """The correct digits of the largest entry; absolute ones if the truth is zero."""
    computed, true = np.asarray(computed, dtype=complex), np.asarray(true, dtype=complex)
    if computed.shape != true.shape:
        return 0.0
    error = np.abs(computed - true).max(initial=0) / (np.abs(true).max(initial=0) or 1)
    if not error < 1:
        return 0.0
    return min(-math.log10(error), _ALL_DIGITS) if error else _ALL_DIGITS


@dataclass(frozen=True)
class Score:
    measures: str
    instances: int
    ranks_right: int | None
    median_digits: float | None
    worst_digits: float | None

    def __str__(self) -> str:
        parts = []
        if self.ranks_right is not None:
            parts.append(f"ranks right in {self.ranks_right} of {self.instances}")
        if self.worst_digits is not None:
            worst = f" in the median, {self.worst_digits} at worst" if self.instances > 1 else ""
            parts.append(f"{self.median_digits} digits{worst}")
        return f"{'; '.join(parts)} ({self.measures[:1].lower()}{self.measures[1:]})"


def score(attempt: Callable[[Any], Trial], instances: Iterable[Any]) -> Score:
    """`attempt` says in its docstring what it measures."""
    trials = [_tried(attempt, instance) for instance in instances]
    ranks = [trial.ranks for trial in trials if trial.ranks is not None]
    found = [trial.digits for trial in trials if trial.digits is not None]
    return Score(
        measures=(attempt.__doc__ or "").rstrip("."),
        instances=len(trials),
        ranks_right=sum(ranks) if ranks else None,
        median_digits=round(statistics.median(found), 1) if found else None,
        worst_digits=round(min(found), 1) if found else None,
    )


def _tried(attempt: Callable[[Any], Trial], instance: Any) -> Trial:
    try:
        return attempt(instance)
    except xq.Infeasible:
        # Rounding lost a rank, and with it every solution.
        return Trial(False, 0.0)
