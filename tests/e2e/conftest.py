import shutil

import pytest

from tests.e2e import command
from tests.e2e.daemon import Daemon
from tests.support.texts import sample_lines, write_lines


@pytest.fixture(scope="session")
def pairs(tmp_path_factory):
    return write_lines(tmp_path_factory.mktemp("sample") / "pairs", sample_lines()[:-20])


@pytest.fixture(scope="session")
def model(tmp_path_factory, pairs):
    """Trained with em-costs on one worker. Tests must not change it."""
    path = tmp_path_factory.mktemp("trained") / "model"
    command.train(path, pairs, "--recipe", "em-costs", "--workers", 1)
    return path


@pytest.fixture(scope="session")
def small_model(tmp_path_factory):
    """Of the default recipe on the first 500 pairs, with 150 others as its dev set."""
    folder, lines = tmp_path_factory.mktemp("small"), sample_lines()
    dev = "--dev-pairs", write_lines(folder / "dev", lines[700:850])
    corpus = write_lines(folder / "pairs", lines[:500])
    command.train(folder / "model", corpus, *dev, "--set", "tune.rounds=1", "--workers", 1)
    return folder / "model"


@pytest.fixture
def small_copy(small_model, tmp_path):
    return shutil.copytree(small_model, tmp_path / "model")


@pytest.fixture
def serve():
    """Starts daemons, and ends those that a test leaves."""
    started = []

    def start(*arguments, **environment):
        started.append(daemon := Daemon(*arguments, **environment))
        daemon.wait_for(lambda: daemon.logged("serving"))
        return daemon

    yield start
    for daemon in started:
        daemon.process.kill()
        daemon.process.wait()
