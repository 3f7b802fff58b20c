"""The results file of a campaign: a line of JSON that names it, then one for each finished job."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from exactqr._errors import InputError

FORMAT, VERSION = "exactqr-audit", 1
#: The kind and the detail of a fault, or a reproducer and its detail.
Pair = Sequence[str]


class Journal:
    """Results by name. Without a path, nothing is saved.

    A file may also be one of the campaign `former`, which `campaign` then becomes.
    """

    def __init__(
        self,
        path: str | os.PathLike[str] | None,
        campaign: dict[str, str],
        former: dict[str, str] | None = None,
    ) -> None:
        self.campaign, self._former = campaign, former
        self.path = None if path is None else Path(path)
        self.results: dict[str, Pair | None] = {}
        if self.path is None:
            return
        header = {"format": FORMAT, "version": VERSION, "campaign": campaign}
        try:
            data = self.path.read_bytes() if self.path.exists() else b""
            if not data:
                self._append(header)
                return
            *lines, unfinished = data.split(b"\n")
            self._read(lines, header)
            os.truncate(self.path, len(data) - len(unfinished))
        except OSError as error:
            raise InputError(f"Cannot use {path}: {error.strerror}. Choose another file.") from None

    def add(self, name: str, result: Pair | None) -> None:
        self.results[name] = result
        self._append({"job": name, "result": result})

    def _append(self, record: Mapping[str, object]) -> None:
        if self.path is not None:
            with self.path.open("a", encoding="ascii", newline="") as stream:
                stream.write(json.dumps(record) + "\n")

    def _read(self, lines: list[bytes], header: Mapping[str, object]) -> None:
        first = _parsed(lines[0]) if lines else None
        if not isinstance(first, dict) or first.get("format") != FORMAT:
            raise InputError(f"{self.path} is not the results file of an audit. Name a new file.")
        if first.get("version") != VERSION:
            raise InputError(f"A later exactqr wrote {self.path}. Upgrade, or name a new file.")
        if self._former and first == {**header, "campaign": self._former}:
            self.campaign = self._former
        elif first != header:
            raise InputError(
                f"{self.path} holds another campaign, {first.get('campaign')}, and this one is "
                f"{header['campaign']}. Repeat that call with the same code, or name a new file."
            )
        for number, line in enumerate(lines[1:], 2):
            match _parsed(line):
                case {"job": str(name), "result": None | [str(), str()] as result}:
                    self.results[name] = result
                case _:
                    raise InputError(f"Line {number} of {self.path} is damaged. Delete that line.")


def _parsed(line: bytes) -> object:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
