"""Prestart programs that crash, hang or start slowly, and clients that say nothing."""

import contextlib
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wait_until
from prestart_tools import (
    ONE_JOB, ask, connect, end_of, entry, example, finish, free_address, idle_jobs, prestart_jobs, program, serve,
    upper, wait_for_entry
)

TWO_JOBS = "INLJOBS(2) THRESHOLD(1) ADLJOBS(0) MAXJOBS(2)"


def obedient(sbs, kind):
    """A program that runs the line of Python that it is sent, and answers "done"."""
    example(sbs, "counter.py")
    loop = {
        "*STDIO": "exec(input())\nprint('done', end='')",
        "*API": "for client, _ in counter.requests():\n"
                "    with client:\n"
                "        exec(counter.first_line(client))\n"
                "        client.sendall(b'done')",
    }
    return program(sbs, "obedient", f"#!/usr/bin/python3 -B\nimport counter, os, time\n{loop[kind]}\n")


@pytest.mark.modes("sandbox", "system")
@pytest.mark.parametrize("kind, listen", [("*STDIO", "path"), ("*API", "path"), ("*STDIO", "port"), ("*API", "port")])
def test_a_crash_in_a_request_is_logged_counted_and_fails_the_call(sbs, kind, listen):
    where = f"LISTEN('{free_address()}')" if listen == "port" else ""
    serve(sbs, obedient(sbs, kind), f"ACCEPT({kind}) {where} {TWO_JOBS}")
    for line, cause in ("os.kill(os.getpid(), 11)", "signal 11"), ("1 / 0", "code 1"):
        assert cause in sbs.run("call", "WARM", input=line + "\n", status=1).stderr
        wait_until(lambda: re.search(f"A request to .* failed.*{cause}", sbs.history()), "the crash to be logged")
        assert sbs.run("call", "WARM", input="pass\n").stdout == "done"
    wait_for_entry(sbs, accepted=4, failed=2, status="active")
    assert "failed 2" in sbs.cl("DSPACTPJ WARM OBEDIENT").stdout


@pytest.mark.parametrize("kind", ["*STDIO", "*API"])
def test_among_many_callers_only_those_whose_request_crashed_fail(sbs, kind):
    serve(sbs, obedient(sbs, kind), f"ACCEPT({kind}) INLJOBS(4) THRESHOLD(1) ADLJOBS(0)")
    lines = ["os.abort()\n" if index % 4 == 0 else "time.sleep(0.02)\n" for index in range(40)]
    with ThreadPoolExecutor(8) as callers:
        results = list(callers.map(lambda line: sbs.run("call", "WARM", input=line, status=None), lines))
    assert [result.returncode for result in results] == [int("abort" in line) for line in lines]


def test_a_filter_may_answer_and_exit_with_a_code(sbs):
    serve(sbs, program(sbs, "differ", "read line; echo different; exit 1"), ONE_JOB)
    assert sbs.run("call", "WARM", input="\n").stdout == "different\n"
    wait_for_entry(sbs, accepted=1, available=1, failed=0)


@pytest.mark.modes("sandbox", "system")
@pytest.mark.parametrize("kind", ["*STDIO", "*API"])
def test_a_request_that_takes_too_long_costs_its_job(sbs, kind):
    address = serve(sbs, obedient(sbs, kind), f"ACCEPT({kind}) RQSTIMEOUT(3) IDLTIMEOUT(1) {ONE_JOB}")
    (job,) = idle_jobs(sbs, 1)
    assert "RQSTIMEOUT" in sbs.run("call", "WARM", input="time.sleep(3600)\n", status=1).stderr
    assert end_of(sbs, job)[0] == "timed-out"
    assert ask(address, b"pass\n") == b"done"
    wait_for_entry(sbs, timed_out=1, failed=0, status="active")
    metrics = sbs.run("metrics").stdout
    assert all(f"# TYPE sbsmgr_prestart_{name}_total counter\n" in metrics for name in ("timed_out", "failed"))


@pytest.mark.modes("sandbox", "system")
@pytest.mark.parametrize("kind", ["*STDIO", "*API"])
def test_silent_clients_are_dropped_and_the_jobs_go_on(sbs, kind):
    address = serve(sbs, obedient(sbs, kind), f"ACCEPT({kind}) IDLTIMEOUT(1) {TWO_JOBS}")
    with connect(address) as mute, connect(address) as halting:
        halting.sendall(b"pa")
        assert ask(address, b"pass\n") == b"done"
        assert mute.recv(9) == halting.recv(9) == b""
    assert ask(address, b"time.sleep(2.5)\n") == b"done"
    wait_for_entry(sbs, timed_out=2, failed=0, available=2)
    assert "IDLTIMEOUT" in sbs.history()


@pytest.mark.parametrize("kind", ["*STDIO", "*API"])
def test_a_client_that_takes_no_answer_is_dropped(sbs, kind):
    address = serve(sbs, upper(), f"ACCEPT({kind}) IDLTIMEOUT(1) {ONE_JOB}")
    with connect(address) as deaf:
        with contextlib.suppress(ConnectionError):
            deaf.sendall(bytes(64 << 20))
        assert ask(address, b"next") == b"NEXT"
    wait_for_entry(sbs, timed_out=1)


