"""A one-line progress report, shown only on a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 0.5
_REFRESH_SECONDS = 0.1


@contextmanager
def progress_line(enabled: bool = True) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a status on standard error. Quick work shows nothing."""
    stream = sys.stderr
    enabled = enabled and stream is not None and stream.isatty()
    due, shown = time.monotonic() + _QUIET_SECONDS, 0

    def show(status: str) -> None:
        nonlocal due, shown
        if enabled and time.monotonic() >= due:
            stream.write(f"\r{status:<{shown}}")
            stream.flush()
            due, shown = time.monotonic() + _REFRESH_SECONDS, max(shown, len(status))

    try:
        yield show
    finally:
        if shown:
            stream.write(f"\r{'':<{shown}}\r")
            stream.flush()
