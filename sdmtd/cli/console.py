"""Standard error: progress bars on a terminal, and structlog lines everywhere."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import structlog

from sdmtd.training.runner import Report

_SECONDS_BETWEEN_LINES = 10
_CONTROL = re.compile("[\x00-\x08\x0a-\x1f\x7f-\x9f]")

_log = structlog.get_logger()


def printable(text: str) -> str:
    """With control characters spelled out, so that users' text cannot drive a terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


class _StandardError:
    """Looks the stream up each time, because a live progress bar replaces it."""

    def write(self, text: str) -> int:
        return sys.stderr.write(text)

    def flush(self) -> None:
        sys.stderr.flush()


class _ProgressLines:
    def __init__(self) -> None:
        self._stage = ""
        self._logged_at = 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage:
            self._stage, self._logged_at = stage, time.monotonic()
        elif total and time.monotonic() - self._logged_at >= _SECONDS_BETWEEN_LINES:
            self._logged_at = time.monotonic()
            _log.info("progress", stage=stage, done=done, total=total)


class Console:
    def __init__(self) -> None:
        self.set_format("text")

    def set_format(self, log_format: str) -> None:
        self._json = log_format == "json"
        renderer: Any = structlog.processors.JSONRenderer()
        if not self._json:
            renderer = structlog.dev.ConsoleRenderer(colors=False, sort_keys=False, pad_event_to=16)
        clock = structlog.processors.TimeStamper(
            "iso" if self._json else "%H:%M:%S", utc=self._json
        )
        stream: Any = _StandardError()
        structlog.configure(
            processors=[structlog.processors.add_log_level, clock, renderer],
            logger_factory=structlog.WriteLoggerFactory(stream),
        )

    def error(self, message: str) -> None:
        if self._json:
            _log.error(message)
        else:
            print(f"sdmtd: {message}", file=sys.stderr)

    @contextmanager
    def progress(self, *, prints_results: bool = False) -> Iterator[Report]:
        """Bars are left out where results would be printed through them."""
        if self._json or not sys.stderr.isatty() or (prints_results and sys.stdout.isatty()):
            yield _ProgressLines()
            return
        from sdmtd.cli.bars import progress_bars  # rich is slow to import

        with progress_bars() as report:
            yield report
