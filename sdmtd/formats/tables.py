"""Splits lines into rows: at |||, at tabs, as CSV, or as JSON."""

import csv
import json
import re
from collections import Counter, deque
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
_TSV_FIELD = re.compile(f"(?<![^\t\n]){_QUOTED.pattern}(?![^\t\n])|[^\t\n]+")
_TSV_CELL = re.compile(f'(?<![^\t])({_QUOTED.pattern}|[^\t\n"]*)\t')
_MOST_LINES = 30  # that a row of TSV may spread over
_LONGEST_SPREAD = 100_000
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
            tab_rows(lines, sample) if delimiter == "\t" else csv_rows("", lines, delimiter)
        ):
            widths[len(cells)] += 1
    fitting = max((count for width, count in widths.items() if width > 1), default=0)
    return fitting / max(widths.total(), 1)


def find_delimiter(sample: Sequence[str], candidates: str = _DELIMITERS) -> str | None:
    """None if under half of the rows agree on any, or under all where a space follows it. Of
    equals the rarer in prose wins."""
    if sample and (declared := _SEPARATOR_LINE.fullmatch(sample[0])) and declared[1] in _DELIMITERS:
        return declared[1]
    fits = {delimiter: _fit(sample, delimiter) for delimiter in sorted(candidates, key=",".__eq__)}
    best = max(fits, key=fits.__getitem__)
    is_prose = all(re.search(f"{re.escape(best)} ", line) or best not in line for line in sample)
    return best if fits[best] >= (1 if is_prose and best != "\t" else 0.5) else None


def _quotes_fields(sample: Sequence[str]) -> bool:
    """Whether the quotes are all a spreadsheet's; most programs quote no TSV, and then a quote is
    text. A spreadsheet quotes every field, or those that need it."""
    fields = _TSV_FIELD.findall("\n".join(line.removesuffix("\r") for line in sample))
    quoted = [field for field in fields if '"' in field]
    if not quoted or not all(map(_QUOTED.fullmatch, quoted)):
        return False
    contents = [field[1:-1] for field in quoted]
    are_needed = all(re.search('[\t\n,;"]', content) for content in contents)
    are_all = len(quoted) >= sum(any(map(str.isalpha, field)) for field in fields)
    return are_needed or are_all or any('""' in text for text in contents)


def _unquoted(cell: str, is_expected: bool) -> str:
    """Where the sample has shown no quoting, only a doubled quote is a sign of it."""
    bare = cell.strip()
    is_quoted = (is_expected or '""' in bare[1:-1]) and _QUOTED.fullmatch(bare)
    return bare[1:-1].replace('""', '"') if is_quoted else cell


def _spread_row(lines: Sequence[str], tabs: int) -> list[str] | None:
    """The cells, if these lines are one row whose quoted fields hold its line breaks and any extra
    tabs. Lines that each have the usual tabs are rows of their own."""
    text = "\n".join(line.removesuffix("\r") for line in lines)
    cells = _TSV_CELL.findall(text + "\t")
    is_whole = len(cells) == tabs + 1 and "\t".join(cells) == text
    if not is_whole or all(line.count("\t") == tabs for line in lines):
        return None
    return [_unquoted(cell, True) for cell in cells]


def tab_rows(lines: Lines, sample: Sequence[str]) -> Iterator[Row]:
    counts = Counter(line.count("\t") for line in sample if "\t" in line)
    tabs, is_quoted = min(counts, key=lambda n: (-counts[n], n), default=1), _quotes_fields(sample)
    ahead: deque[tuple[int, str]] = deque()
    while numbered := ahead.popleft() if ahead else next(lines, None):
        number, line = numbered
        cells = line.split("\t")
        row = [_unquoted(cell, is_quoted) for cell in cells]
        if len(line) < _LONGEST_SPREAD and any(c[:1] == '"' and c.count('"') % 2 for c in cells):
            ahead.extend(islice(lines, _MOST_LINES - len(ahead)))
            texts = [line, *(later for _, later in ahead)]
            for count in range(1, len(texts) + 1):
                if '"' in texts[count - 1] and (spread := _spread_row(texts[:count], tabs)):
                    row, ahead = spread, deque(islice(ahead, count - 1, None))
                    break
        yield number, row


def _json_fields(file_name: str, number: int, line: str) -> dict[str, str]:
    """An object within the object, as in {"translation": {"de": ..., "en": ...}}, is flattened,
    and a list stands for its first item."""
    try:
        record: Any = json.loads(
            line.replace("\r", " ").strip() or "{}", strict=False, parse_int=str, parse_float=str
        )
        items = list(
            record.items() if isinstance(record, dict) else enumerate(list.copy(record), 1)
        )
    except (ValueError, TypeError, RecursionError):
        problem = (
            'this is not a JSON object; write one a line, like {"source": "...", "target": "..."}'
        )
        raise line_error(file_name, number, problem) from None
    fields: dict[str, str] = {}
    nested = [(key, value) for key, value in items if isinstance(value, dict)]
    for key, value in items:
        prefix = f"{key}." if len(nested) > 1 else ""
        inner = value.items() if isinstance(value, dict) else [(key, value)]
        for name, found in inner:
            text = found[0] if isinstance(found, list) and found else found
            if isinstance(text, str | None):
                fields[f"{prefix if isinstance(value, dict) else ''}{name}"] = text or ""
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
