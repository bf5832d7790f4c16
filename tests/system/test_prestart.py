"""Prestart job entries."""

import json
import os
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import MODE, is_alive, wait_until
from prestart_tools import (
    EVERYWHERE, ONE_JOB, ask, connect, daemon_away, entry, example, fastcgi, finish, free_address, prestart_jobs,
    program, serve, upper, wait_for_entry
)


@pytest.mark.modes(*EVERYWHERE)
def test_three_kinds_serve_and_outlive_the_daemon(sbs):
    script = program(sbs, "hello.cgi", r"printf 'Content-Type: text/plain\r\n\r\nhello'")
    tcp, two = free_address(), "INLJOBS(2) THRESHOLD(1) ADLJOBS(0)"
    sbs.script(f"""
        CRTSBSD WARM POOLS((1 128 4 *MB))
        CRTCLS WARM RUNPTY(20)
        ADDPJE WARM PGM('{example(sbs, "prices.py")}') {two}
        ADDPJE WARM PGM('{upper()}') ACCEPT(*API) LISTEN('{tcp}') {two}
        ADDPJE WARM PGM('/usr/sbin/fcgiwrap') ACCEPT(*SOCKET) LISTEN('{sbs.folder}/cgi') {two}
        STRSBS WARM
    """)

    def all_answer():
        assert json.loads(sbs.run("call", "warm", "prices", input="10\n").stdout) == {"net": "10", "gross": "12.0"}
        assert ask(tcp, b"quiet") == b"QUIET"
        assert fastcgi(f"{sbs.folder}/cgi", script).endswith(b"\r\n\r\nhello")

    all_answer()
    wait_until(lambda: [job["enhanced_type"] for job in prestart_jobs(sbs)] == [1620] * 6, "all jobs to be ready")
    jobs = prestart_jobs(sbs)
    assert {(job["job_type"], job["subtype"], job["pool"], job["run_priority"]) for job in jobs} == {
        ("B", "J", "WARM:1", 20)}
    assert [entry(sbs, name)["accepted"] for name in ("PRICES.PY", "FCGIWRAP")] == [1, None]
    assert "unknown" in sbs.cl("DSPACTPJ WARM FCGIWRAP").stdout
    if MODE != "sandbox":
        assert all("/sbs-WARM-pool1.slice/" in job["cgroup"] and "@" in job["cgroup"] for job in jobs)
        assert sbs.systemctl("list-units", "--plain", "sbs-WARM-*.socket").count(" active ") == 3
        gates = [path.stem for path in sbs.runtime.glob("gates/*.json")]

        def unit_files():
            return [path for gate in gates for path in sbs.runtime.parent.glob(f"systemd/*/sbs-WARM-*{gate}*")]

        assert len(unit_files()) >= 9
    if MODE == "system":
        assert {os.stat(f"/proc/{job['pid']}").st_uid for job in jobs if job["name"] == "FCGIWRAP"} != {0}
        stranger = {"user": "nobody", "group": "nogroup", "extra_groups": []}
        assert "Permission denied" in sbs.run("call", "WARM", "PRICES", status=1, **stranger).stderr

    sbs.kill_daemon()
    all_answer()
    assert [job["id"] for job in prestart_jobs(sbs)] == [job["id"] for job in jobs]
    sbs.cl("ENDSBS WARM")
    sbs.wait_for_subsystem("WARM", "inactive")
    assert {job["exit_code"] for job in prestart_jobs(sbs, ended=True)} == {0}
    assert not (sbs.folder / "cgi").exists() and not any(is_alive(job["pid"]) for job in jobs)
    if MODE != "sandbox":
        wait_until(lambda: not sbs.systemctl("list-units", "--all", "--no-legend", "sbs-WARM-*"), "the units to go")
        assert not unit_files() and not list((sbs.runtime / "gates").iterdir())


