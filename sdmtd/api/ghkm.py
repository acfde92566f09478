"""Forests of text that a model was not trained on: their rules, and their best derivations."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sdmtd.api.aligning import aligner_for, train_aligner
from sdmtd.api.batch import Batch, usable_with_warnings
from sdmtd.api.parsing import Parse
from sdmtd.api.tree_grammar import TreeGrammar
from sdmtd.arrays import Array, Arrays, pick
from sdmtd.biparse.derivation import Derivation
from sdmtd.formats.pharaoh import read_links
from sdmtd.formats.trees import ParsedFiles, ParsedText
from sdmtd.ghkm import translation
from sdmtd.ghkm.printing import Printer
from sdmtd.ghkm.rules import KINDS, VARIABLE, WORD, TreeRules, log_shares
from sdmtd.settings import Settings
from sdmtd.text.corpus import Corpus
from sdmtd.text.links import Links
from sdmtd.training.ghkm import forest_stage, shard_of
from sdmtd.training.stage import Given

_LOG_UNSEEN = -20.0  # the weight of a minimal rule that the model lacks


def _forests(
    batch: Batch, parsed: ParsedText, corpus: Corpus, links: Links, settings: Settings
) -> Arrays:
    links = links.of_pairs(corpus.lengths()[0] > 0)
    given = {
        "corpus": corpus._asdict(),
        "links": links._asdict(),
        "trees": parsed.trees.to_arrays(),
    }
    stored = (Given(batch.database.put(name, arrays).key) for name, arrays in given.items())
    return batch.make(forest_stage(next(stored), next(stored), next(stored), settings)).load()


def extracted_rules(
    batch: Batch, files: ParsedFiles, alignments: str | None, settings: Settings
) -> Iterator[bytes]:
    """Each distinct rule, in the order of the corpus."""
    text, trees = parsed = files.read()
    corpus = usable_with_warnings(text.corpus, settings.corpus.max_length)
    links = read_links(alignments, text.corpus, lenient=True) if alignments else None
    if not len(corpus.source):
        return
    if links is None:
        stages = train_aligner(batch, text, corpus, settings)
        links = pick(Links, batch.make(stages.links).load())
    rules = pick(TreeRules, _forests(batch, parsed, corpus, links, settings))
    columns = {
        "Count": rules.counts,
        "FgivenE": log_shares(rules.counts, rules.lefts),
        "GivenRoot": log_shares(rules.counts, rules.roots),
    }
    printer = Printer(text.source_words, text.target_words, trees.label_names.words)
    yield from printer.lines(rules, columns, np.arange(rules.rule_count))


class TreeDerivation(Derivation):
    @property
    def rule(self) -> str:
        return f"{self.target_side} -> {self.source_side}"


def _moved(node: Derivation, words: int) -> Derivation:
    if not words:
        return node
    children = tuple([_moved(child, words) for child in node.children])
    return replace(node, source=(node.source[0] + words, node.source[1] + words), children=children)


def _derivation(
    steps: Sequence[int], rules: TreeRules, printer: Printer, kinds: Array
) -> Derivation:
    """Of rules in pre-order. Children are in the left side's order."""
    upcoming = iter(steps)

    def build(target_start: int) -> Derivation:
        """With its source starting at 0."""
        rule, target_end, children = next(upcoming), target_start, []
        left, right = rules.left(rule), rules.right(rule)
        for token in left:
            if token % KINDS == VARIABLE:
                children.append(build(target_end))
            target_end = (
                children[-1].target[1]
                if token % KINDS == VARIABLE
                else target_end + (token % KINDS == WORD)
            )
        source_end = 0
        for token in right:
            if token % KINDS == VARIABLE:
                moved = children[token // KINDS] = _moved(children[token // KINDS], source_end)
            source_end = moved.source[1] if token % KINDS == VARIABLE else source_end + 1
        sides = printer.sides(rules, rule)
        return TreeDerivation(
            sides[1],
            sides[0],
            str(kinds[rule]),
            (0, source_end),
            (target_start, target_end),
            tuple(children),
        )

    return build(0)


def derivations(
    batch: Batch,
    grammar: TreeGrammar,
    files: ParsedFiles,
    alignments: str | None,
    settings: Settings,
) -> Iterator[Parse]:
    """Each pair's forest, weighted by the model. Composed rules that it lacks are left out."""
    parsed = files.read(grammar.printer.labels)
    aligner, corpus = aligner_for(grammar.model, parsed.text, settings)
    if alignments:
        links = read_links(alignments, parsed.text.corpus, lenient=True)
    else:
        links = aligner.links(corpus, settings.align)
    if not len(corpus.source):
        yield from (Parse(line + 1, None, None) for line in range(corpus.pair_count))
        return
    artifact = _forests(batch, parsed, corpus, links, settings)
    rules, text = pick(TreeRules, artifact), parsed.text.numbered_after(*grammar.model.vocabularies)
    printer = Printer(text.source_words, text.target_words, parsed.trees.label_names.words)
    _, theirs, ours = np.intersect1d(grammar.rules.hashes, rules.hashes, True, True)
    weights, kinds = rules.is_minimal * np.exp(_LOG_UNSEEN), np.full(rules.rule_count, "unseen")
    logs = translation.probabilities(grammar.rules, grammar.expected, settings.ghkm)
    weights[ours], kinds[ours], line = np.exp(logs[theirs].astype(float)), "table", 0
    for number in range(len(artifact["number_starts"]) - 1):
        forests, numbers = shard_of(artifact, number)
        log_insides = forests.expect(weights[numbers])[0].tolist()
        for log_inside, steps in zip(log_insides, forests.best(weights[numbers]), strict=True):
            best = (
                _derivation(numbers[steps].tolist(), rules, printer, kinds) if len(steps) else None
            )
            yield Parse(line := line + 1, log_inside if best else None, best)
