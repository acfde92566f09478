"""Training from start to finish: take the input, run what is missing, publish."""

import time
from collections.abc import Mapping
from pathlib import Path

from sdmtd import log
from sdmtd.arrays import Arrays
from sdmtd.engine.local import LocalExecutor
from sdmtd.log import Report
from sdmtd.native import simd
from sdmtd.store import generations
from sdmtd.store.database import Change, Database, Snapshot
from sdmtd.store.directory import ModelDirectory
from sdmtd.store.generations import Generation
from sdmtd.training.intake import Request, take_order
from sdmtd.training.order import Order
from sdmtd.training.runner import Runner

_UNFINISHED = "unfinished"


def is_unfinished(snapshot: Snapshot) -> bool:
    """Whether training was last started after the current generation appeared."""
    return bool(snapshot.record(_UNFINISHED))


def _put_missing(change: Change, artifacts: Mapping[str, Arrays]) -> None:
    for key, arrays in artifacts.items():
        if not change.has(key):
            change.put_artifact(key, arrays)


def publish(store: Database, generation: Generation, artifacts: Mapping[str, Arrays]) -> Generation:
    """Also drops what neither this generation, the one before nor the model's order needs."""
    with store.write() as change:
        _put_missing(change, artifacts)
        generation = generations.publish(change, generation)
        order = Order.load(change)
        ordered = {*order.given.values(), *order.keys().values()} if order else set()
        change.keep_only(generations.artifacts_in_use(change) | ordered)
        change.drop_record(_UNFINISHED)
    return generation


class _ProgressFile:
    """Tells `status` how far the current stage is, at most twice a second."""

    def __init__(self, directory: ModelDirectory, report: Report) -> None:
        self._directory = directory
        self._report = report
        self._written_at = 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if not total or time.monotonic() - self._written_at > 0.5:
            self._directory.write_progress({"stage": stage, "done": done, "total": total})
            self._written_at = time.monotonic() if total else 0.0
        self._report(stage, done, total)


def train(path: Path, request: Request, workers: int, report: Report) -> Generation:
    directory = ModelDirectory(path)
    if directory.is_being_written():
        raise directory.busy_error()
    simd.chosen()
    order, artifacts = take_order(request, directory)
    with directory.writing() as store, LocalExecutor(workers) as executor:
        with store.write() as change:
            _put_missing(change, artifacts)
            order.save(change)
            change.put_record(_UNFINISHED, True)
        del artifacts
        log.info("training", model=str(path), recipe=order.recipe, workers=workers)
        progress = _ProgressFile(directory, report)
        seconds = order.settings.train.checkpoint_seconds
        Runner(store, directory.scratch(), executor, progress, seconds).run(order.parts().values())
        generation = publish(
            store, Generation(order.recipe, order.settings.values(""), order.keys()), {}
        )
        executor.close()
        directory.remove_scratch()
    log.info("model ready", model=str(path), generation=generation.number)
    return generation