@pytest.mark.modes("sandbox", "system")
def test_arguments_and_environment_arrive_byte_for_byte(sbs):
    path = program(sbs, "show", r"""read line; printf '[%s]' "$@" "$ODD" "$LANG" """)
    sbs.cl("CRTSBSD WARM POOLS((1 *BASE))")
    words = ["$$", "${HOME}", "%n", ";", "a\nb", ""]
    subprocess.run(
        ["busctl", "--system" if MODE == "system" else "--user", "call", "org.sbsmgr.Manager1", "/org/sbsmgr/Manager1",
         "org.sbsmgr.Manager1", "RunCommand", "sa{sv}a{sv}", "ADDPJE", "4", "SBSD", "s", "WARM", "PGM", "s", path,
         "PARM", "as", "6", *words, "ENVVAR", "as", "2", "ODD=$$ ${HOME}\n%n;", "LANG=C", "0"],
        env=sbs.env, check=True)
    sbs.cl("STRSBS WARM")
    assert sbs.run("call", "WARM", "SHOW", input="\n").stdout == "[$$][${HOME}][%n][;][a\nb][][$$ ${HOME}\n%n;][C]"


def test_a_copy_is_warm_before_its_request_and_streams_both_ways(sbs):
    address = serve(sbs, program(sbs, "copy", f"echo $$ >>{sbs.folder}/started; echo note >&2; exec cat"), ONE_JOB)
    wait_for_entry(sbs, available=1)
    assert len((sbs.folder / "started").read_text().split()) == 1
    data = os.urandom(5 << 20)
    assert sbs.run("call", "WARM", "COPY", input=data, text=False).stdout == data
    connect(address).close()
    assert ask(address, b"again") == b"again"
    wait_for_entry(sbs, available=1, accepted=3)
    (job,) = prestart_jobs(sbs)
    assert sbs.log(job["id"]) == "note\n" * 4


def test_wire_protocol_in_python_and_maxuse(sbs):
    address = serve(sbs, example(sbs, "counter.py"), f"ACCEPT(*API) MAXUSE(3) {ONE_JOB}")
    answers = [ask(address, b"x\n").split() for _ in range(7)]
    assert [int(answer[1]) for answer in answers] == [1, 2, 3, 1, 2, 3, 1]
    assert len({answer[0] for answer in answers}) == 3
    assert [job["exit_code"] for job in prestart_jobs(sbs, ended=True)] == [0, 0]


def test_a_job_is_1610_until_it_asks_for_work(sbs):
    serve(sbs, program(sbs, "late", f"until [ -e {sbs.folder}/go ]; do sleep 0.1; done; exec {upper()}"),
          f"ACCEPT(*API) {ONE_JOB}")
    job = prestart_jobs(sbs)[0]["id"]
    sbs.wait_for_pid(job)
    assert (sbs.job(job)["enhanced_type"], entry(sbs)["available"]) == (1610, 0)
    sbs.open_gate("go")
    wait_until(lambda: (sbs.job(job)["enhanced_type"], sbs.job(job)["activity"]) == (1620, "PSRW"))


def test_growth_stops_at_maxjobs_and_requests_wait(sbs):
    address = serve(sbs, upper(), "ACCEPT(*API) INLJOBS(3) THRESHOLD(2) ADLJOBS(2) MAXJOBS(6)")
    wait_for_entry(sbs, available=3)
    held = [connect(address)]
    wait_for_entry(sbs, in_use=1, jobs=3)
    held.append(connect(address))
    wait_for_entry(sbs, in_use=2, jobs=5, available=3)
    held += [connect(address) for _ in range(6)]
    wait_for_entry(sbs, in_use=6, jobs=6, waiting=2)
    assert [finish(connection, b"a") for connection in held] == [b"A"] * 8
    record = wait_for_entry(sbs, available=6, accepted=8, rejected=0, peak_in_use=6)
    assert record["waited"] >= 2 and record["average_wait_ms"] > 0

    shown = sbs.cl("DSPACTPJ WARM SBSMGR-EXAMPLE-UPPER RESET(*YES)").stdout
    assert "accepted 8" in shown and "peak 6" in shown and "INLJOBS(6) THRESHOLD(" in shown
    wait_for_entry(sbs, accepted=0, peak_in_use=0, peak_jobs=6)


def test_jobs_count_against_the_subsystems_maxjobs(sbs):
    serve(sbs, "/bin/cat", sbsd="MAXJOBS(2)")
    wait_for_entry(sbs, available=2, jobs=2)
    sbs.cl("CHGSBSD WARM MAXJOBS(5)")
    wait_for_entry(sbs, available=3, jobs=3)


