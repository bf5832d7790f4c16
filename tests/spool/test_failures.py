"""A job starts at most once for each attempt, whatever breaks."""

import collections
import contextlib
import itertools
import os
import random
import shutil
import signal

import pytest

from harness import is_alive, until_opened, wait_until
from members import RECORDED


def starts(spool):
    return [run[1:] for run in spool.runs() if run[0] == "start"]


def most_at_once(spool):
    return max(itertools.accumulate(1 if run[0] == "start" else -1 for run in spool.runs()))


def test_2000_jobs_each_start_once_under_100_kills(spool):
    members = spool.farm("a", "b", "c", jobs=3)
    members[0].run("change", "--subsystem", "farm", "--spool-jobs", "5")
    wait_until(lambda: all(member.named("queues", "FARM")["max_active_overall"] == 5 for member in members))
    chance, jobs = random.Random(1), []
    for kill in range(100):
        if kill % 10 == 0:
            submitter = chance.choice(members)
            submitter.wait_for_spool()
            lines = f"{RECORDED.format('sleep 0.02')}\n" * 200
            jobs += submitter.submit("-q", "farm", "--each-line", "-", input=lines).split()
        # So that each kill lands among jobs at work.
        wait_until(lambda: len(starts(spool)) >= 20 * kill + 5, "more jobs to start")
        victim = chance.choice(["sbsmgrd"] * 5 + ["sbsmgr-spool"] * 4 + ["postgres"])
        if victim == "postgres":
            spool.server.kill()
            spool.server.start()
            continue
        member = chance.choice(members)
        for pid in wait_until(lambda: member.processes(victim)):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    for member in members:
        assert member.wait_here(*jobs) == 0
    assert len(jobs) == 2000 and sorted(run[0] for run in starts(spool)) == sorted(jobs)
    assert most_at_once(spool) <= 5
    assert min(collections.Counter(run[2] for run in starts(spool)).values()) > 0


@pytest.mark.parametrize("point", ["before-storing-claim", "before-start", "after-start", "before-storing-end",
                                   "before-reporting", "after-storing-end"])
def test_a_crash_at_any_stage_loses_and_repeats_nothing(spool, point):
    a, b = spool.farm("a", "b")
    (b.crash_folder / point).touch()
    job = a.recorded("true", "--on", "b", "--on-end", "echo hook >>hooks")
    assert a.wait(job) == 0
    wait_until(lambda: not (b.crash_folder / point).exists())
    assert b.wait(job) == 0 and b.run("wait", "--all").returncode == 0
    assert spool.runs() == [("start", job, "1", "b"), ("end", job, "1", "b")]
    assert (spool.folder / "hooks").read_text() == "hook\n"


@pytest.mark.parametrize("mark", [b"api_connect", b'"kind":"submit"', b'"candidates"', b"api_feed", b"api_put_logs",
                                  b'"kind":"ran"', b"api_get_log", b'"kind":"cancel"', b'"kind":"hold"'])
def test_an_answer_that_is_lost_changes_nothing(spool, mark):
    a, b = spool.farm("a", "b")
    for member in a, b:
        member.proxy.answer_to_drop = mark
    b.kill_daemon()
    job, doomed = a.recorded("echo said", "--on", "b", "--hold"), a.recorded("true", "--hold")
    a.run("release", job)
    a.run("cancel", doomed)
    assert a.output(job) == "said\n" and None in (a.proxy.answer_to_drop, b.proxy.answer_to_drop)
    assert [record["end_reason"] for record in a.list("jobs")] == ["exited", "cancelled"]
    assert starts(spool) == [(job, "1", "b")]


def test_a_request_that_arrives_after_its_reconnection_is_void(spool):
    a, = spool.farm("a")
    job = a.recorded("true", "--hold")
    a.proxy.request_to_delay = b'"kind":"hold"'
    a.run("pause", "farm")
    a.run("release", job)
    a.run("hold", job)
    assert b"has connected again" in a.proxy.deliver_delayed()
    assert spool.server.sql("SELECT hold FROM jobs") == "user"


