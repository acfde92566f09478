"""Word links as ``i-j``: 0-based, source first, a line a pair."""

import re
from array import array
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sdmtd.arrays import starts_of
from sdmtd.errors import InputError, line_error
from sdmtd.formats.lines import display_name, read_lines
from sdmtd.text.corpus import Corpus
from sdmtd.text.links import Links

_LINK = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")


def _read_line(line: str, source_length: int, target_length: int) -> list[tuple[int, int]]:
    links = set()
    for token in line.split():
        match = _LINK.fullmatch(token)
        if not match:
            raise ValueError(f"{token[:40]!r} is not a link; write links as i-j, such as 0-0 1-2")
        source, target = int(match[1]), int(match[2])
        if source >= source_length or target >= target_length:
            raise ValueError(
                f"the link {token} is outside a pair of {source_length} and {target_length} words; "
                "count from 0, put the source first, and align this same tokenised text"
            )
        links.add((source, target))
    return sorted(links)


def read_links(path: str, corpus: Corpus, *, lenient: bool = False) -> Links:
    """If lenient, a pair without a target, as one whose tree was skipped, has no links."""
    name = display_name(path)
    lines = [line for _, line in read_lines(path)]
    if len(lines) != corpus.pair_count:
        raise InputError(
            f"{name} has {len(lines)} lines but the corpus has {corpus.pair_count}; "
            "give one line of links, which may be empty, for each pair"
        )
    positions, counts = array("I"), []
    source_lengths, target_lengths = (lengths.tolist() for lengths in corpus.lengths())
    for index, line in enumerate(lines):
        try:
            is_ignored = lenient and not target_lengths[index]
            links = (
                [] if is_ignored else _read_line(line, source_lengths[index], target_lengths[index])
            )
        except ValueError as error:
            raise line_error(name, index + 1, str(error)) from None
        positions.extend(position for link in links for position in link)
        counts.append(len(links))
    return Links(starts_of(np.array(counts)), np.asarray(positions, np.uint32).reshape(-1, 2))


def format_links(links: Links) -> Iterator[str]:
    for start, end in pairwise(links.starts.tolist()):
        yield " ".join(f"{i}-{j}" for i, j in links.positions[start:end].tolist())
