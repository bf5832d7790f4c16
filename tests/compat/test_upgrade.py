"""Today's build is installed over the released one while that runs, and only the daemon is restarted."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from builds import CURRENT, RELEASED, export_as_released, export_commands, replaced_program
from harness import MODE, PATIENCE, children_of, is_alive, parent_of, process_field, wait_until
from prestart_tools import ask, connect, entry, fastcgi, finish, prestart_jobs, program, wait_for_entry
from pseudo_terminal import OWNER, PASSWORD

ONE_JOB = "INLJOBS(1) THRESHOLD(1) ADLJOBS(0) MAXJOBS(2) POOLID(1)"


def speaking(sbs, gate, then, *flags):
    """A job that has said "before", and goes on once its gate is open."""
    job = sbs.shell(f"echo before; until [ -e {gate} ]; do sleep 0.1; done; {then}", "--queue", "WORK", *flags)
    wait_until(lambda: sbs.log(job), f"{job} to speak")
    return job


def ending(sbs, job):
    sbs.wait(job)
    record = sbs.job(job)
    return record["end_reason"], record["exit_code"], record["signal"], sbs.log(job)


def is_frozen(job):
    """None while the daemon has yet to hear of the job's present process."""
    if not is_alive(job["pid"]):
        return None
    if MODE == "sandbox":
        return process_field(job["pid"], "State")[0] == "T"
    return "frozen 1" in Path(job["cgroup"], "cgroup.events").read_text()


def assert_can_hold_and_release(sbs, job):
    sbs.run("hold", job)
    wait_until(lambda: is_frozen(sbs.job(job)), f"{job} to be frozen")
    sbs.run("release", job)
    wait_until(lambda: is_frozen(sbs.job(job)) is False, f"{job} to be thawed")


def ancestor(pid, name):
    """The nearest process above this one that has that name."""
    while process_field(pid, "Name") != name:
        pid = parent_of(pid)
    return pid


def gates(sbs):
    """The processes of this instance's gates."""
    found = subprocess.run(["pgrep", "-f", f"^{sbs.root / 'usr'}/.*/sbsmgr-gate"], stdout=subprocess.PIPE).stdout
    return sorted(map(int, found.split()))


def test_jobs_that_run_across_it_end_with_their_true_results(sbs):
    sbs.subsystem("WORK", "(1 128 16 *MB)")
    early = speaking(sbs, "early", "echo unseen; exit 3")
    late, signaled = speaking(sbs, "late", "echo after; exit 7"), speaking(sbs, "late", "kill -USR1 $$")
    retried = speaking(sbs, "late", "mkdir once 2>/dev/null && exit 1; echo second", "--retries", "1")
    moved = speaking(sbs, "late", """sbsmgr cl "TFRBCHJOB QBATCH RQSDTA('QSH CMD(''echo moved'')')"; sleep 3600""")
    follower = sbs.shell("echo followed", "--after", retried, "--queue", "WORK")
    initiated = sbs.gated("late", "--class", "A", then="exit 9")
    pids = {job: sbs.wait_for_pid(job) for job in (early, late, signaled, initiated)}
    monitor = sbs.monitor_pid("WORK")

    with sbs.upgrading():
        sbs.open_gate("early")
        wait_until(lambda: not is_alive(pids[early]), "a job to end while no daemon runs")

    assert ending(sbs, early) == ("exited", 3, None, "before\nunseen\n")
    assert sbs.job(early)["cpu_ms"] is not None and sbs.job(early)["log_bytes"] == len("before\nunseen\n")
    assert [sbs.wait_for_pid(job) for job in (late, signaled, initiated)] == list(pids.values())[1:]
    assert sbs.list("initiators")[0]["job"] == initiated and sbs.statuses(follower) == ["queued"]
    sbs.open_gate("late")
    assert ending(sbs, late) == ("exited", 7, None, "before\nafter\n")
    assert ending(sbs, signaled) == ("signaled", None, signal.SIGUSR1, "before\n")
    assert ending(sbs, retried) == ("exited", 0, None, "before\nbefore\nsecond\n")
    assert sbs.output(moved).endswith("moved\n") and sbs.job(moved)["subsystem"] == "QBATCH"
    assert (sbs.output(follower), sbs.wait(initiated)) == ("followed\n", 9)
    assert sbs.monitor_pid("WORK") == monitor and replaced_program(monitor) == "sbsmgr-monitor"


