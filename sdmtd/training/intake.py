"""Reads and checks all that a request to train names, before any of it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sdmtd import log
from sdmtd.arrays import Arrays, pick
from sdmtd.errors import InputError
from sdmtd.formats.arpa import read_arpa
from sdmtd.formats.parallel import (
    CorpusFiles,
    PairsFile,
    ReferencedFile,
    read_dev_set,
    read_sentences,
    read_text,
)
from sdmtd.formats.pharaoh import read_links
from sdmtd.lm.model import LanguageModel
from sdmtd.settings import Choices, Settings
from sdmtd.store.directory import ModelDirectory
from sdmtd.text.corpus import Corpus
from sdmtd.training.holdout import held_out
from sdmtd.training.order import Order
from sdmtd.training.recipes import check_plan
from sdmtd.training.stage import Given


@dataclass(frozen=True)
class Request:
    """Whatever is left out stays as the model last had it."""

    corpus: CorpusFiles | None = None
    pretokenized: bool = False
    dev: PairsFile | ReferencedFile | None = None
    alignments: str | None = None
    lm_text: Sequence[str] = ()
    lm: str | None = None
    recipe: str | None = None
    choices: Choices = field(default_factory=dict)


def _read_text(request: Request, directory: ModelDirectory, last: Order | None) -> Arrays:
    if request.corpus is None and last:
        return directory.store().read().artifact(last.given["text"])
    if request.corpus is None:
        raise InputError(
            f"{directory.path} has no corpus yet; give --source and --target, or --pairs"
        )
    if not request.pretokenized and not last:
        raise InputError(
            "this release does not tokenise raw text; tokenise it and add --pretokenized"
        )
    return read_text(request.corpus).to_arrays()


def _read_others(request: Request, corpus: Corpus) -> dict[str, Arrays]:
    files: dict[str, Arrays] = {}
    if request.lm and request.lm_text:
        raise InputError(
            "--lm is a finished language model, so --lm-text cannot add to it; give one"
        )
    if request.alignments:
        files["links"] = read_links(request.alignments, corpus)._asdict()
        if not len(files["links"]["positions"]):
            raise InputError(f"{request.alignments} has no links; give the aligner's output")
    if request.dev:
        files["dev"] = read_dev_set(request.dev).to_arrays()
    if request.lm_text:
        files["lm_text"] = read_sentences(request.lm_text).to_arrays()
    if request.lm:
        files["lm"] = LanguageModel.from_ngrams(read_arpa(request.lm)).to_arrays()
    return files


def _remembered(request: Request, last: Order | None, fresh: dict[str, str]) -> dict[str, str]:
    """Another corpus starts afresh. Links count as a part of the corpus, so giving it without them
    returns to the aligner. Either way of giving a language model replaces the other."""
    kept = dict(last.given) if last else {}
    if kept and kept["text"] != fresh["text"]:
        log.warning("this corpus replaces the model's earlier one, and the files given with it")
        return {}
    if request.corpus and kept.pop("links", None) and not request.alignments:
        log.warning("the corpus is given without its --alignments, so it is aligned afresh")
    if fresh.keys() & {"lm", "lm_text"}:
        kept = {role: key for role, key in kept.items() if role not in ("lm", "lm_text")}
    return kept


def take_order(request: Request, directory: ModelDirectory) -> tuple[Order, dict[str, Arrays]]:
    """Also gives the artifacts that the order names, by key."""
    last = Order.load(directory.store().read()) if directory.exists() else None
    choices = (last.choices if last else {}) | request.choices
    recipe = request.recipe or (last.recipe if last else "default")
    settings = Settings.of_recipe(recipe, choices)
    check_plan(recipe, settings)
    text = _read_text(request, directory, last)
    corpus = pick(Corpus, text)
    usable = corpus.usable(settings.corpus.max_length)
    if not len(usable.source):
        raise InputError(
            f"{request.corpus.name if request.corpus else directory.path}: none of the "
            f"{corpus.pair_count} pairs has 1 to {settings.corpus.max_length} words on each side; "
            "give one sentence a line, or raise corpus.max_length"
        )
    files = {"text": text} | _read_others(request, corpus)
    fresh = {role: Given.of(arrays).key for role, arrays in files.items()}
    given = _remembered(request, last, fresh) | fresh
    if "lm" in given and "lm.order" in request.choices:
        log.warning("lm.order has no effect on the language model that --lm gave")
    hold_out = "dev" not in given and settings.tune.rounds > 0
    if hold_out and not held_out(usable).any():
        log.warning("the corpus is too small to spare a dev set, so the weights are not tuned")
        hold_out = False
    order = Order(given, recipe, choices, hold_out)
    return order, {fresh[role]: arrays for role, arrays in files.items()}
