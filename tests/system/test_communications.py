"""Communications devices and entries."""

import os
import subprocess
import sys

import pytest

from harness import MODE, wait_until
from prestart_tools import (
    EVERYWHERE, ask, connect, example, finish, free_address, prestart_jobs, program, wait_for_entry
)


def is_listening(address):
    try:
        return ask(address, b"NOTHING\n").startswith(b"CPF1269")
    except OSError:
        return False


def set_up(sbs, cmne="", device=""):
    """Starts QCMN with the device LINE, and gives that device's address."""
    address = sbs.folder / "line"
    sbs.script(f"""
        CRTDEVCMN LINE LISTEN('{address}') {device}
        VRYCFG LINE *DEV *ON
        ADDCMNE QCMN DEV(LINE) {cmne}
        STRSBS QCMN
    """)
    return address


def owner(sbs):
    return sbs.named("devices", "LINE")["subsystem"]


@pytest.mark.modes(*EVERYWHERE)
def test_a_request_goes_to_a_prestart_job_or_a_new_one(sbs):
    greet = program(sbs, "greet", r"""printf '[%s]' "$@"; cat; echo aside >&2""")
    sbs.cl(f"ADDPJE QCMN PGM('{example(sbs, 'counter.py')}') ACCEPT(*API) INLJOBS(1) THRESHOLD(1) ADLJOBS(0)")
    address = set_up(sbs, f"DFTUSR(QUSER) ALWPGM('{greet}')")
    assert "step 7 of 8: communications devices allocated: LINE" in sbs.history()

    assert ask(address, b"counter with\nbody\n").split()[1:] == [b"1", b"withbody"]
    wait_until(lambda: prestart_jobs(sbs)[0]["enhanced_type"] == 1630)
    assert ask(address, b"GREET 'it''s me' $HOME;id\r\nrest") == b"[it's me][$HOME;id]rest"
    (job,) = [job for job in sbs.list("jobs") if job["type"] == "communications"]
    assert (job["device"], job["name"], job["routing_data"][28:41]) == ("LINE", "GREET", "PGMEVOKEGREET")
    assert sbs.output(job["id"]) == "aside\n"
    if MODE == "system":
        assert job["user"] == "quser"

    sbs.kill_daemon()
    assert ask(address, b"GREET\nagain") == b"[]again" and owner(sbs) == "QCMN"


def test_refusals_give_cpf1269_and_a_reason(sbs):
    address = set_up(sbs, f"ALWPGM('/bin/cat' '{sbs.folder}/gone')")
    silent = connect(address)
    for request, reason in ((b"SH -c id\n", b"names the program SH"), (b"/bin/cat\n", b"program's name"),
                            (b"../CAT\n", b"names the program"), (b"CAT " + b"x" * 5000, b"longer than"),
                            (b"CAT 'open\n", b"apostrophe"), (b"CAT \0\n", b"control"), (b"CAT", b"ended before"),
                            (b"CAT\n", b"DFTUSR(*NONE)")):
        answer = ask(address, request)
        assert answer.startswith(b"CPF1269") and reason in answer
    with silent:
        assert b"did not come" in silent.recv(200)
    wait_until(lambda: sbs.history().count("CPF1269") == 9)
    assert sbs.list("jobs") == []

    sbs.cl("CHGCMNE QCMN DEV(LINE) DFTUSR(*SYS) MAXACT(1)")
    assert b"no program" in ask(address, b"GONE\n")
    held = connect(address)
    held.sendall(b"CAT\nin")
    assert held.recv(2) == b"in"
    for change, reason in (("CHGCMNE QCMN DEV(LINE) MAXACT(1)", b"407"), ("CHGSBSD QCMN MAXJOBS(1)", b"406"),
                           ("CHGSBSD QCMN MAXJOBS(9)\nCHGCMNE QCMN DEV(LINE) MAXACT(9)\nCHGRTGE QCMN 10 MAXACT(1)",
                            b"408")):
        sbs.script(change)
        assert reason in ask(address, b"CAT\n")
    assert finish(held, b"out") == b"out"


