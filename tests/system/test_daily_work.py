"""Everyday work with verbs alone: input and output, reruns, changes, filters, names, usage and advice."""

import json
import os
import re
import subprocess

import pytest

from harness import wait_until
from terminal import Terminal


def ids(sbs, *flags):
    return [job["id"] for job in sbs.list("jobs", *flags)]


def rerun(sbs, *arguments, **options):
    return sbs.run("rerun", *arguments, **options).stdout.split()


def in_shell(sbs, line):
    return subprocess.run(["bash", "-c", line], env=sbs.env, cwd=sbs.folder, capture_output=True, text=True, check=True)


@pytest.fixture
def single(sbs):
    """The queue SINGLE, whose one slot is taken until the gate opens."""
    sbs.run("create", "single", "--jobs", "1")
    job = sbs.gated("gate", "--queue", "single")
    sbs.wait_for_pid(job)
    return job


@pytest.mark.modes("sandbox", "system", "user")
def test_stored_input_is_whole_for_every_attempt_and_rerun(sbs):
    data = bytes(range(256)) * 4096
    (sbs.folder / "expected").write_bytes(data)
    job = sbs.run("submit", "--hold", "--retries", "1", "--input", "-", "--shell", "cmp - expected && ! mkdir once",
                  input=data, text=False).stdout.decode().strip()
    sbs.kill_daemon()
    sbs.run("release", job)
    assert sbs.wait(job) == 0 and sbs.job(job)["attempt"] == 2
    (again,) = rerun(sbs, "--hold", job)
    sbs.run("purge", job)
    sbs.run("release", again)
    assert sbs.wait(again) == 0
    assert "8 MB" in sbs.run("submit", "--input", "-", "cat", input="x" * (9 << 20), status=None).stderr


@pytest.mark.modes("sandbox", "system", "user")
def test_files_for_input_and_output(sbs):
    (sbs.folder / "in").write_text("b\na\n")
    (sbs.folder / "out").write_text("an older and longer text\n")
    job = sbs.shell("sort; echo error >&2; exit 3", "--input", "in", "--output", "out")
    assert sbs.wait(job) == 3 and sbs.log(job) == (sbs.folder / "out").read_text() == "a\nb\nerror\n"
    for option, cause in ("--input", "Cannot open its input no/file"), ("--output", "Cannot open its output no/file"):
        assert cause in sbs.run("submit", "--wait", option, "no/file", "true", status=125).stderr
    assert sbs.wait(sbs.shell("kill -SEGV $$", "--output", "out")) == 139
    full = sbs.submit("--output", "/dev/full", "echo", "lost")
    assert sbs.wait(full) == 1 and "No space left" in sbs.log(full)


def test_input_is_never_read_unasked(sbs):
    (sbs.folder / "list").write_text("a\nb\nc\n")
    for line in 'while read -r x; do sbsmgr submit echo "$x"; done <list', \
                'cat list | while read -r x; do sbsmgr submit echo "$x"; done':
        loop = in_shell(sbs, line)
        assert len(loop.stdout.split()) == 3 and loop.stderr == ""
    assert "--input -" in in_shell(sbs, "sbsmgr submit cat <list").stderr
    assert "--input -" in in_shell(sbs, "cat list | sbsmgr submit --wait cat").stderr


def test_each_item_is_data_and_never_a_part_of_a_shell_line(sbs):
    items = ["a b", "$(touch evil)", "'; touch evil; '", '"', "-n", "# c", "{}"]
    text = "".join(f"{item}\r\n" for item in items)
    for command in ["printf", "<%s>"], ["printf", "%s", "<{}>"], ["--shell", "printf '<%s>' {}"], \
                   ["--shell", "printf %s '<{}>'"], ["--shell", 'printf %s "<$(printf %s {})>"']:
        jobs = sbs.submit("--each", "-", *command, input=text).split()
        assert [sbs.output(job) for job in jobs] == [f"<{item}>" for item in items], command
    assert not (sbs.folder / "evil").exists()
    jobs = sbs.submit("--each", "-", "-0", "--output", "{}.out", "echo", input="a\nb\0c\0").split()
    assert sbs.wait(*jobs) == 0 and (sbs.folder / "a\nb.out").read_text() == "a\nb\n"
    assert "needs --null" in sbs.run("submit", "--each", "-", "echo", input="a\0b\0", status=2).stderr


