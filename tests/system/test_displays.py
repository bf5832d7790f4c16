"""What the daemon offers a display such as the Cockpit page: pages of jobs, the timeline, and what a caller may do."""

import contextlib
import json
import sqlite3
import subprocess
import time

import dbus
import pytest

from harness import BUS_NAME, BUS_PATH, MODE, direct_client, be, wait_until

SECOND = 1_000_000


@pytest.fixture
def call(sbs):
    address = "unix:path=/run/dbus/system_bus_socket" if MODE == "system" else sbs.env["DBUS_SESSION_BUS_ADDRESS"]
    with contextlib.closing(dbus.bus.BusConnection(address)) as bus:
        def call(method, signature, *arguments):
            wait_until(lambda: bus.name_has_owner(BUS_NAME))
            return bus.call_blocking(BUS_NAME, BUS_PATH, BUS_NAME, method, signature, arguments, timeout=200)
        yield call


def last_hour():
    now = int(time.time() * SECOND)
    return now - 3600 * SECOND, now + SECOND


def row_of(call, job):
    return next(row for row in call("GetTimeline", "xxs", *last_hour(), "")[0] if row["id"] == job)


def frozen_time(call, job):
    return sum(span["filled"] for span in row_of(call, job).get("freezes", []))


def submit_held(sbs, count, *flags):
    sbs.run("submit", "--hold", *flags, "--each-line", "-", input="true\n" * count)


def test_pages_come_newest_first_with_a_total(sbs, call):
    def find(skip, count, **wanted):
        records, total = call("FindJobs", "a{sv}uu", wanted, skip, count)
        return [record["number"] for record in records], total

    sbs.wait(sbs.submit("--name", "a long label", "false"))
    submit_held(sbs, 5000)
    sbs.run("cancel", "4000")
    assert find(0, 3) == ([5001, 5000, 4999], 5001)
    assert find(4999, 50) == ([2, 1], 5001)
    assert find(6000, 50) == find(0, 0) == ([], 5001)
    assert find(1000, 2, status="held") == ([4001, 3999], 4999)
    assert find(0, 9, status="ended") == ([4000, 1], 2)
    assert find(0, 9, failed=True) == find(0, 9, name="A long la*") == ([1], 1)
    assert find(0, 9, user="no one") == ([], 0)
    assert call("FindJobs", "a{sv}uu", {}, 5000, 1)[0] == [call("GetJob", "s", "1")]


@pytest.mark.parametrize("arguments, said", [
    (("FindJobs", "a{sv}uu", {}, 0, 201), "A page may have 200 jobs"),
    (("FindJobs", "a{sv}uu", {"page": "1"}, 0, 1), "has no filter 'page'"),
    (("FindJobs", "a{sv}uu", {"status": "runing"}, 0, 1), "is not a status"),
    (("GetTimeline", "xxs", 5 * SECOND, 0, ""), "A period is"),
    (("GetTimeline", "xxs", -2**63, 2**63 - 1, ""), "A period is"),
    (("GetPoolHistory", "xx", 0, 9 * 86400 * SECOND), "A period is"),
    (("CheckAuthority", "a(ss)", [("fly", "")]), "There is no action 'fly'"),
    (("CheckAuthority", "a(ss)", [("submit", "")] * 1001), "1000 actions"),
])
def test_bad_requests_are_refused_with_the_cause(call, arguments, said):
    with pytest.raises(dbus.DBusException, match=said):
        call(*arguments)


def test_changes_are_signalled_together(sbs):
    signals = sbs.folder / "signals"

    def count():
        return signals.read_text().count(f"{BUS_NAME}.Changed")

    command = ["gdbus", "monitor", "--session", "--dest", BUS_NAME]
    with signals.open("w") as output, subprocess.Popen(command, env=sbs.env, stdout=output) as monitor:
        try:
            wait_until(lambda: sbs.submit("--hold", "true") and count(), "a signal for a job that only waits")
            before, start = count(), time.monotonic()
            wait_until(lambda: sbs.submit("--hold", "true") and count() >= before + 4)
            # One may have been on its way, and one due, at the start.
            assert time.monotonic() - start >= 0.5
        finally:
            monitor.terminate()
    assert count() < len(sbs.list("jobs"))


