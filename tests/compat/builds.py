"""The two builds, and a host on which one is installed over the other."""

import contextlib
import filecmp
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import MODE, ROOT, Installed, Instance, Sandbox, is_alive, parent_of, paused, wait_until
from pseudo_terminal import Terminal

PREFIX = "usr/local"


class Build:
    def __init__(self, name):
        self.name = name
        self.folder = ROOT / "builds" / name
        self.root = self.folder / "root"
        self.command = self.root / PREFIX / "bin/sbsmgr"

    def files(self):
        """What it installs, relative to the root."""
        return {path.relative_to(self.root) for path in self.root.rglob("*") if not path.is_dir()}

    def library(self):
        (path,) = self.root.rglob("libsbsmgr-prestart.so")
        return path

    def says(self, *arguments):
        return subprocess.check_output([self.command, *arguments], text=True)

    def manual_sections(self, heading):
        """The sections of its reference whose heading matches, by the pattern's group."""
        return dict(re.findall(rf"^### {heading}\n(.*?)(?=^##|\Z)", self.says("manual"), re.M | re.S))

    def is_program_of(self, pid):
        """Whether the process runs one of this build's programs, and not one that has been replaced since."""
        path = os.readlink(f"/proc/{pid}/exe")
        return not path.endswith(" (deleted)") and filecmp.cmp(path, self.root / path[path.rindex(PREFIX):], False)


RELEASED, CURRENT = Build("released"), Build("current")


def replaced_program(pid):
    """The name of the process's program if that file has been replaced since it started, and otherwise None."""
    match = re.search(r"([^/]+) \(deleted\)$", os.readlink(f"/proc/{pid}/exe"))
    return match and match[1]


def plain(variant):
    """A value from busctl's JSON, without its signatures."""
    if isinstance(variant, list):
        return [plain(item) for item in variant]
    if not isinstance(variant, dict):
        return variant
    if variant.keys() == {"type", "data"} and isinstance(variant["type"], str):
        return plain(variant["data"])
    return {key: plain(value) for key, value in variant.items()}


def differences(old, new, place=""):
    """Where the new value does not have what the old one has. It may have more members, as a later version may."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [line for key in old for line in
                (differences(old[key], new[key], f"{place}/{key}") if key in new else [f"{place}/{key} is gone"])]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [line for index, pair in enumerate(zip(old, new)) for line in differences(*pair, f"{place}/{index}")]
    return [] if (type(old), old) == (type(new), new) else [f"{place} was {old!r:.500} and is {new!r:.500}"]


def assert_kept(old, new):
    found = differences(old, new)
    if found:
        pytest.fail("\n".join(found))


class Host(Instance):
    """An instance whose programs can be replaced. They are installed below `root`."""

    def __init__(self, folder, root):
        super().__init__(folder)
        self.root = root
        self.is_up = False
        self.terminals = []

    def install(self, build):
        """As a package manager does: each file is renamed over the old one, and what the build lacks is removed."""
        files = build.files()
        for name in files:
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            os.rename(shutil.copy(build.root / name, f"{path}.new", follow_symlinks=False), path)
        for name in (RELEASED.files() | CURRENT.files()) - files:
            (self.root / name).unlink(missing_ok=True)

    def boot(self, build, state=None):
        """Starts a build on a copy of a state folder, or on a new state."""
        self.install(build)
        shutil.rmtree(self.state, ignore_errors=True)
        if state:
            shutil.copytree(state, self.state)
        self.start()
        self.is_up = True
        assert build.is_program_of(self.daemon_pid())

    def shut_down(self):
        """In order, and leaves the state folder."""
        while self.terminals:
            self.terminals.pop().hang_up()
        if self.is_up:
            self.is_up = False
            self.stop()

    @contextlib.contextmanager
    def upgrading(self):
        """Today's build takes over from the released one. In the body the files are new and no daemon runs."""
        self.install(CURRENT)
        with self.daemon_away():
            yield
        assert CURRENT.is_program_of(self.daemon_pid())

    def upgrade(self):
        with self.upgrading():
            pass

    def connect(self, *arguments, command="sbsmgr"):
        self.terminals.append(Terminal())
        return self.terminals[-1].start(command, "connect", *arguments, env={**self.env, "TERM": "xterm"}, cwd="/")

    def call(self, method, *arguments):
        return plain(json.loads(self.busctl("--json=short", "call", method, *arguments)))

    def show(self, job):
        return json.loads(self.run("show", "--json", job).stdout)["job"]

    def monitor_pid(self, subsystem):
        return self.named("subsystems", subsystem)["monitor_pid"]


class SandboxHost(Host, Sandbox):
    def __init__(self, folder):
        super().__init__(folder, folder.with_name("root"))
        self.state = folder.with_name(folder.name + ".state")

    def start(self):
        super().start(PATH=f"{self.root / PREFIX}/bin:{os.environ['PATH']}")

    @contextlib.contextmanager
    def daemon_away(self):
        daemon = self.daemon_pid()
        # The sandbox's supervisor would start the next one at once.
        with paused(parent_of(daemon)):
            os.kill(daemon, signal.SIGTERM)
            wait_until(lambda: not is_alive(daemon), "the daemon to exit")
            yield


class SystemHost(Host, Installed):
    def __init__(self, folder):
        super().__init__(folder, Path("/"))
        self.state = Path("/var/lib/sbsmgr")

    def install(self, build):
        super().install(build)
        self.sh("ldconfig && systemctl daemon-reload")

    def stop(self):
        self.systemctl("stop", "sbs.slice")
        self.systemctl("stop", "sbsmgrd", "sbsmgr-station@*")
        self.systemctl("reset-failed")
        shutil.rmtree(self.runtime)

    @contextlib.contextmanager
    def daemon_away(self):
        self.systemctl("stop", "sbsmgrd")
        yield
        self.systemctl("start", "sbsmgrd")

    def upgrade(self):
        """As the packages do it. A client that waits asks for the daemon, and that would cancel a stop."""
        self.install(CURRENT)
        self.systemctl("try-restart", "sbsmgrd")
        assert CURRENT.is_program_of(self.daemon_pid())


@contextlib.contextmanager
def new_host():
    base = Path(tempfile.mkdtemp(prefix="sbs"))
    base.chmod(0o755)
    folder = base / "work"
    folder.mkdir()
    folder.chmod(0o777)
    host = SandboxHost(folder) if MODE == "sandbox" else SystemHost(folder)
    try:
        yield host
    finally:
        host.shut_down()
        shutil.rmtree(host.state, ignore_errors=True)
        shutil.rmtree(base)


def export_as_released(text):
    """The commands of today's export of a released state, less those that give the shipped queues the settings that
    they were released with. Each of those must be there."""
    closed = "QSYS/QBASE", "QSYS/QCTL", "QSYS/QPWFSERVER", "QSYS/QZHBHTTP"
    limited = *closed, "QGPL/QINTER", "QGPL/QS36EVOKE", "QGPL/QS36MRT", "QGPL/QSPL", "QSYS/QSYSNOMAX", "QSYS/QUSRNOMAX"
    commands = export_commands(text)
    commands.remove("CHGJOBQ JOBQ(QGPL/QBATCH) FAIRSHR(*NO)")
    for queue in limited:
        commands.remove(f"CHGJOBQ JOBQ({queue}) USRMAXACT(*NOMAX)")
    for queue in closed:
        commands.remove(f"GRTOBJAUT OBJ({queue}) OBJTYPE(*JOBQ) USER(*PUBLIC) AUT(*USE)")
    return commands


def export_commands(text):
    return [line for line in text.splitlines() if line and not line.startswith("/*")]