@pytest.mark.modes("system")
def test_busy_jobs_take_turns_under_the_activity_level(sbs):
    path = program(sbs, "busy", f"read line; until [ -e {sbs.folder}/go ]; do :; done; echo $line")
    sbs.script(f"""
        CRTSBSD WARM POOLS((1 64 1 *MB))
        CRTCLS WARM TIMESLICE(500)
        ADDPJE WARM PGM('{path}') INLJOBS(2) THRESHOLD(1) ADLJOBS(0)
        STRSBS WARM
    """)
    held = [connect(wait_for_entry(sbs, available=2)["listen"])]
    held.append(connect(entry(sbs)["listen"]))
    for connection in held:
        connection.sendall(b"done\n")
    for job in prestart_jobs(sbs):
        sbs.wait_for_status(job["id"], "ineligible")
    sbs.open_gate("go")
    assert [finish(connection) for connection in held] == [b"done\n"] * 2
    wait_for_entry(sbs, available=2, accepted=2)


def test_wait_no_rejects(sbs):
    address = serve(sbs, "/bin/cat", f"WAIT(*NO) {ONE_JOB}")
    held = connect(address)
    wait_for_entry(sbs, in_use=1)
    assert "WAIT(*NO)" in sbs.run("call", "WARM", "CAT", input="x", status=1).stderr
    assert finish(held, b"first") == b"first"
    wait_for_entry(sbs, accepted=1, rejected=1)


def test_workers_go_on_past_maxuse_while_the_daemon_is_away(sbs):
    address = serve(sbs, "/bin/cat", f"MAXUSE(2) {ONE_JOB}")
    wait_for_entry(sbs, available=1)
    with daemon_away(sbs):
        assert [ask(address, b"up") for _ in range(5)] == [b"up"] * 5
        assert sbs.run("call", "WARM", "CAT", input="still").stdout == "still"
    wait_until(lambda: len(prestart_jobs(sbs, ended=True)) == 1, "the spent job to be replaced")
    wait_for_entry(sbs, available=1, accepted=6)


@pytest.mark.modes("sandbox", "system")
def test_a_burst_through_recycling_refuses_nothing(sbs):
    address = serve(sbs, upper(), "ACCEPT(*API) MAXUSE(100) MAXJOBS(4)")
    with ThreadPoolExecutor(50) as clients:
        assert set(clients.map(lambda _: ask(address, b"burst"), range(1000))) == {b"BURST"}
    assert ask(address, b"next") == b"NEXT"
    wait_for_entry(sbs, accepted=1001, rejected=0, status="active")
    wait_until(lambda: len(prestart_jobs(sbs, ended=True)) >= 7)


@pytest.mark.parametrize("kind", ["*API", "*STDIO"])
def test_trimming_cuts_no_answer_and_the_pool_shrinks_under_a_trickle(sbs, kind):
    sbs.cl("CHGSYSVAL QPJTRIM 1")
    address = serve(sbs, upper(), f"ACCEPT({kind}) INLJOBS(2) THRESHOLD(1) ADLJOBS(4) MAXJOBS(8)")
    for round_ in range(20):
        held = [connect(address) for _ in range(6)]
        time.sleep(0.15)
        assert [finish(connection, b"whole") for connection in held] == [b"WHOLE"] * 6
        time.sleep(0.1 * (round_ % 5))
    wait_until(lambda: ask(address, b"t") == b"T" and not time.sleep(0.5) and entry(sbs)["jobs"] == 2, "trimming")
    assert entry(sbs)["peak_jobs"] > 2 and {job["exit_code"] for job in prestart_jobs(sbs, ended=True)} == {0}


