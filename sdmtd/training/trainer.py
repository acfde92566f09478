"""Keeps a model current: takes orders and batches, and makes one generation after another.

docs/operations.md states the policy. Every decision is stored before its work starts, so that a
restart continues the same work.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from sdmtd import log
from sdmtd.arrays import Arrays, pick
from sdmtd.engine.passes import Executor
from sdmtd.errors import ModelError, SdmtdError
from sdmtd.formats.parallel import CorpusFiles
from sdmtd.formats.texts import read_text
from sdmtd.log import Report
from sdmtd.store import generations, ledger
from sdmtd.store.database import Change, Database, Snapshot
from sdmtd.store.directory import ModelDirectory
from sdmtd.store.generations import Generation
from sdmtd.text.corpus import Corpus, Text
from sdmtd.text.dev import DevSet
from sdmtd.training import keeping
from sdmtd.training.holdout import can_spare
from sdmtd.training.intake import as_pretokenized, check_direction, check_usable
from sdmtd.training.keeping import HELD_BACK, UNFINISHED, UPDATE
from sdmtd.training.order import Order
from sdmtd.training.recipes import Parts
from sdmtd.training.runner import Runner
from sdmtd.training.stage import Given, stages_of
from sdmtd.training.update import update_plan

_STEADY_DEV_SIZE = 1000  # sentences; a smaller dev set's BLEU wanders, so its margin is wider


@dataclass(frozen=True)
class Receipt:
    """For a batch that is safely stored."""

    batch: str
    pairs: int
    duplicate: bool


def _begin_full_pass(change: Change, order: Order, *, guarded: bool) -> None:
    """Over the corpus and every batch that is not held back."""
    generation = generations.current(change)
    included = generation.batches if generation else []
    batches = [*included, *(batch.key for batch in keeping.waiting_batches(change))]
    order = replace(order, batches=batches, hold_out=False)
    if order.texts and "dev" not in order.given and order.settings.tune.rounds:
        lengths = [pick(Corpus, change.artifact(key)).lengths() for key in order.texts]
        sources, targets = (np.concatenate(side) for side in zip(*lengths, strict=True))
        order = replace(
            order, hold_out=can_spare(sources, targets, order.settings.corpus.max_length)
        )
        if not order.hold_out:
            log.warning("the corpus is too small to spare a dev set, so the weights are not tuned")
    order.save(change)
    change.drop_record(UPDATE)
    if order.texts:
        change.put_record(UNFINISHED, {"guarded": guarded})


def _has_grown(lines: int, earlier_lines: int, growth: float) -> bool:
    return lines > earlier_lines * (1 + growth)


def _begin_next(change: Change, order: Order) -> None:
    generation, waiting = generations.current(change), keeping.waiting_batches(change)
    if generation is None:
        _begin_full_pass(change, order, guarded=False)
        return
    policy = order.settings.ingest
    lines = generation.lines + sum(batch.lines for batch in waiting)
    overdue = _has_grown(lines, generation.full_lines, policy.full_pass_growth)
    can_update = order.settings.compact.share == 1 and not (
        overdue and "dev" not in generation.parts
    )
    if waiting and can_update:
        retune = _has_grown(lines, generation.tuned_lines, policy.retune_growth)
        change.put_record(UPDATE, {"batches": [batch.key for batch in waiting], "retune": retune})
    elif waiting or overdue:
        _begin_full_pass(change, order, guarded=True)


def _fall(snapshot: Snapshot, old: Generation, new: Generation, margin: float) -> list[float]:
    """Both generations' dev BLEU if the new one's is too much lower, and else nothing."""
    if "dev" not in old.parts or old.parts["dev"] != new.parts.get("dev"):
        return []
    size = len(DevSet.from_arrays(snapshot.artifact(old.parts["dev"])).lengths())
    weights = [snapshot.artifact(generation.parts["weights"]) for generation in (old, new)]
    scores = [float(found["bleu"][0]) for found in weights if "bleu" in found]
    allowed = margin * math.sqrt(max(1, _STEADY_DEV_SIZE / size))
    return scores if len(scores) == 2 and scores[0] - scores[1] > allowed else []


@dataclass(frozen=True)
class Trainer:
    """For the holder of the writer's lock. `add` may be called from any thread, at any time."""

    directory: ModelDirectory
    store: Database
    executor: Executor
    report: Report
    on_publish: Callable[[], None] = lambda: None

    def place(
        self, order: Order, artifacts: Mapping[str, Arrays], *, keeps_import: bool = False
    ) -> None:
        """A full pass follows if the order changes what the model is made of."""
        with self.store.write() as change:
            keeping.put_missing(change, artifacts)
            generation, last = generations.current(change), Order.load(change)
            if generation and generation.order:
                made = Order(**generation.order)
                same = replace(order, batches=made.batches, hold_out=made.hold_out)
                if same.describes(made):
                    settings = same.settings.values("")
                    amended = replace(
                        generation, recipe=same.recipe, settings=settings, order=asdict(same)
                    )
                    generations.amend(change, amended)
                    if not (change.record(UNFINISHED) or {}).get("guarded"):
                        same.save(change)
                        change.drop_record(UNFINISHED)
                        return
            if (last and change.record(UNFINISHED) and order.describes(last)) or (
                generation and not generation.order and keeps_import
            ):
                order.save(change)
            else:
                _begin_full_pass(change, order, guarded=False)

    def _order_for_text(self, pretokenized: bool) -> Order:
        with self.store.write() as change:
            order, generation = Order.load(change), generations.current(change)
            if order is None or (generation and not generation.order):
                raise ModelError(
                    f"{self.directory.path} was imported, and cannot learn from text; "
                    "ingest into a trained model"
                )
            if pretokenized and order.raw:
                has_text = bool(order.given or ledger.batches(change))
                order = as_pretokenized(order, self.directory, has_text=has_text)
                order.save(change)
        return order

    def _check_direction(self, text: Text, name: str) -> None:
        snapshot = self.store.read()
        if generation := generations.current(snapshot):
            check_direction(
                text, Text.from_arrays(snapshot.artifact(generation.parts["text"])), name
            )

    def add(
        self,
        files: CorpusFiles,
        *,
        force: bool = False,
        pretokenized: bool = False,
        is_whole: Callable[[], bool] = lambda: True,
    ) -> Receipt:
        """Returns once the batch is durable. `is_whole` is asked after the files have been read."""
        order = self._order_for_text(pretokenized)
        text, name = read_text(order.with_languages(files), raw=order.raw), files.name
        if not is_whole():
            raise SdmtdError(f"{name} changed while it was being read; send it again")
        check_usable(text.corpus, name, order.settings)
        if not force:
            self._check_direction(text, name)
        arrays = text.to_arrays()
        key, lines = Given.of(arrays).key, text.corpus.pair_count
        with self.store.write() as change:
            known = ledger.find(change, key)
            duplicate = known is not None or key == order.given.get("text")
            if known and force:
                ledger.save(change, replace(known, held=None, forced=True))
            elif not duplicate:
                keeping.put_missing(change, {key: arrays})
                number = len(ledger.batches(change)) + 1
                ledger.save(change, ledger.Batch(key, number, name, lines, forced=force))
        log.info("batch stored", batch=key, name=name, pairs=lines, duplicate=duplicate)
        return Receipt(key, lines, duplicate)

    def step(self) -> bool:
        """Makes or holds back one generation. False if there is nothing to do."""
        with self.store.write() as change:
            order, base = Order.load(change), generations.current(change)
            begun = change.record(UNFINISHED) or change.record(UPDATE)
            if order and not begun and (base is None or base.order):
                _begin_next(change, order)
            order, full, update = (
                Order.load(change),
                change.record(UNFINISHED),
                change.record(UPDATE),
            )
        if order and full:
            self._conclude(base, self._full_pass(order), guarded=full["guarded"])
        elif order and base and update:
            self._conclude(base, self._update(base, order, **update), guarded=True)
        else:
            return False
        self.directory.remove_scratch()
        keeping.shrink_if_wasteful(self.store)
        self.on_publish()
        return True

    def catch_up(self) -> None:
        while self.step():
            pass

    def _make(self, parts: Parts, order: Order) -> tuple[dict[str, str], list[str], int]:
        """The parts' keys, their stages' keys, and the lines of their text."""
        seconds = order.settings.train.checkpoint_seconds
        Runner(self.store, self.directory.scratch(), self.executor, self.report, seconds).run(
            parts.values()
        )
        lines = pick(Corpus, self.store.read().artifact(parts["text"].key)).pair_count
        keys = {role: node.key for role, node in parts.items()}
        return keys, [stage.key for stage in stages_of(parts.values())], lines

    def _full_pass(self, order: Order) -> Generation:
        log.info("training", model=str(self.directory.path), recipe=order.recipe)
        keys, stages, lines = self._make(order.parts(), order)
        settings = order.settings.values("")
        return Generation(
            order.recipe,
            settings,
            keys,
            0,
            asdict(order),
            order.batches,
            stages,
            lines,
            lines,
            lines,
        )

    def _update(
        self, base: Generation, order: Order, batches: Sequence[str], retune: bool
    ) -> Generation:
        log.info("updating", model=str(self.directory.path), batches=len(batches), retune=retune)
        keys, stages, lines = self._make(update_plan(base, order, batches, retune=retune), order)
        return replace(
            base,
            parts=keys,
            number=0,
            batches=[*base.batches, *batches],
            stages=[*(stage.key for stage in order.stages()), *stages],
            lines=lines,
            tuned_lines=lines if retune else base.tuned_lines,
        )

    def _conclude(self, base: Generation | None, made: Generation, *, guarded: bool) -> None:
        with self.store.write() as change:
            added = made.batches[len(base.batches) if base else 0 :]
            forced = added and all(b.forced for key in added if (b := ledger.find(change, key)))
            margin = made.settings["ingest.bleu_margin"]
            scores = _fall(change, base, made, margin) if base and guarded and not forced else []
            if base and scores:
                _hold_back(change, base, added, scores)
                return
            number = generations.publish(change, made).number
            keeping.tidy(change)
        log.info("model ready", model=str(self.directory.path), generation=number)


def _hold_back(change: Change, base: Generation, added: list[str], scores: list[float]) -> None:
    """An update of several batches is tried again with the first alone, to find the bad ones."""
    was_update = bool(change.record(UPDATE))
    if not was_update:
        keeping.return_to(change, base)
    keeping.tidy(change)
    if was_update and len(added) > 1:
        change.put_record(UPDATE, {"batches": added[:1], "retune": False})
        return
    before, after = (round(score, 2) for score in scores)
    keeping.hold(change, added, f"it lowered dev BLEU from {before} to {after}")
    report = {"batches": added, "dev_bleu": after, "current_dev_bleu": before}
    change.put_record(HELD_BACK, report)
    log.warning("a generation that lowers dev BLEU is held back", **report)