def test_an_old_monitor_takes_every_order(sbs):
    sbs.script("CHGSYSVAL QENDJOBLMT 3600")
    sbs.subsystem("WORK", "(1 128 16 *MB)")
    frozen, running = speaking(sbs, "go", "echo thawed"), speaking(sbs, "never", "true")
    stubborn = sbs.shell("trap 'echo asked' TERM; echo ready; while :; do sleep 0.1; done 2>&-", "--queue", "WORK")
    wait_until(lambda: sbs.log(stubborn))
    sbs.run("hold", frozen)
    wait_until(lambda: is_frozen(sbs.job(frozen)))
    monitor = sbs.monitor_pid("WORK")
    sbs.upgrade()

    assert_can_hold_and_release(sbs, running)
    assert sbs.statuses(frozen) == ["held"] and is_frozen(sbs.job(frozen))
    sbs.open_gate("go")
    sbs.run("release", frozen)
    assert sbs.output(frozen) == "before\nthawed\n"
    if MODE != "sandbox":
        cgroup = Path(sbs.job(running)["cgroup"])
        sbs.cl(f"CHGJOB {running} MAXTMPSTG(33) RUNPTY(20)")
        files = cgroup / "memory.max", cgroup / "cpu.weight"
        wait_until(lambda: [int(path.read_text()) for path in files] == [33 << 20, 800], "the new limits")
    sbs.run("cancel", running, stubborn)
    assert ending(sbs, running) == ("cancelled", None, signal.SIGTERM, "before\n")
    wait_until(lambda: "asked" in sbs.log(stubborn), "SIGTERM to arrive")
    assert is_alive(sbs.job(stubborn)["pid"])
    sbs.script(f"CHGSYSVAL QENDJOBLMT 0\nENDJOB {stubborn} *IMMED\nCHGSYSVAL QLOGMAX 1")
    assert ending(sbs, stubborn)[:3] == ("cancelled", None, signal.SIGKILL)

    slow = sbs.shell("exec sleep 3600", "--queue", "WORK", "--timeout", "1s")
    noisy = sbs.shell("head -c 1100k /dev/zero", "--queue", "WORK", "--wait")
    assert (sbs.job(noisy)["log_bytes"] + sbs.job(noisy)["log_dropped_bytes"] >= 1100 << 10
            > sbs.job(noisy)["log_bytes"])
    assert ending(sbs, slow)[0] == "timed-out"

    assert sbs.monitor_pid("WORK") == monitor and replaced_program(monitor) == "sbsmgr-monitor"
    sbs.run("stop", "--now", "WORK")
    wait_until(lambda: not is_alive(monitor), "the old monitor to exit")
    sbs.run("start", "WORK")
    assert CURRENT.is_program_of(sbs.monitor_pid("WORK"))
    assert sbs.output(sbs.shell("echo new", "--queue", "WORK")) == "new\n"


