"""A worker process: told of a pass, it answers each shard with a delta."""

import os
import pkgutil
import socket
import threading
import time
import traceback
from typing import Any

from sdmtd.engine import wire
from sdmtd.engine.passes import Inputs, Shard
from sdmtd.errors import SdmtdError
from sdmtd.store.database import Reference


def _exit_with_parent() -> None:
    """Standard input is a pipe that the parent never writes. This works during a C call too."""
    os.read(0, 1)
    os._exit(0)


class _Job:
    def __init__(self, description: dict[str, Any]) -> None:
        self._description = description
        self._inputs: Inputs | None = None

    def answer(self, shard: Shard) -> dict[str, Any]:
        started = time.process_time()
        try:
            if self._inputs is None:
                references = self._description["inputs"].items()
                self._inputs = {name: Reference(*place).load() for name, place in references}
            function = pkgutil.resolve_name(self._description["function"])
            delta = function(self._inputs, self._description["options"], shard)
        except MemoryError:
            return {"problem": "a worker ran out of memory; use fewer workers or shorter pairs"}
        except SdmtdError as error:
            return {"problem": str(error)}
        except Exception:
            return {"bug": traceback.format_exc()}
        return {"delta": vars(delta), "cpu_seconds": time.process_time() - started}


def main(descriptor: int) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    channel = socket.socket(fileno=descriptor)
    job = _Job({})
    try:
        while True:
            kind, content = wire.receive(channel)
            if kind == "shard":
                wire.send(channel, job.answer(Shard(*content)))
            else:
                job = _Job(content)  # which also unmaps the last one's tables
    except (EOFError, OSError):
        return
