"""Fills an instance with every kind of object and job. Each job has a name of its own, by which the tests know it."""

import contextlib
import os
import signal
from pathlib import Path

from harness import MODE, parent_of, paused, wait_until
from prestart_tools import ask, connect, program

HAS_CGROUPS = MODE != "sandbox"
ODD = os.fsdecode(b"two\nlines, 'caf\xc3\xa9' and \xff")
SPIN = "while :; do :; done"


def submit(sbs, name, line, *flags, queue="POTS/NOW", **options):
    return sbs.shell(line, "--name", name, *(["--queue", queue] if queue else []), *flags, **options)


def start(sbs, name, *flags, line="", **options):
    """Submits a job that does not end by itself, and waits until it has spoken."""
    job = submit(sbs, name, f"{line}\necho started; exec sleep 3600", *flags, **options)
    wait_until(lambda: sbs.log(job), f"{name} to speak")
    return job


def submit_with_key(sbs):
    options = "key", "s", "once", "name", "s", "KEYED", "queue", "s", "POTS/LATER"
    return sbs.call("SubmitJob", "aaya{sv}", "1", "4", *map(str, b"true"), "3", *options)[0]


def define(sbs):
    program(sbs, "shout", "read line; echo served >&2; echo $line | tr a-z A-Z")
    program(sbs, "router", 'echo routed; exec "$@"')
    sbs.script(Path(__file__).with_name("definitions.cl").read_text().replace("'@", f"'{sbs.folder}"))
    sbs.script("HLDJOBQ POTS/LATER\nHLDJOBQ POTS/INORDER\nSTRSBS POTS/KILN")
    sbs.subsystem("SIDE")


def add_ended_jobs(sbs):
    submit(sbs, "COUNTED", "exit 1")
    sbs.run("wait", "--all", status=1)

    submit(sbs, "BYTES", r"printf 'out\0\377\n'; echo error >&2")
    submit(sbs, "FAILED", "echo sorry; exit 3", "--priority", "2")
    submit(sbs, "SIGNALED", "kill -USR1 $$")
    submit(sbs, "TIMEDOUT", "exec sleep 3600", "--timeout", "1s")
    submit(sbs, "RETRIED", "echo attempt; exit 4", "--retries", "1")
    submit(sbs, "NOISY", "seq 200000")
    submit(sbs, "ORPHANED", "true", "--after", submit(sbs, "DROPPED", "true", "--hold"))
    submit(sbs, "MOVED", """echo first; sbsmgr cl "TFRBCHJOB SIDE RQSDTA('QSH CMD(''echo second'')')"; sleep 3600""")
    submit(sbs, "PAYROLL", "echo paid", "--class", "A", queue=None)
    sbs.submit("--name", "MISSING", "--", "/no/such/program")
    sbs.submit("--name", "LINES", "--each-line", "-", input="echo one\nexit 2\n")
    sbs.cl("ADDJOBSCDE ONCE CMD(QSH CMD('echo on time')) FRQ(*ONCE) SCDTIME(*CURRENT) SAVE(*YES)")
    sbs.run("cancel", "DROPPED", start(sbs, "CANCELLED"))
    if HAS_CGROUPS:
        submit(sbs, "GREEDY", "exec dd if=/dev/zero of=/dev/null bs=32M count=1", "--routing-data", "small")
        sbs.cl("SBMJOB QSH JOB(OTHERUSER) USER(daemon)")

    assert ask(sbs.folder / "shouts", b"warm\n") == b"WARM\n"
    assert ask(sbs.folder / "line", b"CAT\nevoked") == b"evoked"
    screen = sbs.connect("--bypass", "GONE")
    screen.shell("true")
    screen.type("exit 5\r")
    assert screen.exit_status() == 5
    wait_until(lambda: sbs.named("schedule", "ONCE")["last_job"], "the schedule entry's job")
    sbs.wait(*(job["id"] for job in sbs.list("jobs", "--type", "batch,autostart,communications")))

    lost = start(sbs, "LOST", queue="SIDE")
    os.kill(sbs.monitor_pid("SIDE"), signal.SIGKILL)
    sbs.wait(lost)


