import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from mindlatch.cli import run

pytest_plugins = ["support.fake_bluez", "support.people", "support.rig", "support.windows"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "unix: needs Unix's shell, signals or file modes")


def pytest_runtest_setup(item):
    if os.name != "posix" and item.get_closest_marker("unix"):
        pytest.skip("needs Unix")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("MINDLATCH_TEST_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in this run: {report.longrepr}"
    return report


pytest_make_collect_report = pytest_runtest_makereport  # a whole module may skip too


@pytest.fixture(scope="session")
def data():
    """The folder of real EEG."""
    folder = Path(os.environ.get("MINDLATCH_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no real EEG at {folder}; set MINDLATCH_TEST_DATA")
    return folder


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Every test has a store of its own, and a crash shows its traceback."""
    monkeypatch.setenv("MINDLATCH_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("MINDLATCH_DEBUG", "1")
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def windows_if_asked(request):
    if os.environ.get("MINDLATCH_TEST_AS_WINDOWS"):
        request.getfixturevalue("windows")


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def error(self):
        """The one line that a failure must print."""
        (line,) = (line for line in self.err.splitlines() if not line.startswith("Warning: "))
        return line


@pytest.fixture
def cli(capsys):
    """Run `mindlatch` in this process."""

    def invoke(*arguments):
        capsys.readouterr()
        code = run([str(argument) for argument in arguments])
        return Result(code, *capsys.readouterr())

    return invoke
