"""What every reader shares: the user's options, the notes for them, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from exactqr._errors import InputError
from exactqr._limits import require
from exactqr._matrix.entries import FloatReading, shown
from exactqr._matrix.matrix import Matrix

#: What one entry costs at least, once it is held exactly.
_BYTES_PER_ENTRY = 64


@dataclass
class Job:
    """The reading of one file. An option that is None is settled by looking at the file."""

    #: The array, variable, sheet or factor named after the colon in `file.npz:Q`.
    member: str | None = None
    floats: FloatReading = None
    header: bool | None = None
    index: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip: int = 0
    columns: Sequence[str | int] | None = None
    symbols: Sequence[str] = ()
    #: What was skipped or assumed, for the user to see.
    notes: list[str] = field(default_factory=list)

    def choose(self, names: Sequence[str], kind: str) -> str:
        """The member that was asked for, or the only one."""
        if self.member in names or (self.member is None and len(names) == 1):
            chosen, self.member = self.member or names[0], None
            return chosen
        if not names:
            raise InputError(f"it holds no {kind}. Save it again")
        lack = f"several {kind}s" if self.member is None else f"no {kind} {shown(self.member)}"
        raise InputError(f"it holds {lack}. Name one of {listed(names)} after a colon: FILE:NAME")


class Loaded(NamedTuple):
    matrix: Matrix
    #: The names of the columns, if the file has a header.
    names: tuple[str, ...] = ()
    #: The entries as they were written, if they were text.
    texts: Sequence[str] = ()


def flag(name: str, value: Any) -> str:
    """An option as the command line and as Python spell it.

    >>> flag("header", False)
    '--no-header (header=False in Python)'
    """
    if isinstance(value, bool):
        spelled = f"--{'' if value else 'no-'}{name}"
    else:
        spelled = f"--{name} {value!r}"
    return f"{spelled} ({name}={value!r} in Python)"


def listed(names: Sequence[Any]) -> str:
    return ", ".join(map(shown, names[:12])) + (", …" if len(names) > 12 else "")


def require_room(shape: Sequence[int]) -> None:
    """Refuse a declared shape before anything is made of that size."""
    size = 1.0
    for extent in shape:
        size *= min(max(extent, 1), 1e100)
    require(f"holding a {'×'.join(map(str, shape))} matrix", memory=_BYTES_PER_ENTRY * size)
