"""Reads and checks all that a request to train names, before any of it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sdmtd import log
from sdmtd.arrays import Arrays, pick
from sdmtd.errors import InputError
from sdmtd.formats.arpa import read_arpa
from sdmtd.formats.lines import File
from sdmtd.formats.parallel import CorpusFiles, ReferencedFile
from sdmtd.formats.pharaoh import read_links
from sdmtd.formats.texts import read_dev_set, read_sentences, read_text
from sdmtd.formats.trees import ParsedFiles
from sdmtd.lm.model import LanguageModel
from sdmtd.settings import Choices, Settings
from sdmtd.store import ledger
from sdmtd.store.directory import ModelDirectory
from sdmtd.store.transactions import Snapshot
from sdmtd.text.corpus import Corpus
from sdmtd.training.order import Order
from sdmtd.training.recipes import check_plan
from sdmtd.training.stage import Given


@dataclass(frozen=True)
class Request:
    """Whatever is left out stays as the model last had it."""

    corpus: CorpusFiles | ParsedFiles | None = None
    pretokenized: bool = False
    dev: CorpusFiles | ReferencedFile | None = None
    alignments: str | None = None
    lm_text: Sequence[File] = ()
    lm: str | None = None
    recipe: str | None = None
    choices: Choices = field(default_factory=dict)
    overrides: Choices | None = None
    languages: tuple[str | None, str | None] = None, None


def _read_others(request: Request, corpus: Corpus | None, order: Order) -> dict[str, Arrays]:
    files: dict[str, Arrays] = {}
    if request.lm and request.lm_text:
        raise InputError(
            "--lm is a finished language model, so --lm-text cannot add to it; give one"
        )
    if request.alignments:
        if corpus is None:
            raise InputError("--alignments belong to a corpus; give that too")
        if order.raw:
            raise InputError(
                "--alignments count tokens, so the text must be tokenised; add --pretokenized"
            )
        lenient = isinstance(request.corpus, ParsedFiles)
        files["links"] = read_links(request.alignments, corpus, lenient=lenient)._asdict()
        if not len(files["links"]["positions"]):
            raise InputError(f"{request.alignments} has no links; give the aligner's output")
    if request.dev:
        files["dev"] = read_dev_set(order.with_languages(request.dev), raw=order.raw).to_arrays()
    if request.lm_text:
        files["lm_text"] = read_sentences(request.lm_text, raw=order.raw).to_arrays()
    if request.lm:
        files["lm"] = LanguageModel.from_ngrams(read_arpa(request.lm)).to_arrays()
    return files


def _remembered(request: Request, last: Order | None, fresh: dict[str, str]) -> dict[str, str]:
    """Another corpus starts afresh. Links count as a part of the corpus, so giving it without them
    returns to the aligner. Either way of giving a language model replaces the other."""
    kept = dict(last.given) if last else {}
    if "text" in kept and kept["text"] != fresh.get("text", kept["text"]):
        log.warning(
            "this corpus replaces the model's earlier one, and the files given with it; "
            "any ingested text stays"
        )
        return {}
    if request.corpus and kept.pop("links", None) and not request.alignments:
        log.warning("the corpus is given without its --alignments, so it is aligned afresh")
    if fresh.keys() & {"lm", "lm_text"}:
        kept = {role: key for role, key in kept.items() if role not in ("lm", "lm_text")}
    return kept


def check_usable(corpus: Corpus, name: str, settings: Settings) -> None:
    if not len(corpus.usable(settings.corpus.max_length).source):
        raise InputError(
            f"{name}: none of the {corpus.pair_count} pairs has 1 to "
            f"{settings.corpus.max_length} words on each side; "
            "give one sentence a line, or raise corpus.max_length"
        )


def _amended(request: Request, last: Order | None) -> Order:
    order = last or Order({}, "ghkm" if isinstance(request.corpus, ParsedFiles) else "default", {})
    overrides = request.overrides
    if overrides is None:
        overrides = {name: v for name, v in order.overrides.items() if name not in request.choices}
    choices = order.choices | request.choices
    if any(request.languages):
        order = replace(order, languages=list(request.languages))
    return replace(
        order, recipe=request.recipe or order.recipe, choices=choices, overrides=overrides
    )


def as_pretokenized(order: Order, directory: ModelDirectory, snapshot: Snapshot | None) -> Order:
    if order.raw and (order.given or (snapshot and ledger.batches(snapshot))):
        raise InputError(
            f"{directory.path} tokenises its text itself; "
            "leave --pretokenized out, or train in a new directory"
        )
    return replace(order, raw=False)


def _check_trees(order: Order, last: Order | None, fresh: dict[str, str]) -> None:
    kept = last.given if last and last.given.get("text") == fresh.get("text") else {}
    if order.recipe == "ghkm" and "trees" not in kept | fresh:
        raise InputError(
            "the recipe ghkm needs parse trees of the target; give them to sdmtd train as --trees"
        )
    if order.recipe != "ghkm" and "trees" in fresh:
        log.warning("only --recipe ghkm learns from the trees", recipe=order.recipe)


def take_order(request: Request, directory: ModelDirectory) -> tuple[Order, dict[str, Arrays]]:
    """Also gives the artifacts that the order names, by key."""
    snapshot = directory.checked_store().read() if directory.exists() else None
    last = Order.load(snapshot) if snapshot else None
    order = _amended(request, last)
    if request.pretokenized or isinstance(request.corpus, ParsedFiles):
        order = as_pretokenized(order, directory, snapshot)
    check_plan(order.recipe, order.settings)
    files: dict[str, Arrays] = {}
    if isinstance(request.corpus, ParsedFiles):
        text, trees = request.corpus.read()
        files = {"text": text.to_arrays(), "trees": trees.to_arrays()}
    elif request.corpus:
        files["text"] = read_text(order.with_languages(request.corpus), raw=order.raw).to_arrays()
    elif snapshot and "text" in order.given:
        files["text"] = snapshot.artifact(order.given["text"])
    corpus = pick(Corpus, files["text"]) if files else None
    if corpus:
        check_usable(
            corpus, request.corpus.name if request.corpus else str(directory.path), order.settings
        )
    files |= _read_others(request, corpus, order)
    fresh = {role: Given.of(arrays).key for role, arrays in files.items()}
    _check_trees(order, last, fresh)
    given = _remembered(request, last, fresh) | fresh
    if "lm" in given and "lm.order" in request.choices:
        log.warning("lm.order has no effect on the language model that --lm gave")
    return replace(order, given=given), {fresh[role]: arrays for role, arrays in files.items()}
