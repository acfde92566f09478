import math
import random
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from sdmtd.arrays import starts_of
from sdmtd.formats import penn
from sdmtd.ghkm.forests import Forests, ParsedCorpus, extract
from sdmtd.ghkm.printing import Printer
from sdmtd.ghkm.rules import KINDS, VARIABLE, WORD, TreeRules, shares
from sdmtd.settings import GhkmSettings
from sdmtd.text.corpus import Text
from sdmtd.text.links import Links
from sdmtd.text.trees import Trees
from sdmtd.text.vocabulary import Encoder

MINIMAL = GhkmSettings(size=0, attachments=10**6, unlinked=30)
ALL = replace(MINIMAL, size=99, nodes=99)
ASTRONAUTS = (
    "这 7人 中包括 来自 法国 的 宇航 员 .",
    "(S (NP (DT these) (CD 7) (NNS people)) (VP (VBP include) (NP (NP (NNS astronauts)) "
    "(VP (VBG coming) (PP (IN from) (NP (NNP France)))))) (. .))",
    [(0, 0), (1, 1), (1, 2), (2, 3), (3, 5), (3, 6), (4, 7), (6, 4), (7, 4), (8, 8)],
)


class Extraction:
    """Of (source, tree, links) triples."""

    def __init__(self, triples, settings, cuts=()):
        sources, targets = Encoder(), Encoder()
        parsed = [penn.parse(tree) for _, tree, _ in triples]
        for (source, *_), tree in zip(triples, parsed, strict=True):
            sources.add(source.split())
            targets.add(tree.words)
        text, self.trees = Text.of(sources, targets), Trees.of(parsed)
        positions = np.array([link for *_, links in triples for link in links], np.uint8)
        links = Links(starts_of(np.array([len(t[2]) for t in triples])), positions.reshape(-1, 2))
        scores = {
            "source_scores": -np.ones(len(text.corpus.source), np.float32),
            "target_scores": -np.ones(len(text.corpus.target), np.float32),
        }
        corpus, ends = ParsedCorpus(text.corpus, links, self.trees, scores), [*cuts, len(triples)]
        found = [extract(corpus, *shard, settings) for shard in zip([0, *cuts], ends, strict=True)]
        self.rules, self.totals = TreeRules.joined([part for part, _ in found])[0], found[0][1]
        self.forests = Forests._make(found[0][0][name] for name in Forests._fields)
        self.printer = Printer(text.source_words, text.target_words, self.trees.label_names.words)

    def name(self, rule):
        return " -> ".join(self.printer.sides(self.rules, rule))

    def names(self):
        return [self.name(rule) for rule in range(self.rules.rule_count)]

    def derivations(self, pair, node=0):
        """Each as its rules in pre-order, and its source words."""
        first, last = self.forests.pair_starts[pair : pair + 2]
        start, end = self.forests.node_starts[first + node :][:2] if last > first else (0, 0)
        code, found = self.forests.code[start:end].tolist(), []
        spelled = self.printer.source_words.words
        while code:
            rule, count, *code = code
            tails, code = code[:count], code[count:]
            for children in product(*(self.derivations(pair, tail) for tail in tails)):
                words = [
                    children[t // KINDS][1] if t % KINDS == VARIABLE else [spelled[t // KINDS - 2]]
                    for t in self.rules.right(rule)
                ]
                used = [rule, *(n for rules, _ in children for n in rules)]
                found.append((used, [word for part in words for word in part]))
        return found


def random_tree(rng, words):
    label = rng.choice("ABC")
    if len(words) == 1 and rng.random() < 0.8:
        return f"({label} {words[0]})"
    cuts = sorted(rng.sample(range(1, len(words)), min(rng.randint(1, 3), len(words) - 1)))
    parts = (words[a:b] for a, b in zip([0, *cuts], [*cuts, len(words)], strict=True))
    return f"({label} {' '.join(random_tree(rng, part) for part in parts)})"


def random_triple(rng, longest=4):
    source, target = (
        rng.choices("fg", k=rng.randint(1, longest + 1)),
        rng.choices("de", k=rng.randint(1, longest)),
    )
    places = rng.sample(range(len(source)), len(source))
    links = {(i, j) for j, i in enumerate(places[: len(target)]) if rng.random() < 0.8}
    links |= {
        (rng.randrange(len(source)), rng.randrange(len(target))) for _ in range(rng.random() < 0.3)
    }
    return " ".join(source), random_tree(rng, target), sorted(links)


@pytest.mark.parametrize(
    "settings",
    [MINIMAL, ALL, replace(ALL, attachments=3, fragments=4), replace(ALL, edges=9, unlinked=1)],
)
def test_every_derivation_yields_the_source_and_the_tree(settings):
    rng, sizes = random.Random(0), []
    for _ in range(150):
        source, tree, links = triple = random_triple(rng)
        made = Extraction([triple], settings)
        every = made.derivations(0)
        assert bool(every) == bool(links)
        assert len({tuple(used) for used, _ in every}) == len(every)
        for used, words in every:
            assert words == source.split()
            lefts = map(made.rules.left, used)
            assert list(made.printer.trees(lefts, penn.parse(tree).words)) == [tree]
        sizes.append(len(every))
    assert max(sizes) > 4


def test_figure_2_has_six_attachments():
    made = Extraction([ASTRONAUTS], MINIMAL)
    holders = [
        [made.name(n) for n in used if "的" in made.name(n)] for used, _ in made.derivations(0)
    ]
    assert sorted(holders) == [
        ['NNP("France") -> "法国" "的"'],
        ['NNS("astronauts") -> "的" "宇航" "员"'],
        ['NP(x0:NNP) -> x0 "的"'],
        ['NP(x0:NNS) -> "的" x0'],
        ['NP(x0:NP x1:VP) -> x1 "的" x0'],
        ['VP(VBG("coming") PP(IN("from") x0:NP)) -> "来自" x0 "的"'],
    ]


@pytest.mark.parametrize(("settings", "expected"), [(MINIMAL, (0.5, 0.5)), (ALL, (0.995, 0.005))])
def test_the_probabilities_of_section_3(settings, expected):
    """Eq. 3 divides by the number of the tree's decompositions, which the rules at X tell."""
    tree = "(X a (Y b c))"
    straight, swapped = (
        ("a b c", tree, [(0, 0), (1, 1), (2, 2)]),
        ("b a c", tree, [(0, 1), (1, 0), (2, 2)]),
    )
    made = Extraction([straight] * 99 + [swapped], settings)
    decompositions = len({name.partition(" -> ")[0] for name in made.names() if name[0] == "X"})
    log_insides, _ = made.forests.expect(shares(made.rules.counts, made.rules.groups("left-side")))
    assert np.exp(log_insides[-2:]) / decompositions == pytest.approx(expected)


def test_a_size_counts_phrases_as_figure_4_does():
    tree = "(S (NP-C (NPB (DT the) (NNS gunmen))) (VP (VBD fled)) (. .))".replace("-C", "C")
    triple, rule = (
        ("g f .", tree, [(0, 1), (1, 2), (2, 3)]),
        'S(NPC(NPB(DT("the") NNS("gunmen"))) x0:VP .(".")) -> "g" x0 "."',
    )
    assert [rule in Extraction([triple], replace(ALL, size=n)).names() for n in (2, 3)] == [
        False,
        True,
    ]


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_counts_and_best_derivations_equal_enumeration_also_below_a_doubles_range(scale):
    rng = random.Random(1)
    made = Extraction([random_triple(rng) for _ in range(40)], replace(ALL, size=2))
    sizes = [
        sum(t % KINDS == WORD for t in made.rules.left(n)) for n in range(made.rules.rule_count)
    ]
    plain = np.array([rng.random() for _ in sizes])
    weights = plain * np.array([scale ** (size / 4 * 1.5) for size in sizes])
    log_insides, counts = made.forests.expect(weights)
    expected = np.zeros(len(weights))
    for pair, best in enumerate(made.forests.best(weights)):
        every = [used for used, _ in made.derivations(pair)]
        scores = [math.prod(plain[used]) for used in every]
        for used, score in zip(every, scores, strict=True):
            np.add.at(expected, used, score / sum(scores))
        if every:
            shift = sum(sizes[n] for n in every[0]) / 4 * 1.5 * math.log(scale)
            assert log_insides[pair] == pytest.approx(math.log(sum(scores)) + shift)
            assert scores[every.index(best.tolist())] == pytest.approx(max(scores))
        else:
            assert (log_insides[pair], len(best)) == (-math.inf, 0)
    assert counts == pytest.approx(expected)


@pytest.mark.parametrize("normalisation", ["root", "left-side"])
def test_em_never_lowers_the_likelihood(normalisation):
    rng = random.Random(2)
    made = Extraction([random_triple(rng, 6) for _ in range(100)], ALL)
    counts, likelihoods = made.rules.counts, []
    for _ in range(12):
        log_insides, counts = made.forests.expect(shares(counts, made.rules.groups(normalisation)))
        likelihoods.append(log_insides[np.isfinite(log_insides)].sum())
    assert (np.diff(likelihoods) > -1e-4).all()
    assert likelihoods[-1] > likelihoods[0] + 1


def test_shards_join_to_the_rules_of_the_whole():
    rng = random.Random(3)
    triples = [random_triple(rng) for _ in range(60)]
    whole, joined = Extraction(triples, ALL), Extraction(triples, ALL, cuts=(1, 20, 21))
    for ours, theirs in zip(joined.rules, whole.rules, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-5)
    alone = Counter(name for triple in triples for name in Extraction([triple], ALL).names())
    assert dict(zip(joined.names(), joined.rules.pairs.tolist(), strict=True)) == alone
    words = [name.partition(" -> ")[2].count('"') // 2 for name in joined.names()]
    assert (-joined.rules.lexical_source_given_target).tolist() == words


def test_a_deep_tree_and_long_runs_of_unlinked_words_keep_to_the_limits():
    deep = "(A " * 2000 + "w" + ")" * 2000
    flat = f"(S {'(A (B w)) ' * 12})"
    triples = (
        ("u " * 100 + "w" + " u" * 100, deep, [(100, 0)]),
        ("u " * 250, flat, [(20 * n + 10, n) for n in range(12)]),
    )
    for triple in triples:
        made = Extraction([triple], GhkmSettings(edges=20_000))
        assert made.totals["limited_pairs"] == 1
        assert 0 < made.totals["edges"] <= 20_000
        assert np.isfinite(made.forests.expect(shares(made.rules.counts, made.rules.roots))[0][0])