def test_a_job_may_follow_any_end_or_only_a_failure(sbs):
    good, bad = sbs.submit("--hold", "true"), sbs.submit("--hold", "false")

    def followers():
        return [sbs.submit(option, parent, "true") for option in ("--after-any", "--after-failure")
                for parent in (good, bad)]

    early = followers()
    sbs.kill_daemon()
    sbs.run("release", good, bad)
    sbs.wait(*early)
    late = followers()
    sbs.wait(*late)
    for jobs in early, late:
        assert [sbs.job(job)["end_reason"] for job in jobs] == ["exited", "exited", "not-started", "exited"]
    assert ids(sbs, "--failed") == [bad]


def test_a_rerun_has_all_that_the_job_had(sbs):
    (sbs.folder / "sub").mkdir()
    job = sbs.shell('echo "$PWD $WORD $(umask)"', "--name", "my-job", "--queue", "QUSRNOMAX", "--priority", "2",
                    "--retries", "4", "--timeout", "1h", "--on-end", "echo >>hooks", cwd=sbs.folder / "sub",
                    env={**sbs.env, "WORD": "first"}, umask=0o77)
    said = sbs.output(job)
    sbs.kill_daemon()
    (again,) = rerun(sbs, "my-job")
    assert sbs.output(again) == said == f"{sbs.folder}/sub first 0077\n" and sbs.job(job)["rerun_as"] == again
    assert all(sbs.job(job)[field] == sbs.job(again)[field]
               for field in ("label", "queue", "priority", "retries", "timeout_ms", "command"))
    assert sbs.wait("--all") == 0 and (sbs.folder / "sub/hooks").read_text() == "\n\n"
    assert "has not ended" in sbs.run("rerun", job, sbs.submit("--hold", "true"), status=1).stderr
    assert sbs.job(job)["rerun_as"] == again


def test_rerun_failed_takes_up_a_chain_and_skips_what_is_replaced(sbs):
    sbs.submit("true")
    first = sbs.shell("sleep 0.3; cp source middle")
    sbs.submit("--after", first, "cat", "middle")
    sbs.wait("--all")
    assert len(rerun(sbs, "--failed", "--wait", status=1)) == 2
    (sbs.folder / "source").write_text("through\n")
    _, second = rerun(sbs, "--failed", "--wait")
    assert sbs.log(second) == "through\n" and rerun(sbs, "--failed") == []


def test_change_moves_and_reorders_waiting_jobs(sbs, single):
    slow, urgent, moved = (sbs.shell(f"echo {word} >>order", "--queue", "single")
                           for word in ("slow", "urgent", "moved"))
    sbs.run("change", urgent, "--priority", "1")
    sbs.run("change", moved, "--queue", "qbatch")
    assert sbs.wait(moved) == 0
    sbs.kill_daemon()
    sbs.open_gate("gate")
    assert sbs.wait(slow, urgent) == 0 and (sbs.folder / "order").read_text().split() == ["moved", "urgent", "slow"]
    assert "ended" in sbs.run("change", slow, "--priority", "1", status=1).stderr


@pytest.mark.modes("sandbox", "system")
def test_change_shortens_and_lengthens_the_timeout_of_a_running_job(sbs):
    spared = sbs.gated("gate", "--timeout", "8s", "--queue", "QUSRNOMAX")
    sbs.wait_for_pid(spared)
    sbs.run("change", spared, "--timeout", "1h")
    cut = sbs.gated("gate", "--queue", "QUSRNOMAX")
    sbs.wait_for_pid(cut)
    assert "Only a batch job that waits" in sbs.run("change", cut, "--queue", "QBATCH", status=1).stderr
    sbs.run("change", cut, "--timeout", "9s")
    sbs.wait(cut)
    assert sbs.job(cut)["end_reason"] == "timed-out" and sbs.statuses(spared) == ["running"]


