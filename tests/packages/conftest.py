"""These tests run on the host. Each that installs something gets a new guest, which has never seen sbsmgr."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
sys.path += [str(ROOT / "tests" / folder) for folder in ("guest", "system", "cockpit")]
pytest.register_assert_rewrite("cockpit_login")

from machine import Guest  # noqa: E402


@pytest.fixture(scope="session")
def packages():
    """The folder that holds the packages, newly built."""
    subprocess.run([ROOT / "packaging/build-packages", "deb", "rpm", "cockpit"], check=True)
    return ROOT / "build/packages"


@pytest.fixture
def guest():
    with tempfile.TemporaryDirectory(prefix="sbsmgr-guest.") as folder, Guest(folder) as guest:
        guest.run("useradd --create-home --shell /bin/bash ann")
        yield guest
