"""A state that the released build wrote opens whole in today's."""

import contextlib
import json
import os
import re
import shutil
import sqlite3
from pathlib import Path
from types import SimpleNamespace

import pytest

import full_state
from builds import CURRENT, RELEASED, assert_kept, export_as_released, export_commands, new_host
from full_state import HAS_CGROUPS, ODD
from harness import paused, wait_until
from prestart_tools import ask

# All that format 1 keeps in a job's details. The delays come from the kernel, which tells only root.
DETAILS = set("""after asp_group attempt class class_place communications_entry cpu_limit_ms cpu_ms detail device
    ends_connection enhanced_type exit_code gate ineligible_ms initiator kill_at log_bytes log_dropped_bytes
    memory_limit_kb monitor name_space next_step overrides peak_kb pool program purge read_kb retries route run_priority
    signal signs_off started_at step task_limit ticket time_slice_ms timeout written_kb""".split())
DELAYS = {"cpu_delay_ms", "io_delay_ms", "swap_delay_ms"}

# For each view, the fields that name a record, and those that no two runs share or that only describe.
VIEWS = {
    "queues": ("library name", ""),
    "failures": ("library name", ""),
    "subsystems": ("library name", "monitor_pid"),
    "pools": ("name", "used_kb faults pressure"),
    "shared-pools": ("name", "used_kb faults pressure"),
    "prestart": ("library subsystem program", "counted_ms"),
    "devices": ("name", ""),
    "initiators": ("number", ""),
    "schedule": ("name", ""),
    "system-values": ("name", "text"),
}


def keyed(records, key, without=""):
    return {" ".join(str(record.get(field)) for field in key.split()):
            {field: value for field, value in record.items() if field not in without.split()} for record in records}


def stored_details(path):
    with contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        rows = database.execute("SELECT number, details FROM jobs WHERE details IS NOT NULL").fetchall()
    return {number: json.loads(details) for number, details in rows}


def log_bytes(sbs, job):
    return sbs.run("log", job, text=False).stdout


@contextlib.contextmanager
def what_root_can_add(sbs):
    """A file system for an ASP group, and the kernel's figures for delays."""
    accounting = Path("/proc/sys/kernel/task_delayacct")
    before = accounting.read_text()
    accounting.write_text("1")
    sbs.sh("mkdir ../work-shelf && mount -t tmpfs -o mode=755 shelf ../work-shelf")
    try:
        yield
    finally:
        sbs.sh("umount --lazy ../work-shelf")
        accounting.write_text(before)


@pytest.fixture(scope="module")
def written():
    """Two states of the released build: one as a power cut leaves it, and one after a shutdown in order."""
    with new_host() as sbs, what_root_can_add(sbs) if HAS_CGROUPS else contextlib.nullcontext():
        states = {name: sbs.folder.with_name(name) for name in ("cut", "stopped")}
        sbs.boot(RELEASED)
        full_state.define(sbs)
        full_state.add_ended_jobs(sbs)
        full_state.add_waiting_jobs(sbs)
        with full_state.active_jobs(sbs):
            jobs, history = sbs.list("jobs"), sbs.list("history")
            (definitions,) = sbs.call("ListDefinitions")
            logs = {job["id"]: log_bytes(sbs, job["id"]) for job in jobs if job["status"] == "ended"}
            with paused(sbs.daemon_pid()):
                shutil.copytree(sbs.state, states["cut"])
        sbs.shut_down()
        shutil.copytree(sbs.state, states["stopped"])
        yield SimpleNamespace(sbs=sbs, states=states, jobs=jobs, history=history, definitions=definitions, logs=logs)


@contextlib.contextmanager
def opened(written, build, state):
    """An instance on one of the states, once it has come to rest."""
    sbs = written.sbs

    def is_at_rest():
        return (not sbs.list("subsystems", "--status", "starting,ending") and not sbs.list("jobs", "--status", "active")
                and [job["name"] for job in sbs.list("jobs", "--status", "scheduled")] == ["DISTANT"])

    try:
        sbs.boot(build, written.states[state])
        wait_until(is_at_rest, "the instance to come to rest")
        yield sbs
    finally:
        sbs.shut_down()


