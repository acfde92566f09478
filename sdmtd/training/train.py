"""Training from start to finish: take the input, run what is missing, publish."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import structlog

from sdmtd.arrays import Arrays, pick
from sdmtd.engine.local import LocalExecutor
from sdmtd.errors import InputError
from sdmtd.formats.parallel import CorpusFiles, read_text
from sdmtd.formats.pharaoh import read_links
from sdmtd.native import simd
from sdmtd.settings import Choices
from sdmtd.store import generations
from sdmtd.store.database import Database
from sdmtd.store.directory import ModelDirectory
from sdmtd.store.generations import Generation
from sdmtd.text.corpus import Corpus
from sdmtd.training.order import Order
from sdmtd.training.runner import Report, Runner
from sdmtd.training.stage import Given

_log = structlog.get_logger()


@dataclass(frozen=True)
class Request:
    """Whatever is left out stays as the model last had it."""

    corpus: CorpusFiles | None = None
    pretokenized: bool = False
    alignments: str | None = None
    recipe: str | None = None
    choices: Choices = field(default_factory=dict)


def _read_text(request: Request, directory: ModelDirectory, last: Order | None) -> Arrays:
    if request.corpus is None and last:
        return directory.store().read().artifact(last.text)
    if request.corpus is None:
        raise InputError(
            f"{directory.path} has no corpus yet; give --source and --target, or --pairs"
        )
    if not request.pretokenized and not last:
        raise InputError(
            "this release does not tokenise raw text; tokenise it and add --pretokenized"
        )
    return read_text(request.corpus).to_arrays()


def _take_order(request: Request, directory: ModelDirectory) -> tuple[Order, dict[str, Arrays]]:
    """Reads and checks all input, and stores none of it. Returns the artifacts to store too."""
    last = Order.load(directory.store().read()) if directory.exists() else None
    text = _read_text(request, directory, last)
    corpus = pick(Corpus, text)
    text_key = Given.of(text).key
    artifacts = {text_key: text}
    links_key = last.links if last and request.corpus is None else None
    if request.alignments:
        links = read_links(request.alignments, corpus)._asdict()
        links_key = Given.of(links).key
        artifacts[links_key] = links
    order = Order(
        text_key,
        links_key,
        request.recipe or (last.recipe if last else "default"),
        (last.choices if last else {}) | request.choices,
    )
    max_length = order.settings.corpus.max_length
    if not len(corpus.usable(max_length).source):
        raise InputError(
            f"{request.corpus.name if request.corpus else directory.path}: none of the "
            f"{corpus.pair_count} pairs has 1 to {max_length} words on each side; give one "
            "sentence a line, or raise corpus.max_length"
        )
    if last and last.text != text_key:
        _log.warning("this corpus replaces the model's earlier one")
    return order, artifacts


def _save_order(store: Database, order: Order, artifacts: dict[str, Arrays]) -> None:
    with store.write() as change:
        for key, arrays in artifacts.items():
            if not change.has(key):
                change.put_artifact(key, arrays)
        order.save(change)


def _publish(store: Database, order: Order) -> Generation:
    """Also drops what neither this generation nor the one before needs."""
    parts = {role: node.key for role, node in order.parts().items()}
    with store.write() as change:
        generation = Generation(order.recipe, order.settings.values(""), parts)
        generation = generations.publish(change, generation)
        kept = generations.artifacts_in_use(change) | {order.links or order.text}
        change.keep_only(kept)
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
    order, artifacts = _take_order(request, directory)
    with directory.writing() as store, LocalExecutor(workers) as executor:
        _save_order(store, order, artifacts)
        del artifacts
        _log.info("training", model=str(path), recipe=order.recipe, workers=workers)
        progress = _ProgressFile(directory, report)
        seconds = order.settings.train.checkpoint_seconds
        Runner(store, directory.scratch(), executor, progress, seconds).run(order.parts().values())
        generation = _publish(store, order)
        executor.close()
        directory.remove_scratch()
    _log.info("model ready", model=str(path), generation=generation.number)
    return generation