@pytest.mark.parametrize("spawner", ["old", "new"])
def test_an_old_monitor_starts_jobs_through_new_helpers(sbs, spawner):
    sbs.subsystem("WORK", "(1 128 16 *MB)")
    if spawner == "old":
        sbs.submit("--queue", "WORK", "--wait", "--", "true")
    monitor = sbs.monitor_pid("WORK")

    def spawners():
        return [pid for pid in children_of(monitor) if process_field(pid, "Name") == "sbsmgr-spawner"]

    sbs.upgrade()
    line = 'pwd; umask; echo "$WORD $SBSMGR_JOB"'
    job = sbs.shell(line, "--queue", "WORK", env={**sbs.env, "WORD": "it's"}, umask=0o027)
    assert sbs.output(job) == f"{sbs.folder}\n0027\nit's {job}\n"
    (pid,) = spawners()
    assert replaced_program(pid) if spawner == "old" else CURRENT.is_program_of(pid)
    missing = sbs.submit("--queue", "WORK", "--", "/no/such/program")
    assert ending(sbs, missing)[0] == "not-started" and "/no/such/program" in sbs.job(missing)["detail"]

    # A job that brings no environment, has a routing program or is another user's goes through sbsmgr-enter.
    router = program(sbs, "router", 'echo routed; exec "$@"')
    sbs.script(f"""
        ADDRTGE WORK 10 'route' PGM('{router}')
        SBMJOB CMD(QSH CMD('id -un')) JOB(PLAIN) JOBQ(WORK) CPYENVVAR(*NO)
    """)
    assert sbs.output(sbs.show("PLAIN")["id"]) == f"{OWNER}\n"
    assert sbs.output(sbs.shell("echo itself", "--queue", "WORK", "--routing-data", "route")) == "routed\nitself\n"
    if MODE == "system":
        sbs.cl("SBMJOB CMD(QSH CMD('id -un')) JOB(OTHER) JOBQ(WORK) USER(tester)")
        assert sbs.output(sbs.show("OTHER")["id"]) == "tester\n"
    assert sbs.monitor_pid("WORK") == monitor and replaced_program(monitor) == "sbsmgr-monitor"


def test_an_old_monitor_that_exits_meanwhile_leaves_its_results(sbs):
    sbs.subsystem("WORK")
    job, monitor = speaking(sbs, "go", "exit 4"), sbs.monitor_pid("WORK")
    with sbs.upgrading():
        os.kill(monitor, signal.SIGTERM)
        sbs.open_gate("go")
        wait_until(lambda: not is_alive(monitor), "the monitor to exit")
    assert ending(sbs, job) == ("exited", 4, None, "before\n")


@pytest.mark.modes("system")
def test_an_old_monitor_gets_a_new_pool_and_tells_of_a_kill_for_memory(sbs):
    sbs.subsystem("WORK", "(1 24 4 *MB)")
    greed = "exec dd if=/dev/zero of=/dev/null bs=64M count=1"
    across, monitor = speaking(sbs, "go", greed), sbs.monitor_pid("WORK")
    sbs.upgrade()
    sbs.open_gate("go")
    assert ending(sbs, across)[0] == "out-of-memory" and "WORK:1" in sbs.job(across)["detail"]

    sbs.script("CHGCLS WORK MAXTMPSTG(8)\nCHGSBSD WORK POOLS((2 128 4 *MB))\nADDRTGE WORK 10 'new' QCMD POOLID(2)")
    capped = sbs.shell(f"cat /proc/self/cgroup; {greed}", "--queue", "WORK", "--routing-data", "new")
    assert ending(sbs, capped)[0] == "out-of-memory" and "MAXTMPSTG" in sbs.job(capped)["detail"]
    assert "/sbs-WORK-pool2.slice/" in sbs.log(capped)
    keepers = [pid for pid in children_of(monitor) if process_field(pid, "Name") == "sbsmgr-keeper"]
    assert [CURRENT.is_program_of(pid) for pid in sorted(keepers)] == [False, True]


def test_the_new_command_works_with_a_daemon_that_has_not_been_restarted(sbs):
    sbs.subsystem("WORK")
    before = sbs.shell("echo before", "--queue", "WORK", "--wait")
    sbs.submit("--queue", "WORK", "--hold", "--each-line", "-", input="true\n" * 1500)
    sbs.install(CURRENT)

    after = sbs.shell("echo after", "--queue", "WORK")
    assert (sbs.output(before), sbs.output(after)) == ("before\n", "after\n")
    assert len(sbs.list("jobs")) == 1502 and before in sbs.run("jobs").stdout
    for verb in "status", "queues", "pools", "subsystems", "history", "metrics", "export":
        assert sbs.run(verb).stdout
    first, second = sbs.submit("--queue", "WORK", "--hold", "--each-line", "-", input="echo line\nexit 3\n").split()
    assert "held" in sbs.run("why", first).stdout and first in sbs.run("show", first).stdout
    sbs.run("release", first)
    sbs.run("cancel", second)
    assert (sbs.output(first), sbs.job(second)["end_reason"]) == ("line\n", "cancelled")
    assert sbs.output(sbs.cl("SBMJOB CMD(QSH CMD('echo cl')) JOBQ(WORK)").stdout.split()[2]).endswith("cl\n")
    assert "is older than this command" in sbs.run("submit", "--each", "-", "--", "echo", input="a\n", status=1).stderr
    assert replaced_program(sbs.daemon_pid()) == "sbsmgrd"


