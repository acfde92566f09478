import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no {data}; set SDMTD_SHARED")
    return data
