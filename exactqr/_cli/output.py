"""What a command hands back: text or JSON, files, and its exit code."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click
from rich.console import RenderableType

from exactqr._cli.terminal import note, say, tidy_interrupts
from exactqr._errors import InputError
from exactqr._files.atomic import store

_MOST_LISTED = 8


def emit(as_json: bool, data: Any, text: RenderableType | None = None) -> None:
    """Print `data` as JSON; or else print `text`, which by default is `data` as a string.

    `data` may hold results, matrices, dataclasses, NumPy arrays and exact numbers.
    """
    if as_json:
        # NumPy and FLINT come with it, and `exactqr --help` should not wait for them.
        from exactqr._files.documents import dumps

        click.echo(dumps(data))
    else:
        say(str(data) if text is None else text)


def finish(ok: bool) -> None:
    """End the command, with exit code 1 if a check failed."""
    click.get_current_context().exit(0 if ok else 1)


def require_new(paths: Iterable[str | Path], force: bool) -> None:
    """Refuse to overwrite. Call it before long work too, so that the work is not lost."""
    for path in paths:
        if not force and os.path.lexists(path):
            raise InputError(f"{path} exists. Give --force to overwrite it, or another name.")


def save(files: Mapping[Path, Any], force: bool, *, rounding: bool = False) -> None:
    """Write all the files, or none. Each value is bytes, or whatever `exactqr.write` takes.

    The user is told of any rounding, unless `rounding` says that they expect it.
    """
    from exactqr._files.writing import encoded

    require_new(files, force)
    losses: list[str] = []
    contents = {
        path: value if isinstance(value, bytes) else encoded(path, value, losses)
        for path, value in files.items()
    }
    with tidy_interrupts():
        store(contents, make_folders=True)
    written = ", ".join(map(str, files))
    if len(files) > _MOST_LISTED:
        written = f"{len(files)} files in {os.path.commonpath(list(files)) or '.'}"
    for line in (*([] if rounding else losses), f"wrote {written}"):
        note(line)
