"""Daily work, from any member."""

import json
import re
import subprocess

from harness import until_opened, wait_until
from terminal import Terminal


def number(job):
    return job.split("/")[0]


def test_members_share_the_work_and_each_sees_all_of_it(spool):
    a, b, c = spool.farm("a", "b", "c", jobs=1)
    jobs = [a.recorded(until_opened("go"), "--name", "nightly-build") for _ in range(4)]
    assert [int(number(job)) for job in jobs] == [1000000, 1000001, 1000002, 1000003]
    wait_until(lambda: len(spool.runs()) == 3)
    assert sorted(run[3] for run in spool.runs()) == ["a", "b", "c"]
    for member in a, b, c:
        wait_until(lambda: [record["active"] for record in member.list("members")] == [1, 1, 1])
        member.wait_to_see(jobs[3], "queued")
        queue = member.named("queues", "FARM")
        assert (queue["shared"], queue["active"], queue["waiting"]) == (True, 3, 1)
    assert "next in line" in c.why(jobs[3])
    assert 'sbsmgr_member_active{name="b"} 1' in c.run("metrics").stdout

    a.open_gate("go")
    ran_on = {run[1]: run[3] for run in spool.runs()}
    for member in a, b, c:
        assert member.wait(*jobs) == 0
        record = member.job(jobs[0])
        assert (record["member"], record["label"], record["subsystem"]) == (ran_on[jobs[0]], "nightly-build", "FARM")
        assert record["command"][0] == "sh" and record["elapsed_ms"] > 0 and member.list("usage")[0]["jobs"] == 4


def test_top_and_jobs_say_which_member_runs_a_job(spool):
    a, b = spool.farm("a", "b")
    a.wait_to_see(a.shell(until_opened("go"), "-q", "farm", "--on", "b", "--name", "afar"), "running")
    with Terminal(a, "sbsmgr top; sbsmgr jobs", columns=120) as terminal:
        terminal.wait_for(lambda screen: re.search(r"^On member b\n.*1000000 afar .* running ", screen, re.M))
        terminal.press("q")
        assert re.search(r"MEMBER.*\n.* FARM +b ", terminal.wait_for("exit status 0"))


def test_a_job_has_its_submitters_directory_environment_and_input_on_another_member(spool):
    a, b = spool.farm("a", "b")
    (spool.folder / "sub").mkdir()
    job = a.shell('pwd; printf "%s\\n" "$WORD"; cat; exit 3', "-q", "farm", "--on", "B", "--input", "-",
                  input=b"in\0put\xff", cwd=spool.folder / "sub", env={**a.env, "WORD": "caf\udce9"},
                  text=False).decode()
    assert a.wait(job) == 3 and a.job(job)["affinity"] == ["b"]
    for member in a, b:
        assert member.run("log", job, text=False).stdout == bytes(spool.folder / "sub") + b"\ncaf\xe9\nin\0put\xff"


def test_a_log_is_followed_from_another_member_and_a_long_one_says_where_the_rest_is(spool):
    a, b = spool.farm("a", "b")
    job = a.shell(f"echo first; {until_opened('go')}; echo last", "-q", "farm", "--on", "b")
    with subprocess.Popen(["sbsmgr", "log", "-f", job], env=a.env, stdout=subprocess.PIPE, text=True) as follower:
        assert follower.stdout.readline() == "first\n"
        a.open_gate("go")
        assert follower.stdout.read() == "last\n"
    assert follower.returncode == 0

    job = a.shell("seq 200000", "-q", "farm", "--on", "b", "--wait")
    whole, part = b.log(job), a.run("log", job)
    assert part.stdout == whole[-256 << 10:] and "on member b" in part.stderr
    assert a.run("log", "--tail", "2", job).stdout == "199999\n200000\n"
    assert a.run("log", "--tail", "200000", job).stdout == part.stdout


def test_a_log_that_grows_slowly_stays_in_few_pieces(spool):
    a, b = spool.farm("a", "b")
    job = a.shell(f"printf %05000d 0; for n in 1 2 3; do {until_opened('go$n')}; printf $n; done",
                  "-q", "farm", "--on", "b")
    for gate, text in enumerate(["", "1", "12"], 1):
        wait_until(lambda: a.log(job) == "0" * 5000 + text)
        a.open_gate(f"go{gate}")
    assert a.output(job) == "0" * 5000 + "123"
    assert spool.server.sql("SELECT count(*) FROM logs") == "2"


