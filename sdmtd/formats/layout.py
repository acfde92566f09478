"""What a user can say of where a file's two sides are, and the names that files give them."""

import re
from typing import NamedTuple

FORMATS = "bars", "tsv", "csv", "jsonl", "tmx"

Pair = tuple[str, str]


class Layout(NamedTuple):
    """Whatever is None is found from the file."""

    format: str | None = None
    source_lang: str | None = None
    target_lang: str | None = None
    source_column: str | None = None
    """A name, or a number from 1."""
    target_column: str | None = None
    header: bool | None = None


_SIDE_WORDS = (
    frozenset({"source", "src", "original", "input", "quelle", "ausgangstext"}),
    frozenset({"target", "tgt", "trg", "translation", "translated", "output", "reference", "ziel"}),
)
_OTHER_WORDS = frozenset({"id", "text", "sentence", "segment", "language", "lang", "übersetzung"})
_NAMES = """af afr afrikaans, am amh amharic, ar ara arabic العربية, az aze azerbaijani,
be bel belarusian, bg bul bulgarian, bn ben bengali, bo bod tibetan, ca cat catalan, cs ces czech,
cy cym welsh, da dan danish dansk, de deu ger german deutsch, el ell greek, en eng english englisch
anglais inglés, eo epo esperanto, es spa spanish español, et est estonian, eu eus basque,
fa fas pes persian farsi فارسی, fi fin finnish suomi, fr fra fre french français, ga gle irish,
gl glg galician, gu guj gujarati, ha hau hausa, he heb hebrew, hi hin hindi, hr hrv croatian,
hu hun hungarian magyar, hy hye armenian, id ind indonesian, ig ibo igbo, is isl icelandic,
it ita italian italiano, ja jpn japanese 日本語, ka kat georgian, kk kaz kazakh, km khm khmer,
kn kan kannada, ko kor korean 한국어, ku kur kurdish, la lat latin, lo lao, lt lit lithuanian,
lv lav latvian, mk mkd macedonian, ml mal malayalam, mn mon mongolian, mr mar marathi, ms msa malay,
mt mlt maltese, my mya burmese, ne nep nepali, nl nld dutch nederlands, no nb nor norwegian norsk,
pa pan punjabi, pl pol polish polski, ps pus pashto, pt por portuguese português, ro ron romanian,
ru rus russian русский, si sin sinhala, sk slk slovak, sl slv slovenian, so som somali,
sq sqi albanian, sr srp serbian, sv swe swedish svenska, sw swa swahili, ta tam tamil, te tel
telugu,
th tha thai, tl tgl tagalog, tr tur turkish türkçe, uk ukr ukrainian, ur urd urdu, uz uzb uzbek,
vi vie vietnamese, xh xho xhosa, yo yor yoruba, zh zho cmn chinese 中文, zu zul zulu"""
_LANGUAGES = {name: row.split()[0] for row in _NAMES.split(",") for name in row.split()}
_TAG = re.compile(r"([a-z]{2,3})(?:[-_][a-z0-9]{2,4}){1,2}")
_REGION = re.compile(r"\([^()]*\)$")


def _words(name: str) -> list[str]:
    """Without the region of a language, as in de-AT or German (Austria)."""
    name = name.strip().lower()
    tag = _TAG.fullmatch(name)
    bare = tag[1] if tag else _REGION.sub("", name).strip()
    return re.findall(r"[^\W_]+", bare if bare in _LANGUAGES else name)


def language_of(name: str) -> str:
    """The same for "de", "de-AT", "deu" and "German text"."""
    words = _words(name)
    return next(
        (_LANGUAGES[word] for word in words if word in _LANGUAGES), words[0] if words else ""
    )


def names_language(name: str) -> bool:
    return is_column_name(name) and language_of(name) in _LANGUAGES


def names_side(name: str, side: int) -> bool:
    """Whether a column's name says that it is the source (0) or the target (1)."""
    return not _SIDE_WORDS[side].isdisjoint(_words(name))


def is_column_name(cell: str) -> bool:
    words, known = _words(cell[:100]), _OTHER_WORDS.union(*_SIDE_WORDS)
    is_label = 0 < len(words) <= 3 and not re.search(r"[!?,]|\.(?!\w)", cell)
    return is_label and all(word in known or word in _LANGUAGES for word in words)
