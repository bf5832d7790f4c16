"""An acknowledged job is never lost and never runs twice, whatever becomes of the daemon, a monitor or the disk."""

import concurrent.futures
import ctypes
import fcntl
import json
import os
import random
import resource
import shutil
import signal
import socket
import sqlite3
import subprocess
import threading
import time
from pathlib import Path

import pytest

from harness import PATIENCE, children_of, is_alive, process_field, wait_until

# SBSMGR_CRASH_SCALE=10 is the full test: 2,000 jobs and 200 kills.
SCALE = int(os.environ.get("SBSMGR_CRASH_SCALE", "1"))


def try_sandbox(state):
    """Starts and ends a second sandbox, on that state."""
    return subprocess.run(["sbsmgr", "sandbox", "--state", state, "--", "true"], capture_output=True, text=True)


def borrow_descriptor(pid, fd):
    pidfd_getfd, process = 438, os.pidfd_open(pid)
    copy = ctypes.CDLL(None).syscall(pidfd_getfd, process, fd, 0)
    os.close(process)
    return copy


def test_random_kills_of_the_daemon(sbs):
    sbs.subsystem("THREE", maxact=3)
    (sbs.folder / "running").mkdir()
    n_jobs, n_kills = 200 * SCALE, 20 * SCALE
    progress = threading.Semaphore(0)

    def client(n):
        mark = f"mkdir running/{n}; echo {n} $(ls running | wc -l) >>marks; rmdir running/{n}; exit {n % 5}"
        job = sbs.shell(mark, "--queue", "THREE")
        progress.release()
        return job, sbs.wait(job)

    chance = random.Random(1)
    with concurrent.futures.ThreadPoolExecutor(6) as clients:
        results = clients.map(client, range(n_jobs))
        for _ in range(n_kills):
            for _ in range(n_jobs // n_kills - 1):
                assert progress.acquire(timeout=120)
            daemon = sbs.daemon_pid()
            time.sleep(chance.random() * 0.02)
            os.kill(daemon, signal.SIGKILL)
            wait_until(lambda: not is_alive(daemon))
        jobs, statuses = zip(*results)

    assert list(statuses) == [n % 5 for n in range(n_jobs)]
    assert sorted(jobs) == [job["id"] for job in sbs.list("jobs")]
    marks = [[int(word) for word in line.split()] for line in (sbs.folder / "marks").read_text().splitlines()]
    assert sorted(n for n, _ in marks) == list(range(n_jobs))
    assert max(at_once for _, at_once in marks) <= 3
    print(f"{len(marks)} jobs, {n_kills} kills")


@pytest.mark.parametrize(
    "point",
    [
        "before-storing-submit",
        "before-start",
        "after-start",
        "before-answer",
        "before-storing-end",
        "after-storing-end",
    ],
)
def test_a_crash_at_each_stage(sbs, point):
    sbs.stop()
    sbs.start(SBSMGR_CRASH_FOLDER=str(sbs.folder))
    daemon = sbs.daemon_pid()
    (sbs.folder / point).touch()
    job = sbs.shell("echo ran >>marks; exit 6")
    assert sbs.wait(job) == 6
    assert not (sbs.folder / point).exists() and sbs.daemon_pid() != daemon
    assert (sbs.folder / "marks").read_text() == "ran\n" and len(sbs.list("jobs")) == 1


@pytest.mark.modes("sandbox", "system")
def test_the_jobs_of_a_dead_monitor_are_lost_and_ended(sbs):
    sbs.subsystem("FRAIL", maxact=2)
    lost = sbs.shell("setsid sleep 600 & echo $! >new; mv new child; wait", "--queue", "FRAIL")
    retried = sbs.shell("[ -e tried ] || { touch tried; sleep 600; }", "--queue", "FRAIL", "--retries", "1")
    queued = sbs.submit("--queue", "FRAIL", "--", "true")
    wait_until(lambda: (sbs.folder / "child").exists() and (sbs.folder / "tried").exists())
    os.kill(sbs.named("subsystems", "FRAIL")["monitor_pid"], signal.SIGKILL)
    assert sbs.wait(lost) == 125 and sbs.job(lost)["end_reason"] == "lost"
    assert sbs.wait(retried, queued) == 0
    wait_until(lambda: not is_alive(int((sbs.folder / "child").read_text())))


@pytest.mark.modes("sandbox", "system")
def test_a_dead_spawner_costs_at_most_the_job_that_it_was_starting(sbs):
    def spawner():
        return next(pid for pid in children_of(monitor) if process_field(pid, "Name") == "sbsmgr-spawner")

    sbs.subsystem("FRAIL")
    monitor = sbs.named("subsystems", "FRAIL")["monitor_pid"]
    running = sbs.gated("go", "--queue", "FRAIL")
    sbs.wait_for_pid(running)
    os.kill(spawner(), signal.SIGKILL)
    assert sbs.output(sbs.submit("--queue", "FRAIL", "--", "echo", "fine")) == "fine\n"

    for has_read in False, True:
        os.kill(pid := spawner(), signal.SIGSTOP)
        wait_until(lambda: process_field(pid, "State")[0] == "T")
        with socket.socket(fileno=borrow_descriptor(pid, 5)) as requests:
            caught = sbs.shell("echo ran >>marks", "--queue", "FRAIL")
            requests.recv(1 << 20, 0 if has_read else socket.MSG_PEEK)
        os.kill(pid, signal.SIGKILL)
        assert (sbs.wait(caught), sbs.job(caught)["end_reason"]) == ((125, "lost") if has_read else (0, "exited"))
    assert (sbs.folder / "marks").read_text() == "ran\n"
    sbs.open_gate("go")
    assert sbs.wait(running, sbs.submit("--queue", "FRAIL", "--", "true")) == 0


def test_a_backup_restores(sbs):
    sbs.subsystem("KEPT")
    done = sbs.shell("exit 3", "--queue", "KEPT")
    sbs.wait(done)
    running, held = sbs.submit("--", "sleep", "600"), sbs.submit("--hold", "--", "echo", "later")
    definitions = sbs.run("export").stdout
    sbs.run("backup", "copy.db")
    sbs.stop()
    shutil.rmtree(sbs.state)
    sbs.state.mkdir()
    shutil.copy(sbs.folder / "copy.db", sbs.state / "state.db")
    sbs.start()
    assert sbs.run("export").stdout == definitions
    assert (sbs.wait(done), sbs.job(running)["end_reason"]) == (3, "lost")
    sbs.run("release", held)
    assert sbs.output(held) == "later\n"


def test_a_state_that_cannot_be_used_is_named_and_left_alone(sbs):
    second = try_sandbox(sbs.state)
    assert second.returncode == 1 and "Another sbsmgrd" in second.stderr
    sbs.submit("--hold", "--", "true")
    sbs.stop()
    database = sbs.state / "state.db"
    sound = database.read_bytes()
    newer = sound[:60] + (99).to_bytes(4, "big") + sound[64:]
    for content, cause in [
        (newer, "newer"),
        (b"rubbish" * 1000, "damaged"),
        (b"", "damaged"),
        (sound[:8192], "damaged"),
        (sound[:4096] + bytes(len(sound) - 4096), "left as it is"),
    ]:
        database.write_bytes(content)
        result = try_sandbox(sbs.state)
        assert result.returncode == 1 and str(database) in result.stderr and cause in result.stderr
        assert database.read_bytes() == content
    database.write_bytes(sound)
    sbs.start()
    assert len(sbs.list("jobs")) == 1


def test_format_1_opens_whole(sbs):
    sbs.stop()
    shutil.rmtree(sbs.state)
    sbs.state.mkdir()
    fixtures = Path(__file__).with_name("fixtures")
    with sqlite3.connect(sbs.state / "state.db") as state:
        state.executescript((fixtures / "format-1.sql").read_text())
    state.close()
    sbs.start()
    assert [
        (job["id"], job["status"], job["end_reason"], job["exit_code"], job["command"]) for job in sbs.list("jobs")
    ] == [
        ("000001/root/SH", "ended", "exited", 3, ["sh", "-c", "exit 3"]),
        ("000002/root/SLEEP", "ended", "lost", None, ["sleep", "600"]),
        ("000003/root/ECHO", "held", None, None, ["echo", "later"]),
        ("000004/root/TRUE", "queued", None, None, ["true"]),
    ]
    assert "000003" in sbs.run("why", "4").stdout
    assert sbs.named("subsystems", "BAKER")["max_jobs"] == 5 and sbs.named("queues", "BAKERQ")["held"]
    assert sbs.submit("--", "true").startswith("000005/")


def test_a_monitor_of_protocol_1_is_served(sbs):
    """This plays such a monitor, word for word. It must never learn a later version."""

    def greet(**members):
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(PATIENCE)
        wait_until(lambda: connection.connect_ex(f"{runtime}/monitor") == 0)
        line = connection.makefile("rw")
        connection.close()
        hello = {"sites": [], "steps": [], "results": [], "instance": None, "stopping": False, **members}
        say(line, "hello", version=1, subsystem="OLD", pid=os.getpid(), token="0" * 32, **hello)
        return line

    def say(line, kind, **members):
        print(json.dumps({"is": kind, **members}), file=line, flush=True)

    def hear(line, kind):
        return next(record for record in map(json.loads, line) if record["is"] == kind)

    sbs.run("create", "old")
    sbs.cl("ENDSBS OLD *IMMED")
    runtime, daemon = sbs.env["SBSMGR_RUNTIME_DIR"], sbs.daemon_pid()
    with open(f"{runtime}/OLD.lock", "w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        wake_up = signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        with greet() as line:
            instance = hear(line, "welcome")["instance"]
            (name,) = hear(line, "sites")["sites"]
            site = {"slice": name, "up": True, "error": None}
            say(line, "site", **site)
            job = sbs.submit("--queue", "OLD", "--", "make", "all")
            start = hear(line, "start")
            assert {"label", "held", "ineligible", "weight", "log_limit"} <= start.keys() and start["slice"] == name
            assert {"uid", "environment", "directory", "umask", "variables"} <= start["launch"].keys()
            assert start["launch"]["argv"] == ["make", "all"]
            step = {"serial": start["serial"], "step": start["step"]}
            say(line, "step", pid=4242, cgroup=None, ineligible=False, **step)
            assert sbs.wait_for_pid(job) == 4242
            sbs.run("hold", job)
            assert hear(line, "adjust")["held"]
            os.kill(daemon, signal.SIGKILL)
            wait_until(lambda: not is_alive(daemon))
        result = {"is": "result", "reason": "exited", "exit_code": 7, "log_bytes": 0, **step}
        with greet(instance=instance, sites=[site], results=[result]) as line:
            assert step.items() <= hear(line, "forget").items() and sbs.wait(job) == 7
            say(line, "stopping")
            hear(line, "exit")
    sbs.wait_for_subsystem("OLD", "inactive")
    signal.signal(signal.SIGUSR1, wake_up)


def test_a_daemon_without_descriptors_rests_and_recovers(sbs):
    def wake_ups():
        status = Path(f"/proc/{daemon}/status").read_text()
        return int(status.partition("\nvoluntary_ctxt_switches:")[2].split()[0])

    daemon = sbs.daemon_pid()
    limits = resource.prlimit(daemon, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon, resource.RLIMIT_NOFILE, (3, limits[1]))
    with socket.socket(socket.AF_UNIX) as monitor, concurrent.futures.ThreadPoolExecutor(1) as client:
        monitor.connect(f"{sbs.env['SBSMGR_RUNTIME_DIR']}/monitor")
        submitted, before = client.submit(sbs.submit, "--", "true"), wake_ups()
        try:
            wait_until(lambda: wake_ups() >= before + 4, "the daemon to sleep between its tries")
        finally:
            resource.prlimit(daemon, resource.RLIMIT_NOFILE, limits)
    assert sbs.wait(submitted.result()) == 0 and sbs.daemon_pid() == daemon


def test_job_numbers_wrap_around_those_that_are_kept(sbs):
    first, second = sbs.submit("--hold", "--", "true"), sbs.submit("--wait", "--", "true")
    sbs.stop()
    with sqlite3.connect(sbs.state / "state.db") as state:
        state.execute("UPDATE notes SET note = ? WHERE key = 'job-counters'", ['{"serial":999998,"number":999998}'])
    state.close()
    sbs.start()
    numbers = [job[:6] for job in sbs.submit("--each-line", "-", input="true\n" * 3).split()]
    assert [first[:6], second[:6], *numbers] == ["000001", "000002", "999999", "000003", "000004"]


@pytest.mark.modes("system")
def test_a_full_disk_loses_nothing(sbs):
    sbs.stop()
    sbs.state.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8M,mode=755", "state", sbs.state], check=True)
    try:
        sbs.start()
        sbs.subsystem("ONE", maxact=1)
        accepted = [sbs.gated("go", "--queue", "ONE", then="exit 7")]
        pid = sbs.wait_for_pid(accepted[0])
        subprocess.run(["cp", "/dev/zero", sbs.state / "ballast"], capture_output=True)
        while (result := sbs.run("submit", "--queue", "ONE", "--", "true", "x" * 100000, status=None)).returncode == 0:
            accepted.append(result.stdout.strip())
        assert result.returncode == 1 and "full" in result.stderr
        assert "full" in sbs.refused("CRTJOBQ NEW") and not sbs.named("queues", "NEW")
        sbs.open_gate("go")
        wait_until(lambda: not is_alive(pid))
        sbs.kill_daemon()
        assert [job["id"] for job in sbs.list("jobs")] == accepted

        (sbs.state / "ballast").unlink()
        assert sbs.wait(accepted[0]) == 7
        assert sbs.wait(*accepted[1:], sbs.submit("--queue", "ONE", "--", "true")) == 0
    finally:
        sbs.systemctl("stop", "sbsmgrd")
        subprocess.run(["umount", "--lazy", sbs.state], check=True)


def test_nonsense_on_the_daemons_sockets_does_no_harm(sbs):
    job, daemon = sbs.gated("go"), sbs.daemon_pid()
    chance = random.Random(3)

    def anything(depth=0):
        choices = [None, True, -1, 2**63 - 1, 1.5, "", "QSPL", "QINTER", "\x1b", 1, "x" * 300]
        if depth < 2 and chance.random() < 0.4:
            members = {key: anything(depth + 1) for key in chance.sample(keys, 5)}
            return chance.choice([members, [members, anything(2)]])
        return chance.choice(choices)

    keys = "version subsystem pid token instance sites steps results stopping".split()
    keys += "serial step slice up error reason cgroup".split()
    for _ in range(150):
        hello = {
            "is": "hello",
            "subsystem": "QSERVER",
            "token": str(chance.random()),
            **{key: anything() for key in chance.sample(keys, 4)},
        }
        later = [
            {
                "is": chance.choice(["step", "result", "site", "hello", "x"]),
                **{key: anything() for key in chance.sample(keys, 8)},
            }
            for _ in range(5)
        ]
        for name, data in [
            ("monitor", "".join(json.dumps(record) + "\n" for record in [hello, *later]).encode()),
            (chance.choice(["monitor", "bus"]), b"\0AUTH EXTERNAL\r\nDATA\r\nBEGIN\r\n" + chance.randbytes(200)),
        ]:
            with socket.socket(socket.AF_UNIX) as client:
                client.connect(f"{sbs.env['SBSMGR_RUNTIME_DIR']}/{name}")
                client.sendall(data)
    sbs.open_gate("go")
    assert sbs.wait(job) == 0 and sbs.daemon_pid() == daemon
