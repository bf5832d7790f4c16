"""Prestart jobs that a connection starts, and what systemctl says and does."""

import shutil
import time
from pathlib import Path

import pytest

from harness import MODE, wait_until
from prestart_tools import (
    EVERYWHERE, ONE_JOB, ask, connect, daemon_away, end_of, entry, fastcgi, finish, free_address, idle_jobs,
    prestart_jobs, program, serve, upper, wait_for_entry
)

FROM_ZERO = "INLJOBS(0) THRESHOLD(1) ADLJOBS(0)"
WORKERS = "sbs-WARM-*-pj-*.service"


def units(sbs, pattern):
    lines = sbs.systemctl("list-units", "--plain", "--no-legend", "--state=active", pattern).splitlines()
    return [line.split()[0] for line in lines]


def unit_of(job):
    return next(part for part in job["cgroup"].split("/") if "-pj-" in part)


@pytest.mark.modes("system", "user")
def test_with_no_daemon_and_no_job_a_connection_starts_one_and_it_is_adopted(sbs):
    address = serve(sbs, program(sbs, "copy", "echo started >&2; exec cat"), f"LISTEN('{free_address()}') {ONE_JOB}")
    (first,), (socket,) = idle_jobs(sbs, 1), units(sbs, "sbs-WARM-*.socket")
    assert sbs.systemctl("show", "--value", "-p", "TriggeredBy", unit_of(first)).strip() == socket
    assert "-pj-" in sbs.systemctl("list-sockets", "--no-legend", socket)
    with daemon_away(sbs):
        sbs.systemctl("stop", WORKERS)
        assert units(sbs, WORKERS) == []
        assert ask(address, b"hello") == b"hello"
        (activated,) = units(sbs, WORKERS)
        assert units(sbs, "sbsmgrd.service") == []
    assert end_of(sbs, first) == ("cancelled", "Its unit was stopped.")
    (job,) = idle_jobs(sbs, 1)
    assert unit_of(job) == activated and "started" in sbs.log(job["id"])
    sbs.run("hold", job["id"])
    wait_for_entry(sbs, available=0, jobs=1, accepted=1)
    sbs.run("cancel", job["id"])
    assert ask(address, b"next") == b"next"


@pytest.mark.modes(*EVERYWHERE)
@pytest.mark.parametrize("kind", ["*STDIO", "*API", "*SOCKET"])
def test_an_entry_scales_to_zero_and_back(sbs, kind):
    script = program(sbs, "hello.cgi", r"printf 'Content-Type: text/plain\r\n\r\nHI'")
    address = serve(sbs, "/usr/sbin/fcgiwrap" if kind == "*SOCKET" else upper(), f"ACCEPT({kind}) {FROM_ZERO}")

    def request():
        assert (fastcgi(address, script) if kind == "*SOCKET" else ask(address, b"hi")).endswith(b"HI")

    assert entry(sbs)["jobs"] == 0
    request()
    wait_for_entry(sbs, jobs=1)
    sbs.cl("CHGSYSVAL QPJTRIM 1")
    wait_for_entry(sbs, jobs=0, status="active")
    with daemon_away(sbs):
        request()
    wait_until(lambda: len(prestart_jobs(sbs, ended=True)) == 2, "the second job to be adopted and trimmed")
    assert {job["detail"] for job in prestart_jobs(sbs, ended=True)} == {"It was not needed any more."}
    assert MODE == "sandbox" or wait_until(lambda: not units(sbs, WORKERS))


@pytest.fixture
def slow_systemd(sbs):
    """Gives a file. While it is there, the runner that a connection starts does not begin."""
    brake, folder = sbs.folder / "brake", Path("/run/systemd/system/sbs-WARM-.service.d")
    folder.mkdir()
    waiting = f"while [ '%i' = 0 ] && [ -e {brake} ]; do sleep 0.1; done"
    (folder / "brake.conf").write_text(f'[Service]\nExecStartPre=/bin/sh -c "{waiting}"\n')
    brake.touch()
    yield brake
    shutil.rmtree(folder)


def connect_ahead_of_its_runner(sbs, address):
    """The first connection that the entry ever has, and its job."""
    connection = connect(address)
    (job,) = wait_until(lambda: prestart_jobs(sbs), "a job")
    assert job["pid"] is None
    return connection, job


@pytest.mark.modes("system")
def test_the_job_for_a_connection_is_stored_while_systemd_starts_its_runner(sbs, slow_systemd):
    address = serve(sbs, program(sbs, "name", "cat; echo $SBSMGR_JOB"), FROM_ZERO)
    connection, job = connect_ahead_of_its_runner(sbs, address)
    sbs.kill_daemon()
    slow_systemd.unlink()
    assert finish(connection, b"") == f"{job['id']}\n".encode()
    (running,) = idle_jobs(sbs, 1)
    assert running["id"] == job["id"] and unit_of(running).endswith("@0.service")
    assert prestart_jobs(sbs, ended=True) == []


