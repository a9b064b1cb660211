import os
import signal
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

import energyflow as ef
from energyflow.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A shell starts a background job with SIGINT ignored, and the tests of Ctrl-C need it to arrive."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def reference_data():
    """The folder with other people's data: exports/, epex2018/ and mps/."""
    folder = os.environ.get("ENERGYFLOW_REFERENCE_DATA")
    if not folder:
        pytest.skip("needs data that the project does not ship; set ENERGYFLOW_REFERENCE_DATA to its folder")
    return Path(folder)


@pytest.fixture
def write(tmp_path):
    """Writes a file into the test's folder, and returns its path."""

    def write(text, name="scenario.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def load(write):
    """Loads a scenario from its text."""
    return lambda text, **parameters: ef.load(write(text), parameters)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command line in the test's folder; the outcome has exit_code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)
