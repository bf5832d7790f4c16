"""While a queue's jobs are short, the monitor has the next ones ahead of time. Here any job counts as short."""

import os
import random
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import MODE, be, is_alive, parent_of, paused, process_field, wait_until

everywhere = pytest.mark.modes("sandbox", "system")


def marks(sbs):
    path = sbs.folder / "marks"
    return path.read_text().split() if path.exists() else []


def behind_a_gate(sbs, short_ms=60000, *flags):
    """Runs some short jobs, and then one that waits for open_gate(). Gives that one, and the three behind it."""
    sbs.cl(f"CHGSYSVAL QSHORTJOB {short_ms}")
    sbs.subsystem("ONE", maxact=1)
    os.mkfifo(sbs.folder / "gate")
    lines = ":\n" * 12 + "read line <gate\n" + "".join(f"echo {name} >>marks\n" for name in "abc")
    jobs = sbs.submit("--queue", "ONE", *flags, "--each-line", "-", input=lines).split()[12:]
    sbs.wait_for_pid(jobs[0])
    return jobs


def open_gate(sbs):
    (sbs.folder / "gate").write_text("\n")


def monitor_pid(sbs):
    return sbs.named("subsystems", "ONE")["monitor_pid"]


def started_without_the_daemon(sbs, gated):
    """Whether the monitor fills the gated job's place by itself."""
    pid, monitor = sbs.job(gated)["pid"], monitor_pid(sbs)
    with paused(sbs.daemon_pid()):
        open_gate(sbs)
        wait_until(lambda: not os.path.exists(f"/proc/{pid}") and process_field(monitor, "State")[0] == "S")
        time.sleep(0.5)
        return bool(marks(sbs))


@everywhere
def test_the_next_job_starts_with_no_word_from_the_daemon(sbs):
    gated, *jobs = behind_a_gate(sbs)
    assert sbs.statuses(*jobs) == ["queued"] * 3
    with paused(sbs.daemon_pid()):
        start = time.monotonic()
        open_gate(sbs)
        wait_until(lambda: marks(sbs))
        time.sleep(pause := 2 + 2 * (time.monotonic() - start))
    assert sbs.wait(*jobs) == 0 and marks(sbs) == list("abc")
    first = sbs.job(jobs[0])
    assert first["elapsed_ms"] < 1000 * pause, "the time for which the daemon did not listen is not the job's"
    assert sbs.history().count(f"Job {jobs[0]} started") == 1


@everywhere
def test_offered_jobs_have_their_own_names_and_their_own_submissions_settings(sbs):
    sbs.cl("CHGSYSVAL QSHORTJOB 60000")
    sbs.subsystem("ONE", maxact=1)
    sbs.run("pause", "ONE")
    expected = []
    for word in "first", "second":
        (sbs.folder / word).mkdir()
        lines = "".join(f"echo {n}:$SBSMGR_JOB:$WORD:${{PWD##*/}}:$SBSMGR_MODE >>../marks\n" for n in range(30))
        jobs = sbs.submit("--queue", "ONE", "--each-line", "-", input=lines, cwd=sbs.folder / word,
                          env={**sbs.env, "WORD": word}).split()
        expected += [f"{n}:{job}:{word}:{word}:{MODE}" for n, job in enumerate(jobs)]
    sbs.run("resume", "ONE")
    assert sbs.wait("--all") == 0 and marks(sbs) == expected


@pytest.mark.parametrize("arguments", [[0], [60000, "--on-end", "true"], [60000, "--cpus", "1"]], ids=str)
def test_some_jobs_are_never_offered(sbs, arguments):
    assert not started_without_the_daemon(sbs, behind_a_gate(sbs, *arguments)[0])


