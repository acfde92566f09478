"""The stages of EM over bilingual parses. An iteration's artifact is its expected counts."""

import numpy as np

from sdmtd.align.lexicon import Lexicon
from sdmtd.arrays import Array, Arrays, pick
from sdmtd.biparse import estimation
from sdmtd.biparse.parser import ADDED_RULES, Parser, parse_costs
from sdmtd.engine.aggregator import RESOLUTION
from sdmtd.engine.passes import Delta, Inputs, Options, Pass, Shard, cut_shards
from sdmtd.grammar.extraction import ExtractedRules
from sdmtd.grammar.table import Table
from sdmtd.settings import Settings
from sdmtd.text.corpus import Corpus
from sdmtd.training.stage import Context, Output, Stage

_SECONDS_PER_SHARD = 0.25
_WEIGHTINGS = {"costs": estimation.combined_weights, "conditional": estimation.conditional_weights}


def parsing_shards(corpus: Corpus) -> list[Shard]:
    return cut_shards(parse_costs(corpus), _SECONDS_PER_SHARD)


def parser_of(inputs: Inputs, settings: Options) -> Parser:
    """From the inputs "rules", "weights" and, for back-off, "aligner"."""
    return Parser(
        pick(Table, inputs["rules"]),
        inputs["weights"]["log_weights"],
        Settings().replaced(settings).parse,
        pick(Lexicon, inputs["aligner"]) if "aligner" in inputs else None,
    )


def expect_shard(inputs: Inputs, options: Options, shard: Shard) -> Delta:
    corpus = pick(Corpus, inputs["corpus"]).shard(*shard)
    parses = parser_of(inputs, options).parse(corpus, least_count=RESOLUTION / 2)
    parsed = np.isfinite(parses.log_insides).all(axis=1)
    totals = {
        "log_likelihood": float(parses.log_insides[parsed].mean(axis=1).sum()),
        "parsed": int(parsed.sum()),
        "unparsed": int(np.count_nonzero(corpus.lengths()[0]) - parsed.sum()),
    }
    return Delta(parses.rules, parses.counts, totals)


def _last_counts(context: Context) -> Array | None:
    if "expected" not in context.references:
        return None
    return estimation.unpack_counts(context.load("expected"))


def _iterate(context: Context) -> Output:
    rules = ExtractedRules.from_arrays(context.load("rules"))
    rule_count = rules.table.rule_count

    def weigh() -> Arrays:
        weighting = _WEIGHTINGS[context.options["estimator"]]
        return {"log_weights": weighting(rules, _last_counts(context), context.settings.em)}

    inputs = {**context.references, "weights": context.share("weights", weigh)}
    inputs.pop("expected", None)
    rows = len(inputs["weights"].load()["log_weights"])
    shards = parsing_shards(pick(Corpus, context.load("corpus")))
    size = rows * (rule_count + len(ADDED_RULES))
    result = context.run(
        Pass(expect_shard, inputs, context.settings.values("parse."), shards, size)
    )
    sums = result.sums.reshape(rows, -1)
    added = sums[:, rule_count:].mean(axis=0).round(3).tolist()
    facts = {
        "log_likelihood": result.totals["log_likelihood"],
        "parsed": round(result.totals["parsed"]),
        "unparsed": round(result.totals["unparsed"]),
        "added_rule_counts": dict(zip(ADDED_RULES, added, strict=True)),
    }
    return Output({"expected": estimation.pack_counts(sums[:, :rule_count])}, facts)


def em_stages(estimator: str, inputs: dict[str, Stage], settings: Settings) -> list[Stage]:
    """The iterations. The inputs are "corpus", "rules" and, for back-off, "aligner"."""
    chosen = settings.values("parse.", "em.")
    del chosen["em.iterations"], chosen["em.use_iteration"]
    stages: list[Stage] = []
    for number in range(1, settings.em.iterations + 1):
        last = {"expected": stages[-1]} if stages else {}
        stages.append(
            Stage(f"em-{number}", _iterate, inputs | last, chosen, {"estimator": estimator})
        )
    return stages
