"""Starts a function of this package in a process of its own."""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PROGRAM = (
    "import json, pkgutil, sys; sys.path[:] = sys.argv[3:]; "
    "pkgutil.resolve_name(sys.argv[1])(*json.loads(sys.argv[2]))"
)
_WAKE_SECONDS = 0.02


def name_of(function: Callable[..., object]) -> str:
    return f"{function.__module__}:{function.__qualname__}"


def command_for(function: Callable[..., object], *arguments: object) -> list[str]:
    """The child imports from where this process does. The arguments must suit JSON."""
    return [
        sys.executable,
        "-P",
        "-c",
        _PROGRAM,
        name_of(function),
        json.dumps(arguments),
        *sys.path,
    ]


def _children_of(thread: int) -> set[int]:
    with suppress(OSError):
        return set(map(int, Path(f"/proc/self/task/{thread}/children").read_text().split()))
    return set()


@contextmanager
def waking_new_children() -> Iterator[None]:
    """A child that is stopped before its exec would block the thread that starts it for good, and
    would keep this process's locks after its death."""
    thread, started = threading.get_native_id(), threading.Event()
    earlier = _children_of(thread)

    def wake() -> None:
        while not started.wait(_WAKE_SECONDS):
            for child in _children_of(thread) - earlier:
                with suppress(ProcessLookupError):
                    os.kill(child, signal.SIGCONT)

    threading.Thread(target=wake, daemon=True).start()
    try:
        yield
    finally:
        started.set()
