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
from sdmtd.training.stage import Context, Given, Output, Stage

_WORD_PAIRS_PER_SHARD = 1e6
_LEAST_PROBABILITY = 1e-6  # an entry under it in both directions is dropped between iterations


def alignment_shards(corpus: Corpus) -> list[Shard]:
    source_lengths, target_lengths = corpus.lengths()
    return cut_shards(source_lengths * target_lengths + 1, _WORD_PAIRS_PER_SHARD)


def count_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    """The sums are the lexicon's counts, and after them the jumps'."""
    aligner = _as_model(Aligner.from_arrays(inputs["aligner"]), hmm=options["hmm"])
    found = aligner.count(pick(Corpus, inputs["corpus"]).shard(*shard), agree=options["agree"])
    jumps = aligner.lexicon.probabilities.size + np.arange(2 * JUMP_COUNT, dtype=np.uint32)
    return Delta(
        np.concatenate([found.indices, jumps]),
        np.concatenate([found.counts, found.jump_counts.ravel()]),
        dict(zip(("forward", "reverse"), found.log_likelihoods.tolist(), strict=True)),
    )


def link_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    corpus = pick(Corpus, inputs["corpus"]).shard(*shard)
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


def _iterate(context: Context) -> Output:
    aligner = Aligner.from_arrays(context.load("aligner"))
    size = aligner.lexicon.probabilities.size
    shards = alignment_shards(pick(Corpus, context.load("corpus")))
    job = Pass(count_shard, context.references, context.options, shards, size + 2 * JUMP_COUNT)
    result = context.run(job)
    pairs = WordPairs(aligner.lexicon.row_starts, aligner.lexicon.targets)
    lexicon = Lexicon(*pairs, pairs.normalised(result.sums[:size].reshape(-1, 2)))
    aligner = replace(aligner, lexicon=lexicon.pruned(_LEAST_PROBABILITY))
    if context.options["hmm"]:
        aligner = replace(aligner, jumps=normalised_jumps(result.sums[size:].reshape(2, -1)))
    facts = {f"{name}_log_likelihood": round(total, 1) for name, total in result.totals.items()}
    return Output(aligner.to_arrays(), facts)


def _link(context: Context) -> Output:
    shards = alignment_shards(pick(Corpus, context.load("corpus")))
    options = {"method": context.settings.align.method}
    links = joined_links(context.run(Pass(link_shard, context.references, options, shards)).parts)
    return Output(links._asdict(), {"links": len(links.positions)})


def _adopt_links(context: Context) -> Output:
    source_lengths, _ = pick(Corpus, context.load("corpus")).lengths()
    links = pick(Links, context.load("given")).of_pairs(source_lengths > 0)
    return Output(links._asdict(), {"links": len(links.positions)})


def _count_links(context: Context) -> Output:
    counts = LinkCounts(pick(Corpus, context.load("corpus")), pick(Links, context.load("links")))
    aligner = Aligner(counts.lexicon, initial_jumps(), context.settings.align.null_probability)
    return Output(aligner.to_arrays())


def aligner_stage(corpus: Stage | Given, settings: Settings) -> Stage:
    """The last iteration of the aligner's training."""
    chosen = settings.align
    stage = Stage("word-pairs", _start, {"corpus": corpus}, settings.values("align.null"))
    for model, iterations in (("model1", chosen.model1_iterations), ("hmm", chosen.hmm_iterations)):
        options = {"hmm": model == "hmm", "agree": chosen.agreement}
        for number in range(1, iterations + 1):
            inputs = {"corpus": corpus, "aligner": stage}
            stage = Stage(f"{model}-{number}", _iterate, inputs, options=options)
    return stage


def alignment_stages(corpus: Stage, given: Given | None, settings: Settings) -> tuple[Stage, Stage]:
    """The aligner and the corpus's links. Given links, the aligner is made from their counts."""
    if given:
        links = Stage("links", _adopt_links, {"corpus": corpus, "given": given})
        inputs = {"corpus": corpus, "links": links}
        return Stage("lexicon", _count_links, inputs, settings.values("align.null")), links
    aligner = aligner_stage(corpus, settings)
    inputs = {"corpus": corpus, "aligner": aligner}
    return aligner, Stage("links", _link, inputs, settings.values("align.method"))
