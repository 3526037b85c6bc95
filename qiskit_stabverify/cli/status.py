"""The step that a command is at, and its time so far, shown on a terminal."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr

from .._progress import progress_line

#: Names the step that begins now. An empty name shows nothing.
Show = Callable[[str], None]

_TICK_SECONDS = 0.2
_WIDTH = 60


@contextmanager
def status_line() -> Iterator[Show]:
    """Keep the line up to date from a thread, since a step is one long call."""
    step, start, stopped = "", time.monotonic(), threading.Event()

    def begin(name: str) -> None:
        nonlocal step
        step = name if len(name) <= _WIDTH else name[: _WIDTH - 3] + "..."

    if sys.stderr is None or not sys.stderr.isatty():
        yield begin
        return
    with ExitStack() as stack:
        # Standard error itself is silenced while a parser runs.
        terminal = stack.enter_context(
            open(os.dup(sys.stderr.fileno()), "w", errors="backslashreplace")
        )
        with redirect_stderr(terminal):
            show = stack.enter_context(progress_line())

        def tick() -> None:
            shown = ""
            while not stopped.wait(_TICK_SECONDS):
                if step or shown:
                    show(shown := step and f"{step} ({time.monotonic() - start:.0f} s)")

        thread = threading.Thread(target=tick, daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stopped.set)
        yield begin
