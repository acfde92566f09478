"""Prints a table's rules in cdec's format."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from sdmtd.arrays import Array, starts_of
from sdmtd.formats import cdec
from sdmtd.grammar.table import Table
from sdmtd.native.bridge import Buffer, Struct, call
from sdmtd.text.vocabulary import Vocabulary

_CHUNK = 20_000


def _strings(strings: Iterable[str]) -> Struct:
    encoded = [string.encode() for string in strings]
    return Struct(
        "sd_strings",
        bytes=np.frombuffer(b"".join(encoded), np.uint8),
        starts=starts_of(np.array([len(string) for string in encoded])),
    )


def format_rules(
    table: Table,
    vocabularies: tuple[Vocabulary, Vocabulary],
    features: Mapping[str, Array],
    rules: Array,
    *,
    precise: bool = False,
) -> Iterator[bytes]:
    """Lines for these rules, many to a chunk. A feature has a value for every rule of the table."""
    source_words, target_words = (
        _strings([*cdec.GAP_NAMES, *map(cdec.escape, vocabulary.words)])
        for vocabulary in vocabularies
    )
    style = Struct(
        "sd_rule_style",
        source_words=source_words,
        target_words=target_words,
        feature_names=_strings(features),
        feature_count=len(features),
        precise=precise,
    )
    for start in range(0, len(rules), _CHUNK):
        chunk = rules[start : start + _CHUNK].astype(np.uint32)
        values = np.stack([column[chunk] for column in features.values()], axis=1, dtype=np.float64)
        text = Buffer()
        call("sd_table_format", table.native(), style, chunk, values, len(chunk), text)
        yield text.array(np.uint8).tobytes()
