"""Prints a table's rules in cdec's, Joshua's or Moses' format."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from sdmtd.arrays import Array, starts_of
from sdmtd.formats import grammars
from sdmtd.grammar.table import Table
from sdmtd.native.bridge import Buffer, Struct, call
from sdmtd.text.vocabulary import Vocabulary

_CHUNK = 20_000
_MOSES_DIGITS = 7


def _strings(strings: Iterable[str]) -> Struct:
    encoded = [string.encode() for string in strings]
    return Struct(
        "sd_strings",
        bytes=np.frombuffer(b"".join(encoded), np.uint8),
        starts=starts_of(np.array([len(string) for string in encoded])),
    )


def _spellings(vocabulary: Vocabulary, format_name: str) -> Struct:
    if format_name == "moses":
        return _strings(
            [grammars.MOSES_GAP] * 2 + [*map(grammars.escape_for_moses, vocabulary.words)]
        )
    return _strings([*grammars.GAP_NAMES, *map(grammars.escape, vocabulary.words)])


def format_rules(
    table: Table,
    vocabularies: tuple[Vocabulary, Vocabulary],
    features: Mapping[str, Array],
    rules: Array,
    *,
    format_name: str = "cdec",
    digits: int = 0,
) -> Iterator[bytes]:
    """Lines for these rules, many to a chunk. A feature has a value for every rule of the table.

    Values have that many significant digits, or with 0 six decimals. Joshua gets them negated, and
    Moses their exponentials.
    """
    style = Struct(
        "sd_rule_style",
        source_words=_spellings(vocabularies[0], format_name),
        target_words=_spellings(vocabularies[1], format_name),
        feature_names=_strings(f"{name}=" if format_name == "cdec" else "" for name in features),
        feature_count=len(features),
        digits=_MOSES_DIGITS if format_name == "moses" else digits,
        moses=format_name == "moses",
    )
    for start in range(0, len(rules), _CHUNK):
        chunk = rules[start : start + _CHUNK].astype(np.uint32)
        values = np.empty((len(chunk), len(features)))
        for number, column in enumerate(features.values()):
            values[:, number] = column[chunk]
        if format_name != "cdec":
            values = np.exp(np.minimum(values, 69)) if format_name == "moses" else -values
        text = Buffer()
        call("sd_table_format", table.native(), style, chunk, values, len(chunk), text)
        yield text.array(np.uint8).tobytes()