def test_hold_release_change_signal_and_cancel_reach_a_job_wherever_it_is(spool):
    a, b = spool.farm("a", "b")
    job = a.shell("trap 'echo hup' HUP; trap 'echo bye; exit' TERM; echo up; while :; do sleep 0.1; done",
                  "-q", "farm", "--on", "b", "--hold")
    b.wait_to_see(job, "held")
    b.run("change", job, "--priority", "2", "--timeout", "1h")
    wait_until(lambda: (a.job(job)["priority"], a.job(job)["timeout_ms"]) == (2, 3600000))
    b.run("release", job)
    wait_until(lambda: b.log(job) == "up\n")
    a.wait_to_see(job, "running")
    assert "active on member b" in a.why(job)
    assert "waits" in a.run("change", job, "--on", "a", status=1).stderr

    a.run("signal", "HUP", job)
    wait_until(lambda: b.log(job).endswith("hup\n"))
    a.run("hold", job)
    b.wait_to_see(job, "held")
    b.run("release", job)
    a.wait_to_see(job, "running")
    a.run("cancel", job)
    a.wait(job)
    assert a.job(job)["end_reason"] == "cancelled" and a.log(job).endswith("bye\n")


def test_the_spool_and_the_member_agree_on_whose_hold_a_running_job_has(spool):
    a, = spool.farm("a")
    job = a.recorded(until_opened("go"))
    wait_until(spool.runs)
    a.run("hold", job)
    wait_until(lambda: spool.server.sql("SELECT hold FROM jobs") == "user")
    # A sandbox has one user, who cannot be the operator on another member as well.
    spool.server.sql("UPDATE jobs SET hold = 'operator', rev = nextval('revisions')")
    a.kill_daemon()
    a.wait_for_spool()
    assert spool.server.sql("SELECT hold FROM jobs") == "operator"
    a.run("hold", job)
    wait_until(lambda: spool.server.sql("SELECT hold FROM jobs") == "user")


def test_a_filter_cancels_local_and_shared_jobs_together(spool):
    a, b = spool.farm("a", "b")
    shared = a.submit("-q", "farm", "--hold", "--each-line", "-", input="true\n" * 50).split()
    b.wait_to_see(shared[-1], "held")
    local = b.shell("true", "--hold")
    assert "51" in b.run("cancel", "--mine").stdout
    assert {b.job(job)["end_reason"] for job in (local, shared[0], shared[-1])} == {"cancelled"}
    assert a.wait(*shared) == 1


def test_dependencies_hold_across_members(spool):
    a, b = spool.farm("a", "b")
    first = a.recorded(until_opened("go"), "--on", "a")
    b.wait_to_see(first, "running")
    second = b.shell("echo second >>runs; exit 1", "-q", "farm", "--on", "b", "--after", first)
    skipped = b.recorded("true", "--after", second)
    chained = b.recorded("true", "--after", skipped)
    remedy = b.shell("echo remedy >>runs", "-q", "farm", "--after-failure", second)
    local = b.shell("echo local >>runs", "--after", remedy)
    assert f"after {first}" in b.why(second)
    assert "only this host knows" in b.run("submit", "-q", "farm", "--after", local, "--", "true", status=2).stderr
    b.kill_daemon()

    a.open_gate("go")
    assert b.wait(local) == 0
    assert [run[0] for run in spool.runs()] == ["start", "end", "second", "remedy", "local"]
    assert [b.job(job)["end_reason"] for job in (skipped, chained)] == ["not-started"] * 2
    assert b.wait(b.recorded("true", "--after", second)) == 125


