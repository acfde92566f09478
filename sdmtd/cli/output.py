"""Writes results to standard output or to a file."""

import bz2
import gzip
import json
import lzma
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from sdmtd.cli.console import printable
from sdmtd.errors import InputError

_COMPRESSORS: dict[str, Callable[[BinaryIO], Any]] = {
    ".gz": lambda stream: gzip.GzipFile("", "wb", 4, stream, mtime=0),
    ".bz2": lambda stream: bz2.BZ2File(stream, "wb"),
    ".xz": lambda stream: lzma.LZMAFile(stream, "wb", preset=1),  # noqa: SIM115
}


_CONTROL_ESCAPES = {code: f"\\u{code:04x}" for code in range(0x7F, 0xA0)}


def as_json(record: object) -> str:
    """With every control character escaped, and all other text as it is."""
    return json.dumps(record, ensure_ascii=False).translate(_CONTROL_ESCAPES)


class _Terminal:
    def write(self, chunk: bytes) -> None:
        lines = chunk.decode().split("\n")
        sys.stdout.write("\n".join(map(printable, lines)))
        self.flush()

    def flush(self) -> None:
        sys.stdout.flush()


def _create(path: Path, shown: str) -> BinaryIO:
    try:
        return open(path, "wb")
    except OSError as error:
        raise InputError(f"cannot write {shown}: {error.strerror}; choose another path") from error


@contextmanager
def opened(name: str = "-") -> Iterator[Any]:
    """A place to write whole lines of UTF-8. A file appears only when it is complete.

    A name that ends in .gz, .bz2 or .xz is compressed.
    """
    if name == "-":
        yield _Terminal() if sys.stdout.isatty() else sys.stdout.buffer
        sys.stdout.flush()
        return
    path = Path(name)
    in_place = path.is_symlink() or (path.exists() and not path.is_file())
    draft = path if in_place else path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with _create(draft, name) as stream:
            if path.suffix in _COMPRESSORS:
                with _COMPRESSORS[path.suffix](stream) as compressed:
                    yield compressed
            else:
                yield stream
        if not in_place:
            draft.replace(path)
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)