@pytest.mark.modes("system")
def test_an_entry_can_end_while_systemd_starts_a_runner(sbs, slow_systemd):
    connection, job = connect_ahead_of_its_runner(sbs, serve(sbs, "/bin/cat", FROM_ZERO))
    sbs.cl("ENDPJ WARM CAT")
    with connection:
        assert connection.recv(100).startswith(b"CPF1269")
    assert end_of(sbs, job) == ("cancelled", "Its prestart job entry was ended.")
    wait_for_entry(sbs, status="ended", reason=None)


@pytest.mark.modes("sandbox", "system")
@pytest.mark.parametrize("kind", ["*STDIO", "*API"])
def test_no_request_is_lost_as_the_last_job_leaves(sbs, kind):
    """Each job leaves after one request, and the next request comes a little later each time."""
    address = serve(sbs, upper(), f"ACCEPT({kind}) MAXUSE(1) {FROM_ZERO} MAXJOBS(1)")
    for step in range(25):
        assert ask(address, b"late") == b"LATE"
        time.sleep(step ** 2 / 4000)
    # The last request can leave a spare job behind, which would otherwise stay for up to two minutes.
    sbs.cl("CHGSYSVAL QPJTRIM 1")
    wait_for_entry(sbs, accepted=25, rejected=0, failed=0, jobs=0, status="active")


@pytest.mark.modes("system", "user")
def test_systemctl_starts_restarts_and_stops_jobs_that_count(sbs):
    address = serve(sbs, upper(), "ACCEPT(*API) INLJOBS(1) THRESHOLD(1) ADLJOBS(0) MAXJOBS(3)")
    (first,) = idle_jobs(sbs, 1)
    extra = unit_of(first).partition("@")[0] + "@extra.service"
    sbs.systemctl("start", extra)
    (second,) = [job for job in idle_jobs(sbs, 2) if unit_of(job) == extra]

    sbs.systemctl("restart", extra)
    assert end_of(sbs, second) == ("cancelled", "Its unit was stopped.")
    assert sorted(map(unit_of, idle_jobs(sbs, 2))) == sorted(units(sbs, WORKERS)) == sorted([unit_of(first), extra])

    held = [connect(address), connect(address)]
    wait_for_entry(sbs, in_use=2)
    sbs.systemctl("stop", "--no-block", extra)
    assert [finish(connection, b"whole") for connection in held] == [b"WHOLE"] * 2
    wait_for_entry(sbs, jobs=1, failed=0, status="active")


@pytest.mark.modes("system")
def test_restarting_the_only_job_leaves_no_empty_unit(sbs):
    address = serve(sbs, "/bin/cat", ONE_JOB)
    (first,) = idle_jobs(sbs, 1)
    sbs.systemctl("restart", unit_of(first))
    end_of(sbs, first)
    wait_until(lambda: units(sbs, WORKERS) == [unit_of(job) for job in idle_jobs(sbs, 1)], "units and jobs to agree")
    assert ask(address, b"up") == b"up"


@pytest.mark.modes("system", "user")
@pytest.mark.parametrize("daemon", ["up", "down"])
def test_stopping_the_socket_stops_listening_and_ends_the_entry(sbs, daemon):
    address = serve(sbs, "/bin/cat", f"LISTEN('{free_address()}') {ONE_JOB}")
    (job,) = idle_jobs(sbs, 1)
    if daemon == "down":
        sbs.systemctl("stop", "sbsmgrd")
    sbs.systemctl("stop", "sbs-WARM-*.socket")
    with pytest.raises(ConnectionRefusedError):
        connect(address)
    sbs.systemctl("start", "sbsmgrd")
    wait_for_entry(sbs, status="ended", reason="Its socket was stopped.")
    assert "stopped" in end_of(sbs, job)[1] and "subsystem" not in end_of(sbs, job)[1]
    sbs.cl("STRPJ WARM CAT")
    assert ask(address, b"back") == b"back"


@pytest.mark.modes("system")
def test_a_subsystem_with_an_entry_can_be_frozen(sbs):
    address = serve(sbs, "/bin/cat", ONE_JOB)
    idle_jobs(sbs, 1)
    events = sbs.cgroup("sbs-WARM.slice") / "cgroup.events"
    sbs.systemctl("freeze", "sbs-WARM.slice")
    try:
        wait_until(lambda: "frozen 1" in events.read_text(), "the slice to be frozen")
        waiting = connect(address)
    finally:
        sbs.systemctl("thaw", "sbs-WARM.slice")
    assert finish(waiting, b"thawed") == b"thawed"