def all_that_shows(sbs, written, read_export):
    """Everything that an instance says of its state, less what depends on when it was opened."""
    was_ended = {job["id"] for job in written.jobs if job["status"] == "ended"}
    jobs = keyed(sbs.list("jobs"), "id")
    for name in jobs.keys() - was_ended:
        job = jobs[name]
        job["ended_at"], job["elapsed_ms"] = bool(job["ended_at"]), job["elapsed_ms"] is not None
        if not job["started_at"]:
            del job["queued_ms"]
        if job["name"] == "AGAIN":
            job["scheduled_at"] = bool(job["scheduled_at"])
    return {
        "job ids": list(jobs),
        "jobs": jobs,
        "logs": {job: log_bytes(sbs, job) for job in jobs},
        "why": {name: sbs.call("ExplainJob", "s", name)[0] for name, job in jobs.items() if job["status"] != "ended"},
        "definitions": keyed(sbs.call("ListDefinitions")[0], "type library name key"),
        "export": read_export(sbs.run("export").stdout),
        "history": [line for line in sbs.list("history") if line["time"] <= written.history[-1]["time"]],
        **{view: keyed(sbs.call("List", "sa{sv}", view, "0")[0], *fields) for view, fields in VIEWS.items()},
    }


def choices(field):
    """The values that the released build's reference gives for a field of a job."""
    meaning = re.search(rf"^\| `{field}` \| text \| (.*) \|$", RELEASED.manual_sections("View (jobs)")["jobs"], re.M)[1]
    return set(re.split(", | or ", meaning))


def test_the_state_has_every_kind_of_object_and_job(written):
    model = "".join(path.read_text() for path in (RELEASED.folder / "source/common/model").rglob("*.c"))
    types = set(re.findall(r'^const ObjectType \w+ = \{\s*"(\*\w+)"', model, re.M))
    assert {definition["type"] for definition in written.definitions} == types

    def found(field):
        return {job[field] for job in written.jobs} - {None}

    assert found("type") == {job["type"] for job in written.jobs if job["status"] == "ended"} == choices("type")
    assert found("status") == choices("status") - (set() if HAS_CGROUPS else {"ineligible"})
    assert found("end_reason") == choices("end_reason") - (set() if HAS_CGROUPS else {"out-of-memory"})
    stored = {key for details in stored_details(written.states["cut"] / "state.db").values() for key in details}
    assert stored == DETAILS | (DELAYS if HAS_CGROUPS else set())
    # The rest are compared job by job, or come from the definitions.
    views = RELEASED.manual_sections(r"View (\S+)")
    assert views.keys() - VIEWS.keys() == {"jobs", "active-jobs", "history", "authority"}


@pytest.mark.parametrize("state", ["cut", "stopped"])
def test_it_shows_as_in_the_released_build(written, state):
    with opened(written, RELEASED, state) as sbs:
        old = all_that_shows(sbs, written, export_commands)
    with opened(written, CURRENT, state) as sbs:
        new = all_that_shows(sbs, written, export_as_released)
    assert_kept(old, new)

    # What was final when the state was written is also as it was then.
    assert_kept(keyed((job for job in written.jobs if job["status"] == "ended"), "id"), new["jobs"])
    assert_kept(written.logs, new["logs"])
    assert_kept([line for line in written.history if not str(line["job"]).endswith("/PURGED")], new["history"])


