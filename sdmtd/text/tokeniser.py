"""Splits raw text into tokens, by the same rules for every language.

What a model has learned depends on these rules, so a change to them is a change of format.
"""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ー"
"""The scripts that are written without spaces, for a character class."""

_JOINERS = "\u200c\u200d"
_LETTER = rf"[[\p{{L}}\p{{N}}_]--[{UNSPACED}]]"
_RUN = rf"{_LETTER}(?:{_LETTER}|\p{{M}}|[{_JOINERS}]++(?={_LETTER}))*+"
_IN_ADDRESS = rf"[\p{{L}}\p{{M}}\p{{N}}\x21-\x7e--[{UNSPACED}<>\"()\[\]]]"
_ADDRESS = (
    rf"(?i:(?:https?|ftp)://|www\.)(?:{_IN_ADDRESS}|\({_IN_ADDRESS}{{0,200}}\))+(?<![.,;:!?'])"
    r"|[a-zA-Z0-9_.+-]{1,64}@[a-zA-Z0-9-]{1,63}(?:\.[a-zA-Z0-9-]{1,63})+"
)
_LINK = r"[-‐'’·]|(?<=\d)[.,:/٫٬](?=\d)|\.(?=\p{Ll}{2})"
_TOKEN = (
    rf"(?P<address>{_ADDRESS})"
    r"|(?:[\p{Latin}\p{Cyrillic}\p{Greek}]{1,2}\.){2,8}(?!\p{L})"  # z.B., U.S.
    rf"|(?P<word>{_RUN}(?:(?:{_LINK}){_RUN})*+)"
    r"|[\p{Katakana}ー]++|\.{2,}|-{2,}|\p{Regional_Indicator}{1,2}|\X"
)
# English 's and 't part from their word with the apostrophe, and French l' and qu' keep it.
_CLITIC = re.compile(r"(?<=\w)(?=['’](?:s|t|d|m|re|ve|ll)$)", re.IGNORECASE)
_ELISION = re.compile(r"([^\W\d]{1,2}|\w{1,5}qu|\w{1,4}ll)['’](?=[aeiouyhàâéèêîôœ])", re.IGNORECASE)

_INVISIBLE = (
    *range(0x09), *range(0x0E, 0x1C), *range(0x7F, 0x85), *range(0x86, 0xA0),  # controls
    0xAD, 0x61C, 0x640, 0x2060, 0xFEFF,  # soft hyphen, tatweel and the like
    0x200E, 0x200F, *range(0x202A, 0x202F), *range(0x2066, 0x206A),  # directions
)  # fmt: skip
_COMPATIBLE = (
    *range(0xFB00, 0xFB07), *range(0xFB50, 0xFDF0), *range(0xFE70, 0xFEFD),  # ligatures
    *range(0xFF10, 0xFF1A), *range(0xFF21, 0xFF3B), *range(0xFF41, 0xFF5B), *range(0xFF66, 0xFFA0),
)  # fmt: skip
_LONGEST_CACHED = 50
_LONGEST_UNCHECKED = 2000


@cache
def _replacements() -> dict[int, str]:
    forms = {code: unicodedata.normalize("NFKC", chr(code)) for code in _COMPATIBLE}
    plain = {code: form.replace("\u0640", "").strip() for code, form in forms.items()}
    return plain | dict.fromkeys(_INVISIBLE, "") | {0x200B: " "}


@cache
def pattern(expression: str) -> Any:
    """With Unicode's properties, which `re` lacks. Their library is loaded when first needed."""
    import regex

    return regex.compile(expression, regex.VERSION1)


def normalise(line: str) -> str:
    if line.isascii() and line.isprintable():
        return line
    line = line.translate(_replacements())
    if len(line) > _LONGEST_UNCHECKED:  # sorting a long run of marks takes quadratic time
        line = pattern(r"(\p{M}{30})\p{M}++").sub(r"\1", line)
    return unicodedata.normalize("NFC", line)


def is_address(token: str) -> bool:
    """Of the web or of mail."""
    return not token.isalpha() and pattern(_ADDRESS).fullmatch(token) is not None


def _split_word(word: str) -> list[str]:
    if "'" not in word and "’" not in word:
        return [word]
    elided = _ELISION.match(word)
    return [*([elided[0]] if elided else []), *_CLITIC.split(word[elided.end() if elided else 0 :])]


def _split_chunk(chunk: str) -> list[str]:
    tokens = []
    for found in pattern(_TOKEN).finditer(chunk):
        if found["word"]:
            tokens += _split_word(found[0])
        elif token := found[0].strip(_JOINERS):
            tokens.append(token)
    return tokens


_split_short_chunk = lru_cache(1 << 16)(_split_chunk)


def tokenise(line: str) -> tuple[list[str], list[bool]]:
    """The tokens, and for each whether it follows the one before without a space."""
    tokens: list[str] = []
    tight: list[bool] = []
    for chunk in normalise(line).split():
        if chunk.isascii() and chunk.isalnum():
            parts = [chunk]
        else:
            parts = (_split_short_chunk if len(chunk) < _LONGEST_CACHED else _split_chunk)(chunk)
        tokens += parts
        tight += (place > 0 for place in range(len(parts)))
    return tokens, tight


def split_words(line: str, *, raw: bool) -> list[str]:
    return tokenise(line)[0] if raw else line.split()
