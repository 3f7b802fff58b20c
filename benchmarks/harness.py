"""What a benchmark row is. Each other module here lists its own in `ROWS`."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Race(NamedTuple):
    """Two calls on the same problem, and a check that their answers agree."""

    ours: Callable[[], Any]
    peer: Callable[[], Any]
    agree: Callable[[Any, Any], bool]


class Row(NamedTuple):
    """`target` is the most that our time may be, as a multiple of the peer's; None for no target.

    `prepare` builds the inputs, and is not timed.
    """

    name: str
    job: str
    peer: str
    target: float | None
    prepare: Callable[[], Race]