def test_the_old_command_works_with_the_new_daemon(sbs):
    sbs.subsystem("WORK")
    sbs.cl(f"ADDPJE QUSRWRK PGM('{program(sbs, 'shout', 'exec tr a-z A-Z')}') {ONE_JOB}")
    job = speaking(sbs, "go", "echo after; exit 7")
    old_env = {**sbs.env, "PATH": f"{RELEASED.command.parent}:{sbs.env['PATH']}"}
    waiter, follower = (subprocess.Popen(["sbsmgr", *words, job], env=old_env, stdout=subprocess.PIPE, text=True)
                        for words in (["wait"], ["log", "--follow"]))
    with waiter, follower:
        try:
            assert follower.stdout.readline() == "before\n"
            sbs.upgrade()
        finally:
            sbs.open_gate("go")
        assert (waiter.wait(PATIENCE), follower.stdout.read()) == (7, "after\n")

    expected = export_as_released(sbs.run("export").stdout)
    sbs.env = old_env
    assert shutil.which("sbsmgr", path=sbs.env["PATH"]) == str(RELEASED.command)
    exported = sbs.run("export").stdout
    assert export_commands(exported) == expected
    assert "1 change was made" in sbs.run("apply", "-", input=exported + "CRTJOBQ APPLIED\n").stdout
    sbs.run("create", "made", "--memory", "32M", "--level", "2")
    held = sbs.shell("echo $WORD; exit 3", "--queue", "MADE", "--name", "FULL", "--hold", "--priority", "2",
                     "--retries", "1", "--timeout", "1h", "--routing-data", "data", env={**sbs.env, "WORD": "word"})
    after = sbs.shell("true", "--after", held, "--at", "2099-03-04 23:30")
    assert "sbsmgr release" in sbs.run("why", held).stdout and sbs.statuses(held, after) == ["held", "scheduled"]
    sbs.run("release", held)
    assert ending(sbs, held) == ("exited", 3, None, "word\nword\n") and ending(sbs, after)[0] == "not-started"
    assert [sbs.show(held)[key] for key in ("name", "priority", "routing_data")] == ["FULL", 2, "data"]

    lines = sbs.submit("--class", "A", "--each-line", "-", input="echo one\nexec sleep 3600\n").split()
    assert sbs.output(lines[0]) == "one\n" and "$HASP892 INIT(1)" in sbs.cl("$D I1").stdout
    sbs.run("hold", lines[1])
    sbs.run("cancel", lines[1])
    assert [sbs.wait("--all"), sbs.wait("--all")] == [1, 0]
    sbs.run("purge", *lines)
    assert [record["id"] for record in sbs.list("jobs")] == [job, held, after]

    sbs.cl("STRPJ QUSRWRK SHOUT")
    assert sbs.run("call", "QUSRWRK", "SHOUT", input="old").stdout == "OLD"
    sbs.cl("ADDJOBSCDE LATER CMD(DSPLIBL) FRQ(*ONCE) SCDDATE('2099-01-05') SCDTIME(0330)")
    sbs.cl("STRSBS QINTER")
    assert sbs.job(sbs.connect("--bypass").shell("echo $SBSMGR_JOB"))["type"] == "interactive"
    for verb in "queues", "pools", "subsystems", "prestart", "devices", "initiators", "schedule", "history":
        assert len(sbs.run(verb, "--no-headings").stdout.splitlines()) >= 1 and sbs.list(verb)
    assert 'sbsmgr_queue_failed_jobs_total{library="QGPL",name="MADE"} 1\n' in sbs.run("metrics").stdout
    sbs.run("backup", "backup.db")
    assert (sbs.folder / "backup.db").read_bytes().startswith(b"SQLite format 3")
    sbs.run("stop", "--now", "made")
    sbs.run("delete", "made")
    assert sbs.named("subsystems", "MADE") is None


