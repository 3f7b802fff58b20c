"""The ledger as text and as JSON."""

import dataclasses
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

from proofs.ledger import Outcome

_WIDTH = 100
STATUSES = ("proved", "checked", "refuted")


def as_text(outcome: Outcome, *, with_argument: bool = False) -> str:
    claim = outcome.claim
    paragraphs = [claim.statement, outcome.scope]
    if claim.corrected:
        paragraphs.append(f"Corrected in {claim.corrected}.")
    if outcome.float64:
        paragraphs.append(f"float64: {outcome.float64}.")
    if with_argument and claim.proof:
        argument = claim.proof.argument
        paragraphs += [*argument.text.split("\n\n"), f"It rests on: {argument.rests_on}"]
    alarm = "" if outcome.as_recorded else f"  NOT AS RECORDED ({claim.status})"
    indent = " " * 9
    body = (
        textwrap.fill(each, _WIDTH, initial_indent=indent, subsequent_indent=indent)
        for each in paragraphs
    )
    return "\n".join([f"{outcome.status:9}{claim.name} ({claim.place}){alarm}", *body])


def summary(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    tally = ", ".join(f"{counts[status]} {status}" for status in STATUSES)
    odd = [outcome.claim.name for outcome in outcomes if not outcome.as_recorded]
    return f"{tally}. " + (f"NOT AS RECORDED: {', '.join(odd)}." if odd else "All as recorded.")


def as_object(outcome: Outcome) -> dict[str, Any]:
    claim = outcome.claim
    return {
        "version": 1,
        "claim": claim.name,
        "paper": claim.paper,
        "place": claim.place,
        "statement": claim.statement,
        "status": outcome.status,
        "scope": outcome.scope,
        "recorded": claim.status,
        "as_recorded": outcome.as_recorded,
        "rests_on": claim.proof and claim.proof.argument.rests_on,
        "corrected": claim.corrected,
        "float64": outcome.float64 and dataclasses.asdict(outcome.float64),
    }
