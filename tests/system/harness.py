"""A running instance of sbsmgr, driven only through its public surface."""

import contextlib
import json
import os
import pwd
import re
import shutil
import signal
import subprocess
import textwrap
import time
from pathlib import Path

MODE = os.environ.get("SBSMGR_TEST_MODE", "sandbox")
ROOT = Path(__file__).resolve().parents[2]
BUS_NAME = "org.sbsmgr.Manager1"
BUS_PATH = "/org/sbsmgr/Manager1"

# Generous, because an emulated guest is slow: a test that passes never waits this long.
PATIENCE = 120


def wait_until(condition, what="the condition", patience=PATIENCE):
    """Polls until the condition gives something true, and returns that."""
    start = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - start
        assert waited < patience, f"gave up waiting for {what}"
        # Under emulation each look costs about as much as the shortest pause.
        time.sleep(0.02 if MODE == "sandbox" else min(0.15 + waited / 16, 0.5))
    return result


def until_opened(gate):
    """A shell line that sleeps until Instance.open_gate(gate)."""
    return f"until [ -e {gate} ]; do sleep 0.2; done"


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def process_field(pid, name):
    return re.search(rf"^{name}:\t(.*)", Path(f"/proc/{pid}/status").read_text(), re.M)[1]


def parent_of(pid):
    return int(process_field(pid, "PPid"))


