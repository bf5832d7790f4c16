"""What a job gets at its start, and what becomes of its processes and its output at its end."""

import json
import os
import signal
import subprocess

import pytest

from harness import is_alive, wait_until

everywhere = pytest.mark.modes("sandbox", "system")


def script(sbs, name, text):
    path = sbs.folder / name
    path.write_bytes(text)
    path.chmod(0o755)
    return path


@everywhere
def test_a_filter_that_is_behind_may_finish(sbs):
    job = sbs.submit("--", "bash", "-c", "exec > >(sleep 0.2; tee copy); seq 3")
    assert sbs.output(job) == "1\n2\n3\n" == (sbs.folder / "copy").read_text()
    assert sbs.job(job)["detail"] is None


@everywhere
def test_what_is_left_running_is_asked_to_end_then_killed_and_the_record_says_so(sbs):
    script(sbs, "stay", b"#!/bin/bash\ntrap 'echo asked' TERM; echo $$ >pid; while :; do sleep 0.1; done 2>&-\n")
    job = sbs.shell("setsid ./stay & until [ -s pid ]; do sleep 0.1; done")
    assert sbs.output(job) == "asked\n" and not is_alive(int((sbs.folder / "pid").read_text()))
    assert sbs.job(job)["detail"] == "Processes that it left running were killed."


def test_no_job_answers_for_what_another_has_left(sbs):
    sbs.subsystem("WIDE")
    untidy = sbs.shell("setsid sleep 600 & touch left", "--queue", "WIDE")
    tidy = sbs.shell("until [ -e left ]; do sleep 0.1; done; sleep 0.2", "--queue", "WIDE")
    assert sbs.wait(untidy, tidy) == 0
    assert [sbs.job(job)["detail"] is None for job in (untidy, tidy)] == [False, True]


@everywhere
def test_a_stopped_job_cleans_up_when_it_is_cancelled(sbs):
    job = sbs.shell("trap 'echo cleaned; exit' TERM; touch ready; while :; do sleep 0.1; done 2>&-")
    wait_until((sbs.folder / "ready").exists)
    os.kill(sbs.wait_for_pid(job), signal.SIGSTOP)
    sbs.run("cancel", job)
    sbs.wait(job)
    assert sbs.log(job) == "cleaned\n"


def follow(sbs, job):
    process = subprocess.Popen(["sbsmgr", "log", "-f", job], stdout=subprocess.PIPE, env=sbs.env, text=True)
    assert process.stdout.readline() == "first\n"
    return process


@pytest.mark.parametrize("then", ["exec sleep 600", "exec yes"])
def test_following_ends_well_when_its_reader_goes(sbs, then):
    process = follow(sbs, sbs.shell(f"echo first; {then}"))
    process.stdout.close()
    assert process.wait(60) == 0


@pytest.mark.parametrize("event", ["purge", "daemon", "cancel"])
def test_following_gives_all_the_output_however_the_job_goes(sbs, event):
    job = sbs.shell("trap 'echo last' EXIT; trap exit TERM; echo first; until [ -e go ]; do sleep 0.1; done 2>&-")
    process = follow(sbs, job)
    if event == "purge":
        sbs.busctl("call", "PurgeJob", "s", job)
    elif event == "daemon":
        sbs.kill_daemon()
    else:
        sbs.run("cancel", job)
    sbs.open_gate("go")
    assert (process.stdout.read(), process.wait()) == ("last\n", 0)


@pytest.mark.parametrize("line, said", [
    (b"#!/bin/sh\r\n", "ends in a carriage return"),
    (b"#! /no/such/python -u\n", "the interpreter /no/such/python, which the #! line"),
    (b"#!/etc/passwd\n", "the interpreter /etc/passwd, which the #! line"),
])
def test_a_bad_first_line_is_not_a_missing_program(sbs, line, said):
    script(sbs, "tool", line + b"true\n")
    path = {**sbs.env, "PATH": f"{sbs.folder}:{sbs.env['PATH']}"}
    for words in ["--", "./tool"], ["--", "tool"], ["--output", "copy", "--", "tool"]:
        job = sbs.submit(*words, env=path)
        sbs.wait(job)
        assert said in sbs.job(job)["detail"]


def test_a_job_has_its_submitters_soft_limits_and_niceness(sbs):
    report = "ulimit -Sn; ulimit -Ss; nice"
    sbs.sh(f"ulimit -Sn 200; ulimit -Ss 4096; nice -n 7 sbsmgr submit --name low -- sh -c '{report}'")
    assert sbs.output("low").split() == ["200", "4096", str(min(os.nice(0) + 7, 19))]

    def ask(*options):
        reply = sbs.busctl("--json=short", "call", "SubmitJob", "aaya{sv}", "--", "3", "2", *map(str, b"sh"),
                           "2", *map(str, b"-c"), str(len(report)), *map(str, report.encode()),
                           str(len(options) // 3), *options)
        return sbs.output(json.loads(reply)["data"][0]).split()

    most = subprocess.check_output(["sh", "-c", "ulimit -Hn"], text=True).strip()
    files, _, niceness = ask("soft_limits", "s", "nofile=unlimited", "nice", "x", "-20")
    assert (files, int(niceness)) == (most, os.nice(0))
    for bad in ("soft_limits", "s", "nofile=-1"), ("soft_limits", "s", "size=1"), ("nice", "x", "20"):
        with pytest.raises(subprocess.CalledProcessError):
            ask(*bad)


def test_time_for_which_a_job_is_held_does_not_count_toward_its_timeout(sbs):
    job = sbs.gated("go", "--timeout", "9s")
    sbs.wait_for_pid(job)
    sbs.run("hold", job)
    clock = sbs.submit("--timeout", "10s", "--", "sleep", "600")
    sbs.wait(clock)
    sbs.open_gate("go")
    sbs.run("release", job)
    assert sbs.wait(job) == 0 and sbs.job(clock)["end_reason"] == "timed-out"


def test_what_a_verb_starts_returns_at_boot_until_a_verb_stops_it(sbs):
    def active_after_boot():
        sbs.stop()
        sbs.start()
        return {record["name"] for record in sbs.list("subsystems") if record["status"] == "active"} & names

    names = {"MADE", "STARTED", "SCRIPTED", "ENDED"}
    sbs.run("create", "made")
    sbs.run("create", "ended")
    sbs.run("create", "started", "--no-start")
    sbs.run("start", "started")
    sbs.subsystem("SCRIPTED")
    sbs.cl("ENDSBS ENDED")
    assert active_after_boot() == {"MADE", "STARTED", "ENDED"}
    assert sbs.named("subsystems", "MADE")["starts_at_boot"]

    sbs.run("stop", "made")
    sbs.cl("ENDSBS ENDED")
    sbs.run("stop", "ended")
    sbs.run("stop", "ended", status=1)
    assert active_after_boot() == {"STARTED"}