def add_waiting_jobs(sbs):
    def later(name, line, *flags, **options):
        return submit(sbs, name, line, *flags, queue="POTS/LATER", **options)

    (sbs.folder / "a folder").mkdir()
    sbs.submit("--name", "CONTEXT", "--queue", "POTS/LATER", "--", "sh", "-c", 'pwd; umask; echo "$ODD|$1|$2"', "-",
               ODD, "", cwd=sbs.folder / "a folder", umask=0o027, env={**sbs.env, "ODD": ODD})
    sbs.cl("SBMJOB CMD(DSPLIBL) JOB(LIBRARIES) JOBQ(POTS/LATER) CURLIB(GLAZES) INLLIBL(QGPL) CPYENVVAR(*NO)")
    later("ROUTED", "echo itself", "--routing-data", "a glaze")
    later("SLOW", "exec sleep 3600", "--timeout", "1s")
    later("SECOND", "cat first", "--after", later("FIRST", "echo from the first >first", "--hold"))
    later("NEVER", "true", "--after", later("DOOMED", "exit 6", "--hold"))
    later("DISTANT", "echo early", "--at", "2099-03-04 23:30")
    submit(sbs, "NIGHTLY", "echo night", "--class", "NIGHT", queue=None)

    gated = "until [ -e changed ]; do sleep 0.2; done"
    sbs.cl(f"CHGJOB {later('CHANGED', gated)} RUNPTY(7) TIMESLICE(123) CPUTIME(456000) MAXTMPSTG(78)")
    sbs.cl(f"CHGJOB {later('UNLIMITED', gated)} CPUTIME(*NOMAX) MAXTMPSTG(*NOMAX)")

    for name, priority in ("FOURTH", "5"), ("THIRD", "5"), ("WORST", "9"), ("BEST", "8"):
        submit(sbs, name, f"echo {name} >>order", "--priority", priority, queue="POTS/INORDER")
    sbs.script("CHGJOB BEST JOBPTY(1)\nCHGJOB FOURTH JOBQ(POTS/LATER)\nCHGJOB FOURTH JOBQ(POTS/INORDER)")

    # Its first attempt holds its own queue, so the second has to wait.
    job = submit(sbs, "HALFWAY", "echo attempt; mkdir once 2>/dev/null && sbsmgr cl 'HLDJOBQ SIDE' >/dev/null; exit 8",
                 "--retries", "2", queue="SIDE")
    wait_until(lambda: (record := sbs.job(job))["attempt"] == 2 and record["status"] == "queued", "a second attempt")

    submit_with_key(sbs)
    if HAS_CGROUPS:
        sbs.script("VRYCFG SHELF *DEV *ON\nCRTLIB SHELVED ASPDEV(SHELF)\n"
                   "SBMJOB CMD(DSPLIBL) JOB(SHELVED) JOBQ(POTS/LATER) INLASPGRP(SHELF) INLLIBL(SHELVED)")


@contextlib.contextmanager
def active_jobs(sbs):
    """In the body, jobs are at every stage of their run. Those that last an instant are held there."""
    start(sbs, "RUNNING", "--routing-data", "a glaze")
    start(sbs, "INITIATED", "--class", "A", queue=None)
    start(sbs, "AGAIN", "--retries", "1", line="mkdir again 2>/dev/null || exec echo again")
    sbs.run("hold", start(sbs, "FROZEN"))
    sbs.run("purge", start(sbs, "PURGED"))
    sbs.cl(f"ENDJOB {start(sbs, 'ENDING', line='trap : TERM; echo trapped; while :; do sleep 1; done')} DELAY(3600)")
    sbs.script("$Z I1\n$P I3")
    if HAS_CGROUPS:
        sbs.wait_for_status(submit(sbs, "SPENT", SPIN, "--routing-data", "brief"), "held")

    screen = sbs.connect("--bypass", "SEAT")
    interactive = screen.shell("echo $SBSMGR_JOB")
    moving = start(sbs, "MOVING", queue="QBATCH")
    with connect(sbs.folder / "line") as request:
        request.sendall(b"CAT\nopen")
        assert request.recv(4) == b"open"
        if HAS_CGROUPS:
            sbs.wait_for_pid(submit(sbs, "BUSY", SPIN, "--routing-data", "shared"))
            sbs.wait_for_status(submit(sbs, "NOTURN", "true", "--routing-data", "shared"), "ineligible")
        with paused(sbs.monitor_pid("QBATCH")), paused(parent_of(sbs.wait_for_pid(interactive))):
            sbs.cl("TFRBCHJOB POTS/LATER RQSDTA('DSPLIBL')", env={**sbs.env, "SBSMGR_JOB": moving})
            sbs.cl("SIGNOFF ENDCNN(*YES)", env={**sbs.env, "SBSMGR_JOB": interactive})
            yield
    sbs.cl("ENDJOB ENDING *IMMED")
