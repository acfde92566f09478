import math
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from sdmtd.biparse import estimation
from sdmtd.biparse.parser import Parser
from sdmtd.grammar.counts import pack_counts, unpack_counts
from sdmtd.grammar.extraction import ExtractedRules, Statistics
from sdmtd.grammar.table import Table
from sdmtd.settings import EmSettings, ParseSettings
from tests.support.brute_force import Rule
from tests.support.texts import corpus_of

JOINT = EmSettings(
    smoothing=0, joint_exponent=1, conditional_exponent=0, lexical_exponent=0, size_exponent=0
)


def extracted(rules, lexical=0.0):
    """With each rule's weight as its count. Also gives each rule's place in the table."""
    table, order = Table.from_rules(corpus_of(rules))
    counts = np.array([rules[number].weight for number in order], np.float32)
    scores = np.full(len(rules), lexical, np.float32)
    statistics = Statistics(
        counts, scores, scores, *[counts.astype(np.uint8)] * 4, table.target_groups()
    )
    return ExtractedRules(table, statistics), np.argsort(order)


PLANTED = [
    Rule((0, 1), (0, 1), 0.14),
    Rule((0, 1), (1, 0), 0.05),
    Rule((2,), (2,), 0.26),
    Rule((2,), (3,), 0.08),
    Rule((3,), (3,), 0.22),
    Rule((2, 3), (2, 3), 0.10),  # also derivable by glue
    Rule((4, 0), (0, 4), 0.10),
    Rule((0, 5, 1), (5, 1, 0), 0.05),
]


def sample(rng):
    (rule,) = rng.choices(PLANTED, [rule.weight for rule in PLANTED])
    children = [sample(rng) for symbol in rule.source if symbol < 2]
    return tuple(
        [word for s in rule[side] for word in (children[s][side] if s < 2 else [s])]
        for side in (0, 1)
    )


def test_joint_em_never_lowers_the_likelihood_and_recovers_a_planted_grammar():
    rng = random.Random(0)
    corpus = corpus_of([sample(rng) for _ in range(10000)])
    decoys = [Rule((3,), (2,), 0), Rule((4, 0), (4, 0), 0), Rule((2, 0), (0, 2), 0)]
    rules, places = extracted([rule._replace(weight=1) for rule in PLANTED + decoys])
    settings = ParseSettings(exact=True, glue=0, swap=0)
    expected, likelihoods = None, []
    for _ in range(30):
        weights = estimation.combined_weights(rules, expected, JOINT)
        parses = Parser(rules.table, weights, settings).parse(corpus, least_count=0)
        expected = np.bincount(parses.rules, parses.counts)[np.newaxis].astype(np.float32)
        likelihoods.append(parses.log_insides.sum())
    assert all(later > earlier - 0.01 for earlier, later in pairwise(likelihoods))
    assert likelihoods[-1] > likelihoods[0] + 1000
    planted = [rule.weight for rule in PLANTED + decoys]
    assert np.exp(weights[0, places]) == pytest.approx(planted, abs=0.01)


RULES = [
    Rule((2,), (2,), 3),
    Rule((2,), (3,), 1),
    Rule((2, 0), (2, 0), 1),
    Rule((2, 0), (0, 3), 1),
    Rule((0, 3, 3), (2, 0), 2),
]


def in_table_order(places, *rows):
    return np.array(rows, np.float32)[:, np.argsort(places)].copy()


def test_only_rules_with_gaps_are_estimated_again_each_direction_from_its_own_counts():
    rules, places = extracted(RULES)
    expected = in_table_order(places, [9, 9, 3, 1, 5], [9, 9, 1, 7, 4])
    found = estimation.conditionals(rules, expected, EmSettings(smoothing=0))
    assert np.exp(found.target_given_source[places]) == pytest.approx(
        [3 / 4, 1 / 4, 3 / 4, 1 / 4, 1]
    )
    assert np.exp(found.source_given_target[places]) == pytest.approx([1, 1, 1 / 5, 1, 4 / 5])


def test_a_source_that_no_parse_used_keeps_its_extracted_probabilities():
    rules, places = extracted(RULES)
    found = estimation.conditionals(rules, np.zeros((1, 5), np.float32), EmSettings())
    assert np.exp(found.target_given_source[places]) == pytest.approx(
        [3 / 4, 1 / 4, 1 / 2, 1 / 2, 1]
    )


def test_the_combined_weight_has_every_factor():
    rules, places = extracted(RULES, lexical=math.log(0.5))
    settings = replace(
        JOINT, joint_exponent=0.5, conditional_exponent=2, lexical_exponent=3, size_exponent=1
    )
    sizes = Counter({2: 6 / 8, 3: 2 / 8})
    expected = (2 / 8) ** 0.5 * (1 * 2 / 3) ** 2 * (0.5 * 0.5) ** 3 * sizes[3] ** 2
    weight = estimation.combined_weights(rules, None, settings)[0, places[4]]
    assert math.exp(weight) == pytest.approx(expected, rel=1e-5)


def test_packed_counts_are_within_their_stated_error():
    counts = np.array([0, *np.geomspace(1e-9, 4e9, 5000)])
    unpacked = unpack_counts({"expected": pack_counts(counts)})
    assert unpacked == pytest.approx(counts, rel=4e-4, abs=0)
