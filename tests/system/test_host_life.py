"""Logouts, stops, freezes and steps of the clock, with the real logind, systemd and clock of the guest."""

import contextlib
import subprocess
import time
from pathlib import Path

import pytest

from harness import wait_until
from memory_work import HOG

pytestmark = pytest.mark.modes("system")
YEAR = 365 * 86400

SHARER = """
import os, time
from multiprocessing import shared_memory
block = shared_memory.SharedMemory(create=True, size=1)
open(os.environ["XDG_RUNTIME_DIR"] + "/mark", "w")
print("ready", flush=True)
while not os.path.exists("go"):
    time.sleep(0.2)
shared_memory.SharedMemory(block.name).unlink()
os.unlink(os.environ["XDG_RUNTIME_DIR"] + "/mark")
print(open("/proc/self/cgroup").read())
"""


def output(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture
def visitor():
    """An account that does not linger. Gives the function that logs it in, runs a line and logs it out."""
    subprocess.run("id visitor 2>&- || useradd --create-home visitor", shell=True, check=True)
    return lambda line: output("su", "-l", "visitor", "-c", line).strip()


def is_present(user):
    return user in output("loginctl", "list-users", "--no-legend").split()


def test_a_logout_takes_nothing_from_a_job(sbs, visitor):
    (sbs.folder / "sharer.py").write_text(SHARER)
    job = visitor(f"cd {sbs.folder} && sbsmgr submit --hold -- python3 sharer.py")
    wait_until(lambda: not is_present("visitor"), "logind to forget the user")
    sbs.run("release", job)
    wait_until(lambda: sbs.log(job))
    sbs.kill_daemon()

    # logind acts a while after a logout. Another user's, a moment later, shows when that is over.
    visitor("true")
    subprocess.run("id witness 2>&- || useradd --create-home witness; su -l witness -c true", shell=True, check=True)
    wait_until(lambda: not is_present("witness"))
    sbs.open_gate("go")
    assert "/sbs.slice/sbs-QBATCH.slice/" in sbs.output(job)
    wait_until(lambda: not is_present("visitor"), "the session to end after the job")


@pytest.mark.parametrize("has_daemon", [True, False])
def test_a_stop_by_systemd_is_no_cancel(sbs, has_daemon):
    sbs.cl("CHGSYSVAL QSTOPDLY 1")
    sbs.subsystem("NIGHT", "(1 64 3 *MB)", maxact=3)
    retried, single = (sbs.gated("go", "--queue", "NIGHT", "--retries", count) for count in "30")
    dependant = sbs.submit("--after", retried, "--", "true")
    for job in retried, single:
        sbs.wait_for_pid(job)
    if not has_daemon:
        sbs.systemctl("stop", "sbsmgrd")
    sbs.systemctl("stop", "sbs@NIGHT")
    sbs.open_gate("go")
    sbs.wait_for_subsystem("NIGHT", "inactive")
    sbs.run("start", "night")
    assert sbs.wait(retried, dependant) == 0 and sbs.job(retried)["attempt"] == 2
    record = sbs.job(single)
    assert record["end_reason"] == "lost" and "systemd stopped" in record["detail"]
    assert single in output("journalctl", "--priority=warning", "--since=-2min", f"SBSMGR_JOB={single}")


def test_a_job_that_had_not_begun_when_systemd_stopped_its_subsystem_waits_again(sbs):
    sbs.cl("CHGSYSVAL QSTOPDLY 1")
    sbs.subsystem("NIGHT", "(1 64 1 *MB)", cls="TIMESLICE(600000)")
    busy, unbegun = (sbs.shell(line, "--queue", "NIGHT") for line in ("while :; do :; done", "true"))
    assert sbs.statuses(busy, unbegun) == ["running", "ineligible"]
    sbs.systemctl("stop", "sbs@NIGHT")
    assert sbs.statuses(busy, unbegun) == ["ended", "queued"]


@pytest.mark.parametrize("unit", ["sbs@ICY", "sbs-ICY.slice"])
def test_a_frozen_subsystem_stops_in_order_and_starts_again(sbs, unit):
    sbs.script("CHGSYSVAL QSTOPDLY 1\nCHGSHRPOOL *SHRPOOL1 SIZE(65536)")
    sbs.subsystem("ICY", "(1 *SHRPOOL1)")
    job = sbs.shell("trap 'echo asked; exit' TERM; touch ready; sleep 600 & wait", "--queue", "ICY")
    wait_until((sbs.folder / "ready").exists)
    sbs.systemctl("freeze", "sbs-ICY.slice")
    wait_until(lambda: sbs.systemctl("is-active", "sbsmgr-thaw@ICY", check=False) == "active\n")
    sbs.systemctl("stop", unit)
    sbs.wait(job)
    assert sbs.log(job) == "asked\n"
    sbs.wait_for_subsystem("ICY", "inactive")
    sbs.run("start", "icy")
    assert sbs.wait(sbs.submit("--queue", "ICY", "--", "true")) == 0


def test_no_new_unit_asks_for_a_reload_and_jobs_lie_inside_the_network(sbs):
    sbs.cl("CHGSHRPOOL *SHRPOOL1 SIZE(65536)")
    sbs.subsystem("FRESH", "(1 *BASE) (2 32 1 *MB) (3 *SHRPOOL1)")
    assert sbs.wait(sbs.submit("--queue", "FRESH", "--", "true")) == 0
    said = sbs.systemctl("show", "--property=Id,NeedDaemonReload", "sbs*")
    assert "Id=sbs-FRESH-pool2.slice" in said and "=yes" not in said, said
    after = sbs.systemctl("show", "--value", "--property=After", "sbs@FRESH").split()
    assert {"network-online.target", "remote-fs.target"} <= set(after)


def test_waiting_for_a_turn_does_not_count_toward_a_timeout(sbs):
    sbs.subsystem("ONE", "(1 128 1 *MB)", cls="TIMESLICE(300)")
    lines = f"exec {HOG} 1 --seconds=2\n" * 5
    assert sbs.wait(*sbs.submit("--queue", "ONE", "--timeout", "7s", "--each-line", "-", input=lines).split()) == 0
    assert max(job["elapsed_ms"] for job in sbs.list("jobs")) > 7000


@contextlib.contextmanager
def clock_set_by(seconds):
    time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)
    try:
        yield
    finally:
        time.clock_settime(time.CLOCK_REALTIME, time.time() - seconds)