@pytest.mark.parametrize("works", [True, False])
def test_a_claim_that_is_on_its_way_outlasts_a_new_join(spool, works):
    a, b = spool.farm("a", "b")
    invitation = spool.invite(b, "--force")
    b.run("spool", "join", "-", input=invitation)
    b.proxy.is_cut = True
    wait_until(lambda: b.named("members", "b")["problem"])
    job = a.recorded("true", "--on", "b")
    spool.server.sql("""SELECT take_want('{"queue": "QGPL/FARM", "count": 1, "candidates": [1000000]}', last_rev(), m)
                          FROM members m WHERE name = 'b'""")
    if works:
        # Its old password must not let it back in first.
        invitation = spool.invite(b, "--force")
        b.proxy.is_cut = False
    b.run("spool", "join", "-", input=invitation, status=0 if works else 1)
    b.proxy.is_cut = False
    assert a.wait(job) == 0 and starts(spool) == [(job, "1", "b")]


def test_a_job_on_a_member_that_is_cut_off_finishes_once_and_is_reported_late(spool):
    a, b = spool.farm("a", "b")
    spool.hasten(silence=1, lease=2)
    job = a.recorded(until_opened("go"), "--on", "b,a", "--retries", "3", "--hold")
    a.run("spool", "drain")
    a.run("release", job)
    wait_until(spool.runs)
    b.proxy.is_cut = True
    a.run("spool", "undrain")
    wait_until(lambda: "sbsmgr spool reset b" in a.why(job))
    # By now a lease would have run out, if it had one.
    is_long_gone = "SELECT now() - seen_at > 2 * lease FROM members, spool WHERE name = 'b'"
    wait_until(lambda: spool.server.sql(is_long_gone) == "t")
    a.open_gate("go")
    wait_until(lambda: "has yet to hear" in b.why(job))
    assert a.job(job)["status"] == "running"
    b.proxy.is_cut = False
    assert a.wait(job) == 0 and starts(spool) == [(job, "1", "b")]


def start_on(spool, member, other, *flags):
    """A job whose first attempt runs on that member for ever, and notes its process. A later one says if that lives."""
    other.run("spool", "drain")
    job = member.recorded('if [ $SBSMGR_ATTEMPT = 1 ]; then echo $$ >pid.new; mv pid.new pid; exec sleep 999; fi; '
                          'cut -d " " -f 3 "/proc/$(cat pid)/stat" 2>/dev/null | grep -v Z', *flags)
    wait_until((spool.folder / "pid").exists)
    other.run("spool", "undrain")
    return job, int((spool.folder / "pid").read_text())


@pytest.mark.parametrize("fault", ["partition", "stopped daemon"])
def test_a_leased_job_dies_before_its_successor_starts(spool, fault):
    a, b = spool.farm("a", "b")
    spool.hasten(lease=12)
    b.run("change", "--subsystem", "farm", "--restart", "yes")
    wait_until(lambda: "RESTART(*YES)" in a.run("export").stdout)
    job, pid = start_on(spool, b, a)
    # It outlasts its first lease.
    wait_until(lambda: b.job(job)["elapsed_ms"] > 13000)
    assert is_alive(pid)

    daemon = b.daemon_pid()
    if fault == "partition":
        b.proxy.is_cut = True
    else:
        os.kill(daemon, signal.SIGSTOP)
    try:
        assert a.output(job) == ""
    finally:
        b.proxy.is_cut = False
        os.kill(daemon, signal.SIGCONT)
    assert b.wait(job) == 0 and (b.job(job)["member"], b.job(job)["attempt"]) == ("a", 2)
    assert starts(spool) == [(job, "1", "b"), (job, "2", "a")]


@pytest.mark.parametrize("retries", [0, 1])
def test_a_reset_gives_a_silent_members_job_up_and_that_kills_it_on_its_return(spool, retries):
    a, b = spool.farm("a", "b")
    spool.hasten()
    job, pid = start_on(spool, b, a, "--retries", str(retries))
    b.proxy.is_cut = True
    wait_until(lambda: a.status_of(b) == "silent")
    a.cl("$E MEMBER(B)")
    assert a.wait(job) == (0 if retries else 125) and is_alive(pid)
    b.proxy.is_cut = False
    b.wait(job)
    assert not is_alive(pid)
    assert [member.job(job)["end_reason"] for member in (a, b)] == ["exited" if retries else "lost"] * 2


def test_a_result_that_comes_after_a_reset_is_refused(spool):
    a, b = spool.farm("a", "b")
    spool.hasten()
    job = a.recorded(until_opened("go"), "--on", "b")
    wait_until(spool.runs)
    b.proxy.is_cut = True
    a.open_gate("go")
    wait_until(lambda: len(spool.runs()) == 2 and a.status_of(b) == "silent")
    a.run("spool", "reset", "b")
    b.proxy.is_cut = False
    assert b.wait(job) == 125 and b.job(job)["end_reason"] == "lost"


