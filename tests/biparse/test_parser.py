import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from sdmtd.align.lexicon import Lexicon, WordPairs
from sdmtd.biparse import derivation
from sdmtd.biparse.parser import ADDED_RULES, Parser
from sdmtd.grammar.table import Table
from sdmtd.native import simd
from sdmtd.settings import ParseSettings
from tests.support.brute_force import Rule, TooManyError, solve
from tests.support.texts import corpus_of

BARE = ParseSettings(glue=0, swap=0, backoff=False, beam=1e-100, beam_cells=10000)
CHARTS = [("sparse", "portable"), ("pruned", "portable"), *(("dense", s) for s in simd.available())]
GLUE, SWAP = ((0, 1), (0, 1)), ((0, 1), (1, 0))


@pytest.fixture(params=CHARTS, ids="-".join)
def chart(request, monkeypatch):
    monkeypatch.setenv("SDMTD_SIMD", request.param[1])
    return request.param[0]


class Grammar:
    def __init__(self, rules, settings=BARE, lexicon=None):
        self.rules = rules
        table, self.order = Table.from_rules(corpus_of(rules))
        weights = np.log([[rules[number].weight for number in self.order]])
        self.parser = Parser(table, weights, settings, lexicon)

    def parse(self, source, target, chart=None):
        """The log inside score, the counts in the rules' given order, and the best steps."""
        corpus = corpus_of([(source, target)])
        parses = self.parser.parse(corpus, least_count=0, derivations=True, chart=chart)
        counts = np.bincount(parses.rules, parses.counts, len(self.rules) + len(ADDED_RULES))
        counts[self.order] = counts[: len(self.rules)].copy()
        return parses.log_insides[0, 0], counts, next(derivation.steps_by_pair(parses))


def every_shape():
    """Which of a side's runs have words, for both sides, with the gaps in either order."""
    for gaps in range(3):
        runs = list(product([False, True], repeat=gaps + 1))
        orders = [(0, 1), (1, 0)] if gaps == 2 else [tuple(range(gaps))]
        for source, target, order in product(runs, runs, orders):
            empty_side = gaps == 0 and not (source[0] and target[0])
            if not empty_side and not (gaps == 1 and not any(source + target)):
                yield source, target, order


SHAPES = list(every_shape())


def random_rule(rng, shape, words):
    def side(runs, gaps):
        symbols = []
        for index, filled in enumerate(runs):
            symbols += rng.choices(words, k=rng.choice([1, 1, 1, 2])) if filled else []
            symbols += gaps[index : index + 1]
        return tuple(symbols)

    source, target, order = shape
    return Rule(side(source, sorted(order)), side(target, list(order)), rng.uniform(0.05, 1.5))


def expand(rng, rules, rule, depth):
    """A pair that the rule derives."""
    choices = rules if depth else [rule for rule in rules if 0 not in rule.source]
    children = [expand(rng, rules, rng.choice(choices), depth - 1) for s in rule.source if s < 2]
    return tuple(
        tuple(word for s in rule[side] for word in (children[s][side] if s < 2 else [s]))
        for side in (0, 1)
    )


def random_grammar(rng, words, extra):
    rules = [Rule((s,), (t,), rng.uniform(0.05, 1)) for s, t in product(words, words) if s <= t]
    return rules + [random_rule(rng, shape, words) for shape in rng.sample(SHAPES, extra)]


def weight_of(grammar, steps, source, target):
    """Checks that each step's rule spells what its spans hold, and multiplies the weights."""
    rules = [grammar.rules[grammar.order[step[0]]] for step in steps]
    tree = derivation.build(steps, [*map(str, source)], [*map(str, target)], len(grammar.rules))

    def nodes(node):
        return [node, *(below for child in node.children for below in nodes(child))]

    def spelled(side):
        return " ".join(f"[X,{symbol + 1}]" if symbol < 2 else str(symbol) for symbol in side)

    found = [(node.source_side, node.target_side) for node in nodes(tree)]
    assert found == [(spelled(rule.source), spelled(rule.target)) for rule in rules]
    assert (tree.source, tree.target) == ((0, len(source)), (0, len(target)))
    return math.prod(rule.weight for rule in rules)


@pytest.fixture(scope="module")
def enumerated():
    """For every legal shape, a random grammar with a rule of it, and a pair that uses that rule."""
    rng, cases = random.Random(1), []
    for shape in SHAPES * 2:
        while True:
            rules = [*random_grammar(rng, [2, 3], 7), random_rule(rng, shape, [2, 3])]
            source, target = expand(rng, rules, rules[-1], 1)
            try:
                if max(len(source), len(target)) <= 7:
                    cases.append((rules, source, target, solve(rules, source, target)))
                    break
            except TooManyError:
                continue
    return cases