def test_a_clock_that_is_ahead_for_a_while_ends_and_removes_nothing(sbs):
    sbs.subsystem("SLOW", maxact=1)
    ended = sbs.submit("--wait", "--", "echo", "kept")
    running, waiting = sbs.gated("go", "--queue", "SLOW"), sbs.submit("--queue", "SLOW", "--", "true")
    stubborn = sbs.shell("trap '' TERM; touch ready; until [ -e go ]; do sleep 0.2; done")
    wait_until((sbs.folder / "ready").exists)
    sbs.script(f"ENDSBS SLOW DELAY(3600)\nENDJOB {stubborn} DELAY(3600)")
    with clock_set_by(YEAR):
        assert sbs.job(waiting)["queued_ms"] < 600000
        sbs.kill_daemon()
        assert sbs.wait(sbs.submit("--", "true")) == 0
        assert sbs.statuses(running, stubborn) == ["running"] * 2
        sbs.open_gate("go")
        assert sbs.wait(running) == 0 and 0 < sbs.job(running)["elapsed_ms"] < 600000
    assert sbs.log(ended) == "kept\n" and ended in sbs.history()


def test_a_clock_that_is_set_back_delays_nothing_and_ages_nothing(sbs):
    sbs.subsystem("SLOW")
    running = sbs.gated("never", "--queue", "SLOW")
    failing = sbs.shell("[ -e go ]", "--retries", "9")
    wait_until(lambda: sbs.job(failing)["attempt"] >= 3)
    sbs.cl("ENDSBS SLOW DELAY(3)")
    with clock_set_by(-YEAR):
        sbs.open_gate("go")
        assert sbs.wait(failing) == 0
        sbs.wait_for_subsystem("SLOW", "inactive")
        assert 2000 < sbs.job(running)["elapsed_ms"] < 600000
    sbs.kill_daemon()
    assert sbs.statuses(running, failing) == ["ended"] * 2


def test_a_job_gets_no_higher_limit_or_priority_than_its_account_has(sbs, visitor):
    rules = Path("/etc/security/limits.d/visitor.conf")
    job = visitor("ulimit -Sn 3000; sbsmgr submit --hold -- sh -c 'ulimit -Sn; nice'")
    rules.write_text("visitor hard nofile 2000\nvisitor - priority 4\n")
    try:
        sbs.run("release", job)
        assert sbs.output(job).split() == ["2000", "4"]
    finally:
        rules.unlink()
