"""The stages of word alignment."""

from dataclasses import replace

import numpy as np

from sdmtd.align.aligner import JUMP_COUNT, Aligner, initial_jumps, normalised_jumps
from sdmtd.align.lexicon import Lexicon, LinkCounts, WordPairs
from sdmtd.arrays import Arrays, lengths_of, pick, starts_of
from sdmtd.engine.passes import Delta, Inputs, Options, Pass, Shard, cut_shards
from sdmtd.grammar.table import join_column
from sdmtd.settings import Settings
from sdmtd.text.corpus import Corpus
from sdmtd.text.links import Links
from sdmtd.training.corpus import pairs_of
from sdmtd.training.stage import Context, Given, Output, Stage

_WORD_PAIRS_PER_SHARD = 1e6
_LEAST_PROBABILITY = 1e-6  # an entry under it in both directions is dropped between iterations
_FIRST_COUNT = 0.05  # of each word pair that new text has, before EM has seen it
_UPDATE_ROUNDS = 3


def alignment_shards(corpus: Corpus) -> list[Shard]:
    source_lengths, target_lengths = corpus.lengths()
    return cut_shards(source_lengths * target_lengths + 1, _WORD_PAIRS_PER_SHARD)


def count_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    """The sums are the lexicon's counts, and after them the jumps'."""
    aligner = _as_model(Aligner.from_arrays(inputs["aligner"]), hmm=options["hmm"])
    found = aligner.count(pairs_of(inputs, options, shard), agree=options["agree"])
    jumps = aligner.lexicon.probabilities.size + np.arange(2 * JUMP_COUNT, dtype=np.uint32)
    return Delta(
        np.concatenate([found.indices, jumps]),
        np.concatenate([found.counts, found.jump_counts.ravel()]),
        dict(zip(("forward", "reverse"), found.log_likelihoods.tolist(), strict=True)),
    )


def link_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    corpus = pairs_of(inputs, options, shard)
    links = Aligner.from_arrays(inputs["aligner"]).links(corpus, options["method"])
    return Delta(part={"counts": lengths_of(links.starts), "positions": links.positions})


def joined_links(parts: list[Arrays]) -> Links:
    return Links(starts_of(join_column(parts, "counts")), join_column(parts, "positions"))


def _as_model(aligner: Aligner, *, hmm: bool) -> Aligner:
    return replace(aligner, jumps=initial_jumps()) if hmm and not len(aligner.jumps) else aligner


def _start(context: Context) -> Output:
    pairs = WordPairs.gather(pick(Corpus, context.load("corpus")))
    lexicon = Lexicon(*pairs, np.ones((len(pairs.targets), 2), np.float32))
    no_jumps = np.empty((0, JUMP_COUNT), np.float32)
    aligner = Aligner(lexicon, no_jumps, context.settings.align.null_probability)
    return Output(aligner.to_arrays(), {"word_pairs": len(pairs.targets)})


def _widen(context: Context) -> Output:
    """A trained aligner with entries for the new pairs too, and the old pairs' counts, "prior"."""
    trained = context.load("aligner")
    known, aligner = pick(WordPairs, trained), Aligner.from_arrays(trained)
    met = WordPairs.gather(pick(Corpus, context.load("corpus"))).keys()
    keys = np.union1d(known.keys(), met)
    pairs, prior = WordPairs.from_keys(keys), np.zeros((len(keys), 2), np.float32)
    prior[np.searchsorted(keys, known.keys())] = known.counts(trained["probabilities"], trained)
    counts = prior.copy()
    counts[np.searchsorted(keys, met)] += _FIRST_COUNT
    widened = replace(aligner, lexicon=Lexicon(*pairs, pairs.normalised(counts)))
    return Output({**widened.to_arrays(), "prior": prior})


def _iterate(context: Context) -> Output:
    """With a prior this is incremental EM: the old pairs' counts stay, and so do the jumps."""
    aligner, options = Aligner.from_arrays(context.load("aligner")), context.options
    size = aligner.lexicon.probabilities.size
    shards = alignment_shards(pick(Corpus, context.load("corpus")))
    inputs = {role: context.references[role] for role in ("corpus", "aligner")}
    result = context.run(Pass(count_shard, inputs, options, shards, size + 2 * JUMP_COUNT, True))
    counts = result.sums[:size].reshape(-1, 2)
    if "prior" in context.references:
        counts += context.load("prior")["prior"]
    elif options["hmm"]:
        aligner = replace(aligner, jumps=normalised_jumps(result.sums[size:].reshape(2, -1)))
    pairs = WordPairs(aligner.lexicon.row_starts, aligner.lexicon.targets)
    lexicon = Lexicon(*pairs, pairs.normalised(counts))
    if "prior" not in context.references or options["last"]:
        lexicon = lexicon.pruned(_LEAST_PROBABILITY)
    totals = pairs.totals(counts) if options["last"] else {}
    facts = {f"{name}_log_likelihood": round(total, 1) for name, total in result.totals.items()}
    return Output({**replace(aligner, lexicon=lexicon).to_arrays(), **totals}, facts)


