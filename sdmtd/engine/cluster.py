"""The executor for several machines, which share no file system: a client of a Dask scheduler."""

import errno
import hashlib
import queue
import uuid
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from distributed import Client, Future, KilledWorker

from sdmtd import log
from sdmtd.engine import node
from sdmtd.engine.passes import Failure, Outcome, Pass, death_failure
from sdmtd.engine.worker import describe, outcome_of
from sdmtd.errors import SdmtdError
from sdmtd.store.database import Reference
from sdmtd.version import VERSION

_DISK_FAULTS = errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EACCES, errno.EROFS
_CHUNK_BYTES = 1 << 25
_QUEUE_LENGTH = 2  # shards a thread
_PASSES_KEPT = 4  # a node drops a table that this many passes in a row have not used


def _name(reference: Reference) -> str:
    """An artifact's key is the hash of what made it, so it names the same arrays in any store."""
    return hashlib.sha256(reference.key.encode()).hexdigest()[:32]


def _aligned(value: Any) -> Any:
    """Dask hands arrays over as views of its messages, at any offset."""
    if isinstance(value, dict):
        return {name: _aligned(item) for name, item in value.items()}
    return np.require(value, requirements=["C", "A"]) if isinstance(value, np.ndarray) else value


class ClusterExecutor:
    def __init__(self, address: str) -> None:
        self._address = address
        self._session = uuid.uuid4().hex
        self._recent: deque[set[str]] = deque(maxlen=_PASSES_KEPT)
        self._client: Any = self._connect()

    def _connect(self) -> Any:
        try:
            return Client(self._address, timeout=20, direct_to_workers=True, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise self._error(error) from error

    def _error(self, cause: object) -> SdmtdError:
        return SdmtdError(
            f"cannot use the Dask scheduler at {self._address} ({cause}); check that it runs, and "
            f"that its workers have sdmtd {VERSION}"
        )

    def close(self) -> None:
        with suppress(Exception):
            self._client.run(node.keep_only, self._session, [], on_error="ignore")
        self._client.close()

    def _call(self, worker: str, function: Any, *arguments: object) -> Any:
        return self._client.run(function, *arguments, workers=[worker])[worker]

    def _send(self, worker: str, key: str, reference: Reference) -> None:
        arrays = reference.load()
        for name, array in arrays.items():
            items, step = np.ravel(array), _CHUNK_BYTES // array.itemsize
            for start in range(0, max(len(items), 1), step):
                layout, chunk = (array.dtype.str, array.shape), items[start : start + step]
                self._call(worker, node.write, self._session, key, name, layout, start, chunk)
        self._call(worker, node.finish, self._session, key)
        log.info(
            "table sent",
            worker=worker,
            arrays=list(arrays)[:3],
            bytes=sum(a.nbytes for a in arrays.values()),
        )

    def _supply(self, worker: str, tables: Mapping[str, Reference]) -> None:
        """If the worker dies meanwhile, the next shard on its machine asks again."""
        try:
            for key in self._call(worker, node.lacking, self._session, list(tables)):
                self._send(worker, key, tables[key])
        except (OSError, KeyError) as error:
            if getattr(error, "errno", None) in _DISK_FAULTS:
                raise SdmtdError(
                    f"{worker} cannot store a table ({error}); free its disk"
                ) from error

    def _prepare(self, tables: Mapping[str, Reference]) -> int:
        """Returns how many shards may be out at once."""
        if self._client.status != "running":
            self._client = self._connect()
        if not self._client.nthreads():
            log.warning("waiting for a Dask worker", scheduler=self._address)
            self._client.wait_for_workers(1)
        self._recent.append(set(tables))
        threads = self._client.nthreads()
        for worker, found in self._client.run(node.version, on_error="return").items():
            if found != VERSION and not isinstance(found, OSError):
                raise self._error(f"{worker} says {found!r}")
        wanted = set().union(*self._recent)
        self._client.run(node.keep_only, self._session, wanted, on_error="ignore")
        for worker in threads:
            self._supply(worker, tables)
        return _QUEUE_LENGTH * max(1, int(sum(threads.values())))

    def run(self, job: Pass, shards: Sequence[int]) -> Iterator[Outcome | Failure]:
        try:
            yield from self._outcomes(job, deque(shards))
        except (OSError, CancelledError) as error:
            raise self._error(error) from error

    def _outcomes(self, job: Pass, waiting: deque[int]) -> Iterator[Outcome | Failure]:
        tables = {_name(reference): reference for reference in job.inputs.values()}
        description = describe(job, {role: _name(place) for role, place in job.inputs.items()})
        room = self._prepare(tables)
        running: dict[Future, int] = {}
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        while waiting or running:
            while waiting and len(running) < room:
                shard = waiting.popleft()
                task = partial(node.answer, self._session, description, job.shards[shard])
                future = self._client.submit(task, key=f"sdmtd-{uuid.uuid4().hex}")
                running[future] = shard
                future.add_done_callback(finished.put)
            future = finished.get()
            shard = running.pop(future)
            try:
                answer = future.result()
            except KilledWorker:
                yield death_failure(job, shard, "on the cluster")
                continue
            finally:
                future.release()
            if "lacks" in answer:
                self._supply(answer["lacks"], tables)
                waiting.appendleft(shard)
            else:
                yield outcome_of(shard, _aligned(answer))