def test_change_of_a_subsystem_is_all_or_none_and_takes_effect_at_once(sbs, single):
    waiting = sbs.submit("--queue", "single", "true")
    before = sbs.run("export").stdout
    sbs.run("change", "--subsystem", "single", "--jobs", "2", "--mail", "|x", status=2)
    assert sbs.run("export").stdout == before
    sbs.run("change", "--subsystem", "single", "--jobs", "2", "--memory", "64M", "--level", "3", "--job-memory", "32M")
    assert sbs.wait(waiting) == 0
    text = sbs.run("export").stdout
    assert all(part in text for part in ("(2 64 3 *MB)", "MAXACT(2)", "MAXTMPSTG(32)"))
    sbs.run("change", "--subsystem", "qbatch", "--memory", "48M")
    job = sbs.submit("--wait", "true")
    assert sbs.job(job)["pool"] == "QBATCH:2" and sbs.named("pools", "QBATCH:2")["defined_kb"] == 48 * 1024


def test_change_of_a_pool_of_each_kind(sbs):
    sbs.run("create", "night-work", "--memory", "32M", "--level", "1")
    sbs.run("change", "--pool", "night-work:2", "--level", "3")
    sbs.run("change", "--pool", "NIGHT_WORK:2", "--memory", "48M")
    sbs.run("change", "--pool", "shrpool2", "--memory", "16M", "--level", "4")
    assert "least size" in sbs.run("change", "--pool", "*BASE", "--memory", "20M", "--level", "7").stdout
    sbs.run("change", "--pool", "machine", "--memory", "200M")
    text = sbs.run("export").stdout
    for part in "(2 48 3 *MB)", "SIZE(16384) ACTLVL(4)", "(QBASPOOL) VALUE(20480)", "(QMCHPOOL) VALUE(204800)":
        assert part in text
    assert sbs.named("pools", "*BASE")["activity_level"] == 7
    for pool, status in ("night-work:1", 1), ("night-work:", 1), ("nobody:2", 1), ("reports", 2), ("shrpool61", 2):
        sbs.run("change", "--pool", pool, "--level", "2", status=status)
    assert "--subsystem NAME" in sbs.run("change", "--pool", "base", "--jobs", "2", status=2).stderr
    assert sbs.run("export").stdout == text


def test_a_jobs_size_can_be_changed_while_it_waits_and_for_a_rerun(sbs):
    sbs.run("create", "small", "--job-memory", "32M")
    job = sbs.submit("--hold", "--memory", "64M", "true")
    assert "may have 32M each" in sbs.run("change", job, "--queue", "small", status=2).stderr
    sbs.run("change", job, "--queue", "small", "--memory", "16M")
    assert sbs.job(job)["expected_kb"] == 16 * 1024
    sbs.run("cancel", job)
    assert sbs.job(rerun(sbs, job, "--hold", "--memory", "8M")[0])["expected_kb"] == 8 * 1024
    running = sbs.gated("gate")
    sbs.wait_for_pid(running)
    sbs.run("change", running, "--memory", "16M", status=1)


@pytest.mark.modes("sandbox", "system")
def test_signal_reaches_every_process(sbs):
    job = sbs.shell("trap 'echo parent' USR1; sh -c \"trap 'echo child; exit' USR1; touch ready; "
                    "while :; do sleep 0.1; done\" 2>/dev/null; echo on", "--output", "out")
    wait_until((sbs.folder / "ready").exists)
    sbs.run("signal", "usr1", job)
    assert sbs.output(job).split() == ["child", "parent", "on"]
    assert "has not started" in sbs.run("signal", "15", sbs.submit("--hold", "true"), status=1).stderr
    assert "is not a signal" in sbs.run("signal", "LOUD", job, status=2).stderr


