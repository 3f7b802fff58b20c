"""Arb's working precision, which python-flint keeps for the whole process, under a lock."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

_lock = threading.RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Run Arb at `bits` bits. Other threads wait for the lock, so they cannot change it.

    FLINT holds the interpreter's lock while it computes, so the waiting costs no parallelism.

    >>> from flint import arb
    >>> with working_precision(200):
    ...     arb(2).sqrt().rel_accuracy_bits() > 190
    True
    """
    with _lock, ctx.workprec(max(2, int(bits))):
        yield