@pytest.mark.parametrize("line, order", [
    ("hold $A", "bc"),
    ("cancel $A", "bc"),
    ("pause ONE", ""),
    ("change $A --priority 9", "bca"),
    ("change $C --priority 3", "cab"),
    ("change $A --queue IDLE", "bc"),
    ("submit -q ONE --priority 3 --shell -- 'echo x >>marks'", "xabc"),
    ("submit -q ONE --priority 3 --after $GATED --shell -- 'echo x >>marks'", "xabc"),
    ("change --subsystem ONE --on-end '[ -s marks ] || echo x >>marks'", "xabc"),
    ("cl 'CHGJOBQE ONE ONE MAXACT(0)'", ""),
    ("cl 'ENDSBS ONE'", ""),
])
def test_an_offered_job_obeys_what_is_done_before_it_starts(sbs, line, order):
    sbs.cl("CRTJOBQ IDLE")
    gated, a, _, c = behind_a_gate(sbs)
    sbs.sh(f"GATED={gated} A={a} C={c}; sbsmgr {line}")
    open_gate(sbs)
    assert sbs.wait(gated) == 0
    wait_until(lambda: len(marks(sbs)) >= len(order) and sbs.list("status")["active_jobs"] == 0)
    assert marks(sbs) == list(order)


def test_offered_jobs_get_a_new_routing_program_while_an_older_job_runs(sbs):
    sbs.cl("CHGSYSVAL QSHORTJOB 60000")
    sbs.subsystem("ONE", maxact=2)
    sbs.wait_for_pid(sbs.shell("exec sleep 3600", "--queue", "ONE"))
    router = sbs.folder / "router"
    router.write_text("#!/bin/sh\necho routed >>marks\n")
    router.chmod(0o755)
    sbs.cl(f"CHGRTGE ONE 9999 PGM('{router}')")
    sbs.submit("--queue", "ONE", "--wait", "--each-line", "-", input="echo direct >>marks\n" * 40)
    assert marks(sbs) == ["routed"] * 40


@everywhere
def test_the_next_daemon_knows_which_offers_were_taken(sbs):
    _, *jobs = behind_a_gate(sbs)
    daemon = sbs.daemon_pid()
    os.kill(daemon, signal.SIGSTOP)
    open_gate(sbs)
    wait_until(lambda: marks(sbs))
    os.kill(daemon, signal.SIGKILL)
    wait_until(lambda: not is_alive(daemon))
    assert sbs.wait(*jobs) == 0 and marks(sbs) == list("abc")


@everywhere
def test_an_offer_outlasts_a_monitor_that_has_not_taken_it(sbs):
    gated, *jobs = behind_a_gate(sbs)
    os.kill(monitor_pid(sbs), signal.SIGKILL)
    assert sbs.wait(*jobs) == 0 and marks(sbs) == list("abc")
    assert sbs.job(gated)["end_reason"] == "lost"


def boot_from(sbs, copy):
    """The jobs of the old instance never leave a mark."""
    sbs.stop()
    shutil.rmtree(sbs.state)
    copy.rename(sbs.state)
    sbs.start()
    sbs.cl("STRSBS ONE")
    sbs.wait("--all")


def cut_power(sbs):
    with paused(sbs.daemon_pid()):
        copy = shutil.copytree(sbs.state, sbs.folder / "copy")
    boot_from(sbs, copy)


def test_a_power_cut_spares_the_jobs_behind_one_that_is_not_short(sbs):
    _, *jobs = behind_a_gate(sbs, 300)
    time.sleep(0.3)
    sbs.run("status")
    cut_power(sbs)
    assert [sbs.job(job)["exit_code"] for job in jobs] == [0] * 3 and marks(sbs) == list("abc")


def test_a_daemon_that_is_stopped_in_order_leaves_no_job_in_doubt(sbs):
    _, *jobs = behind_a_gate(sbs)
    daemon = sbs.daemon_pid()
    # The sandbox would start the next one at once.
    with paused(parent_of(daemon)):
        os.kill(daemon, signal.SIGTERM)
        wait_until(lambda: not is_alive(daemon))
        copy = shutil.copytree(sbs.state, sbs.folder / "copy")
    boot_from(sbs, copy)
    assert [sbs.job(job)["exit_code"] for job in jobs] == [0] * 3 and marks(sbs) == list("abc")


def test_a_power_cut_never_starts_a_job_that_may_have_begun(sbs):
    _, offered, *_ = behind_a_gate(sbs)
    cut_power(sbs)
    record = sbs.job(offered)
    assert record["end_reason"] == "lost" and "about to start" in record["detail"] and "a" not in marks(sbs)