def test_jobs_after_10000_others_are_settled_with_one_change_each(spool):
    a, = spool.farm("a")
    first = a.recorded("true", "--hold")
    many = a.submit("-q", "farm", "--after", first, "--each-line", "-", input="true\n" * 10000).split()
    skipped, remedy = (a.recorded("true", *(f"--{flag}={number(job)}" for job in many))
                       for flag in ("after", "after-any"))
    spool.server.sql("CREATE TABLE changes (token bigint); GRANT ALL ON changes TO admin;"
                     "CREATE RULE counted AS ON UPDATE TO submissions DO ALSO INSERT INTO changes VALUES (old.token)")
    a.run("cancel", first)
    assert a.wait(remedy) == 0 and a.wait(skipped) == 125 and f"after job {number(many[0])}," in a.why(skipped)
    assert spool.server.sql("SELECT count(*), (SELECT count(*) FROM needs) FROM changes") == "3|0"


def test_a_rerun_from_another_member_brings_the_dependants_along(spool):
    a, b = spool.farm("a", "b")
    first = a.shell('test -e go && echo "$WORD" >word', "-q", "farm", env={**a.env, "WORD": "kept"})
    second = a.shell("cat word", "-q", "farm", "--after", first)
    assert b.wait_here(first, second) == 1
    b.open_gate("go")
    again = b.run("rerun", "--failed").stdout.split()
    assert len(again) == 2 and b.output(again[1]) == "kept\n"
    wait_until(lambda: a.job(second)["rerun_as"] == again[1])
    assert a.run("rerun", "--failed").stdout == ""


def test_retries_count_across_members_and_a_hook_runs_once(spool):
    a, b, c = spool.farm("a", "b", "c")
    hook = 'echo "hook $SBSMGR_ENDED_JOB $SBSMGR_EXIT_CODE" >>runs'
    job = a.shell('echo "$SBSMGR_ATTEMPT" >>runs; exit 4', "-q", "farm", "--retries", "2", "--on-end", hook)
    held = a.shell("true", "-q", "farm", "--hold", "--on-end", hook)
    assert c.wait_here(job) == 4 and c.job(job)["attempt"] == 3
    wait_until(lambda: len(spool.runs()) == 4)
    c.run("cancel", held)
    for member in a, b, c:
        member.wait(held)
        member.run("wait", "--all", status=None)
    assert spool.runs() == [("1",), ("2",), ("3",), ("hook", job, "4"), ("hook", held, "125")]


def test_three_members_fire_one_schedule_entry_once(spool):
    members = spool.farm("a", "b", "c")
    for member in members:
        member.run("schedule", "add", "tick", "every 2s", "-q", "farm", "--overlap", "allow", "--", "true")
    wait_until(lambda: len(members[0].list("jobs")) >= 4)
    for member in members[:2]:
        member.run("schedule", "remove", "tick")
    count = len(members[2].list("jobs"))
    wait_until(lambda: len(members[2].list("jobs")) >= count + 2)
    assert members[2].list("schedule")[0]["last_job"].endswith("/TICK")
    members[2].run("schedule", "remove", "tick")

    # Each run must be due no sooner than the time that the one before it has named as the next.
    times = [int(time) / 1e6 for time in spool.server.sql("SELECT submitted_at FROM submissions ORDER BY 1").split()]
    assert len(times) <= (times[-1] - times[0]) / 2 + 3


def test_a_shared_entry_skips_a_run_while_its_job_is_active_on_any_member(spool):
    a, b = spool.farm("a", "b")
    for member in a, b:
        member.run("schedule", "add", "yearly", "@yearly", "-q", "farm", "--on", "a", "--shell", "--",
                   until_opened("go"))
    job = a.run("schedule", "run", "yearly").stdout.strip()
    assert f"its job {number(job)} has not ended" in b.run("schedule", "run", "yearly", status=1).stderr
    wait_until(lambda: b.list("schedule")[0]["last_job"] == job)
    a.open_gate("go")
    assert a.wait(job) == 0
    b.run("schedule", "run", "--wait", "yearly")


def test_the_database_forgets_an_entry_only_when_no_run_depends_on_it(spool):
    a, = spool.farm("a")
    a.recorded("true", "--hold")
    spool.server.sql("""
        INSERT INTO firings (submitter, entry, next_at, unfinished) VALUES
            ('ann', 'gone', microseconds(now() - interval '15 days'), '{1}'),
            ('ann', 'late', microseconds(now() - interval '13 days'), '{}'),
            ('ann', 'once', 9223372036854775807, '{}'),
            ('ann', 'waiting', 0, ARRAY(SELECT token FROM submissions));
        UPDATE spool SET pruned_at = '2000-01-01'""")
    wait_until(lambda: spool.server.sql("SELECT entry FROM firings ORDER BY 1").split() == ["late", "once", "waiting"])


