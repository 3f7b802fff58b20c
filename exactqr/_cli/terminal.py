"""Printing, progress and Ctrl-C. Text is never read as markup."""

import re
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from rich.console import Console, RenderableType
from rich.progress_bar import ProgressBar
from rich.text import Text

from exactqr._progress import listening

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_VERDICTS = {r"\b(PASS|pass)\b": "green", r"\b(FAIL|fail)\b": "bold red", "^error:": "bold red"}
#: A job shows no progress until it has run this long, and is redrawn no more often.
_PATIENCE, _REDRAW = 0.5, 0.1


def plain(text: str) -> Text:
    """Text from anywhere, made safe: no markup, and no character that steers a terminal."""
    return Text(_CONTROL.sub(lambda match: repr(match[0])[1:-1], text))


def say(content: RenderableType, *, error: bool = False) -> None:
    """Print a string as it is, or something of Rich's, to standard output or standard error."""
    console = _console(error)
    if not isinstance(content, str):
        console.print(content)
        return
    text = plain(content.encode(console.encoding, "backslashreplace").decode(console.encoding))
    for pattern, style in _VERDICTS.items():
        text.highlight_regex(pattern, style)
    console.print(text, soft_wrap=True)


def note(text: str) -> None:
    """Tell the user something beside the result."""
    say(f"note: {text}", error=True)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit with 1, which here means a failed check.
        raise BrokenPipeError


def _console(error: bool) -> Console:
    stream = sys.stderr if error else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else 200
    return _Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


def prompt_interrupts() -> AbstractContextManager[None]:
    """Let Ctrl-C end the process at once. Python's handler would wait for FLINT to return."""
    return _on_interrupt(signal.SIG_DFL)


def tidy_interrupts() -> AbstractContextManager[None]:
    """Let Ctrl-C raise `KeyboardInterrupt` again, for a stretch that must clean up after itself."""
    return _on_interrupt(signal.default_int_handler)


@contextmanager
def _on_interrupt(handler: Any) -> Iterator[None]:
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or before in (
        None,
        signal.SIG_IGN,
    ):
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def progress() -> AbstractContextManager[None]:
    """Show tracked loops on standard error, if that is a terminal."""
    return listening(_Bar()) if sys.stderr.isatty() else nullcontext()


class _Bar:
    """One line for the outermost loop.

    Rich's live display hides the cursor, and a process that Ctrl-C ends could not show it again.
    """

    def __init__(self) -> None:
        self._due = time.monotonic() + _PATIENCE
        self._loops: list[tuple[str, int, int]] = []
        self._drawn = False

    def __call__(self, steps: Sequence[Any], label: str) -> Iterator[Any]:
        depth = len(self._loops)
        try:
            for done, step in enumerate(steps):
                self._loops[depth:] = [(label, done, len(steps))]
                if time.monotonic() >= self._due:
                    self._draw(*next((x for x in self._loops if x[2] > 1), self._loops[0]))
                yield step
        finally:
            del self._loops[depth:]
            if self._drawn and not self._loops:
                self._drawn = False
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def _draw(self, label: str, done: int, total: int) -> None:
        self._due, self._drawn = time.monotonic() + _REDRAW, True
        console = _console(error=True)
        with console.capture() as line:
            console.print(ProgressBar(total, done, width=20), end="")
            console.print(plain(f" {done}/{total} {label}"[: max(console.width - 22, 0)]), end="")
        print(f"\r\x1b[K{line.get()}", end="", file=sys.stderr, flush=True)
