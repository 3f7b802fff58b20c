"""`audit`: every case of a suite, then one shrinking job for each kind of failure."""

import hashlib
import inspect
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import BrokenExecutor, Executor, as_completed
from functools import partial
from typing import Any

from numpy.typing import DTypeLike

from exactqr._audit import card
from exactqr._audit.card import Finding, ScoreCard
from exactqr._audit.journal import Journal, Pair
from exactqr._audit.suite import suite
from exactqr._audit.trial import Criteria, Fault, Routine, shrunk, trial
from exactqr._errors import InputError, Undecided
from exactqr._matrix.entries import Tolerance, shown
from exactqr._progress import track
from exactqr._verdict.standards import Standard

_Job = Callable[[], Pair | None]


def audit(
    function: Routine,
    problem: str,
    *,
    dtype: DTypeLike = "float64",
    eps: Tolerance = None,
    standard: Standard = "practical",
    min_digits: Tolerance = None,
    assumes: Iterable[str] | None = None,
    seed: int = 0,
    rounds: int = 2,
    executor: Executor | None = None,
    results: str | os.PathLike[str] | None = None,
) -> ScoreCard:
    """Score `function` on a suite of problems. An exception or a NaN from it is a finding.

    It is called with NumPy arrays of this `dtype`, and held to their precision or to `eps`.
    `standard` and `min_digits` are those of the verifiers.
    Cases that break what it `assumes`, and extreme scales, have no part in `.ok`.
    Each outcome is added to the file `results` as it arrives, and the same call resumes from it.

    >>> import numpy as np
    >>> audit(np.linalg.qr, "qr", rounds=1).ok
    True
    """
    if not callable(function):
        raise InputError(f"function is {shown(function)}. Give the routine itself, and no call.")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor is {shown(executor)}. Give a concurrent.futures.Executor.")
    # A Dask client has futures of its own kind.
    executor = getattr(executor, "get_executor", lambda: executor)()
    criteria = Criteria.read(eps, standard, min_digits)
    cases = {case.name: case for case in suite(problem, dtype, seed, rounds)}
    first = next(iter(cases.values())).question
    assumed, dtype = card.read_assumptions(assumes, first.problem), first.inputs[0].dtype.name
    name = getattr(function, "__qualname__", type(function).__name__)
    campaign = {"function": name, "code": _fingerprint(function), "problem": problem}
    campaign |= {"dtype": dtype, "eps": str(criteria.eps), "seed": str(seed)}
    # A journal that names no standard was judged normwise, and is finished in the same way.
    unnamed = campaign if standard != "entrywise" and min_digits is None else None
    named = campaign | {"standard": standard, "min_digits": str(criteria.min_digits)}
    journal = Journal(results, named, unnamed)
    if journal.campaign is unnamed:
        criteria = criteria._replace(standard="normwise")

    jobs = {key: partial(trial, function, case.question, criteria) for key, case in cases.items()}
    faults = {key: x and Fault(*x) for key, x in _run(jobs, executor, journal, "cases").items()}
    scores, kinds = card.tally(cases, faults, assumed)
    shrinking = {}
    for failed in kinds.values():
        key = min(failed, key=lambda key: cases[key].question.size)
        case = cases[key]._replace(constructed=None)  # a worker needs no answer
        shrinking[f"shrink {key}"] = partial(shrunk, function, case, criteria, failed[key])
    examples = _run(shrinking, executor, journal, "reproducers").values()
    findings = tuple(
        Finding(group, kind, tuple(failed), detail, code)
        for ((group, kind), failed), (code, detail) in zip(kinds.items(), examples, strict=True)
    )
    title = f"{name} on the {problem} suite, in {dtype}{criteria}"
    return ScoreCard(title, assumed, scores, findings)


def _fingerprint(function: Routine) -> str:
    """So that the results of a routine are not taken for those of its next version."""
    try:
        source = inspect.getsource(function)
    except (OSError, TypeError):
        source = ""
    return hashlib.sha256(source.encode(errors="replace")).hexdigest()[:16]


def _run(
    jobs: Mapping[str, _Job], executor: Executor | None, journal: Journal, label: str
) -> dict[str, Any]:
    """Each job's result, in order. Only those that the journal lacks are run."""
    waiting = [name for name in jobs if name not in journal.results]
    if executor is None:
        for name in track(waiting, label):
            journal.add(name, jobs[name]())
        return {name: journal.results[name] for name in jobs}
    futures = {}
    try:
        for name in waiting:
            futures[executor.submit(jobs[name])] = name
        for _, future in zip(track(waiting, label), as_completed(futures), strict=True):
            journal.add(futures[future], future.result())
    except BrokenExecutor:
        first = next(name for name in waiting if name not in journal.results)
        raise Undecided(
            f"A worker died, so the audit has no verdict. The first case without an outcome is "
            f"{first!r}. With one worker, that is where the routine crashed or ended its process."
        ) from None
    except (pickle.PicklingError, AttributeError) as error:
        if "pickle" not in str(error):
            raise
        raise InputError(
            f"The function cannot be sent to a worker ({error}). Define it at the top of a module."
        ) from None
    finally:
        for future in futures:
            future.cancel()
    return {name: journal.results[name] for name in jobs}
