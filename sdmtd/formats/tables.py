"""Splits lines into rows: at |||, at tabs, as CSV, or as JSON."""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from sdmtd.errors import InputError, line_error
from sdmtd.formats.columns import SAMPLE_ROWS, Row, choose_columns
from sdmtd.formats.layout import Layout, Pair
from sdmtd.formats.lines import LONGEST_LINE, NOT_TEXT

Lines = Iterator[tuple[int, str]]

BARS = re.compile(r"(?<!\S)\|\|\|(?!\S)")
_DELIMITERS = "\t,;|"
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
_SEPARATOR_LINE = re.compile(r"sep=(.)\s*")


def bar_rows(file_name: str, lines: Lines) -> Iterator[Row]:
    """Lines before the first pair may be a title."""
    has_begun = False
    for number, line in lines:
        cells = BARS.split(line)
        if len(cells) > 2 or (len(cells) == 1 and line.split() and (has_begun or number > 2)):
            raise line_error(
                file_name,
                number,
                f"found {len(cells) - 1} '|||' between spaces where 'source ||| target' has one; "
                "correct the line, or give the sides as --source and --target",
            )
        has_begun |= len(cells) == 2
        yield number, cells


def csv_rows(file_name: str, lines: Lines, delimiter: str) -> Iterator[Row]:
    csv.field_size_limit(max(LONGEST_LINE, csv.field_size_limit()))
    texts = (line.removesuffix("\r").replace("\r", " ") + "\n" for _, line in lines)
    reader = csv.reader(texts, delimiter=delimiter, strict=True, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if start > 1 or not _SEPARATOR_LINE.fullmatch(delimiter.join(cells)):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        problem = f'a quoted field does not end properly ({error}); write a quote within one as ""'
        raise line_error(file_name, start, problem) from None


def _fit(sample: Sequence[str], delimiter: str) -> float:
    """The share of the rows that have the commonest number of fields above one."""
    widths = Counter[int]()
    with suppress(InputError):
        lines = enumerate(sample, 1)
        for _, cells in (
            tab_rows("", lines, sample) if delimiter == "\t" else csv_rows("", lines, delimiter)
        ):
            widths[len(cells)] += 1
    fitting = max((count for width, count in widths.items() if width > 1), default=0)
    return fitting / max(widths.total(), 1)


def find_delimiter(sample: Sequence[str], candidates: str = _DELIMITERS) -> str | None:
    """None if under half of the rows agree on any. Of equals the rarer in prose wins."""
    if sample and (declared := _SEPARATOR_LINE.fullmatch(sample[0])) and declared[1] in _DELIMITERS:
        return declared[1]
    fits = {delimiter: _fit(sample, delimiter) for delimiter in sorted(candidates, key=",".__eq__)}
    best = max(fits, key=fits.__getitem__)
    return best if fits[best] >= 0.5 else None


def _quoted_fields(sample: Sequence[str]) -> list[str]:
    """Their contents, if the sample's quotes are all a spreadsheet's; most programs quote no TSV,
    and then a quote is text. A spreadsheet quotes every field, or those that need it."""
    text = "\n".join(line.removesuffix("\r") for line in sample)
    fields = re.findall(f"(?<![^\t\n]){_QUOTED.pattern}(?![^\t\n])|[^\t\n]+", text)
    quoted = [field for field in fields if '"' in field]
    if not all(map(_QUOTED.fullmatch, quoted)):
        return []
    contents = [field[1:-1] for field in quoted]
    are_needed = all(re.search('[\t\n,;"]', content) for content in contents)
    are_all = len(quoted) >= sum(any(map(str.isalpha, field)) for field in fields)
    return contents if are_needed or are_all or any('""' in text for text in contents) else []


def _unquoted(cell: str, is_expected: bool) -> str:
    """Where the sample has shown no quoting, only a doubled quote is a sign of it."""
    bare = cell.strip()
    is_quoted = (is_expected or '""' in bare[1:-1]) and _QUOTED.fullmatch(bare)
    return bare[1:-1].replace('""', '"') if is_quoted else cell


def tab_rows(file_name: str, lines: Lines, sample: Sequence[str]) -> Iterator[Row]:
    """A quote joins lines or fields only in a file whose lines do not all have the same tabs."""
    quoted = _quoted_fields(sample)
    is_ragged = len({line.count("\t") for line in sample}) > 1
    if is_ragged and any(re.search("[\t\n]", content) for content in quoted):
        return csv_rows(file_name, lines, "\t")
    return ((n, [_unquoted(cell, bool(quoted)) for cell in line.split("\t")]) for n, line in lines)


def _json_fields(file_name: str, number: int, line: str) -> dict[str, str]:
    """An object within the object, as in {"translation": {"de": ..., "en": ...}}, is flattened."""
    try:
        record: Any = json.loads(
            line.replace("\r", " ").strip() or "{}", strict=False, parse_int=str, parse_float=str
        )
        items = record.items() if isinstance(record, dict) else enumerate(list.copy(record), 1)
    except (ValueError, TypeError, RecursionError):
        problem = (
            'this is not a JSON object; write one a line, like {"source": "...", "target": "..."}'
        )
        raise line_error(file_name, number, problem) from None
    fields: dict[str, str] = {}
    for key, value in items:
        inner = value.items() if isinstance(value, dict) else [(key, value)]
        fields |= {str(name): text or "" for name, text in inner if isinstance(text, str | None)}
    if NOT_TEXT.search("".join(fields.values())):
        raise line_error(
            file_name, number, "an escape stands for a NUL or half a character; remove it"
        )
    return fields


def json_pairs(file_name: str, layout: Layout, lines: Lines) -> Iterator[Pair]:
    """A record that lacks a side's key has that side empty."""
    records = (_json_fields(file_name, number, line) for number, line in lines)
    sample = list(islice(records, SAMPLE_ROWS))
    names = list(dict.fromkeys(name for record in sample for name in record))
    rows = [[record.get(name, "") for name in names[:100]] for record in sample]
    source, target = (names[n] for n in choose_columns(file_name, layout, names[:100], rows))
    for record in chain(sample, records):
        yield record.get(source, ""), record.get(target, "")