def test_the_timeline_has_waits_retries_and_freezes_and_keeps_them(sbs, call):
    start = time.time()
    retried = sbs.submit("--at", "+2s", "--retries", "1", "--", "sh", "-c", "sleep 0.1; false")
    frozen, waiting = sbs.gated("go"), sbs.submit("--hold", "true")
    sbs.submit("--at", "+2h", "true")
    sbs.wait_for_pid(frozen)
    sbs.run("hold", frozen)
    wait_until(lambda: frozen_time(call, frozen) > SECOND // 4)
    sbs.run("release", frozen)
    sbs.open_gate("go")
    sbs.wait(retried, frozen)
    before = row_of(call, retried), row_of(call, frozen)
    sbs.kill_daemon()
    again, thawed = row_of(call, retried), row_of(call, frozen)
    assert (again, thawed) == before

    (first,), last = again["runs"], again["last_run"]
    assert again["failed"] and again["from"] <= first["from"] < first["to"] < last["from"] < last["to"] == again["to"]
    assert again["from"] > (start + 1) * SECOND, "it waited before it was due"
    (freeze,) = thawed["freezes"]
    assert thawed["last_run"]["from"] < freeze["from"] < freeze["to"] < thawed["to"] and not thawed["failed"]
    assert "last_run" not in row_of(call, waiting)

    rows, total, load = call("GetTimeline", "xxs", *last_hour(), "qgpl/qbatch")
    assert total == len(rows) == 3
    assert sum(column["frozen"] for column in load) == freeze["filled"]
    assert call("GetTimeline", "xxs", *last_hour(), "QGPL/QSPL")[:2] == ([], 0)

    sbs.run("purge", retried, frozen)
    sbs.stop()
    with contextlib.closing(sqlite3.connect(sbs.state / "state.db")) as state:
        assert state.execute("SELECT key FROM notes WHERE key LIKE 'timeline/job/%'").fetchall() == []
    sbs.start()


def test_the_timeline_of_many_jobs_is_bounded(sbs, call):
    submit_held(sbs, 3000)
    running = sbs.gated("never")
    sbs.wait_for_pid(running)
    rows, total, load = call("GetTimeline", "xxs", *last_hour(), "")
    assert (len(rows), total, len(load)) == (200, 3001, 240) and rows[0]["id"] == running


def samples_of(call, pool):
    return [sample for sample in call("GetPoolHistory", "xx", *last_hour())[1] if sample["pool"] == pool]


def test_pool_history_outlasts_the_daemon(sbs, call):
    sbs.run("create", "small", "--memory", "64M")
    assert call("GetPoolHistory", "xx", *last_hour()) == (10 * SECOND, [])
    sbs.gated("never", "--queue", "small")
    first = wait_until(lambda: samples_of(call, "SMALL:2"))[0]
    assert (first["jobs"], first["allocated_kb"]) == (1, 64 << 10) and "used_kb" not in first
    now = last_hour()[1]
    step, week = call("GetPoolHistory", "xx", now - 7 * 86400 * SECOND, now)
    assert step == 1200 * SECOND and week[0]["time"] == first["time"] // step * step

    # They are written a minute after the first, and slots are ten seconds apart.
    wait_until(lambda: samples_of(call, "SMALL:2")[-1]["time"] >= first["time"] + 70 * SECOND, patience=300)
    sbs.kill_daemon()
    assert samples_of(call, "SMALL:2")[0] == first


@pytest.mark.modes("system")
def test_real_memory_and_a_frozen_subsystem_are_on_the_timeline(sbs, call):
    sbs.run("create", "small", "--memory", "64M")
    job = sbs.submit("--queue", "small", "--", "python3", "-c", "import time; x = b'x' * (20 << 20); time.sleep(900)")
    wait_until(lambda: any(20 << 10 < sample["used_kb"] <= 64 << 10 and sample["granted_kb"] > 0
                           for sample in samples_of(call, "SMALL:2")))
    before = frozen_time(call, job)
    sbs.systemctl("freeze", "sbs-SMALL.slice")
    wait_until(lambda: frozen_time(call, job) > before + SECOND)
    sbs.systemctl("thaw", "sbs-SMALL.slice")
    wait_until(lambda: (row := row_of(call, job))["freezes"][-1]["to"] < row["to"] - SECOND)


@pytest.mark.modes("system")
def test_what_is_foretold_is_what_happens(sbs, accounts):
    sbs.run("create", "small", "--memory", "64M", "--no-start")
    held, ended = sbs.submit("--hold", "true", **be("owner")), sbs.submit("--wait", "true", **be("owner"))
    sbs.run("schedule", "add", "nightly", "@yearly", "--", "true", **be("owner"))
    program = f"""
        import json
        tries = [
            (("submit", "QSYS/QCTL"), ("SubmitJob", "aaya{{sv}}", [b"true"], {{"queue": "QSYS/QCTL", "hold": True}})),
            (("read-job", "{ended}"), ("OpenLog", "s", "{ended}")),
            (("hold-job", "{held}"), ("HoldJob", "s", "{held}")),
            (("rerun-job", "{ended}"), ("RerunJobs", "asa{{sv}}", ["{ended}"], {{}})),
            (("start-subsystem", "QGPL/SMALL"), ("StartSubsystem", "s", "QGPL/SMALL")),
            (("end-subsystem", ""), ("EndSubsystem", "ssu", "SMALL", "immediate", 0)),
            (("change-subsystem", "QGPL/SMALL"),
             ("RunCommand", "sa{{sv}}a{{sv}}", "CHGSBSD", {{"SBSD": "QGPL/SMALL", "MAXJOBS": 3}}, {{}})),
            (("run-schedule-entry", "owner/nightly"), ("RunScheduleEntry", "ss", "nightly", "owner")),
        ]
        foretold = call("CheckAuthority", "a(ss)", [question for question, _ in tries])
        sees_command = "command" in call("FindJobs", "a{{sv}}uu", {{"user": "owner"}}, 0, 1)[0][0]
        print(json.dumps([[[said, refusal(*attempt)] for said, (_, attempt) in zip(foretold, tries)], sees_command]))
    """
    for user, n_allowed in ("service", 0), ("stranger", 0), ("owner", 4), ("opr", 4):
        answers, sees_command = json.loads(subprocess.check_output(**direct_client(user, program)))
        for foretold, happened in answers:
            assert foretold in happened if foretold else happened == "accepted", (user, foretold, happened)
        assert sum(not foretold for foretold, _ in answers) >= n_allowed
        assert any(not foretold for foretold, _ in answers) == sees_command == (n_allowed > 0)
