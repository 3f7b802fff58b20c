"""The results file of a campaign: a line of JSON that names it, then one for each finished job."""

import json
import os
from pathlib import Path
from typing import Any

from exactqr._errors import InputError

FORMAT, VERSION = "exactqr-audit", 1


class Journal:
    """Results by name. Each is a pair of strings, or None. Without a path, nothing is saved."""

    def __init__(self, path: str | os.PathLike[str] | None, campaign: dict[str, Any]) -> None:
        self.path = None if path is None else Path(path)
        self.results: dict[str, Any] = {}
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

    def add(self, name: str, result: tuple[str, str] | None) -> None:
        self.results[name] = result
        self._append({"job": name, "result": result})

    def _append(self, record: dict[str, Any]) -> None:
        if self.path is not None:
            with self.path.open("a", encoding="ascii", newline="") as stream:
                stream.write(json.dumps(record) + "\n")

    def _read(self, lines: list[bytes], header: dict[str, Any]) -> None:
        first = _parsed(lines[0]) if lines else None
        if not isinstance(first, dict) or first.get("format") != FORMAT:
            raise InputError(f"{self.path} is not the results file of an audit. Name a new file.")
        if first.get("version") != VERSION:
            raise InputError(f"A later exactqr wrote {self.path}. Upgrade, or name a new file.")
        if first != header:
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


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
