"""The stages that find phrase pairs and extract rules from them.

Extraction's shards are ranges of first source words, not of pairs. Each is then a finished, sorted
piece of the table, so nothing is merged or spilled.
"""

import numpy as np

from sdmtd.align.lexicon import LinkCounts
from sdmtd.arrays import pick, starts_of
from sdmtd.engine.passes import Delta, Inputs, Options, Pass, Shard, cut_shards
from sdmtd.errors import InputError
from sdmtd.grammar.extraction import ExtractedRules, Phrases, extract_piece, find_phrases
from sdmtd.grammar.table import join_column
from sdmtd.settings import Settings
from sdmtd.text.corpus import Corpus
from sdmtd.text.links import Links
from sdmtd.training.stage import Context, Output, Stage

_TOKENS_PER_SHARD = 12_000
_MOST_SHARDS = 512  # each scans the whole source text for its words


def phrase_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    corpus, links = pick(Corpus, inputs["corpus"]), pick(Links, inputs["links"])
    if "skipped" in options:
        kept = ~np.isin(np.arange(corpus.pair_count), options["skipped"])
        corpus, links = corpus.only(kept), links.of_pairs(kept)
    links = links._replace(starts=links.starts[shard.start : shard.end + 1])
    return Delta(
        part=find_phrases(
            corpus.shard(*shard), links, Settings().replaced(options["limits"]).extract
        )
    )


def extract_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    corpus, phrases = pick(Corpus, inputs["corpus"]), pick(Phrases, inputs["phrases"])
    limits = Settings().replaced(options).extract
    return Delta(part=extract_piece(corpus, phrases, limits, range(*shard)))


def _find_phrases(context: Context) -> Output:
    """Of the pairs from the option "start" on. Lexical scores come from all the links."""
    corpus, first = pick(Corpus, context.load("corpus")), context.options["start"]
    shards = cut_shards(corpus.lengths()[0][first:], _TOKENS_PER_SHARD, first=first)
    options = {"limits": context.settings.values("extract.")}
    parts = context.run(
        Pass(phrase_shard, context.references, options, shards, can_skip=True)
    ).parts
    links = pick(Links, context.load("links")).of_pairs(corpus.lengths()[0] > 0)
    counts = LinkCounts(corpus, links)
    phrases = Phrases(
        starts_of(join_column(parts, "counts")),
        join_column(parts, "phrases"),
        counts.token_scores(0)[corpus.source_starts[first] :],
        counts.token_scores(1)[corpus.target_starts[first] :],
    )
    return Output(phrases._asdict(), {"phrases": len(phrases.phrases)})


def _extract(context: Context) -> Output:
    corpus = pick(Corpus, context.load("corpus"))
    shards = cut_shards(np.bincount(corpus.source), _TOKENS_PER_SHARD, most=_MOST_SHARDS)
    job = Pass(extract_shard, context.references, context.settings.values("extract."), shards)
    rules = ExtractedRules.from_pieces(context.run(job).parts)
    if not rules.table.rule_count and not context.options["start"]:
        raise InputError(
            "no rule fits the word links; check that the corpus is parallel and that any "
            "--alignments belong to it, or raise the extract limits"
        )
    return Output(rules.to_arrays(), {"rules": rules.table.rule_count})


def extraction_stage(
    corpus: Stage, links: Stage, settings: Settings, tail: tuple[Stage, int] | None = None
) -> Stage:
    """The rules of the corpus, or of its tail: a corpus of the pairs from some number on."""
    limits, (pairs, first) = settings.values("extract."), tail or (corpus, 0)
    phrases = Stage(
        "phrases", _find_phrases, {"corpus": corpus, "links": links}, limits, {"start": first}
    )
    return Stage(
        "extract", _extract, {"corpus": pairs, "phrases": phrases}, limits, {"start": first}
    )