@pytest.mark.parametrize("listen", ["path", "port"])
def test_socket_kind_grows_with_its_backlog_and_is_trimmed_only_when_idle(sbs, listen):
    script = program(sbs, "slow.cgi", rf"""touch {sbs.folder}/in.$$; until [ -e {sbs.folder}/go ]; do sleep 0.1; done
                                           printf 'Content-Type: text/plain\r\n\r\nslow'""")
    address = free_address() if listen == "port" else f"{sbs.folder}/cgi"
    serve(sbs, "/usr/sbin/fcgiwrap", f"ACCEPT(*SOCKET) LISTEN('{address}') INLJOBS(1) THRESHOLD(1) MAXJOBS(3)")
    with ThreadPoolExecutor(5) as clients:
        answers = [clients.submit(fastcgi, address, script) for _ in range(5)]
        try:
            wait_for_entry(sbs, jobs=3, waiting=2)
            sbs.cl("CHGPJE WARM PGM('/usr/sbin/fcgiwrap') MAXJOBS(5)")
            wait_until(lambda: len(list(sbs.folder.glob("in.*"))) == 5)
            sbs.cl("CHGSYSVAL QPJTRIM 1")
            wait_until(lambda: sum(job["activity"] == "RUN" for job in prestart_jobs(sbs)) >= 2, "jobs to be trimmed")
        finally:
            sbs.open_gate("go")
    assert all(answer.result().endswith(b"slow") for answer in answers)
    wait_for_entry(sbs, jobs=1, status="active")


def test_a_socket_server_that_cannot_be_stopped_whole_still_finishes_its_request(sbs):
    os.mkfifo(sbs.folder / "fifo")
    server = program(sbs, "server", f"""#!/usr/bin/python3
import os, socket
connection, _ = socket.socket(fileno=3).accept()
if os.fork() == 0:
    connection.close()
    # The open comes between vfork() and exec, and waits for a writer. Meanwhile no signal can stop this process.
    os.posix_spawn("/bin/true", ["true"], {{}}, file_actions=[(os.POSIX_SPAWN_OPEN, 0, "{sbs.folder}/fifo", 0, 0)])
connection.sendall(b"ready")
connection.sendall(connection.recv(99))
""")
    held = connect(serve(sbs, server, f"ACCEPT(*SOCKET) {ONE_JOB}"))
    assert held.recv(5) == b"ready"
    with ThreadPoolExecutor(1) as operator:
        operator.submit(sbs.cl, "ENDPJ WARM SERVER DELAY(600)")
        wait_until(lambda: prestart_jobs(sbs)[0]["activity"] != "PSRW" and entry(sbs)["status"] == "ending")
        assert finish(held, b"whole") == b"whole"
    wait_for_entry(sbs, status="ended")


@pytest.mark.modes("sandbox", "system")
def test_a_crashing_program_ends_the_entry_and_strpj_brings_it_back(sbs):
    path = program(sbs, "broken", "echo no database >&2; exit 3")
    serve(sbs, path)
    reason = wait_for_entry(sbs, status="ended", jobs=0)["reason"]
    assert "no database" in reason and "exit code 3" in reason and "no database" in sbs.history()
    assert len(prestart_jobs(sbs, ended=True)) == 3
    program(sbs, "broken", "exec cat")
    sbs.cl("STRPJ WARM BROKEN")
    assert sbs.run("call", "WARM", "BROKEN", input="mended").stdout == "mended"
    assert entry(sbs)["reason"] is None


def test_endjob_is_no_fault_and_a_held_job_takes_no_request(sbs):
    address = serve(sbs, upper(), "ACCEPT(*API) INLJOBS(2) THRESHOLD(1) ADLJOBS(0)")
    wait_for_entry(sbs, available=2)
    for job in prestart_jobs(sbs):
        sbs.run("hold", job["id"])
        wait_for_entry(sbs, available=1)
        assert [ask(address, b"a") for _ in range(3)] == [b"A"] * 3
        sbs.run("release", job["id"])
    for _ in range(3):
        job = prestart_jobs(sbs)[-1]["id"]
        sbs.run("cancel", job)
        assert sbs.wait_for_status(job, "ended")["end_reason"] == "cancelled"
        wait_for_entry(sbs, status="active", available=2)


