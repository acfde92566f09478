import pytest

from tests.e2e import command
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