def test_filters_select_for_every_verb_that_acts(sbs, single):
    builds = sbs.submit("--queue", "single", "--name", "build-all", "--each", "-", "true", input="x\n" * 1200).split()
    other, failed = sbs.submit("--hold", "true"), sbs.submit("false")
    sbs.wait(failed)
    assert "1200 jobs held" in sbs.run("hold", "--name", "build-*").stdout
    assert "1200 jobs released" in sbs.run("release", "--queue", "single").stdout
    assert "1201 jobs cancelled" in sbs.run("cancel", "--mine", "--queue", "single").stdout
    assert sbs.wait("--queue", "single") == 1
    assert all(job["started_at"] is None for job in sbs.list("jobs", "--name", "build-all"))
    assert ids(sbs, "--failed", "--since", "1h") == [failed] and ids(sbs, "--since", "2090-01-01") == []
    sbs.run("purge", "--failed")
    assert ids(sbs) == [single, *builds, other]
    sbs.run("purge", "--mine")
    assert ids(sbs) == [other]
    assert "needs jobs or a filter" in sbs.run("cancel", status=2).stderr


def test_a_name_is_kept_as_typed(sbs):
    names = ["nightly-backup", "nightly-backlog", "резерв", "备份", "2024", "a/b"]
    jobs = [sbs.submit("--name", name, "echo", name) for name in names]
    assert jobs[0].endswith("/NIGHTLY_BA") and sbs.wait(*names) == 0
    for name, job in zip(names, jobs):
        assert sbs.log(name) == f"{name}\n" and ids(sbs, "--name", name) == [job] and sbs.job(job)["label"] == name
    sbs.run("create", "build-farm")
    assert sbs.job(sbs.submit("--wait", "--queue", "build-farm", "true"))["id"] in ids(sbs, "--queue", "build-farm")
    sbs.run("delete", "build-farm")


@pytest.mark.parametrize("line", ["PW=hunter2 true", "A=1 PW='x hunter2' true", "PW=$(echo hunter2) true",
                                  "PW=x\\ hunter2 true", "PW=/x/hunter2", 'PW="a;hunter2"; true'])
def test_a_value_in_a_shell_line_is_never_the_name(sbs, line):
    sbs.submit("--each-line", "-", input=line)
    sbs.submit("--shell", line)
    sbs.submit("--shell", "--each", "-", line, input="x")
    sbs.submit("--", *line.split())
    sbs.run("schedule", "import", "-", input=f"@yearly {line}\n@yearly export {line}; date\n")
    public = [(record["name"], record["label"]) for record in sbs.list("jobs") + sbs.list("schedule")]
    assert len(public) == 6 and "hunter2" not in str(public).lower()


def test_the_obvious_job(sbs):
    assert "You have no job" in sbs.run("log", status=1).stderr
    old, new = (sbs.submit("--wait", "--name", "count", "seq", last) for last in ("3", "20000"))
    for verb in "log", "show", "why":
        assert new in sbs.run(verb).stderr and new in sbs.run(verb, "count").stderr
    assert sbs.run("log", "--tail", "2").stdout == "19999\n20000\n"
    assert [sbs.run("log", "-n", count, old).stdout for count in ("0", "9")] == ["", "1\n2\n3\n"]
    sbs.run("purge", "count", status=1)
    first, second = (sbs.submit("--hold", "--name", "count", "true") for _ in range(2))
    assert second in sbs.run("cancel", "count", status=1).stderr
    assert "time to wait is up" in sbs.run("wait", "--timeout", "0.2s", first, status=124).stderr
    sbs.run("cancel", first)
    sbs.run("release", "count")
    assert sbs.wait(second) == 0


def test_a_name_means_the_same_job_to_wait_for_before_and_after_its_end(sbs):
    sbs.submit("--wait", "--name", "nightly", "true")
    latest = sbs.shell("exit 7", "--name", "nightly")
    for _ in range(2):
        assert latest in sbs.run("wait", "nightly", status=7).stderr
    assert sbs.wait(sbs.submit("--after-failure", "nightly", "true")) == 0
    for _ in range(2):
        sbs.submit("--hold", "--name", "nightly", "true")
    assert "CPF1332" in sbs.run("wait", "nightly", status=1).stderr
    assert "CPF1321" in sbs.run("wait", "", status=1).stderr