def test_local_work_goes_on_while_the_database_hangs(spool):
    a, = spool.farm("a")
    running, waiting = a.recorded(until_opened("go")), a.recorded("true", "--at", "+1h")
    wait_until(spool.runs)
    a.proxy.is_flowing.clear()
    assert a.wait(*(a.shell("true") for _ in range(20))) == 0
    a.open_gate("go")
    wait_until(lambda: a.status_of(a) == "silent")
    refusal = a.run("submit", "-q", "farm", "--", "true", status=1).stderr
    assert "does not answer" in refusal and "nothing has changed" in refusal
    assert any("does not answer" in note for note in a.list("status")["notes"])
    assert len(spool.runs()) == 2 and a.wait(a.shell("true")) == 0
    a.proxy.is_flowing.set()
    assert a.wait(running) == 0 and a.statuses(waiting) == ["scheduled"]
    assert spool.server.sql("SELECT count(*) FROM jobs") == "2"


def test_with_the_database_down_a_shared_submit_is_refused_and_a_schedule_makes_up_for_one_run(spool):
    a, = spool.farm("a")
    job = a.recorded("true", "--hold")
    spool.server.stop()
    wait_until(lambda: a.named("members", "a")["problem"])
    a.kill_daemon()
    assert "Cannot reach the database" in a.run("submit", "-q", "farm", "--", "true", status=1).stderr
    assert "Cannot reach the database" in a.run("cancel", "--mine", status=1).stderr
    assert a.statuses(job) == ["held"]

    a.run("schedule", "add", "tick", "every 1s", "-q", "farm", "--overlap", "allow", "--", "true")
    times = set()
    wait_until(lambda: times.add(a.list("schedule")[0]["last_at"]) or len(times - {None}) >= 3)
    a.run("schedule", "hold", "tick")
    a.kill_daemon()
    spool.server.start()
    a.wait_for_spool()
    assert [record["name"] for record in a.list("jobs")] == ["SH", "TICK"]


def test_a_job_that_one_member_could_not_start_still_waits_for_another_after_an_outage(spool):
    a, b = spool.farm("a", "b", jobs=1)
    b.cl("RMVRTGE FARM 9999")
    a.wait_to_see(a.recorded(until_opened("go"), "--on", "a"), "running")
    job = a.recorded("true")
    wait_until(lambda: "No routing entry" in (a.job(job)["detail"] or ""))
    a.proxy.is_cut = b.proxy.is_cut = True
    wait_until(lambda: all(member.named("members", member.name)["problem"] for member in (a, b)))
    spool.server.sql("UPDATE members SET seen_at = '2000-01-01'; UPDATE spool SET pruned_at = '2000-01-01'")
    b.proxy.is_cut = False
    b.wait_for_spool()
    a.proxy.is_cut = False
    a.open_gate("go")
    assert a.wait(job) == 0


def test_promoting_a_synchronous_standby_loses_nothing(spool):
    a, b = spool.farm("a", "b")
    primary, standby = spool.server, spool.server.make_standby(spool.base / "standby")
    primary.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
    primary.sql("SELECT pg_reload_conf()")
    wait_until(lambda: primary.sql("SELECT sync_state FROM pg_stat_replication") == "sync")
    jobs = a.submit("-q", "farm", "--each-line", "-", input=f"{RECORDED.format('sleep 0.05')}\n" * 200).split()
    wait_until(lambda: len(spool.runs()) > 40)
    primary.kill()
    spool.move_to(standby)
    standby.promote()
    assert b.wait_here(*jobs) == 0 and sorted(run[0] for run in starts(spool)) == jobs


def test_promoting_a_standby_that_lags_halts_the_spool_and_the_members_mend_what_they_can(spool):
    a, b = spool.farm("a", "b")
    done, running, waiting = (a.recorded(line, "--hold") for line in ("true", until_opened("go"), "true"))
    primary, standby = spool.server, spool.server.make_standby(spool.base / "standby")
    standby.promote()
    a.run("release", done, running)
    lost = a.recorded("true", "--hold")
    assert b.wait_here(done) == 0
    wait_until(lambda: len(starts(spool)) == 2)
    b.wait_to_see(lost, "held")
    primary.stop()
    spool.move_to(standby)

    for member in a, b:
        wait_until(lambda: "halted" in (member.named("members", member.name)["problem"] or ""))
    assert "halted" in a.run("submit", "-q", "farm", "--", "true", status=1).stderr
    b.run("spool", "resume")
    wait_until(lambda: standby.sql("SELECT state FROM jobs ORDER BY number").split() == ["ended", "active", "waiting"])
    assert a.wait(lost) == 125 and a.job(lost)["end_reason"] == "lost" and a.named("queues", "FARM")["held"]

    a.open_gate("go")
    a.run("resume", "farm")
    a.run("release", waiting)
    new = a.recorded("true")
    assert a.wait(done, running, waiting, new) == 0 and b.wait(running, waiting) == 0
    assert sorted(run[0] for run in starts(spool)) == sorted([done, running, waiting, new])


