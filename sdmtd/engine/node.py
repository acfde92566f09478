"""What runs on a Dask worker. Tables arrive once for each machine, as files that its workers
map."""

import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Worker, get_worker

from sdmtd.arrays import Array, Arrays
from sdmtd.engine.passes import Shard
from sdmtd.engine.worker import Job
from sdmtd.version import VERSION


def _folder(worker: Worker, session: str) -> Path:
    """Beside the workers' own folders, so that they share it and it outlives each of them."""
    return Path(worker.local_directory).parent / f"sdmtd-{session}"


def version() -> str:
    return VERSION


def lacking(session: str, keys: Collection[str], dask_worker: Worker) -> list[str]:
    return [key for key in keys if not (_folder(dask_worker, session) / key).is_dir()]


def write(
    session: str,
    key: str,
    name: str,
    layout: tuple[str, tuple[int, ...]],
    start: int,
    chunk: Array,
    dask_worker: Worker,
) -> None:
    """Writes some items of an array, in order."""
    path = _folder(dask_worker, session) / f"{key}.new" / f"{name}.npy"
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with path.open("ab" if start else "wb") as stream:
        if not start:
            header = {"descr": layout[0], "fortran_order": False, "shape": tuple(layout[1])}
            np.lib.format.write_array_header_1_0(stream, header)
        stream.write(chunk.data)


def finish(session: str, key: str, dask_worker: Worker) -> None:
    folder = _folder(dask_worker, session)
    (folder / f"{key}.new").rename(folder / key)


def keep_only(session: str, keys: Collection[str], dask_worker: Worker) -> None:
    folder = _folder(dask_worker, session)
    for path in list(folder.glob("*")) if keys else [folder]:
        if path.name not in keys:
            shutil.rmtree(path, ignore_errors=True)


def answer(session: str, description: dict[str, Any], shard: tuple[int, int]) -> dict[str, Any]:
    """As a local worker answers; or {"lacks": its address}, if its machine has not had the
    tables."""
    worker = get_worker()
    if lacking(session, description["inputs"].values(), worker):
        return {"lacks": worker.address}

    def load(key: str) -> Arrays:
        paths = (_folder(worker, session) / key).glob("*.npy")
        return {path.stem: np.asarray(np.load(path, mmap_mode="r")) for path in paths}

    return Job(description, lambda keys: {role: load(key) for role, key in keys.items()}).answer(
        Shard(*shard)
    )
