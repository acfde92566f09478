"""Translation memories in TMX. No DTD or entity is ever fetched or expanded."""

import html.entities
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from xml.parsers import expat

from sdmtd.errors import InputError, line_error
from sdmtd.formats.layout import Layout, Pair, language_of
from sdmtd.formats.lines import LONGEST_LINE, NOT_TEXT, File, not_text_error

DEEPEST_NESTING = 100

_SAMPLE_UNITS = 1000
_CODES = frozenset({"bpt", "ept", "it", "ph", "ut"})  # they hold the original's markup
_CONTROLS = dict.fromkeys({*range(1, 32), 0xFFFE, 0xFFFF} - {9, 10, 13}, " ")

_BREAK = re.compile(r"<br\b|\\(tab|line|par)\b", re.IGNORECASE)  # markup that parts two words
_CONTROL_REFERENCE = re.compile(
    r"&#(x0*(1?[1-8bcef]|1[09ad])|0*([1-8]|1[124-9]|2[0-9]|3[01]));", re.IGNORECASE
)

_Unit = dict[str, str]
"""Segments by lower-case language tag."""


class _Reader:
    def __init__(self, file: File) -> None:
        self.source_language = ""
        self._file = file
        self._units: list[_Unit] = []
        self._open: list[str] = []
        self._unit: _Unit = {}
        self._language = ""
        self._pieces: list[str] = []
        self._unit_size = self._unparsed = 0
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.SkippedEntityHandler = self._entity
        parser.EntityDeclHandler = self._declaration

    def _error(self, problem: str) -> InputError:
        return line_error(self._file.name, self._parser.CurrentLineNumber, problem)

    def _declaration(self, *_: object) -> None:
        raise self._error(
            "XML entities are not expanded; remove the declaration, and write their text out"
        )

    def _entity(self, name: str, _: bool) -> None:
        if f"{name};" not in html.entities.html5:
            raise self._error(f"the entity &{name[:40]}; is unknown; write its text out")
        self._text(html.entities.html5[f"{name};"])

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._open and tag != "tmx":
            raise self._error(f"this XML is <{tag[:40]}>, not <tmx>; export it as TMX")
        self._open.append(tag)
        self._unparsed = 0
        if len(self._open) > DEEPEST_NESTING:
            raise self._error(
                f"elements are nested over {DEEPEST_NESTING} deep; export the TMX again"
            )
        if tag == "header":
            self.source_language = attributes.get("srclang", "").lower()
        elif tag == "ph" and attributes.get("type", "").lower() in ("lb", "pb", "x-tab", "tab"):
            self._pieces.append(" ")
        elif tag == "tuv":
            self._language = attributes.get("xml:lang", attributes.get("lang", "")).lower()
            self._grow(len(self._language) + 1)

    def _grow(self, characters: int) -> None:
        self._unit_size += characters
        if self._unit_size > LONGEST_LINE:
            raise self._error(
                f"the unit has over {LONGEST_LINE:,} characters; give a sentence a unit"
            )

    def _text(self, text: str) -> None:
        self._unparsed = 0
        if "seg" in self._open and _CODES.isdisjoint(self._open):
            self._pieces.append(text)
            self._grow(len(text))
        elif "seg" in self._open and _BREAK.match(text):
            self._pieces.append(" ")

    def _end(self, tag: str) -> None:
        self._open.pop()
        if tag == "seg":
            self._unit.setdefault(self._language, "".join(self._pieces))
            self._pieces = []
        elif tag == "tu":
            self._units.append(self._unit)
            self._unit, self._unit_size = {}, 0

    def units(self, chunks: Iterable[str]) -> Iterator[_Unit]:
        line = 1
        for chunk in chain(filter(None, chunks), [""]):
            if bad := NOT_TEXT.search(chunk):
                raise not_text_error(self._file, line + chunk.count("\n", 0, bad.start()), bad[0])
            line += chunk.count("\n")
            self._unparsed += len(chunk)
            try:
                self._parser.Parse(
                    _CONTROL_REFERENCE.sub(" ", chunk).translate(_CONTROLS), not chunk
                )
            except expat.ExpatError as error:
                problem = (
                    f"this is not valid XML ({expat.ErrorString(error.code)}); export the TMX again"
                )
                raise line_error(self._file.name, error.lineno, problem) from None
            if self._unparsed > LONGEST_LINE:
                raise self._error(
                    f"a tag or comment has over {LONGEST_LINE:,} characters; remove it"
                )
            yield from self._units
            self._units = []


def _matching(wanted: str, tags: Iterable[str]) -> list[str]:
    """The tag itself, and then the others of its language."""
    wanted = wanted.lower().replace("_", "-")
    return sorted((t for t in tags if language_of(t) == language_of(wanted)), key=wanted.__ne__)


def _languages(name: str, layout: Layout, declared: str, sample: list[_Unit]) -> tuple[str, str]:
    tags = list(Counter(tag for unit in sample for tag in unit))
    given = layout.source_lang, layout.target_lang
    if all(given):
        wanted = [str(language).lower().replace("_", "-") for language in given]
        found = [
            [tag for tag in _matching(own, tags) if tag != other][:1]
            for own, other in (wanted, wanted[::-1])
        ]
    else:
        known = (
            layout.source_lang
            or layout.target_lang
            or (declared if _matching(declared, tags) else tags[0])
        )
        own = _matching(known, tags)
        others = list({language_of(t): t for t in tags[::-1] if t not in own}.values()) or own[1:]
        found = [own[:1], others][:: -1 if layout.target_lang else 1]
    if any(len(side) != 1 for side in found) or found[0] == found[1]:
        raise InputError(
            f"{name} has the languages {', '.join(tags[:20])}; "
            "choose two with --source-lang and --target-lang"
        )
    return found[0][0], found[1][0]


def tmx_pairs(file: File, layout: Layout, chunks: Iterable[str]) -> Iterator[Pair]:
    """A pair for each unit. Where it lacks a language, that side is empty."""
    reader = _Reader(file)
    units = reader.units(chunks)
    sample = list(islice(units, _SAMPLE_UNITS))
    if not any(sample):
        raise InputError(f"{file.name} has no translation units; export the TMX again")
    source, target = _languages(file.name, layout, reader.source_language, sample)
    are_variants = language_of(source) == language_of(target)
    for unit in chain(sample, units):
        tags = [
            tag if are_variants or tag in unit else next(iter(_matching(tag, unit)), tag)
            for tag in (source, target)
        ]
        yield unit.get(tags[0], ""), unit.get(tags[1], "")
