import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.oracles import missing

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Real corpora and other tools' outputs, which may not be redistributed."""
    default = Path(__file__).parents[2] / "shared"
    data = Path(os.environ.get("SDMTD_SHARED", default)).absolute() / "data"
    if not data.is_dir():
        missing(f"no {data}; set SDMTD_SHARED")
    return data