def test_endpj_lets_a_request_finish_unless_it_is_immediate(sbs):
    address = serve(sbs, "/bin/cat", "STRJOBS(*NO)")
    assert entry(sbs)["status"] == "ended" and "CPF1833" in sbs.refused("DSPACTPJ WARM CAT")
    assert "CPF0922" in sbs.refused("ENDPJ WARM CAT") and "CPF1834" in sbs.refused("STRPJ WARM DOG")
    sbs.cl("STRPJ WARM CAT")
    assert "CPF0921" in sbs.refused("STRPJ WARM CAT") and "ENDPJ" in sbs.refused("RMVPJE WARM '/bin/cat'")
    held = connect(address)
    wait_for_entry(sbs, in_use=1)
    sbs.cl("ENDPJ WARM CAT DELAY(600)")
    wait_for_entry(sbs, status="ending", jobs=1)
    assert b"is ending" in ask(address, b"late")
    assert finish(held, b"whole") == b"whole"
    wait_for_entry(sbs, status="ended")

    for option in "OPTION(*IMMED)", "DELAY(1)":
        sbs.cl("STRPJ WARM CAT")
        with connect(address) as held:
            wait_for_entry(sbs, in_use=1)
            sbs.cl(f"ENDPJ WARM CAT {option}")
            assert held.recv(1) == b""
        wait_for_entry(sbs, status="ended")
    sbs.cl("CHGPJE WARM CAT MAXUSE(7)")
    assert "PGM('/bin/cat') STRJOBS(*NO) MAXUSE(7)" in sbs.run("export").stdout
    sbs.script("STRPJ WARM CAT\nENDPJ WARM CAT\nRMVPJE WARM CAT")
    assert sbs.list("prestart") == []


@pytest.mark.modes("system")
def test_systemctl_restart_frees_the_socket_and_takes_it_again(sbs):
    address = serve(sbs, "/bin/cat", f"LISTEN('{sbs.folder}/cat') {ONE_JOB}")
    assert ask(address, b"before") == b"before"
    sbs.systemctl("restart", "sbs@WARM")
    assert (entry(sbs)["status"], entry(sbs)["reason"]) == ("active", None)
    wait_for_entry(sbs, available=1)
    assert ask(address, b"after") == b"after"
    sbs.systemctl("stop", "sbs-WARM.slice")
    assert not os.path.exists(address)


def test_a_gate_that_dies_is_replaced(sbs):
    address = serve(sbs, "/bin/cat")
    wait_for_entry(sbs, available=3)
    with connect(next(Path(address).parent.glob("*.control"))) as control:
        gate = int.from_bytes(control.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)[:4], "little")
    os.kill(gate, signal.SIGKILL)
    wait_until(lambda: [job["end_reason"] for job in prestart_jobs(sbs, ended=True)] == ["lost"] * 3)
    wait_for_entry(sbs, status="active", jobs=3, available=3)
    assert ask(address, b"back") == b"back"


def test_bad_entries_say_why_and_the_rest_starts(sbs):
    sbs.cl("CRTSBSD WARM POOLS((1 *BASE))")
    for keywords, cause in (("INLJOBS(1) THRESHOLD(2)", "THRESHOLD(2)"), ("INLJOBS(5) MAXJOBS(4)", "MAXJOBS(4)"),
                            ("ADLJOBS(3) MAXJOBS(3)", "ADLJOBS(3)"), ("LISTEN('host:80')", "LISTEN"),
                            ("LISTEN('/tmp/a%n')", "LISTEN"), ("ACCEPT(*SOCKET) WAIT(*NO)", "WAIT(*NO)")):
        assert cause in sbs.refused(f"ADDPJE WARM PGM('/bin/cat') {keywords}")

    (sbs.folder / "precious").write_text("keep")
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        taken = f"127.0.0.1:{squatter.getsockname()[1]}"
        assert "Whoever can reach" in sbs.cl(f"ADDPJE WARM PGM('/bin/sh') LISTEN('{taken}')").stderr
        said = sbs.script(f"""
            ADDPJE WARM PGM('/bin/cat')
            ADDPJE WARM PGM(QGPL/MISSING)
            ADDPJE WARM PGM('/usr/bin/tac') LISTEN('{sbs.folder}/precious')
            STRSBS WARM
        """).stderr
        assert "already in use" in said and "no program QGPL/MISSING" in said and "not ours" in said
        assert "already in use" in sbs.refused("STRPJ WARM SH")
    assert (sbs.folder / "precious").read_text() == "keep"
    assert sbs.run("call", "WARM", "CAT", input="fine").stdout == "fine"
    assert "no active prestart job entry" in sbs.run("call", "WARM", "TAC", status=1).stderr
    sbs.cl("STRPJ WARM SH")
    assert ask(taken, b"echo now") == b"now\n"
