import os
import shutil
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


@pytest.fixture(autouse=True)
def sandbox(tmp_path, tmp_path_factory, monkeypatch):
    """Each test works in an empty folder, with an undo history of its own."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.chdir(tmp_path)


def pytest_configure(config):
    if folder := os.environ.get("GEOTAG_TEST_DATA"):
        os.environ["GEOTAG_TEST_DATA"] = os.path.abspath(folder)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """With all the data and peers there, only a test for another system may skip."""
    report = yield
    complete = os.environ.get("GEOTAG_TEST_DATA") and os.environ.get("GEOTAG_TEST_PEERS")
    if complete and report.skipped and not item.get_closest_marker("skipif"):
        report.outcome = "failed"
    return report


@pytest.fixture
def shared():
    """The folder of real files and their expected readings."""
    folder = os.environ.get("GEOTAG_TEST_DATA")
    if not folder:
        pytest.skip("needs the folder of real files: see CONTRIBUTING.md, and set GEOTAG_TEST_DATA")
    assert Path(folder, "corpus", "expected.json").is_file(), f"no test data in {folder}"
    return Path(folder)


@pytest.fixture
def program():
    """Finds a peer program. CI must have them all."""

    def find(name):
        path = shutil.which(name)
        if path is None:
            assert not os.environ.get("GEOTAG_TEST_PEERS"), f"{name} is not installed"
            pytest.skip(f"{name} is not installed")
        return path

    return find