def test_every_rule_shape_matches_enumeration(chart, enumerated):
    assert len(SHAPES) == 1 + 15 + 128
    for rules, source, target, answer in enumerated:
        grammar = Grammar(rules)
        log_inside, counts, steps = grammar.parse(source, target, chart)
        assert answer.counts[len(rules) - 1] > 0
        assert log_inside == pytest.approx(math.log(answer.inside), abs=1e-10)
        assert counts[: len(rules)] == pytest.approx([answer.counts[n] for n in range(len(rules))])
        assert weight_of(grammar, steps, source, target) == pytest.approx(answer.best)


def test_random_pairs_parse_only_if_enumeration_finds_a_derivation(chart):
    rng, outcomes = random.Random(2), set()
    for _ in range(150):
        rules = random_grammar(rng, [2, 3, 4], 25)
        source, target = (rng.choices([2, 3, 4], k=rng.randint(1, 4)) for _ in "st")
        inside = solve(rules, source, target).inside
        assert math.exp(Grammar(rules).parse(source, target, chart)[0]) == pytest.approx(inside)
        outcomes.add(inside > 0)
    assert outcomes == {True, False}


@pytest.mark.parametrize("lengths", [(9, 8), (7, 16), (12, 17), (5, 25), (19, 3)])
def test_charts_agree_with_the_portable_one_across_vector_boundaries(chart, lengths, monkeypatch):
    rng = random.Random(sum(lengths))
    words = [2, 3, 4, 5]
    rules = [*random_grammar(rng, words, 100), Rule(*GLUE, 0.3), Rule(*SWAP, 0.1)]
    rules += [Rule((0,), (0, w), 0.1) for w in words] + [Rule((w, 0), (0,), 0.1) for w in words]
    source, target = (rng.choices(words, k=length) for length in lengths)
    grammar = Grammar(rules)
    log_inside, counts, steps = grammar.parse(source, target, chart)
    monkeypatch.setenv("SDMTD_SIMD", "portable")
    expected_inside, expected_counts, expected_steps = grammar.parse(source, target, "dense")
    assert log_inside == pytest.approx(expected_inside, abs=1e-10)
    assert counts == pytest.approx(expected_counts, abs=1e-10)
    best = weight_of(grammar, expected_steps, source, target)
    assert weight_of(grammar, steps, source, target) == pytest.approx(best)
    for side, length in enumerate(lengths):
        terminals = [sum(symbol > 1 for symbol in rule[side]) for rule in rules]
        assert counts[: len(rules)] @ terminals == pytest.approx(length)


def catalan(n):
    return math.comb(2 * n, n) // (n + 1)


@pytest.mark.parametrize(
    ("chart", "word", "glue"),
    [
        ("dense", 1e-9, 1e-9),
        *(
            (chart, *weights)
            for chart in (None, "pruned")
            for weights in [(1e-9, 1e-9), (1e9, 1e9), (1e-9, 1), (1e-200, 1e-100), (1, 1e40)]
        ),
    ],
)
def test_sixty_words_neither_underflow_nor_overflow(chart, word, glue):
    words = list(range(2, 62))
    grammar = Grammar([Rule(*GLUE, glue), *(Rule((w,), (w,), word) for w in words)])
    log_inside, counts, steps = grammar.parse(words, words, chart)
    expected = 60 * math.log(word) + 59 * math.log(glue) + math.log(catalan(59))
    assert log_inside == pytest.approx(expected, abs=1e-8)
    assert counts[:61] == pytest.approx([59] + [1] * 60)
    assert len(steps) == 119


@pytest.mark.parametrize("weight", [1e-30, 1e30])
def test_a_misleading_first_scale_is_corrected(chart, weight):
    """The guess looks at source words' rules, and here nearly all weight is in insertions."""
    grammar = Grammar([Rule((2,), (2,), 1), Rule((0,), (0, 3), weight)])
    log_inside, counts, _ = grammar.parse([2], [2] + [3] * 59, chart)
    assert log_inside == pytest.approx(59 * math.log(weight))
    assert counts[:2] == pytest.approx([1, 59])


def test_the_longest_sentence_parses():
    words = list(range(2, 257))
    grammar = Grammar([Rule((w, 0), (0, w), 0.5) for w in words] + [Rule((256,), (256,), 0.5)])
    log_inside, _, steps = grammar.parse(words, words[::-1])
    assert log_inside == pytest.approx(255 * math.log(0.5))
    assert len(steps) == 255


def random_lexicon(source, target, seed):
    pairs = WordPairs.gather(corpus_of([(source, target)]))
    probabilities = np.random.default_rng(seed).uniform(0.1, 1, (len(pairs.targets), 2))
    return Lexicon(*pairs, probabilities.astype(np.float32))


