"""A seeded campaign: how many wrong answers pass, and how many of LAPACK's fail. Both should be 0.

    python -m benchmarks.verdicts --count 300 --only lstsq    a table, and the seeds that went wrong
    python -m benchmarks.verdicts --show lstsq wrong 17       the report on one of them

Each module here lists `CAMPAIGNS`, a `Campaign` for each verifier. Its two functions draw one
`Trial` from a generator of random numbers, or None to have another drawn in its place. `samples`
has what they share. A trial should take about 10 ms, so most are small and a few are tall.
"""

from collections.abc import Callable
from importlib import import_module
from pkgutil import iter_modules
from typing import NamedTuple
from zlib import crc32

import numpy as np

from exactqr._bounds.settle import verdict_only


class Trial(NamedTuple):
    """`verdict(**options)` calls the verifier. `label` names the data and the answer."""

    label: str
    verdict: Callable


class Campaign(NamedTuple):
    """`wrong` draws answers that exact arithmetic shows to be materially wrong, to problems that
    are well conditioned apart from their units. `right` draws a stable routine's, to any problem.
    """

    name: str
    wrong: Callable
    right: Callable

    def trial(self, kind, seed):
        rng = np.random.default_rng([crc32(f"{self.name} {kind}".encode()), seed])
        with np.errstate(all="ignore"):
            return next(filter(None, (getattr(self, kind)(rng) for _ in range(200))))

    def misjudged(self, kind, seeds, **options):
        """The seed and the label of each trial with the wrong verdict, or with none."""
        found = []
        for seed in seeds:
            try:
                trial = self.trial(kind, seed)
                with verdict_only():
                    if trial.verdict(**options).ok != (kind == "right"):
                        found.append((seed, trial.label))
            except Exception as error:  # one crash is a finding, and must not cost the rest
                found.append((seed, f"{error!r:.200}"))
        return found


def campaigns():
    names = (module.name for module in iter_modules(__path__) if module.name != "__main__")
    modules = (import_module(f"{__name__}.{name}") for name in names)
    return {each.name: each for module in modules for each in getattr(module, "CAMPAIGNS", ())}