def test_a_member_that_loses_power_reruns_nothing_but_retries(spool):
    a, b = spool.farm("a", "b")
    plain, retried = (a.recorded(f"[ $SBSMGR_ATTEMPT = 2 ] || {until_opened('never')}", "--on", "b", *flags)
                      for flags in ([], ["--retries", "1"]))
    wait_until(lambda: len(starts(spool)) == 2)
    b.cut_power()
    b.boot()
    assert a.wait(retried) == 0 and a.wait(plain) == 125 and a.job(plain)["end_reason"] == "lost"
    assert sorted(starts(spool)) == [(plain, "1", "b"), (retried, "1", "b"), (retried, "2", "b")]


@pytest.mark.parametrize("how", ["backup", "copy"])
def test_a_restored_or_cloned_member_reruns_nothing_and_the_original_stays_out(spool, how):
    a, b = spool.farm("a", "b")
    hook = ["--on", "b", "--hold", "--on-end", "echo $SBSMGR_ENDED_JOB >>hooks"]
    done, running = a.recorded("true", *hook), a.recorded("echo $$ >pid; exec sleep 999", *hook)
    b.wait_to_see(running, "held")
    twin = spool.host("twin")
    twin.shut_down()
    shutil.rmtree(twin.state)
    if how == "backup":
        twin.state.mkdir()
        b.run("backup", twin.state / "state.db")
    else:
        b.shut_down()
        shutil.copytree(b.state, twin.state)
        b.boot()
    a.run("release", done, running)
    assert b.wait(done) == 0
    pid = int(wait_until(lambda: (spool.folder / "pid").exists() and (spool.folder / "pid").read_text()))
    wait_until(lambda: (spool.folder / "hooks").exists())
    b.wait_for_spool()

    twin.boot()
    assert a.wait(running) == 125 and a.job(running)["end_reason"] == "lost"
    wait_until(lambda: "has taken its place" in (b.named("members", "b")["problem"] or "") and not is_alive(pid))
    new = a.recorded("true", "--on", "b")
    assert twin.wait_here(done, new) == 0
    twin.run("wait", "--all", status=None)
    assert sorted(run[0] for run in starts(spool)) == [done, running, new]
    assert (spool.folder / "hooks").read_text().split() == [done, running]

    spool.hasten()
    twin.shut_down()
    wait_until(lambda: a.status_of(b) == "silent")
    b.run("spool", "join", "-", input=spool.invite(b))
    b.kill_daemon()
    assert a.wait(a.recorded("true", "--on", "b")) == 0


def test_a_member_that_was_away_while_jobs_were_pruned_catches_up(spool):
    a, b = spool.farm("a", "b")
    pruned, kept = a.recorded("true", "--hold"), a.recorded("true", "--hold")
    b.wait_to_see(kept, "held")
    b.shut_down()
    a.run("release", pruned)
    assert a.wait(pruned) == 0
    a.wait_for_spool()
    spool.server.sql("UPDATE spool SET kept_jobs = 0, pruned_at = '2000-01-01'")
    wait_until(lambda: spool.server.sql("SELECT count(*) FROM submissions") == "1")
    b.boot()
    assert b.wait(pruned) == 125 and "does not have it any more" in b.job(pruned)["detail"]
    assert a.wait(a.recorded("true", "--after", pruned)) == 0 and b.statuses(kept) == ["held"]


def test_numbers_come_round_and_pass_those_in_use(spool):
    a, = spool.farm("a")
    first, second = a.recorded("true", "--hold"), a.recorded("true", "--wait")
    a.wait_for_spool()
    spool.server.sql("UPDATE spool SET kept_jobs = 0, pruned_at = '2000-01-01', next_number = 9999999")
    wait_until(lambda: spool.server.sql("SELECT count(*) FROM jobs") == "1")
    later = [a.submit("-q", "farm", "--hold", "--", "true").split("/")[0] for _ in range(2)]
    assert later == ["9999999", "1000001"] and a.statuses(first) == ["held"] and not a.find(second)
