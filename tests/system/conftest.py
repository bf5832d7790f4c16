"""Tests run in the sandbox unless they are marked with other modes. `sbsmgr` is the one on PATH."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import MODE, Installed, Sandbox


def pytest_configure(config):
    config.addinivalue_line("markers", "modes(*names): where the test runs, of sandbox, system and user")


def pytest_collection_modifyitems(items):
    def modes(item):
        mark = item.get_closest_marker("modes")
        return mark.args if mark else ("sandbox",)

    items[:] = [item for item in items if MODE in modes(item)]


@pytest.fixture
def sbs():
    """A new instance with nothing but the shipped objects."""
    base = Path(tempfile.mkdtemp(prefix="sbs"))
    base.chmod(0o755)
    folder = base / "work"
    folder.mkdir()
    folder.chmod(0o777)
    instance = Sandbox(folder) if MODE == "sandbox" else Installed(folder)
    instance.start()
    yield instance
    instance.stop()
    shutil.rmtree(base)


@pytest.fixture
def swap():
    subprocess.run(
        "fallocate -l 512M /swap && chmod 600 /swap && mkswap -q /swap && swapon /swap", shell=True, check=True
    )
    yield
    subprocess.run("swapoff /swap && rm /swap", shell=True, check=True)


@pytest.fixture(scope="module")
def accounts():
    """Two users, an operator, an administrator who is not root, and a service's account."""
    flags_by_name = {
        "stranger": [],
        "owner": ["-G", "games"],
        "opr": ["-G", "sbsopr"],
        "adm2": ["-G", "sbsadm"],
        "service": ["-r"],
    }
    for name, flags in flags_by_name.items():
        subprocess.run(["useradd", "-m", "-s", "/bin/sh", *flags, name], check=True)
    yield
    for name in flags_by_name:
        subprocess.run(["userdel", "-rf", name], check=True, stderr=subprocess.DEVNULL)
