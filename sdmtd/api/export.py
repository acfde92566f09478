"""A model's parts as text, in a fixed order, so that equal models give equal bytes."""

from collections.abc import Callable, Iterator

import numpy as np

from sdmtd.api.model import StoredModel
from sdmtd.arrays import pick
from sdmtd.formats.pharaoh import format_links
from sdmtd.grammar.extraction import Conditionals, ExtractedRules
from sdmtd.grammar.printing import format_rules
from sdmtd.text.links import Links


def _grammar(model: StoredModel) -> Iterator[bytes]:
    rules = ExtractedRules.from_arrays(model.part("rules"))
    conditionals = pick(Conditionals, model.part("conditionals"))
    features = {
        "EgivenF": conditionals.target_given_source,
        "FgivenE": conditionals.source_given_target,
        "LexEgivenF": rules.statistics.lexical_target_given_source,
        "LexFgivenE": rules.statistics.lexical_source_given_target,
    }
    numbers = np.arange(rules.table.rule_count, dtype=np.uint32)
    return format_rules(rules.table, model.vocabularies, features, numbers)


def _alignments(model: StoredModel) -> Iterator[bytes]:
    return (f"{line}\n".encode() for line in format_links(pick(Links, model.part("links"))))


EXPORTS: dict[str, Callable[[StoredModel], Iterator[bytes]]] = {
    "grammar": _grammar,
    "alignments": _alignments,
}
