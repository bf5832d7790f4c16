"""Batch, prestart and interactive jobs are limited, frozen, ended and accounted for alike."""

import contextlib
import os
import signal
import subprocess
from pathlib import Path

import pytest

from harness import until_opened, wait_until
from prestart_tools import program
from pseudo_terminal import Terminal

guest = pytest.mark.modes("system")
EAT_MEMORY = "exec /usr/bin/python3 -S -c 'b\"x\" * (64 << 20)'"


@pytest.fixture(params=["batch", "prestart", "interactive"])
def start_job(request, sbs):
    """Runs a shell script as the first process of such a job, and gives its record once that has begun."""
    screen = Terminal()

    def start(script, cls=""):
        path = program(sbs, "job", f"cd {sbs.folder}; echo $SBSMGR_JOB >>ids\n{script}")
        sbs.script(f"""
            CRTSBSD ANY POOLS((1 200 4 *MB))
            CRTCLS ANY {cls}
            CRTJOBQ ANY
            ADDJOBQE ANY ANY
            ADDRTGE ANY 9999 *ANY PGM('{path}')
            ADDWSE ANY WRKSTNTYPE(*ALL)
            ADDPJE ANY PGM('{path}') INLJOBS(1) THRESHOLD(1) ADLJOBS(0) STRJOBS(*NO) CLS(ANY)
            STRSBS ANY
        """)
        if request.param == "batch":
            sbs.submit("--queue", "ANY", "--", "true")
        elif request.param == "prestart":
            sbs.cl(f"STRPJ ANY '{path}'")
        else:
            screen.start("sbsmgr", "connect", "--bypass", env=sbs.env)
        job = wait_until(lambda: (ids := sbs.folder / "ids").exists() and ids.read_text().split())[0]
        assert sbs.job(job)["type"] == request.param
        sbs.wait_for_pid(job)
        return sbs.job(job)

    yield start
    screen.hang_up()


@contextlib.contextmanager
def read_only(path):
    subprocess.run(["mount", "--bind", "-o", "ro", path, path], check=True)
    try:
        yield
    finally:
        subprocess.run(["umount", path], check=True)


@guest
def test_a_kill_at_its_own_limit_names_that_and_its_figures_are_kept(sbs, start_job):
    job = start_job(f"{until_opened('go')}; {EAT_MEMORY}", cls="MAXTMPSTG(16)")["id"]
    sbs.open_gate("go")
    record = sbs.wait_for_status(job, "ended")
    assert record["end_reason"] == "out-of-memory" and "its own limit of 16M" in record["detail"]
    assert record["cpu_delay_ms"] is not None and record["cpu_ms"] > 0 and record["peak_kb"] > 8 << 10


@guest
def test_a_job_that_cannot_be_frozen_does_not_show_as_held(sbs, start_job):
    record = start_job(until_opened("never"))
    job, cgroup = record["id"], Path(record["cgroup"])
    with read_only(cgroup / "cgroup.freeze"):
        sbs.run("hold", job)
        record = wait_until(lambda: (found := sbs.job(job))["detail"] and found, "the fault to show")
        assert record["detail"] == "Cannot freeze its processes: Read-only file system."
        assert record["status"] == "running" and record["activity"] != "HLD"
        assert record["detail"] in sbs.run("why", job).stdout and record["detail"] in sbs.history()
        sbs.kill_daemon()
        wait_until(lambda: sbs.job(job)["status"] == "running", "the next daemon to hear of it")
    assert sbs.wait_for_status(job, "held")["detail"] is None
    assert (cgroup / "cgroup.freeze").read_text() == "1\n"


@guest
def test_a_limit_that_cannot_be_set_is_named_and_set_later(sbs, start_job):
    record = start_job(until_opened("never"))
    job, limit = record["id"], Path(record["cgroup"]) / "memory.max"
    with read_only(limit):
        sbs.cl(f"CHGJOB {job} MAXTMPSTG(32)")
        wait_until(lambda: sbs.job(job)["detail"] == "Cannot set its limits: Read-only file system.")
    wait_until(lambda: sbs.job(job)["detail"] is None)
    assert int(limit.read_text()) == 32 << 20


@pytest.mark.modes("sandbox", "system")
def test_a_stopped_job_gets_to_clean_up_when_it_is_cancelled(sbs, start_job):
    record = start_job(f"trap 'touch cleaned; exit' TERM HUP; touch ready; {until_opened('never')}")
    wait_until((sbs.folder / "ready").exists)
    os.kill(record["pid"], signal.SIGSTOP)
    sbs.run("cancel", record["id"])
    assert sbs.wait_for_status(record["id"], "ended")["end_reason"] == "cancelled"
    assert (sbs.folder / "cleaned").exists()


@guest
def test_a_signal_reaches_the_cgroups_that_a_job_has_made(sbs):
    nest = "cd /sys/fs/cgroup$(cut -d: -f3 /proc/self/cgroup); mkdir -p a/b; echo 0 >a/b/cgroup.procs; cd - >/dev/null"
    job = sbs.shell(f"{nest}; trap 'echo heard; exit' TERM; touch ready; {until_opened('never')}")
    wait_until((sbs.folder / "ready").exists)
    sbs.run("cancel", job)
    sbs.wait(job)
    assert "heard" in sbs.log(job)


def test_the_debug_level_shows_each_change_of_state(sbs):
    def log(**variables):
        script = "sbsmgr create demo && sbsmgr submit --queue demo --wait -- true && sbsmgr cl 'ENDSBS DEMO'"
        command = ["sbsmgr", "sandbox", "--", "sh", "-c", script]
        return subprocess.check_output(command, env={**os.environ, **variables}, stderr=subprocess.STDOUT, text=True)

    def states(prefix):
        changes = [line.rpartition(": ")[2].split(" -> ") for line in lines if line.startswith(f"sbsmgrd: {prefix}")]
        return " ".join([changes[0][0], *(after for _, after in changes)])

    assert " -> " not in log()
    lines = log(SBSMGR_LOG_LEVEL="debug").splitlines()
    assert states("Job 000001/") == "new waiting active ended"
    assert states("Subsystem DEMO:") == "inactive starting active ending inactive"
    assert states("Monitor DEMO:") == "none requested greeted serving dismissed exiting none"
