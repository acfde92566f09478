"""The stage that extracts rules.

Its shards are ranges of first source words, not of pairs. Each is then a finished, sorted piece of
the table, so nothing is merged or spilled.
"""

import numpy as np

from sdmtd.align.lexicon import LinkCounts
from sdmtd.arrays import Arrays, pick
from sdmtd.engine.passes import Delta, Inputs, Options, Pass, Shard, cut_shards
from sdmtd.errors import InputError
from sdmtd.grammar.extraction import ExtractedRules, TokenScores, extract_piece
from sdmtd.settings import Settings
from sdmtd.text.corpus import Corpus
from sdmtd.text.links import Links
from sdmtd.training.stage import Context, Output, Stage

_TOKENS_PER_SHARD = 12_000
_MOST_SHARDS = 512  # each scans the whole source text for its words


def extract_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    piece = extract_piece(
        pick(Corpus, inputs["corpus"]),
        pick(Links, inputs["links"]),
        pick(TokenScores, inputs["scores"]),
        Settings().replaced(options).extract,
        range(*shard),
    )
    return Delta(part=piece)


def _extract(context: Context) -> Output:
    corpus = pick(Corpus, context.load("corpus"))

    def score_tokens() -> Arrays:
        counts = LinkCounts(corpus, pick(Links, context.load("links")))
        return TokenScores(counts.token_scores(0), counts.token_scores(1))._asdict()

    inputs = {**context.references, "scores": context.share("scores", score_tokens)}
    shards = cut_shards(np.bincount(corpus.source), _TOKENS_PER_SHARD, most=_MOST_SHARDS)
    job = Pass(extract_shard, inputs, context.settings.values("extract."), shards)
    rules = ExtractedRules.from_pieces(context.run(job).parts)
    if not rules.table.rule_count:
        raise InputError(
            "no rule fits the word links; check that the corpus is parallel and that any "
            "--alignments belong to it, or raise the extract limits"
        )
    return Output(rules.to_arrays(), {"rules": rules.table.rule_count})


def extraction_stage(corpus: Stage, links: Stage, settings: Settings) -> Stage:
    inputs = {"corpus": corpus, "links": links}
    return Stage("extract", _extract, inputs, settings.values("extract."))
