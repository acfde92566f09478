"""The one place where users' files are opened and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO

from sdmtd import log
from sdmtd.errors import InputError, line_error

STANDARD_INPUT = "-"

_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_AS_SURROGATE = "sdmtd.surrogate"
codecs.register_error(_AS_SURROGATE, lambda error: ("\ud800", getattr(error, "end", 0)))
_CONVERT = "convert the file to UTF-8, for example with iconv"


def display_name(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else path


def _open(path: str, stack: ExitStack) -> Any:
    named = path != STANDARD_INPUT
    stream: Any = stack.enter_context(open(path if named else 0, "rb", closefd=named))  # noqa: SIM115
    for magic, decompressor in _DECOMPRESSORS.items():
        if stream.peek(len(magic)).startswith(magic):
            return stack.enter_context(decompressor(stream))
    return stream


def _decode(stream: Any) -> Iterator[str]:
    """What cannot be decoded becomes a surrogate, which no text has."""
    for mark, encoding in _MARKED_ENCODINGS.items():
        if stream.peek(len(mark)).startswith(mark):
            return io.TextIOWrapper(stream, encoding, errors=_AS_SURROGATE, newline="\n")
    return (line.decode(errors="surrogateescape") for line in stream)


def _checked_lines(path: str) -> Iterator[tuple[int, str | InputError]]:
    name, number = display_name(path), 0
    try:
        with ExitStack() as stack:
            for number, line in enumerate(_decode(_open(path, stack)), 1):
                if bad := _NOT_TEXT.search(line):
                    cause = (
                        "a NUL byte is not text" if bad[0] == "\0" else "this is not valid UTF-8"
                    )
                    yield number, line_error(name, number, f"{cause}; {_CONVERT}")
                else:
                    yield number, line.removeprefix("\ufeff").removesuffix("\n")
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{name}: {error.strerror}; check the path") from error
        problem = f"the compressed data is damaged ({error}); get a whole copy of the file"
        raise line_error(name, number + 1, problem) from error


def read_lines(path: str) -> Iterator[tuple[int, str]]:
    """Numbered lines of a file that may be compressed or carry a byte-order mark.

    Only a line feed ends a line, so that no other character can shift the pairing of two files.
    """
    for number, line in _checked_lines(path):
        if isinstance(line, InputError):
            raise line
        yield number, line


def read_lines_leniently(path: str) -> Iterator[str]:
    """A line that is not text is warned of, and is empty."""
    for number, line in _checked_lines(path):
        if isinstance(line, InputError):
            log.warning("line skipped", line=number, reason=str(line))
        yield line if isinstance(line, str) else ""