def _link(context: Context) -> Output:
    shards = alignment_shards(pick(Corpus, context.load("corpus")))
    options = {"method": context.settings.align.method}
    inputs = {role: context.references[role] for role in ("corpus", "aligner")}
    links = joined_links(
        context.run(Pass(link_shard, inputs, options, shards, can_skip=True)).parts
    )
    if "earlier" in context.references:
        links = pick(Links, context.load("earlier")).followed_by(links)
    return Output(links._asdict(), {"links": len(links.positions)})


def _adopt_links(context: Context) -> Output:
    source_lengths, _ = pick(Corpus, context.load("corpus")).lengths()
    links = pick(Links, context.load("given"))
    count = len(links.starts) - 1
    links = links.of_pairs(source_lengths[:count] > 0)
    if "found" in context.references:
        links = links.followed_by(pick(Links, context.load("found")).tail(count))
    return Output(links._asdict(), {"links": len(links.positions)})


def _count_links(context: Context) -> Output:
    counts = LinkCounts(pick(Corpus, context.load("corpus")), pick(Links, context.load("links")))
    aligner = Aligner(counts.lexicon, initial_jumps(), context.settings.align.null_probability)
    return Output({**aligner.to_arrays(), **counts.totals})


def _iterations(
    stage: Stage, inputs: dict[str, Stage | Given], counts: tuple[int, int], options: Options
) -> Stage:
    """The last of so many rounds of Model 1, and then of the HMM."""
    rounds = [
        (m, n) for m, count in zip(("model1", "hmm"), counts, strict=True) for n in range(count)
    ]
    for model, number in rounds:
        own = {**options, "hmm": model == "hmm", "last": (model, number) == rounds[-1]}
        stage = Stage(f"{model}-{number + 1}", _iterate, inputs | {"aligner": stage}, options=own)
    return stage


def aligner_stage(corpus: Stage | Given, settings: Settings) -> Stage:
    """The last iteration of the aligner's training."""
    chosen = settings.align
    stage = Stage("word-pairs", _start, {"corpus": corpus}, settings.values("align.null"))
    counts = chosen.model1_iterations, chosen.hmm_iterations
    return _iterations(stage, {"corpus": corpus}, counts, {"agree": chosen.agreement})


def alignment_stages(
    corpus: Stage, given: Given | None, settings: Settings, *, has_batches: bool
) -> tuple[Stage, Stage]:
    """The aligner and the corpus's links. Given links, the aligner is made from their counts; but
    those leave out any ingested pairs, which then need a trained one."""
    aligner = aligner_stage(corpus, settings)
    links = Stage(
        "links", _link, {"corpus": corpus, "aligner": aligner}, settings.values("align.method")
    )
    if given and has_batches:
        return aligner, Stage(
            "given-links", _adopt_links, {"corpus": corpus, "given": given, "found": links}
        )
    if given:
        links = Stage("links", _adopt_links, {"corpus": corpus, "given": given})
        inputs = {"corpus": corpus, "links": links}
        aligner = Stage("lexicon", _count_links, inputs, settings.values("align.null"))
    return aligner, links


def updated_alignment(
    fresh: Stage, aligner: Given, links: Given, first_pair: int, settings: Settings
) -> tuple[Stage, Stage]:
    """The aligner after it has learned from the fresh pairs, and the links with theirs added."""
    widened = Stage("word-pairs", _widen, {"corpus": fresh, "aligner": aligner})
    counts = (0, _UPDATE_ROUNDS) if settings.align.hmm_iterations else (_UPDATE_ROUNDS, 0)
    options = {"agree": settings.align.agreement, "first_pair": first_pair}
    updated = _iterations(widened, {"corpus": fresh, "prior": widened}, counts, options)
    inputs: dict[str, Stage | Given] = {"corpus": fresh, "aligner": updated, "earlier": links}
    return updated, Stage(
        "links", _link, inputs, settings.values("align.method"), {"first_pair": first_pair}
    )