def test_a_queues_hold_and_overall_limit_are_the_same_on_all_members(spool):
    a, b = spool.farm("a", "b")
    a.run("pause", "farm")
    a.run("change", "--subsystem", "farm", "--spool-jobs", "1")
    wait_until(lambda: (queue := b.named("queues", "FARM"))["held"] and queue["max_active_overall"] == 1)
    jobs = [b.recorded(until_opened("go")) for _ in range(3)]
    assert "sbsmgr resume FARM" in b.why(jobs[0]) and spool.runs() == []
    b.run("resume", "farm")
    wait_until(lambda: "1 at once on all members" in b.why(jobs[1]))
    b.open_gate("go")
    assert b.wait(*jobs) == 0
    assert [run[:2] for run in spool.runs()] == [(edge, job) for job in jobs for edge in ("start", "end")]

    late = spool.join("c")
    late.run("create", "farm", "--shared")
    wait_until(lambda: "TOTMAXACT(1)" in late.run("export").stdout)
    assert late.wait(*jobs) == 0


def test_a_member_that_drains_takes_nothing(spool):
    a, b = spool.farm("a", "b")
    a.run("spool", "drain", "b")
    job = a.recorded("true", "--on", "b")
    assert a.status_of(b) == "draining" and "Member b is draining" in a.why(job)
    assert a.wait(*(a.recorded("true") for _ in range(6))) == 0
    assert {run[3] for run in spool.runs()} == {"a"}
    b.run("spool", "undrain")
    assert a.wait(job) == 0


def test_a_member_may_submit_to_a_queue_that_it_does_not_serve(spool):
    a, = spool.farm("a")
    desk = spool.join("desk")
    assert desk.output(desk.submit("-q", "farm", "--", "printenv", "SBSMGR_MEMBER")) == "a\n"
    job = desk.recorded("true", "--on", "desk")
    assert "desk does not serve its queue" in desk.why(job)
    assert "no member nosuch" in desk.run("change", job, "--on", "nosuch", status=1).stderr
    desk.run("change", job, "--on", "any")
    assert desk.wait(job) == 0
    assert "not shared" in desk.run("submit", "--on", "a", "--", "true", status=2).stderr


def test_a_local_queue_of_the_same_name_neither_runs_nor_clears_shared_jobs(spool):
    a, = spool.farm("a")
    b = spool.join("b")
    b.run("create", "farm")
    a.run("spool", "drain")
    job = a.recorded("true")
    b.wait_to_see(job, "queued")
    assert int(number(b.submit("-q", "farm", "--wait", "--", "true"))) < 1000000
    b.cl("CLRJOBQ FARM")
    b.run("delete", "farm", "--force")
    a.run("delete", "farm", "--force")
    assert a.job(job)["status"] == "queued" and spool.runs() == []
    b.run("create", "farm", "--shared")
    assert a.wait(job) == 0


def test_a_job_moves_between_shared_queues_and_no_further(spool):
    a, b = spool.farm("a", "b")
    b.run("create", "other", "--shared")
    job, local = a.recorded("true", "--hold"), a.shell("true", "--hold")
    for moved, queue in (job, "QBATCH"), (local, "farm"):
        assert "cannot move" in a.run("change", moved, "--queue", queue, status=1).stderr
    wait_until(lambda: a.named("queues", "OTHER"))
    a.run("change", job, "--queue", "other")
    a.run("release", job)
    assert a.wait(job) == 0 and (a.job(job)["queue"], a.job(job)["member"]) == ("OTHER", "b")


def test_clearing_a_shared_queue_clears_it_for_all(spool):
    a, b = spool.farm("a", "b")
    jobs = a.submit("-q", "farm", "--hold", "--each-line", "-", input="true\n" * 2500).split()
    a.cl("CLRJOBQ FARM")
    assert b.wait_here(*jobs) == 1 and {record["end_reason"] for record in b.list("jobs")} == {"cancelled"}
    assert "10000 jobs" in a.run("submit", "-q", "farm", "--each-line", "-", input="true\n" * 10001, status=1).stderr