def test_usage_outlasts_purge_retention_and_a_crash(sbs):
    def usage(*flags):
        return json.loads(sbs.run("usage", "--json", *flags).stdout)["usage"]

    sbs.shell("i=0; while [ $i -lt 30000 ]; do i=$((i + 1)); done", "--name", "busy-loop")
    sbs.shell("sleep 0.3; false", "--retries", "1", "--queue", "QUSRNOMAX")
    sbs.wait("--all")
    busy, retried = usage("--by", "name")[::-1]
    assert (busy["name"], busy["jobs"], busy["failed"]) == ("busy-loop", 1, 0) and busy["cpu_ms"] > 0 < busy["peak_kb"]
    assert (retried["jobs"], retried["failed"]) == (1, 1) and retried["elapsed_ms"] >= 600
    before = usage()
    sbs.run("purge", "--mine")
    sbs.kill_daemon()
    assert usage() == usage("--since", "yesterday") == before and usage("--since", "2090-01-01") == []
    sbs.cl("CHGSYSVAL QJOBMAX 100")
    sbs.submit("--hold", "--each", "-", "true", input="x\n" * 2500)
    sbs.run("cancel", "--mine")
    wait_until(lambda: len(ids(sbs)) <= 100)
    sbs.kill_daemon()
    assert [(row["queue"], row["jobs"]) for row in usage("--by", "queue")] == [("QBATCH", 2501), ("QUSRNOMAX", 1)]


def follow_remedy(sbs, job):
    said = sbs.run("why", job).stdout
    remedy = said.partition("To clear it: ")[2]
    assert remedy.startswith("sbsmgr ") and "sbsmgr cl" not in remedy, said
    sbs.sh(remedy)
    assert sbs.run("wait", "--timeout", "60s", job).returncode == 0
    return said


def test_why_gives_the_place_in_line_and_a_remedy_that_starts_this_job(sbs, single):
    sbs.submit("--queue", "single", "--each", "-", "sleep", input="600\n" * 498)
    job = sbs.submit("--queue", "single", "true")
    said = follow_remedy(sbs, job)
    assert f"number 499 in line on SINGLE, behind 498 jobs: 498 of {job.split('/')[1]}" in said
    sbs.run("cancel", "--mine")


def test_the_place_in_line_goes_by_priority_and_then_by_arrival(sbs, single):
    def submit(count, *flags):
        return sbs.submit("--queue", "single", *flags, "--each-line", "-", input="true\n" * count).split()

    worse, jobs, _, better = submit(3, "--priority", "7"), submit(40), submit(5, "--hold"), submit(2, "--priority", "2")
    sbs.run("cancel", *jobs[3:30:3])
    for job, place in (better[1], 2), (jobs[0], 3), (jobs[20], 17), (jobs[39], 33), (worse[1], 35):
        assert f"number {place} in line" in sbs.run("why", job).stdout
    sbs.run("cancel", "--mine")


@pytest.mark.parametrize("cause, flags", [
    ("true", ["--hold"]),
    ("true", ["--at", "+1d"]),
    ("sbsmgr pause work", []),
    ("sbsmgr stop --now work", []),
    ("sbsmgr change --subsystem work --jobs 0", []),
    ("sbsmgr change --subsystem work --total-jobs 0", []),
    ("sbsmgr change --subsystem work --priority 5 --jobs 0", []),
    ("sbsmgr change --subsystem work --route 9999 --jobs 0", []),
    ("sbsmgr cl 'RMVJOBQE WORK WORK'", []),
])
def test_each_remedy_is_a_verb_that_clears_the_wait(sbs, cause, flags):
    sbs.run("create", "work")
    sbs.sh(cause)
    follow_remedy(sbs, sbs.submit("--queue", "work", *flags, "true"))


def test_why_gives_the_exit_code(sbs):
    job = sbs.shell("exit 7")
    sbs.wait(job)
    assert "exit code 7" in sbs.run("why", job).stdout


