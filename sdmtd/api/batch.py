"""What the commands that answer pair by pair have in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sdmtd import log
from sdmtd.engine.local import LocalExecutor
from sdmtd.engine.passes import Outcome, Pass, in_order
from sdmtd.log import Report
from sdmtd.store.database import Database
from sdmtd.store.directory import temporary_database
from sdmtd.text.corpus import Corpus


@dataclass(frozen=True)
class Batch:
    """Workers, and a database for handing them arrays, for the length of one command."""

    database: Database
    executor: LocalExecutor
    report: Report

    def stream(self, name: str, job: Pass) -> Iterator[Outcome]:
        """The outcomes in shard order."""
        self.report(name, 0, len(job.shards))
        for outcome in in_order(self.executor.run(job, range(len(job.shards)))):
            self.report(name, outcome.shard + 1, len(job.shards))
            yield outcome


@contextmanager
def open_batch(workers: int, report: Report) -> Iterator[Batch]:
    with temporary_database() as database, LocalExecutor(workers) as executor:
        yield Batch(database, executor, report)


def usable_with_warnings(corpus: Corpus, max_length: int) -> Corpus:
    reasons = {
        "empty": "a side is empty",
        "too_long": f"a side has more than corpus.max_length = {max_length} words",
    }
    for reason, indices in corpus.unusable(max_length).items():
        for index in indices.tolist():
            log.warning("pair skipped", line=index + 1, reason=reasons[reason])
    return corpus.usable(max_length)
