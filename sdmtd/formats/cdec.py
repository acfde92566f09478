"""Grammars and weights in cdec's text format.

A word that would be read as syntax (``|||``, or anything in square brackets) is written with one
more backslash in front than it has, so every token survives a round trip.
"""

import math
import re
from array import array
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sdmtd.arrays import Array
from sdmtd.errors import InputError, line_error
from sdmtd.formats.lines import display_name, read_lines
from sdmtd.settings import LONGEST_SENTENCE
from sdmtd.text.corpus import Corpus, Text
from sdmtd.text.vocabulary import Encoder

GAP_NAMES = ("[X,1]", "[X,2]")

_SEPARATOR = "|||"
_SYNTAX = re.compile(r"\\*(\|\|\||\[.+\])")
_UNNUMBERED = -1
_SOURCE_GAPS = {"[X,1]": 0, "[X,2]": 1, "[X]": _UNNUMBERED}
_TARGET_GAPS = {"[X,1]": 0, "[X,2]": 1, "[1]": 0, "[2]": 1}
_LARGEST_LOG_WEIGHT = 1e30


def escape(word: str) -> str:
    return f"\\{word}" if _SYNTAX.fullmatch(word) else word


class WeightedRules(NamedTuple):
    """Rules in file order, as the pairs of a text in which gaps are symbols 0 and 1."""

    rules: Text
    log_weights: Array


class _Side(dict[str, int]):
    """Symbols by spelling, each spelling checked once."""

    def __init__(self, gaps: Mapping[str, int]) -> None:
        super().__init__(gaps)
        self.encoder = Encoder()

    def __missing__(self, token: str) -> int:
        word = token
        if _SYNTAX.fullmatch(token):
            if not token.startswith("\\"):
                raise ValueError(
                    f"{token[:40]!r} is not a gap that a rule can have here; "
                    "use [X,1] and [X,2], or put a backslash before a word in brackets"
                )
            word = token[1:]
        self[token] = self.encoder.ids[word]
        return self[token]


def _renumber_gaps(source: list[int], target: list[int]) -> None:
    """Checks the gaps, and numbers them in source order."""
    places = [place for place, symbol in enumerate(source) if symbol < len(GAP_NAMES)]
    names = [n if source[p] == _UNNUMBERED else source[p] for n, p in enumerate(places)]
    used = sorted(symbol for symbol in target if symbol < len(GAP_NAMES))
    if len(names) > len(GAP_NAMES) or sorted(names) != used or used != [0, 1][: len(used)]:
        raise ValueError(
            "the gaps of the two sides do not match; "
            "give each side [X,1] once, or [X,1] and [X,2] once each, or neither"
        )
    for number, place in enumerate(places):
        source[place] = number
    if names == [1, 0]:
        target[:] = [1 - symbol if symbol < len(GAP_NAMES) else symbol for symbol in target]


def _check_sides(source: list[int], target: list[int]) -> None:
    if not source or not target:
        raise ValueError("a side is empty; give each side a word or a gap")
    if max(len(source), len(target)) > LONGEST_SENTENCE:
        raise ValueError(f"a side has more than {LONGEST_SENTENCE} symbols; remove the rule")
    _renumber_gaps(source, target)
    if source == target == [0]:
        raise ValueError("a rule that rewrites X as X alone would loop for ever; remove it")


def _log_weight(features: list[str], weights: Mapping[str, float] | None) -> float:
    total = 0.0
    for index, feature in enumerate(features):
        name, equals, text = feature.rpartition("=")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) < _LARGEST_LOG_WEIGHT or (equals and not name):
            raise ValueError(
                f"{feature[:40]!r} is not a feature; write Name=value with a finite number"
            )
        total += (
            value if weights is None else value * weights.get(name or f"PhraseModel_{index}", 0)
        )
    return total


def _fields(tokens: list[str]) -> tuple[list[str], list[str], list[str]]:
    """The source, the target and the features. A field after them, for links, is ignored."""
    if tokens[:2] != ["[X]", _SEPARATOR] or not 2 <= tokens.count(_SEPARATOR) <= 4:
        raise ValueError("this is not a rule for X; write [X] ||| source ||| target ||| Name=value")
    tokens += (_SEPARATOR, _SEPARATOR)
    middle = tokens.index(_SEPARATOR, 2)
    end = tokens.index(_SEPARATOR, middle + 1)
    return (
        tokens[2:middle],
        tokens[middle + 1 : end],
        tokens[end + 1 : tokens.index(_SEPARATOR, end + 1)],
    )


def read_grammar(path: str, weights: Mapping[str, float] | None = None) -> WeightedRules:
    """Without weights every feature weighs 1; with them, one that is not listed weighs 0."""
    sources, targets = _Side(_SOURCE_GAPS), _Side(_TARGET_GAPS)
    log_weights = array("d")
    for number, line in read_lines(path):
        tokens = line.split()
        if not tokens or tokens[0].startswith("#"):
            continue
        try:
            source_tokens, target_tokens, features = _fields(tokens)
            source = list(map(sources.__getitem__, source_tokens))
            target = list(map(targets.__getitem__, target_tokens))
            _check_sides(source, target)
            log_weights.append(_log_weight(features, weights))
        except ValueError as error:
            raise line_error(display_name(path), number, str(error)) from None
        sources.encoder.add_symbols(source)
        targets.encoder.add_symbols(target)
    if not log_weights:
        raise InputError(f"{display_name(path)} has no rules; give a grammar in cdec's format")
    source_words, *source_columns = sources.encoder.finish()
    target_words, *target_columns = targets.encoder.finish()
    rules = Text(Corpus(*source_columns, *target_columns), source_words, target_words)
    return WeightedRules(rules, np.asarray(log_weights))


def read_weights(path: str) -> dict[str, float]:
    """Lines of ``Name value`` or ``Name=value``."""
    weights = {}
    for number, line in read_lines(path):
        fields = line.replace("=", " ").split()
        if not fields or fields[0].startswith("#"):
            continue
        try:
            name, text = fields
            weights[name] = float(text)
        except ValueError:
            name = ""
        if not abs(weights.get(name, math.nan)) < _LARGEST_LOG_WEIGHT:
            problem = "this is not a weight; write a feature's name and then a finite number"
            raise line_error(display_name(path), number, problem)
    return weights
