"""The executor for one machine: spawned workers, replaced when they die."""

import os
import selectors
import signal
import socket
import subprocess
import sys
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Self

from sdmtd import log
from sdmtd.engine import wire
from sdmtd.engine.passes import Delta, Outcome, Pass
from sdmtd.errors import SdmtdError

_QUEUE_LENGTH = 2  # shards a worker: one running and one waiting
_MOST_DEATHS = 12  # on one shard; a kill from outside counts one, a crash four


class _Worker:
    def __init__(self) -> None:
        self.channel, theirs = socket.socketpair()
        self.shards: deque[int] = deque()
        program = (
            "import sys; sys.path[:] = sys.argv[2:]; "
            "import sdmtd.engine.worker as worker; worker.main(int(sys.argv[1]))"
        )
        # Ctrl-C reaches the whole process group, and is the parent's to handle. The mask is
        # inherited, so the worker is deaf to it from its first instruction.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-c", program, str(theirs.fileno()), *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()

    def tell(self, kind: str, content: object) -> None:
        with suppress(OSError):  # its death shows when its channel is read
            wire.send(self.channel, (kind, content))

    def end(self) -> int:
        self.process.kill()
        self.channel.close()
        self.process.communicate()
        return self.process.returncode


class _Run:
    """One pass in progress."""

    def __init__(self, job: Pass, shards: Sequence[int], workers: list[_Worker]) -> None:
        self._job = job
        self._workers = workers
        self._waiting = deque(shards)
        self._deaths: Counter[int] = Counter()
        self._selector = selectors.PollSelector()

    def _enlist(self, worker: _Worker) -> None:
        function = self._job.function
        description = {
            "function": f"{function.__module__}:{function.__qualname__}",
            "inputs": self._job.inputs,
            "options": self._job.options,
        }
        worker.tell("job", description)
        self._selector.register(worker.channel, selectors.EVENT_READ, worker)

    def _deal(self) -> None:
        """Near the end nothing is queued, so that no shard waits behind a slow one."""
        for length in range(_QUEUE_LENGTH):
            for worker in self._workers:
                if len(worker.shards) == length and len(self._waiting) > length * len(
                    self._workers
                ):
                    worker.shards.append(self._waiting.popleft())
                    worker.tell("shard", self._job.shards[worker.shards[-1]])

    def _replace(self, worker: _Worker) -> None:
        self._selector.unregister(worker.channel)
        self._workers.remove(worker)
        status = worker.end()
        log.warning("a worker died and is replaced", pid=worker.process.pid, status=status)
        if worker.shards:
            self._deaths[worker.shards[0]] += 1 if status == -signal.SIGKILL else 4
            if self._deaths[worker.shards[0]] >= _MOST_DEATHS:
                start, end = self._job.shards[worker.shards[0]]
                raise SdmtdError(
                    f"workers keep dying (status {status}) on items {start + 1} to {end}; "
                    "if memory is short, use fewer workers and run the command again"
                )
        self._waiting.extendleft(reversed(worker.shards))
        self._workers.append(_Worker())
        self._enlist(self._workers[-1])

    def outcomes(self) -> Iterator[Outcome]:
        for worker in self._workers:
            self._enlist(worker)
        self._deal()
        while any(worker.shards for worker in self._workers):
            worker = self._selector.select()[0][0].data
            try:
                answer = wire.receive(worker.channel)
            except (EOFError, OSError):
                self._replace(worker)
                self._deal()
                continue
            shard = worker.shards.popleft()
            self._deal()
            yield Outcome(shard, _delta_of(answer), answer["cpu_seconds"])
        for worker in self._workers:
            worker.tell("job", {})


def _delta_of(answer: dict[str, Any]) -> Delta:
    if "problem" in answer:
        raise SdmtdError(answer["problem"])
    if "bug" in answer:
        raise RuntimeError(f"a worker failed:\n{answer['bug']}")
    return Delta(**answer["delta"])


class LocalExecutor:
    """Starts workers when a pass first needs them, and keeps them for the next."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._workers: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._workers:
            self._workers.pop().end()

    def run(self, job: Pass, shards: Sequence[int]) -> Iterator[Outcome]:
        if any(worker.shards for worker in self._workers):
            self.close()  # an abandoned pass's answers are still to come
        while len(self._workers) < min(self._size, len(shards)):
            self._workers.append(_Worker())
        return _Run(job, shards, self._workers).outcomes()