def children_of(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    return []


@contextlib.contextmanager
def paused(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        wait_until(lambda: process_field(pid, "State")[0] == "T", f"process {pid} to stop")
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def be(name):
    """The options that run a command as that user."""
    account = pwd.getpwnam(name)
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": os.getgrouplist(name, account.pw_gid)}


def direct_client(user, program):
    """The arguments and options that run Python as that user, with connect(), call() and send() for the daemon's own
    socket."""
    prelude = f"""
import dbus, dbus.connection, dbus.lowlevel, sys
def connect():
    return dbus.connection.Connection("unix:path=/run/sbsmgr/bus")
def call(method, signature, *arguments, bus=None):
    return (bus or connect()).call_blocking(None, "{BUS_PATH}", "{BUS_NAME}", method, signature, arguments, timeout=200)
def send(bus, method, signature, *arguments):
    message = dbus.lowlevel.MethodCallMessage(None, "{BUS_PATH}", "{BUS_NAME}", method)
    message.append(*arguments, signature=signature)
    bus.send_message(message)
    bus.flush()
def refusal(*arguments, **options):
    try:
        call(*arguments, **options)
    except dbus.DBusException as error:
        return error.get_dbus_message()
    return "accepted"
"""
    arguments = ["/usr/bin/python3", "-c", prelude + textwrap.dedent(program)]
    return {"args": arguments, "cwd": "/", "text": True, **be(user)}


class Instance:
    """`folder` is a scratch folder, and the working directory of every command."""

    def __init__(self, folder):
        self.folder = folder
        self.env = dict(os.environ)

    def run(self, *arguments, status=0, **options):
        """Runs sbsmgr and checks its exit status, unless `status` is None."""
        options = {"env": self.env, "cwd": self.folder, "text": True, "timeout": 5 * PATIENCE, **options}
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        result = subprocess.run(["sbsmgr", *arguments], capture_output=True, **options)
        assert status in (None, result.returncode), f"{arguments}: {result.returncode}\n{result.stdout}{result.stderr}"
        return result

    def cl(self, command, **options):
        return self.run("cl", command, **options)

    def script(self, text, **options):
        return self.run("run", "-", input=text, **options)

    def refused(self, command, **options):
        """Runs a CL command that must fail, and gives what it said."""
        result = self.cl(command, status=None, **options)
        assert result.returncode in (1, 2), f"{command}: {result.returncode}\n{result.stdout}{result.stderr}"
        return result.stderr

    def submit(self, *arguments, **options):
        return self.run("submit", *arguments, **options).stdout.strip()

    def shell(self, line, *flags, **options):
        """Submits a shell line."""
        return self.submit(*flags, "--", "sh", "-c", line, **options)

    def gated(self, gate, *flags, then="true", **options):
        """Submits a job that sleeps until open_gate(gate), and then runs a shell line."""
        return self.shell(f"{until_opened(gate)}; {then}", *flags, **options)

    def open_gate(self, gate):
        (self.folder / gate).touch()

    def wait(self, *jobs):
        return self.run("wait", *jobs, status=None).returncode

    def log(self, job):
        return self.run("log", job).stdout

    def output(self, job):
        """The log of a job that must succeed."""
        assert self.wait(job) == 0, (self.job(job), self.log(job))
        return self.log(job)

    def list(self, verb, *flags):
        return json.loads(self.run(verb, "--json", *flags).stdout)[verb]

    def named(self, verb, name):
        return next((record for record in self.list(verb) if record["name"] == name), None)

    def job(self, job):
        return next(record for record in self.list("jobs") if record["id"] == job)

    def statuses(self, *jobs):
        status = {record["id"]: record["status"] for record in self.list("jobs")}
        return [status[job] for job in jobs]

    def wait_for_status(self, job, status):
        return wait_until(lambda: (record := self.job(job))["status"] == status and record, f"{job} to be {status}")

    def wait_for_pid(self, job):
        return wait_until(lambda: self.job(job)["pid"], f"{job} to have a process")

    def wait_for_subsystem(self, name, status):
        wait_until(lambda: self.named("subsystems", name)["status"] == status, f"{name} to be {status}")

    def subsystem(self, name, pools="(1 *BASE)", maxact="*NOMAX", pool_id=1, sbsd="", cls=""):
        """Starts a subsystem whose queue and class have its name."""
        return self.script(f"""
            CRTSBSD {name} POOLS({pools}) {sbsd}
            CRTJOBQ {name}
            CRTCLS {name} {cls}
            ADDJOBQE {name} {name} MAXACT({maxact})
            ADDRTGE {name} 9999 *ANY QCMD POOLID({pool_id})
            STRSBS {name}
        """)

    def leave_base(self, megabytes):
        """Gives the machine pool all else, so that *BASE has only so much."""
        self.cl("CHGSYSVAL QBASPOOL 32768")
        self.cl(f"CHGSYSVAL QMCHPOOL {self.list('status')['memory_kb'] - (megabytes << 10)}")

    def sh(self, line):
        subprocess.run(line, shell=True, check=True, env=self.env, cwd=self.folder, stdout=subprocess.DEVNULL)

    def sh_output(self, line):
        return subprocess.check_output(line, shell=True, env=self.env, cwd=self.folder, text=True)

    def busctl(self, *arguments):
        """Runs busctl. `call` needs only the method and what follows it."""
        arguments = list(arguments)
        if "call" in arguments:
            after = arguments.index("call") + 1
            arguments[after:after] = [BUS_NAME, BUS_PATH, BUS_NAME]
        command = ["busctl", "--system" if MODE == "system" else "--user", *arguments]
        return subprocess.run(command, check=True, env=self.env, stdout=subprocess.PIPE, text=True).stdout

    def history(self):
        return self.cl("DSPLOG").stdout

    def daemon_pid(self):
        return self.list("status")["daemon_pid"]

    def kill_daemon(self):
        """Kills the daemon, and waits until its successor answers."""
        old = self.daemon_pid()
        os.kill(old, signal.SIGKILL)
        try:
            wait_until(lambda: not is_alive(old) and self.run("status", status=None).returncode == 0, "a new daemon")
        except AssertionError:
            print(f"The old daemon, {old}, is {'alive' if is_alive(old) else 'gone'}.")
            self.describe_daemon()
            raise

    def describe_daemon(self):
        """Prints what might tell why it does not answer."""
        print(self.run("status", status=None))


class Sandbox(Instance):
    def start(self, options=None, **variables):
        """Starts on the state that is there, as after a boot. The options are those of be()."""
        self.state = self.folder.with_name(self.folder.name + ".state")
        self.process = subprocess.Popen(
            ["sbsmgr", "sandbox", "--state", self.state, "--", "sh", "-c", "env -0; echo; exec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, env={**os.environ, **variables}, **(options or {}))
        block = b""
        while not block.endswith(b"\0\n"):
            line = self.process.stdout.readline()
            assert line, "the sandbox did not start"
            block += line
        self.env = dict(os.fsdecode(entry).split("=", 1) for entry in block[:-2].split(b"\0"))

    def stop(self):
        self.process.communicate(timeout=PATIENCE)
        assert self.process.returncode == 0


class Installed(Instance):
    """The installed units, under the system's manager or the user's."""

    def systemctl(self, *arguments, check=True):
        command = ["systemctl", f"--{MODE}", *arguments]
        return subprocess.run(command, check=check, stdout=subprocess.PIPE, text=True).stdout

    def describe_daemon(self):
        print(self.systemctl("status", "--full", "--lines=60", "sbsmgrd", check=False))
        super().describe_daemon()

    def cgroup(self, unit):
        path = self.systemctl("show", "--value", "-p", "ControlGroup", unit).strip()
        assert path, f"{unit} is not running"
        return Path("/sys/fs/cgroup" + path)

    def start(self):
        self.systemctl("start", "sbsmgrd")
        status = self.list("status")
        self.state, self.runtime = Path(status["state_directory"]), Path(status["runtime_directory"])

    def stop(self):
        """Leaves nothing for the next test."""
        self.systemctl("stop", "sbsmgrd")
        self.systemctl("kill", "--signal=KILL", "sbs.slice", check=False)
        self.systemctl("stop", "sbs.slice")
        self.systemctl("reset-failed")
        for folder in self.state, self.runtime:
            shutil.rmtree(folder)
