"""What the tests of prestart jobs and of communications share."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess

from harness import MODE, PATIENCE, ROOT, is_alive, parent_of, paused, wait_until

EXAMPLES = ROOT / "packaging/examples/prestart"
EVERYWHERE = ("sandbox", "system", "user")
ONE_JOB = "INLJOBS(1) THRESHOLD(1) ADLJOBS(0) MAXJOBS(1)"


def upper():
    """The example in C, which a build with tests has."""
    return shutil.which("sbsmgr-example-upper")


def program(sbs, name, body):
    path = sbs.folder / name
    path.write_text(body if body.startswith("#!") else f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def example(sbs, name):
    """A copy that every account can run."""
    return program(sbs, name, (EXAMPLES / name).read_text())


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def connect(address):
    host, _, port = str(address).partition(":")
    if port:
        return socket.create_connection((host, int(port)), PATIENCE)
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(host)
    connection.settimeout(PATIENCE)
    return connection


def finish(connection, request=b""):
    """Sends the rest of a request, and gives the whole answer."""
    with connection, connection.makefile("rb") as answer:
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        return answer.read()


def ask(address, request):
    return finish(connect(address), request)


def fastcgi(address, script):
    environment = {"SCRIPT_FILENAME": str(script), "REQUEST_METHOD": "GET", "PATH": "/usr/bin"}
    command = ["cgi-fcgi", "-bind", "-connect", address]
    return subprocess.check_output(command, env=environment, stdin=subprocess.DEVNULL, timeout=PATIENCE)


def entry(sbs, name=None):
    return next(record for record in sbs.list("prestart") if name in (None, record["program"]))


def wait_for_entry(sbs, name=None, **wanted):
    def check():
        record = entry(sbs, name)
        return wanted.items() <= record.items() and record

    return wait_until(check, f"the entry to have {wanted}")


def prestart_jobs(sbs, ended=False):
    return [job for job in sbs.list("jobs") if job["type"] == "prestart" and (job["status"] == "ended") == ended]


def serve(sbs, path, keywords="", sbsd=""):
    """Starts the subsystem WARM with one entry, and gives the entry's address."""
    sbs.script(f"CRTSBSD WARM POOLS((1 *BASE)) {sbsd}\nADDPJE WARM PGM('{path}') {keywords}\nSTRSBS WARM")
    return entry(sbs)["listen"]


@contextlib.contextmanager
def daemon_away(sbs):
    """No command but `call` may be run meanwhile, since it would have a daemon started."""
    if MODE != "sandbox":
        sbs.systemctl("stop", "sbsmgrd")
        yield
        sbs.systemctl("start", "sbsmgrd")
        return
    daemon = sbs.daemon_pid()
    with paused(parent_of(daemon)):
        os.kill(daemon, signal.SIGKILL)
        wait_until(lambda: not is_alive(daemon))
        yield


def idle_jobs(sbs, count):
    def find():
        jobs = [job for job in prestart_jobs(sbs) if job["activity"] == "PSRW" and job["pid"]]
        return len(jobs) == count and jobs

    return wait_until(find, f"{count} jobs to be idle")


def end_of(sbs, job):
    record = sbs.wait_for_status(job["id"], "ended")
    return record["end_reason"], record["detail"]