def test_submit_warns_of_what_would_surprise(sbs):
    assert sbs.run("submit", "true").stderr == ""
    assert "--shell" in sbs.run("submit", "make && make test").stderr
    sbs.run("create", "idle", "--no-start")
    assert "No active subsystem serves" in sbs.run("submit", "--queue", "idle", "true").stderr
    sbs.run("pause", "qbatch")
    assert "QBATCH is held" in sbs.run("submit", "true").stderr
    for arguments in ["log", "999"], ["submit", "--queue", "nope", "true"], ["schedule", "run", "nope"]:
        assert "This is the sandbox's instance" in sbs.run(*arguments, status=1).stderr


@pytest.mark.parametrize("typed, meant", [
    ("add", "submit"), ("list", "jobs"), ("ls", "jobs"), ("ps", "jobs"), ("kill", "cancel"), ("tail", "log"),
    ("clean", "purge"), ("restart", "rerun"), ("retry", "rerun"), ("schedule rm", "schedule remove"),
])
def test_another_tools_word_points_to_the_verb(sbs, typed, meant):
    assert f"Did you mean 'sbsmgr {meant}'?" in sbs.run(*typed.split(), status=2).stderr


def test_a_near_miss_never_suggests_what_destroys(sbs):
    for typed in "merge", "urge", "select", "relete", "step", "drop", "channel":
        assert not re.search("purge|delete|stop|cancel", sbs.run(typed, status=2).stderr), typed


def test_a_terminal_shows_what_matters_now(sbs, single):
    sbs.submit("--wait", "--each", "-", "true", input="x\n" * 15)
    sbs.submit("--queue", "single", "--name", "later", "true")
    sbs.submit("--queue", "single", "--name", "sooner", "--priority", "2", "true")
    with Terminal(sbs, "sbsmgr jobs; sbsmgr queues", lines=40) as terminal:
        screen = terminal.wait_for("exit status 0")
    assert single in screen and screen.count("/TRUE") == 10 and "5 jobs that ended earlier" in screen
    assert "QSYSNOMAX" not in screen and "unused queues" in screen
    assert len(sbs.run("jobs").stdout.splitlines()) == 19 and "QSYSNOMAX" in sbs.run("queues").stdout
    with Terminal(sbs, "sbsmgr top", lines=40) as terminal:
        assert re.search(r"sooner .* queued 1 +2 .*\n.*later .* queued 2 +5 ", terminal.wait_for("later"))


@pytest.mark.parametrize("words, offered", [
    ("schedule ", "add import run hold release remove"),
    ("schedule run ", "nightly-backup"),
    ("schedule add x @da", "@daily"),
    ("schedule add x @daily --overlap ", "skip queue allow"),
    ("schedule add x @daily --on", "--on --on-end"),
    ("schedule import --dr", "--dry-run"),
    ("rerun --fa", "--failed"),
    ("rerun my", "my-job"),
    ("change --subsystem QBAT", "QBATCH"),
    ("change --pool *B", "*BASE"),
    ("signal US", "USR1 USR2"),
    ("pause QBAT", "QBATCH"),
    ("usage --by ", "user queue name"),
])
def test_completion(sbs, words, offered):
    sbs.run("schedule", "add", "nightly-backup", "@yearly", "true")
    sbs.submit("--wait", "--name", "my-job", "true")
    assert sbs.run("complete", *words.split(" ")).stdout.split() == offered.split()


@pytest.mark.modes("user")
def test_looking_at_ones_own_instance_does_not_choose_it_and_stopping_undoes_a_choice(sbs):
    def mode():
        return sbs.list("status")["mode"]

    assert os.getuid() != 0 and mode() == "user"
    sbs.systemctl("stop", "sbsmgrd")
    assert mode() == "system"
    sbs.run("--user", "jobs")
    assert mode() == "system" and "system's instance" in sbs.run("log", "999999", status=1).stderr
    sbs.run("--user", "submit", "--wait", "true")
    assert mode() == "user" and "your own instance" in sbs.run("log", "999999", status=1).stderr
    sbs.systemctl("stop", "sbsmgrd")
    assert mode() == "system"