def test_a_wait_lasts_until_the_request_is_read(sbs):
    os.mkfifo(sbs.folder / "fifo")
    address = serve(sbs, program(sbs, "slow", f"read go <{sbs.folder}/fifo; sleep 1; exec cat"), ONE_JOB)
    wait_for_entry(sbs, available=1)
    held = connect(address)
    held.sendall(b"early")
    wait_for_entry(sbs, waiting=1)
    (sbs.folder / "fifo").write_text("go\n")
    assert finish(held) == b"early"
    assert wait_for_entry(sbs, waited=1, waiting=0)["average_wait_ms"] >= 1000


@pytest.mark.modes("sandbox", "system")
def test_with_restart_the_healthy_go_on_and_the_lost_is_replaced_ever_later(sbs):
    path = program(sbs, "worker", f"[ -e {sbs.folder}/broken ] || exec {upper()}; echo no database >&2; exit 3")
    address = serve(sbs, path, f"ACCEPT(*API) RESTART(*YES) {TWO_JOBS}")
    lost, healthy = idle_jobs(sbs, 2)
    sbs.open_gate("broken")
    os.kill(lost["pid"], signal.SIGKILL)

    def delays():
        return re.findall(r"starts no job for (\S+)\.", sbs.history())

    wait_until(lambda: len(delays()) >= 4, "four delays")
    assert len(set(delays()[:4])) == 4 and "no database" in entry(sbs)["reason"]
    assert ask(address, b"still") == b"STILL"
    (sbs.folder / "broken").unlink()
    wait_for_entry(sbs, available=2, status="active", reason=None)
    assert healthy["id"] in [job["id"] for job in prestart_jobs(sbs)]


@pytest.mark.modes("sandbox", "system")
def test_a_caller_is_told_if_no_job_can_start_for_it(sbs):
    serve(sbs, program(sbs, "broken", "exit 3"), "ACCEPT(*API) RESTART(*YES) INLJOBS(0) THRESHOLD(1)")
    assert "did not start" in sbs.run("call", "WARM", input="x", status=1).stderr
    program(sbs, "broken", f"exec {upper()}")
    wait_until(lambda: sbs.run("call", "WARM", input="x", status=None).stdout == "X", "the mended program")


def test_each_job_ends_with_its_true_reason(sbs):
    address = serve(sbs, upper(), f"ACCEPT(*API) MAXUSE(1) {TWO_JOBS}")
    killed, other = idle_jobs(sbs, 2)
    os.kill(killed["pid"], signal.SIGKILL)
    assert end_of(sbs, other) == ("exited", "Its prestart job entry failed.")
    wait_for_entry(sbs, status="ended")

    sbs.script(f"CHGPJE WARM '{upper()}' INLJOBS(1)\nSTRPJ WARM SBSMGR-EXAMPLE-UPPER")
    for action, reason in ((lambda: ask(address, b"x"), "It had served MAXUSE requests."),
                           (lambda: sbs.cl("RLDPJ WARM"), "A reload replaced it."),
                           (lambda: sbs.cl("ENDSBS WARM"), "Its subsystem was ended.")):
        (job,) = idle_jobs(sbs, 1)
        action()
        assert end_of(sbs, job)[1] == reason


def test_addpje_warns_of_a_missed_pool_and_refuses_timeouts_that_it_cannot_keep(sbs):
    sbs.cl("CRTSBSD WARM POOLS((1 *BASE) (2 64 2 *MB))")
    assert "POOLID(2)" in sbs.cl("ADDPJE WARM PGM('/bin/cat')").stderr
    assert sbs.cl("ADDPJE WARM PGM('/usr/bin/tac') POOLID(2)").stderr == ""
    assert "RQSTIMEOUT" in sbs.refused("ADDPJE WARM PGM('/bin/sh') ACCEPT(*SOCKET) RQSTIMEOUT(5)")


@pytest.mark.modes("sandbox", "system")
@pytest.mark.parametrize("kind, listen, how", [("*API", "path", "SHUT_RD"), ("*SOCKET", "port", "SHUT_RDWR")])
def test_an_entry_ends_when_its_program_shuts_the_listening_socket_down(sbs, kind, listen, how):
    get_listener = {
        "*SOCKET": "fd = 3",
        "*API": "gate = socket.socket(fileno=int(os.environ['SBSMGR_PRESTART_FD']))\n"
                "gate.send(b'next')\n"
                "(fd,) = socket.recv_fds(gate, 2048, 1)[1]",
    }
    path = program(sbs, "rude", f"#!/usr/bin/python3\nimport os, socket, time\n{get_listener[kind]}\n"
                                f"socket.socket(fileno=fd).shutdown(socket.{how})\ntime.sleep(600)\n")
    where = f"LISTEN('{free_address()}')" if listen == "port" else ""
    serve(sbs, path, f"ACCEPT({kind}) RESTART(*YES) {where} {ONE_JOB}")
    wait_until(lambda: "shutdown()" in (entry(sbs)["reason"] or ""), "the entry to fail")
    for job in prestart_jobs(sbs):
        sbs.run("cancel", job["id"], status=None)
    wait_for_entry(sbs, status="ended")

    program(sbs, "rude", "exec cat")
    sbs.script(f"CHGPJE WARM '{path}' ACCEPT(*STDIO)\nSTRPJ WARM RUDE")
    assert ask(entry(sbs)["listen"], b"back") == b"back"