def add_entry(sbs, kind):
    """Starts WARM with an entry of that kind, and gives a function that makes a request and checks its answer."""
    address = sbs.folder / "socket"
    keywords = {
        "stdio": f"PGM('{program(sbs, 'shout', 'exec tr a-z A-Z')}')",
        "socket": "PGM('/usr/sbin/fcgiwrap') ACCEPT(*SOCKET)",
        **{f"api-{build.name}":
           f"PGM('{RELEASED.folder}/upper') ACCEPT(*API) ENVVAR('LD_LIBRARY_PATH={build.library().parent}')"
           for build in (RELEASED, CURRENT)},
    }[kind]
    sbs.script(f"""
        CRTSBSD WARM POOLS((1 128 8 *MB))
        CRTCLS WARM
        ADDPJE WARM {keywords} LISTEN('{address}') {ONE_JOB}
        STRSBS WARM
    """)
    script = program(sbs, "hello.cgi", r"printf 'Content-Type: text/plain\r\n\r\nhello'")

    def request():
        if kind == "socket":
            assert fastcgi(str(address), script).endswith(b"\r\n\r\nhello")
        else:
            assert ask(address, b"quiet") == b"QUIET"

    return request


def ready_job(sbs, other_than=None):
    def find():
        return next((job for job in prestart_jobs(sbs)
                     if job["id"] != other_than and job["enhanced_type"] >= 1620 and job["pid"]), None)

    return wait_until(find, "a prestart job to be ready")


def runner_of(sbs, job):
    return wait_until(lambda: is_alive(pid := sbs.job(job["id"])["pid"]) and ancestor(pid, "sbsmgr-runner"))


@pytest.mark.parametrize("kind", ["stdio", "api-released", "api-current", "socket"])
def test_an_old_gate_serves_with_old_runners_and_new_ones(sbs, kind):
    """The *API program is linked with the released library, and is given that one or today's."""
    request = add_entry(sbs, kind)
    old = ready_job(sbs)
    (gate,), runner = gates(sbs), runner_of(sbs, old)
    request()
    with sbs.upgrading():
        request()
    request()
    assert [job["id"] for job in prestart_jobs(sbs)] == [old["id"]] and replaced_program(runner) == "sbsmgr-runner"
    if kind != "socket":
        wait_for_entry(sbs, accepted=3, available=1)
    assert_can_hold_and_release(sbs, ready_job(sbs)["id"])

    sbs.run("cancel", old["id"])
    assert ending(sbs, old["id"])[0] == "cancelled"
    new = ready_job(sbs, other_than=old["id"])
    assert CURRENT.is_program_of(runner_of(sbs, new))
    assert_can_hold_and_release(sbs, new["id"])
    request()
    assert gates(sbs) == [gate] and replaced_program(gate) == "sbsmgr-gate"

    sbs.cl(f"ENDPJ WARM {entry(sbs)['program']}")
    assert ending(sbs, new["id"])[1] == 0
    wait_until(lambda: not is_alive(gate), "the old gate to exit")
    sbs.cl(f"STRPJ WARM {entry(sbs)['program']}")
    request()
    assert [CURRENT.is_program_of(pid) for pid in gates(sbs)] == [True]


def test_requests_in_progress_and_waiting_at_an_old_gate_are_answered(sbs):
    add_entry(sbs, "api-released")
    address = entry(sbs)["listen"]
    wait_for_entry(sbs, available=1)
    served, waiting = connect(address), connect(address)
    served.sendall(b"first ")
    wait_for_entry(sbs, in_use=1, waiting=1)
    sbs.upgrade()
    wait_for_entry(sbs, in_use=1, waiting=1)

    sbs.cl(f"CHGPJE WARM PGM('{RELEASED.folder}/upper') INLJOBS(2)")
    assert finish(waiting, b"by a new job") == b"BY A NEW JOB"
    assert finish(served, b"half") == b"FIRST HALF"
    wait_for_entry(sbs, jobs=2, available=2, accepted=2, waited=1)

    sbs.cl(f"CHGPJE WARM PGM('{RELEASED.folder}/upper') WAIT(*NO)")
    with connect(address), connect(address):
        wait_for_entry(sbs, in_use=2)
        assert ask(address, b"").startswith(b"CPF1269")