def test_a_routing_entry_allows_only_the_program_that_it_names(sbs):
    handler = program(sbs, "handler", 'echo "handled $1"')
    sbs.cl(f"ADDRTGE QCMN 5 CMPVAL('ORDER' 37) PGM('{handler}') CLS(QSYSCLS50)")
    address = set_up(sbs, "DFTUSR(*SYS)")
    assert ask(address, b"order 7\n") == b"handled 7\n"
    assert ask(address, b"ORDERS\n").startswith(b"CPF1269")


def test_a_device_stays_with_its_subsystem_until_that_lets_go(sbs):
    address = free_address()
    assert "Whoever can reach" in sbs.cl(f"CRTDEVCMN LINE LISTEN('{address}')").stderr
    sbs.script("CRTSBSD OTHER POOLS((1 *BASE))\nADDCMNE OTHER DEV(LINE)\nADDCMNE QCMN DEV(*ALL)\nSTRSBS QCMN")
    assert owner(sbs) is None and not is_listening(address)
    sbs.script("VRYCFG LINE *DEV *ON\nSTRSBS OTHER")
    assert owner(sbs) == "QCMN" and is_listening(address) and "varied on" in sbs.refused("DLTDEVCMN LINE")
    sbs.cl("ENDSBS QCMN *IMMED")
    wait_until(lambda: owner(sbs) == "OTHER" and is_listening(address))
    sbs.cl("VRYCFG LINE *DEV *OFF")
    wait_until(lambda: owner(sbs) is None and not is_listening(address))
    sbs.cl("DLTDEVCMN LINE")


def test_a_stdio_job_reads_the_parameters_as_its_first_line(sbs):
    sbs.cl("ADDPJE QCMN PGM('/bin/cat')")
    address = set_up(sbs)
    assert [ask(address, request) for request in (b"CAT a b\nbody", b"cat\nbody")] == [b"a b\nbody", b"body"]
    wait_for_entry(sbs, accepted=2)


@pytest.mark.modes("system")
def test_only_the_group_connects_and_the_device_follows_its_interface(sbs):
    def may_connect(path, kind="SOCK_STREAM", group="nogroup"):
        code = f"import socket; socket.socket(socket.AF_UNIX, socket.{kind}).connect('{path}')"
        command = [sys.executable, "-S", "-c", code]
        return subprocess.run(command, user="nobody", group=group, extra_groups=[]).returncode == 0

    subprocess.run("ip link add sbs0 type veth peer sbs1 && ip link set sbs1 up && ip link set sbs0 up",
                   shell=True, check=True)
    try:
        sbs.cl(f"ADDPJE QCMN PGM('/bin/cat') INLJOBS(1) THRESHOLD(1) GROUP(USERS) LISTEN('{sbs.folder}/cat')")
        address = set_up(sbs, device="INTERFACE('sbs0') GROUP(USERS)")
        wait_until(lambda: is_listening(address))
        for path in address, sbs.folder / "cat":
            assert may_connect(path, group="users") and not may_connect(path)
        assert not any(may_connect(path) for path in sbs.runtime.glob("gates/*.control"))
        wires = sorted(sbs.runtime.glob("gates/*.wire"), key=lambda path: path.stat().st_mode)
        assert not may_connect(wires[0], "SOCK_SEQPACKET")
        # A device's is open, for its jobs, and its gate hangs up on any other user.
        code = f"import socket; s = socket.socket(1, 5); s.connect('{wires[1]}'); s.settimeout(20); s.recv(1)"
        subprocess.run([sys.executable, "-S", "-c", code], user="nobody", check=True)

        subprocess.run(["ip", "link", "set", "sbs0", "down"], check=True)
        wait_until(lambda: not os.path.exists(address), "the device to go down")
        subprocess.run(["ip", "link", "set", "sbs0", "up"], check=True)
        wait_until(lambda: is_listening(address), "the device to come back")
        assert owner(sbs) == "QCMN"
    finally:
        subprocess.run(["ip", "link", "delete", "sbs0"], check=True)
