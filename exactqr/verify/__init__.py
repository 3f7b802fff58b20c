"""Proved verdicts on results that were computed elsewhere."""

from exactqr._namespace import attach as _attach
from exactqr._problems.registry import VERIFIERS as _VERIFIERS

__getattr__, __dir__, __all__ = _attach(
    __name__, {**_VERIFIERS, "Report": "exactqr._verdict.report:Report"}
)