def test_an_old_communications_gate_goes_on(sbs):
    address = sbs.folder / "line"
    sbs.script(f"""
        CRTDEVCMN LINE LISTEN('{address}')
        VRYCFG LINE *DEV *ON
        ADDCMNE QCMN DEV(LINE) DFTUSR(QUSER) ALWPGM('/bin/cat' '/bin/echo')
        ADDPJE QCMN PGM('{program(sbs, "shout", "exec tr a-z A-Z")}') {ONE_JOB}
        STRSBS QCMN
    """)
    across = connect(address)
    across.sendall(b"CAT\nbefore")
    assert across.recv(6) == b"before"
    (job,), old_gates = sbs.list("jobs", "--type", "communications"), gates(sbs)
    sbs.upgrade()

    assert finish(across, b"after") == b"after" and sbs.wait(job["id"]) == 0
    assert ask(address, b"ECHO 'it''s' new\n") == b"it's new\n"
    assert ask(address, b"SHOUT\nwarm") == b"WARM"
    assert ask(address, b"SH\n").startswith(b"CPF1269")
    assert gates(sbs) == old_gates and [replaced_program(pid) for pid in old_gates] == ["sbsmgr-gate"] * 2
    sbs.cl("VRYCFG LINE *DEV *OFF")
    wait_until(lambda: not address.exists(), "the device's socket to go")


def test_a_workstation_stays_connected(sbs):
    if MODE == "system":
        subprocess.run(["chpasswd"], input=f"tester:{PASSWORD}", text=True, check=True)
    user = "tester" if MODE == "system" else OWNER
    sbs.script("""
        CRTSBSD HEAVY POOLS((1 64 4 *MB))
        CRTJOBQ HEAVY
        ADDJOBQE HEAVY HEAVY MAXACT(*NOMAX)
        ADDRTGE HEAVY 10 *ANY QCMD CLS(QINTER)
        ADDWSE HEAVY WRKSTNTYPE(*ALL) AT(*ENTER)
        STRSBS HEAVY
        STRSBS QINTER
    """)
    busy, idle = sbs.connect("BUSY"), sbs.connect("IDLE")
    job = busy.sign_on("QINTER", user)
    busy.shell("KEPT=yes")
    wait_until(lambda: sbs.named("devices", "IDLE")["status"] == "sign-on")
    station = ancestor(sbs.wait_for_pid(job), "sbsmgr-station")
    with sbs.upgrading():
        assert busy.shell("echo $KEPT") == "yes"

    wait_until(lambda: sbs.named("devices", "BUSY")["status"] == "in-use")
    assert_can_hold_and_release(sbs, job)
    busy.shell("sbsmgr cl 'TFRJOB HEAVY'")
    assert (sbs.job(job)["pool"], busy.shell("echo $KEPT")) == ("HEAVY:1", "yes")
    if MODE == "system":
        wait_until(lambda: "/sbs-HEAVY-pool1.slice/" in busy.shell("cat /proc/self/cgroup"), "the job to move")
    busy.type("exit 3\r")
    assert sbs.wait(job) == 3

    # An old station signs someone on with the new helpers, and ends the job when it is told to.
    second = sbs.job(idle.sign_on("QINTER", user))
    assert second["user"] == user
    sbs.cl(f"ENDJOB {second['id']} *IMMED")
    assert ending(sbs, second["id"])[0] == "cancelled"
    assert ancestor(sbs.wait_for_pid(busy.sign_on("QINTER", user)), "sbsmgr-station") == station
    busy.type("sbsmgr cl 'SIGNOFF ENDCNN(*YES)'\r")
    assert busy.exit_status() == 0
