"""The choice of executor."""

from typing import NamedTuple

from sdmtd.engine.local import LocalExecutor
from sdmtd.engine.passes import Executor
from sdmtd.errors import InputError


class Workers(NamedTuple):
    size: int
    scheduler: str | None = None
    """A Dask scheduler's address. Its workers then take the place of local ones."""

    def start(self, frozen_seconds: float) -> Executor:
        if not self.scheduler:
            return LocalExecutor(self.size, frozen_seconds)
        try:
            from sdmtd.engine.cluster import ClusterExecutor
        except ImportError as error:
            raise InputError(
                "--scheduler needs Dask; install sdmtd with its extra, [cluster]"
            ) from error
        return ClusterExecutor(self.scheduler)