def submit_stream(sbs, count, places):
    sbs.cl("CHGSYSVAL QSHORTJOB 60000")
    sbs.subsystem("ONE", maxact=places)
    lines = "".join(f"echo +{n} >>marks; echo -{n} >>marks; exit {n % 3}\n" for n in range(count))
    return sbs.submit("--queue", "ONE", "--each-line", "-", input=lines).split()


def assert_each_ran_once(sbs, count, places):
    sbs.wait("--all")
    assert [job["exit_code"] for job in sbs.list("jobs")] == [n % 3 for n in range(count)]
    assert sorted(int(mark) for mark in marks(sbs) if mark[0] == "+") == list(range(count))
    at_once = 0
    for mark in marks(sbs):
        at_once += 1 if mark[0] == "+" else -1
        assert at_once <= places


@pytest.mark.parametrize("point", ["before-offer", "after-offer"])
def test_a_crash_as_jobs_are_offered(sbs, point):
    sbs.stop()
    sbs.start(SBSMGR_CRASH_FOLDER=str(sbs.folder))
    (sbs.folder / point).touch()
    submit_stream(sbs, 30, 1)
    assert_each_ran_once(sbs, 30, 1)
    assert not (sbs.folder / point).exists()


def test_a_monitor_that_stalls_cannot_take_an_offer_whose_place_has_gone(sbs):
    sbs.stop()
    sbs.start(SBSMGR_CRASH_FOLDER=str(sbs.folder))
    sbs.cl("CHGSYSVAL QSHORTJOB 60000")
    sbs.subsystem("ONE", maxact=2)
    os.mkfifo(sbs.folder / "gate")
    lines = ":\n" * 12 + "read line <gate\nexec sleep 3600\necho offered >>marks\n"
    gated, other, offered = sbs.submit("--queue", "ONE", "--each-line", "-", input=lines).split()[12:]
    sbs.wait_for_pid(gated), sbs.wait_for_pid(other)
    daemon, monitor = sbs.daemon_pid(), monitor_pid(sbs)
    for point in "before-closing-offers", "before-taking-offer":
        (sbs.folder / point).touch()

    with ThreadPoolExecutor() as pool:
        submission = pool.submit(sbs.gated, "go", "--queue", "ONE", "--priority", "3")
        wait_until(lambda: process_field(daemon, "State")[0] == "T", "the daemon to stop")
        open_gate(sbs)
        wait_until(lambda: process_field(monitor, "State")[0] == "T", "the monitor to stop")
        os.kill(daemon, signal.SIGCONT)
        urgent = submission.result()
    os.kill(monitor, signal.SIGCONT)
    sbs.wait_for_pid(urgent)
    assert sbs.statuses(offered) == ["queued"] and marks(sbs) == []
    sbs.open_gate("go")
    assert sbs.wait(offered) == 0 and marks(sbs) == ["offered"]


def test_a_stream_of_short_jobs_while_the_daemon_is_killed_and_disturbed(sbs):
    count, chance = 1500, random.Random(2)
    jobs = submit_stream(sbs, count, 2)
    while (n_begun := len(marks(sbs)) // 2) < count - 200:
        job = jobs[n_begun + chance.randrange(30)]
        sbs.run("hold", job, status=None)
        sbs.run("release", job, status=None)
        assert sbs.list("status")["active_jobs"] <= 2
        if chance.random() < 0.3:
            sbs.kill_daemon()
        wait_until(lambda: len(marks(sbs)) // 2 > n_begun + 40)
    assert_each_ran_once(sbs, count, 2)


@pytest.mark.modes("system")
@pytest.mark.usefixtures("accounts")
def test_a_user_whose_running_job_has_printed_something(sbs):
    """The offers carry that user's share of QLOGTOTAL."""
    sbs.cl("CHGSYSVAL QSHORTJOB 60000")
    sbs.subsystem("ONE", maxact=1)
    daemon, talker = sbs.daemon_pid(), sbs.shell("echo words; exec sleep 3600", "--queue", "QUSRNOMAX", **be("owner"))
    wait_until(lambda: sbs.log(talker))
    sbs.submit("--queue", "ONE", "--wait", "--each-line", "-", input="echo\n" * 12 + "sleep 5\n" + "echo\n" * 12,
               **be("owner"))
    assert sbs.daemon_pid() == daemon
