"""Starts a function of this package in a process of its own."""

import json
import sys
from collections.abc import Callable

_PROGRAM = (
    "import json, pkgutil, sys; sys.path[:] = sys.argv[3:]; "
    "pkgutil.resolve_name(sys.argv[1])(*json.loads(sys.argv[2]))"
)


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
