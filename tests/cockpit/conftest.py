"""Each test has a sandbox, and a Cockpit of its own that has that sandbox's bus for both of its buses."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

sys.path += [str(Path(__file__).resolve().parents[1] / folder) for folder in ("system", "spool")]

from browser import Page, chromium  # noqa: E402
from harness import ROOT, Sandbox, wait_until  # noqa: E402


@pytest.fixture(scope="session")
def driver():
    with chromium() as driver:
        yield driver


@pytest.fixture
def sbs():
    with tempfile.TemporaryDirectory(prefix="sbs") as base:
        instance = Sandbox(Path(base, "work"))
        instance.folder.mkdir()
        instance.start()
        yield instance
        instance.stop()


@pytest.fixture
def page(sbs, driver):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "tests/cockpit/run keeps this Cockpit to itself"
    # Each worker has ports of its own, and the network has nobody else.
    port = 9100 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    env = {**sbs.env, "DBUS_SYSTEM_BUS_ADDRESS": sbs.env["DBUS_SESSION_BUS_ADDRESS"],
           "XDG_DATA_HOME": str(ROOT / "share"), "XDG_CONFIG_DIRS": str(sbs.folder),
           # Without one, Cockpit starts an agent that outlives it.
           "SSH_AUTH_SOCK": str(sbs.folder / "no-agent")}
    command = [shutil.which("cockpit-ws") or "/usr/libexec/cockpit-ws", "--no-tls", "--address=127.0.0.1",
               f"--port={port}", "--local-session=cockpit-bridge"]

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL) as server:
        try:
            wait_until(listens, "Cockpit to listen")
            page = Page(driver, f"http://127.0.0.1:{port}")
            yield page
            errors = page.errors()
        finally:
            driver.get("about:blank")
            server.terminate()
    assert errors == []
