"""`exactqr audit`"""

import multiprocessing
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import click

from exactqr._audit import campaign, folders
from exactqr._audit.trial import Criteria, Routine
from exactqr._cli.options import comma_list, json_option
from exactqr._cli.output import emit, finish
from exactqr._errors import InputError
from exactqr._generate.oracle import DTYPES
from exactqr._problems.record import ASSUMPTIONS
from exactqr._problems.registry import SUITES
from exactqr._verdict.standards import STANDARDS


class _Named:
    """A routine that workers import by its name."""

    def __init__(self, name: str) -> None:
        self.__qualname__ = name
        self.__wrapped__ = _imported(name)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return _Named, (self.__qualname__,)

    def __call__(self, *inputs: object) -> object:
        return self.__wrapped__(*inputs)


def _start_worker() -> None:
    """Keep standard output for the score card, also from C code, and let Ctrl-C end quietly."""
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _imported(name: str) -> Routine:
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    try:
        with redirect_stdout(sys.stderr):
            function = resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot import {name} ({type(error).__name__}: {error}). Write it as "
            "package.module:function, or name a folder that `exactqr oracle` wrote."
        ) from None
    if not callable(function):
        raise InputError(f"{name} is not a function. Write it as package.module:function.")
    return function


@click.command("audit", epilog=f"PROBLEM is one of: {', '.join(SUITES)}.")
@click.argument("words", nargs=-1, required=True, metavar="PROBLEM MODULE:FUNCTION | FOLDER")
@click.option("--dtype", type=click.Choice(DTYPES), default="float64", help="The inputs' type.")
@click.option("--eps", metavar="NUMBER", help="The unit roundoff, if it is not that of the inputs.")
@click.option(
    "--standard", type=click.Choice(STANDARDS), default="practical", help="What a pass means."
)
@click.option("--min-digits", metavar="N", help="Fail an answer with fewer proved digits.")
@click.option(
    "--assumes",
    metavar="LIST",
    callback=comma_list,
    help=f"What the routine assumes of its input: any of {', '.join(ASSUMPTIONS)}; or nothing.",
)
@click.option("--seed", type=click.IntRange(0), default=0, help="Chooses the generated cases.")
@click.option("--rounds", type=click.IntRange(1), default=2, help="Each adds up to 27 cases.")
@click.option("--jobs", type=click.IntRange(1, 1024), default=1, help="Worker processes.")
@click.option("--results", metavar="FILE", help="Save each outcome here, and resume from here.")
@json_option
def audit(
    words: tuple[str, ...], assumes: list[str] | None, jobs: int, as_json: bool, **options: Any
) -> None:
    """Score a Python routine on a suite, or the answers that a program wrote into a folder.

    \b
    exactqr audit qr scipy.linalg:qr
    exactqr audit cases/
    """
    *problem, target = words
    if len(problem) > 1 or not (problem or os.path.isdir(target)):
        raise InputError(
            f"Cannot audit {' '.join(words)}. Give a problem and a function, as in "
            "`qr scipy.linalg:qr`, or a folder that `exactqr oracle` wrote."
        )
    assumes = [] if assumes in ([""], ["nothing"]) else assumes
    if os.path.isdir(target):
        name = SUITES[words[0]].name if words[0] in SUITES else words[0]
        criteria = Criteria.read(*(options[field] for field in Criteria._fields))
        card = folders.grade(Path(target), name if problem else None, assumes, criteria)
    else:
        # Even one job runs apart, or a routine that ends its process would choose our exit code.
        routine, spawn = _Named(target), multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(jobs, spawn, initializer=_start_worker) as pool:
            card = campaign.audit(routine, problem[0], assumes=assumes, executor=pool, **options)
    emit(as_json, card)
    finish(card.ok)
