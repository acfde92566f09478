"""Bilingual parsing by listing every derivation, sharing no code or idea with the charts."""

import math
from collections import Counter
from functools import cache
from itertools import product
from typing import NamedTuple


class Rule(NamedTuple):
    source: tuple
    target: tuple
    weight: float
    widest: tuple = (math.inf, math.inf)
    """The most source and target words that a gap may hold."""


def fillings(side, words):
    """Every way to make the side spell the words, as each gap's words."""
    if not side:
        if not words:
            yield {}
    elif side[0] in (0, 1):
        for size in range(1, len(words) + 1):
            for rest in fillings(side[1:], words[size:]):
                yield {side[0]: words[:size], **rest}
    elif words and words[0] == side[0]:
        yield from fillings(side[1:], words[1:])


class TooManyError(Exception):
    pass


def derivations(rules, source, target, limit=200_000):
    """Each as the tuple of the numbers of its rules."""

    @cache
    def derive(source, target):
        found = []
        for number, rule in enumerate(rules):
            for left, right in product(
                fillings(rule.source, source), fillings(rule.target, target)
            ):
                if any(
                    len(left[g]) > rule.widest[0] or len(right[g]) > rule.widest[1] for g in left
                ):
                    continue
                for children in product(*(derive(left[gap], right[gap]) for gap in left)):
                    found.append(sum(children, (number,)))
                    if len(found) > limit:
                        raise TooManyError
        return found

    return derive(tuple(source), tuple(target))


class Answer(NamedTuple):
    inside: float
    counts: Counter
    best: float


def solve(rules, source, target):
    every = derivations(rules, source, target)
    weights = [math.prod(rules[number].weight for number in used) for used in every]
    inside, counts = math.fsum(weights), Counter()
    for used, weight in zip(every, weights, strict=True):
        for number in used:
            counts[number] += weight / inside
    return Answer(inside, counts, max(weights, default=0))