def test_its_waiting_jobs_run_as_they_were_submitted(written):
    with opened(written, CURRENT, "cut") as sbs:
        sbs.script("STRSBS POTS/KILN\nSTRSBS SIDE\nCHGJOBCLS NIGHT QHELD(*NO)\n"
                   "RLSJOBQ POTS/LATER\nRLSJOBQ POTS/INORDER\nRLSJOBQ SIDE")
        assert sbs.wait("CONTEXT", "LIBRARIES", "ROUTED", "NIGHTLY", "AGAIN", "KEYED", "WORST") == 0
        assert log_bytes(sbs, "CONTEXT") == os.fsencode(f"{sbs.folder}/a folder\n0027\n{ODD}|{ODD}|\n")
        assert [line.split()[:2] for line in sbs.log("LIBRARIES").splitlines()[1:]] == [
            ["POTS", "SYS"], ["QSYS", "SYS"], ["GLAZES", "CUR"], ["QGPL", "USR"]]
        assert (sbs.log("ROUTED"), sbs.show("ROUTED")["pool"]) == ("routed\nitself\n", "KILN:2")
        assert (sbs.log("NIGHTLY"), sbs.show("NIGHTLY")["initiator"]) == ("night\n", 2)
        assert (sbs.log("AGAIN"), sbs.show("AGAIN")["attempt"]) == ("started\nagain\n", 2)
        assert (sbs.folder / "order").read_text().split() == ["BEST", "THIRD", "FOURTH", "WORST"]
        assert (sbs.wait("HALFWAY"), sbs.log("HALFWAY"), sbs.show("HALFWAY")["attempt"]) == (8, "attempt\n" * 3, 3)
        sbs.wait("SLOW")
        assert sbs.show("SLOW")["end_reason"] == "timed-out" and "1s" in sbs.show("SLOW")["detail"]
        if HAS_CGROUPS:
            assert "SHELVED" in sbs.output("SHELVED")

        names = "FIRST", "SECOND", "DOOMED", "NEVER", "DISTANT"
        assert [sbs.show(name)["status"] for name in names] == ["held", "queued", "held", "queued", "scheduled"]
        sbs.run("release", "FIRST", "DOOMED")
        assert sbs.output("SECOND") == "from the first\n"
        assert (sbs.wait("DOOMED"), sbs.wait("NEVER"), sbs.show("NEVER")["end_reason"]) == (6, 125, "not-started")
        sbs.cl("CHGJOB DISTANT SCDDATE(*CURRENT) SCDTIME(*CURRENT)")
        assert sbs.output("DISTANT") == "early\n"

        # No listing has a job's limits. The store has what is in force, and a cgroup shows the one on memory.
        limits = "run_priority", "time_slice_ms", "cpu_limit_ms", "memory_limit_kb", "task_limit"
        for name, wanted, memory_max in (("CHANGED", [7, 123, 456000, 78 << 10, 70], 78 << 20),
                                         ("UNLIMITED", [40, 500, None, None, 70], "max")):
            job = wait_until(lambda: (record := sbs.show(name))["pid"] and record, f"{name} to start")
            sbs.run("backup", name)
            details = stored_details(sbs.folder / name)[job["number"]]
            assert [details.get(key) for key in limits] == wanted
            if HAS_CGROUPS:
                assert Path(job["cgroup"], "memory.max").read_text() == f"{memory_max}\n"
        sbs.open_gate("changed")
        assert sbs.wait("CHANGED", "UNLIMITED") == 0


def test_it_goes_on_where_it_left_off(written):
    with opened(written, CURRENT, "stopped") as sbs:
        last = sbs.list("jobs")[-1]["number"]
        assert sbs.show(sbs.submit("--wait", "--", "true"))["number"] == last + 1
        assert full_state.submit_with_key(sbs) == sbs.show("KEYED")["id"]

        sbs.run("cancel", *(job["id"] for job in reversed(sbs.list("jobs", "--status", "waiting"))))
        batch = sbs.list("jobs", "--type", "batch")
        _, count, *_ = sbs.call("WaitAllJobs", "a{sv}", "0")
        assert count == len([job for job in batch if job["number"] > sbs.show("COUNTED")["number"]])

        sbs.cl("STRSBS POTS/KILN")
        assert sbs.output(sbs.list("jobs", "--type", "autostart")[-1]["id"]) == "warm\n"
        assert ask(sbs.folder / "shouts", b"still\n") == b"STILL\n"
        assert ask(sbs.folder / "line", b"CAT\nstill") == b"still"
        assert sbs.job(sbs.connect("--bypass", "SEAT").shell("echo $SBSMGR_JOB"))["subsystem"] == "KILN"