def backoff_rules(lexicon, settings):
    """The paper's Eq. 20 and 21 and its word pairs, written out, by kind."""
    yield "glue", Rule(*GLUE, settings.glue)
    yield "swap", Rule(*SWAP, settings.swap)
    sources = np.repeat(np.arange(len(lexicon.row_starts) - 1), np.diff(lexicon.row_starts))
    entries = zip(
        sources.tolist(), lexicon.targets.tolist(), lexicon.probabilities.tolist(), strict=True
    )
    widest = settings.widest_gap
    for s, t, (forward, reverse) in entries:
        if s and t:
            yield "word_pair", Rule((s,), (t,), settings.word_pair * math.sqrt(forward * reverse))
        for side in [(s, 0), (0, s)] if not t else []:
            yield "deletion", Rule(side, (0,), settings.unlinked * reverse, (widest, 99))
        for side in [(t, 0), (0, t)] if not s else []:
            yield "insertion", Rule((0,), side, settings.unlinked * forward, (99, widest))


@pytest.mark.parametrize(
    ("source", "target", "widest"),
    [([2, 3, 2], [4, 2, 3], 4), ([2, 3], [2, 3, 4, 5, 2], 2), ([5, 2, 3, 4, 2], [2, 3], 2)],
)
def test_back_off_rules_match_enumeration(chart, source, target, widest):
    settings = replace(
        BARE, glue=0.3, swap=0.1, backoff=True, word_pair=0.5, unlinked=0.2, widest_gap=widest
    )
    lexicon = random_lexicon(source, target, 3)
    rules = [Rule((2, 3), (2, 3), 0.4), Rule((2, 0), (0, 3), 0.2)]
    kinds, added = zip(*backoff_rules(lexicon, settings), strict=True)
    answer = solve([*rules, *added], source, target)
    expected = [answer.counts[0], answer.counts[1], *[0] * len(ADDED_RULES)]
    for number, kind in enumerate(kinds, len(rules)):
        expected[len(rules) + ADDED_RULES.index(kind)] += answer.counts[number]
    log_inside, counts, _ = Grammar(rules, settings, lexicon).parse(source, target, chart)
    assert log_inside == pytest.approx(math.log(answer.inside), abs=1e-5)
    assert counts == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("length", "parses"), [(5, True), (6, False)])
def test_a_word_takes_at_most_four_insertions(chart, length, parses):
    source, target = [2], list(range(2, 2 + length))
    grammar = Grammar([Rule((9,), (9,), 1)], ParseSettings(), random_lexicon(source, target, 4))
    assert math.isfinite(grammar.parse(source, target, chart)[0]) == parses


def test_two_weightings_equal_two_parses(chart):
    rng = random.Random(5)
    rules = [*random_grammar(rng, [2, 3], 40), Rule(*GLUE, 0.3)]
    parser = Grammar(rules).parser
    rows = np.stack([parser.log_weights[0], parser.log_weights[0][::-1]])
    corpus = corpus_of([([2, 3, 2, 2], [2, 3, 3, 2]), ([], []), ([3, 3], [3, 3])])
    both = replace(parser, log_weights=rows).parse(corpus, least_count=0, chart=chart)
    size = len(rules) + len(ADDED_RULES)
    counts = np.bincount(both.rules, both.counts, 2 * size).reshape(2, size)
    for row in (0, 1):
        one = replace(parser, log_weights=rows[[row]]).parse(corpus, least_count=0, chart=chart)
        assert both.log_insides[:, row] == pytest.approx(one.log_insides[:, 0])
        assert counts[row] == pytest.approx(np.bincount(one.rules, one.counts, size))


def test_a_pair_of_one_repeated_word_stays_affordable():
    """Exactly, the rule with three runs has 10**10 combinations of site and use here."""
    words = [2] * 100
    rules = [Rule((2,), (2,), 0.5), Rule((2, 0, 2, 1, 2), (2, 0, 2, 1, 2), 0.1)]
    grammar = Grammar(rules, ParseSettings(), random_lexicon(words, words, 6))
    log_inside, counts, _ = grammar.parse(words, words)
    assert math.isfinite(log_inside)
    assert counts[1] == 0


def test_weights_too_uneven_for_any_one_scale(chart):
    rules = [Rule((2,), (2,), 1e-90), Rule((0, 2), (0, 2), 1e-90), Rule((0, 3), (0, 3), 1)]
    words = [2] * 12 + [3] * 12
    log_inside, counts, steps = Grammar([*rules, rules[2]]).parse(words, words, chart)
    assert log_inside == pytest.approx(12 * math.log(1e-90) + 12 * math.log(2))
    assert counts[:4] == pytest.approx([1, 11, 6, 6])
    assert len(steps) == 24