def test_a_job_goes_to_the_member_whose_pool_can_hold_it(spool):
    small, large = spool.join("small"), spool.join("large")
    small.run("create", "farm", "--shared", "--memory", "32M")
    large.run("create", "farm", "--shared", "--memory", "128M")
    large.run("spool", "drain")
    wait_until(lambda: small.named("members", "large")["status"] == "draining")
    big, little = small.recorded("true", "--memory", "100M"), small.recorded("true", "--memory", "10M")
    assert small.wait(little) == 0 and "small has too small a pool" in small.why(big)
    large.run("spool", "undrain")
    assert small.wait(big) == 0 and small.job(big)["member"] == "large"


def test_a_job_that_cannot_start_on_one_member_tries_the_others(spool):
    a, b = spool.farm("a", "b")
    b.cl("RMVRTGE FARM 9999")
    a.run("change", "--subsystem", "farm", "--jobs", "1")
    first = a.recorded(until_opened("go"), "--on", "a")
    a.wait_to_see(first, "running")
    job = a.recorded("true")
    wait_until(lambda: "No routing entry" in (a.job(job)["detail"] or ""))
    a.open_gate("go")
    assert a.wait(job) == 0 and (a.job(job)["member"], a.job(job)["attempt"]) == ("a", 1)


def test_a_missing_directory_is_named_and_the_job_can_be_run_again(spool):
    a, b = spool.farm("a", "b")
    folder = spool.folder / "gone"
    folder.mkdir()
    job = a.submit("-q", "farm", "--hold", "--", "pwd", cwd=folder)
    folder.rmdir()
    a.run("release", job)
    assert re.search(f"On member [ab]: .*{folder}", a.run("wait", job, status=125).stderr)
    folder.mkdir()
    assert a.output(a.run("rerun", job).stdout.strip()) == f"{folder}\n"


def test_jes2_commands_work_across_members(spool):
    a, b = spool.join("a"), spool.join("b")
    for member in a, b:
        member.cl("CHGJOBCLS A SHARED(*YES)")
        member.script("JOBCLASS(A) HOLD=NO\n")
        assert "SHARED(*YES)" in member.run("export").stdout
        member.cl("$S I")
    a.cl("$T JOBCLASS(A),XEQCOUNT=(MAX=3)")
    b.cl("$T JOBCLASS(A),XEQMEMBER=(MAX=1)")
    wait_until(lambda: "XEQCOUNT=(MAXIMUM=3)" in b.cl("$D JOBCLASS(A)").stdout)
    b.cl("$P XEQ")
    wait_until(lambda: a.cl("$D MEMBER").stdout == (
        "$HASP840 MEMBER(1)  NAME=A,STATUS=ACTIVE\n$HASP840 MEMBER(2)  NAME=B,STATUS=DRAINING\n"))
    assert "silent member" in a.refused("$E MEMBER(B)")

    jobs = [a.gated("go", "--class", "A", "--hold") for _ in range(5)]
    for job in jobs[:2]:
        assert "SYSAFF=(B)" in a.cl(f"$T J{number(job)},SYSAFF=B").stdout
    a.run("release", *jobs[:2])
    assert a.statuses(*jobs[:2]) == ["queued"] * 2
    b.cl("$S XEQ")
    a.wait_to_see(jobs[0], "running")
    a.run("release", *jobs[2:])
    wait_until(lambda: a.statuses(*jobs) == ["running", "queued", "running", "running", "queued"])
    assert [a.job(job)["member"] for job in jobs] == ["b", None, "a", "a", None]
    a.open_gate("go")
    assert a.wait(*jobs) == 0


def test_every_way_of_submitting_answers_with_the_shared_ids(spool):
    a, = spool.farm("a")
    assert "Job 1000000/" in a.cl("SBMJOB CMD(QSH CMD('true')) JOBQ(FARM)").stdout
    call = ["--json=short", "call", "SubmitJob", "aaya{sv}", "1", "4", *map(str, b"true"), "2",
            "queue", "s", "farm", "key", "s", "once"]
    first, again = (json.loads(a.busctl(*call))["data"] for _ in range(2))
    assert first == again and first[0].startswith("1000001/") and len(a.list("jobs")) == 2
    assert a.run("wait", "--all").returncode == 0
