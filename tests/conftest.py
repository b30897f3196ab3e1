"""Settings and fixtures that all tests share."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=HealthCheck,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")

DATA = Path(os.environ.get("SHOPWRIGHT_DATA", Path(__file__).parents[2] / "shared" / "data")).resolve()
os.environ["SHOPWRIGHT_DATA"] = str(DATA)


@pytest.fixture(scope="session")
def data():
    """The folder of public data, which is not part of the repository."""
    if not (DATA / "pcb" / "input.xlsx").exists():
        pytest.skip(f"the public data is not in {DATA}; set SHOPWRIGHT_DATA")
    return DATA


def pytest_sessionfinish(session):
    """In CI, a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
