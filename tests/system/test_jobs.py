"""A job from submission to its end."""

import fcntl
import json
import os
import signal
import subprocess

import pytest

from harness import MODE, ROOT, is_alive, wait_until

everywhere = pytest.mark.modes("sandbox", "system", "user")
with_cgroups = pytest.mark.modes("sandbox", "system")


@everywhere
def test_the_baker_example(sbs):
    sbs.run("run", ROOT / "packaging/examples/baker.cl")
    (sbs.folder / "big.csv").write_text("".join(f"{n},loaf\n" for n in range(20000)))
    assert sbs.output(sbs.submit("--queue", "BAKERQ", "--", "gzip", "-k", "big.csv")) == ""
    assert subprocess.check_output(["zcat", sbs.folder / "big.csv.gz"]) == (sbs.folder / "big.csv").read_bytes()

    job = sbs.shell(
        "id -u; pwd; umask; echo $FLOUR; echo to-stderr >/dev/stderr; cat /proc/self/cgroup >cgroup; exit 7",
        "--queue",
        "BAKERQ",
        env={**sbs.env, "FLOUR": "rye"},
        umask=0o027,
    )
    assert sbs.wait(job) == 7
    assert sbs.log(job) == f"{os.getuid()}\n{sbs.folder}\n0027\nrye\nto-stderr\n"
    record = sbs.job(job)
    assert [record[key] for key in ("status", "end_reason", "exit_code", "signal", "queue", "subsystem", "pool")] == [
        "ended",
        "exited",
        7,
        None,
        "BAKERQ",
        "BAKER",
        "BAKER:2",
    ]
    assert sbs.list("status")["mode"] == MODE
    assert sbs.job(sbs.submit("--wait", "--", "true"))["subsystem"] == "QBATCH"
    if MODE == "sandbox":
        assert "not enforced" in " ".join(sbs.list("status")["notes"])
        return

    pool = sbs.cgroup("sbs-BAKER-pool2.slice")
    assert pool.parts[-3:] == ("sbs.slice", "sbs-BAKER.slice", "sbs-BAKER-pool2.slice")
    assert ("/sys/fs/cgroup" + (sbs.folder / "cgroup").read_text()[3:]).startswith(f"{pool}/")
    assert int((pool / "memory.max").read_text()) == 64 << 20
    wait_until(lambda: (pool / "memory.min").read_text() == "0\n", "the idle pool to lose its protection")
    assert int((pool / "pids.max").read_text()) == 4 * 512 + 1
    assert (pool / "cpu.max").read_text() == "400000 100000\n"


@with_cgroups
def test_arguments_environment_and_directory_arrive_byte_for_byte(sbs):
    words = [b"$$", b"${HOME}", b"%n", b";", b"a\nb", b"", b"caf\xe9", b"\x1b[2J", b"\\", b'"']
    folder = os.fsencode(sbs.folder) + b"/d\xe9j\xe0 \x1b"
    os.mkdir(folder)
    value = b"$X %i \xe9\n"
    environment = {**{os.fsencode(k): os.fsencode(v) for k, v in sbs.env.items()}, b"ODD": value}
    job = sbs.submit("--", "sh", "-c", 'printf "%s\\0" "$ODD" "$(pwd)" "$@"', "sh", *words, env=environment, cwd=folder)
    assert sbs.wait(job) == 0
    assert sbs.run("log", job, text=False).stdout.split(b"\0")[:-1] == [value, folder, *words]
    json.loads(sbs.run("jobs", "--json", text=False).stdout.decode("utf-8"))
    for listing in ["jobs"], ["cl", f"DSPJOB {job}"], ["cl", "DSPLOG"]:
        assert "\x1b" not in sbs.run(*listing, text=False).stdout.decode("utf-8")


@with_cgroups
def test_death_by_signal_is_a_failure(sbs):
    for number in signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGPIPE, signal.SIGKILL:
        job = sbs.shell(f"kill -{number.value} $$; sleep 60")
        child = sbs.submit("--after", job, "--", "touch", "ran")
        assert sbs.wait(job) == 128 + number
        assert sbs.wait(child) == 125
        record = sbs.job(job)
        assert (record["end_reason"], record["signal"], record["exit_code"]) == ("signaled", number, None)
    assert not (sbs.folder / "ran").exists()


@with_cgroups
def test_no_descendant_outlives_its_job(sbs):
    sbs.cl("CHGSYSVAL QENDJOBLMT 1")
    escape = (
        "(setsid sh -c 'trap \"\" TERM; echo $$ >{0}.new; mv {0}.new {0}; exec sleep 600' &); until [ -e "
        "{0} ]; do sleep 0.1; done"
    )
    assert sbs.wait(sbs.shell(escape.format("ended"))) == 0
    assert not is_alive(int((sbs.folder / "ended").read_text()))

    job = sbs.shell(escape.format("cancelled") + "; trap '' TERM; touch ready; sleep 600")
    wait_until((sbs.folder / "ready").exists)
    sbs.wait(sbs.submit("--", "true"))
    assert is_alive(int((sbs.folder / "cancelled").read_text())), "the end of another job must not touch it"
    sbs.run("cancel", job)
    assert sbs.wait(job) == 128 + signal.SIGKILL
    assert sbs.job(job)["end_reason"] == "cancelled"
    assert not is_alive(int((sbs.folder / "cancelled").read_text()))


@with_cgroups
def test_a_job_that_cannot_start_says_why(sbs):
    gone = sbs.folder / "gone"
    gone.mkdir()
    homeless = sbs.submit("--hold", "--", "touch", sbs.folder / "ran", cwd=gone)
    gone.rmdir()
    sbs.run("release", homeless)
    sbs.script("CRTSBSD BARE POOLS((1 *BASE))\nCRTJOBQ BARE\nADDJOBQE BARE BARE\nSTRSBS BARE")
    (sbs.folder / "plain").write_text("not executable")
    causes = {
        homeless: str(gone),
        sbs.submit("--", "no-such-program"): "no-such-program",
        sbs.submit("--", "./plain"): "Permission denied",
        sbs.submit("--queue", "BARE", "--", "true"): "routing",
        sbs.cl("SBMJOB CMD(CALL NOPGM)").stdout.split()[2]: "NOPGM",
    }
    for job, cause in causes.items():
        assert sbs.wait(job) == 125
        record = sbs.job(job)
        assert record["end_reason"] == "not-started" and cause in record["detail"]
    assert not (sbs.folder / "ran").exists()


def test_a_job_that_hangs_before_its_program_runs_holds_up_no_other(sbs):
    sbs.subsystem("TWO", maxact=2)
    path = sbs.folder / "leased"
    path.write_text('#!/bin/sh\necho "$1 $WORD"\n')
    path.chmod(0o755)
    with path.open() as file:
        # Whoever else opens it waits until we let go. Of that we are told with a signal that does nothing.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        stuck = sbs.submit("--queue", "TWO", "--", path, "first", env={**sbs.env, "WORD": "own"})
        wait_until(lambda: fcntl.fcntl(file, fcntl.F_GETLEASE) != fcntl.F_WRLCK, "the job to ask for the file")
        for word in "second", "third":
            assert sbs.output(sbs.submit("--queue", "TWO", "--", "echo", word)) == f"{word}\n"
        assert sbs.statuses(stuck) == ["running"]
    assert sbs.output(stuck) == "first own\n"


@everywhere
def test_jobs_and_holds_outlast_the_daemon(sbs):
    sbs.subsystem("TWO", maxact=2)

    def submit(n, line):
        count = f"mkdir run.{n}; ls -d run.* | wc -l >>most; echo x >>count.{n}"
        return sbs.shell(f"{count}; {line}; s=$?; rmdir run.{n}; exit $s", "--queue", "TWO")

    held = sbs.submit("--queue", "TWO", "--hold", "--", "true")
    first = submit(0, "until [ -e seven ]; do sleep 0.1; done; (exit 7)")
    others = [submit(n, "until [ -e rest ]; do sleep 0.1; done") for n in range(1, 6)]
    pid = sbs.wait_for_pid(first)
    daemon = sbs.daemon_pid()
    os.kill(daemon, signal.SIGSTOP)
    sbs.open_gate("seven")
    wait_until(lambda: not is_alive(pid))
    os.kill(daemon, signal.SIGKILL)
    wait_until(lambda: sbs.run("status", status=None).returncode == 0)

    sbs.open_gate("rest")
    assert sbs.wait(first) == 7
    assert sbs.wait(*others) == 0
    assert [path.read_text() for path in sbs.folder.glob("count.*")] == ["x\n"] * 6
    assert max(map(int, (sbs.folder / "most").read_text().split())) <= 2
    assert sbs.statuses(held) == ["held"]


def test_a_job_leaves_nothing_on_the_next_ones_input(sbs):
    for change in "os.set_blocking(0, False)", "assert os.get_blocking(0)":
        sbs.output(sbs.submit("--", "/usr/bin/python3", "-Sc", f"import os; {change}"))


@with_cgroups
def test_nothing_piles_up(sbs):
    def census():
        subsystems = sbs.list("subsystems")
        processes = [sbs.daemon_pid()] + [s["monitor_pid"] for s in subsystems if s["monitor_pid"]]
        counts = {"descriptors": [len(os.listdir(f"/proc/{pid}/fd")) for pid in processes]}
        if MODE != "sandbox":
            counts["units"] = sorted(
                line.split()[0]
                for line in sbs.systemctl("list-units", "--all", "--plain", "--no-legend", "sbs*").splitlines()
            )
            counts["cgroups"] = sorted(path for path, _, _ in os.walk(sbs.cgroup("sbs.slice")))
        return counts

    # The first of each kind of timer opens a descriptor that the event loop then keeps.
    sbs.cl("CHGSYSVAL QENDJOBLMT 5")
    sbs.wait(sbs.submit("--timeout", "1h", "--", "true"))
    before = census()
    sbs.submit("--each-line", "-", input="echo fine\nexit 1\nkill $$\n" * 600)
    assert sbs.wait("--all") == 1
    sbs.subsystem("MANY", pools="(1 64 200 *MB)")
    sbs.submit("--queue", "MANY", "--each-line", "-", input="exec sleep 600\n" * 20)
    sbs.cl("HLDJOBQ MANY")
    sbs.submit("--queue", "MANY", "--each-line", "-", input="true\n" * 180)
    sbs.cl("CLRJOBQ MANY")
    sbs.cl("ENDSBS MANY *IMMED")
    assert len(sbs.list("jobs", "--status", "ended")) == 2001
    wait_until(lambda: census() == before, f"{before}, not {census()}")


@with_cgroups
def test_hold_freezes_a_running_job(sbs):
    job = sbs.shell("while :; do echo x >>ticks; sleep 0.05; done")
    ticks = sbs.folder / "ticks"
    wait_until(ticks.exists)
    sbs.run("hold", job)
    assert sbs.statuses(job) == ["held"]
    sbs.wait(sbs.shell("sleep 0.3", "--queue", "QSYSNOMAX"))
    size = ticks.stat().st_size
    sbs.wait(sbs.shell("sleep 0.5", "--queue", "QSYSNOMAX"))
    assert ticks.stat().st_size == size
    sbs.run("release", job)
    wait_until(lambda: ticks.stat().st_size > size)
    assert "CPF1349" in sbs.refused(f"RLSJOB {job}")
    sbs.cl(f"HLDJOB {job}")
    sbs.cl(f"ENDJOB {job}")
    assert sbs.wait(job) == 128 + signal.SIGTERM
    assert "CPF1362" in sbs.refused(f"ENDJOB {job}")


def test_request_data_and_routing_programs(sbs):
    library = sbs.folder.with_name("work.state") / "libraries/POTS"
    sbs.cl("CRTLIB POTS")
    (library / "Fire").write_text('#!/bin/sh\necho fired "$@"\n')
    (library / "Fire").chmod(0o755)

    def sbmjob(parameters):
        return sbs.output(sbs.cl(f"SBMJOB {parameters}").stdout.split()[2])

    assert sbmjob("CMD(CALL PGM(POTS/FIRE) PARM('a b' C))") == "fired a b C\n"
    assert sbmjob("CMD(QSH CMD('echo $((6 * 7))'))") == "42\n"
    assert sbmjob("CMD(CALL QP2SHELL PARM('/bin/echo' 'x'))") == "x\n"
    assert sbmjob("CMD(QSH CMD('Fire on path')) INLLIBL(POTS)") == "fired on path\n"
    sbmjob("CMD(CRTJOBQ MADE)")
    assert sbs.named("queues", "MADE")

    sbs.script(
        """
        CRTCLS QUICK RUNPTY(10)
        ADDRTGE QBATCH 10 CMPVAL('KILN' 3) PGM(POTS/FIRE) CLS(QUICK)
        ADDRTGE QBATCH 20 CMPVAL(PATH) PGM('/bin/echo') CLS(QBATCH)
    """
    )
    job = sbs.submit("--routing-data", "a KILN", "--", "one", "two")
    assert sbs.output(job) == "fired one two\n"
    assert (sbs.job(job)["class"], sbs.job(job)["run_priority"]) == ("QGPL/QUICK", 10)
    assert sbmjob("RQSDTA('as it is') RTGDTA(PATH)") == "as it is\n"
    assert sbs.output(sbs.submit("--routing-data", "KILN", "--", "echo", "by QCMD")) == "by QCMD\n"


def test_a_job_is_named_by_id_number_or_unique_name(sbs):
    first, second = (sbs.submit("--hold", "--name", "twin", "--", "true") for _ in range(2))
    only = sbs.submit("--hold", "--", "true")
    error = sbs.run("release", "twin", status=1).stderr
    assert "CPF1332" in error and first in error and second in error
    for name in first, str(int(second[:6])), "true":
        sbs.run("release", name)
    assert sbs.wait(first, second, only) == 0
    assert "CPF1321" in sbs.run("log", first[:7] + "nobody/OTHER", status=1).stderr


def test_retries_wait_longer_each_time_and_keep_the_log(sbs):
    job = sbs.shell("echo try; echo >>tries; [ $(wc -l <tries) = 3 ]", "--retries", "5")
    assert sbs.output(job) == "try\n" * 3
    assert sbs.job(job)["attempt"] == 3
    log = sbs.cl(f"DSPJOBLOG {job}").stdout
    assert "next is in 1s" in log and "next is in 2s" in log
    assert sbs.wait(sbs.shell("exit 4", "--retries", "1")) == 4


def test_a_time_limit_ends_a_job_even_if_it_exits_cleanly(sbs):
    job = sbs.shell("trap 'exit 0' TERM; sleep 600 & wait", "--timeout", "500ms")
    assert sbs.wait(job) != 0
    assert sbs.job(job)["end_reason"] == "timed-out"


def test_dependants_wait_and_fail_in_a_chain(sbs):
    parent = sbs.gated("go", then="echo parent >>order")
    child = sbs.shell("echo child >>order", "--after", parent)
    doomed = [sbs.submit("--hold", "--", "true")]
    for _ in range(3):
        doomed.append(sbs.submit("--after", doomed[-1], "--after", parent, "--", "true"))
    sbs.kill_daemon()
    assert parent in sbs.run("why", child).stdout
    sbs.open_gate("go")
    assert sbs.wait(child) == 0
    assert (sbs.folder / "order").read_text() == "parent\nchild\n"
    sbs.run("cancel", doomed[0])
    assert sbs.wait(doomed[-1]) == 125
    assert doomed[-2] in sbs.job(doomed[-1])["detail"]


def test_a_job_goes_on_to_new_routing_steps(sbs):
    sbs.subsystem("NEXT")
    (sbs.folder / "second").write_text("""echo second; sbsmgr cl "RRTJOB RQSDTA('QSH CMD(''echo third'')')"; echo no""")
    job = sbs.shell("""echo first; sbsmgr cl "TFRBCHJOB NEXT RQSDTA('QSH CMD(''. ./second'')')"; sleep 60; echo no""")
    assert [line for line in sbs.output(job).split() if line.islower()][:2] == ["first", "second"]
    assert sbs.log(job).endswith("third\n")
    assert (sbs.job(job)["subsystem"], sbs.job(job)["queue"]) == ("NEXT", "NEXT")
    assert "not running in a job" in sbs.refused("TFRBCHJOB")


def test_huge_output_is_cut_and_costs_the_daemon_nothing(sbs):
    def resident_kb():
        with open(f"/proc/{sbs.daemon_pid()}/status") as status:
            return int(next(line for line in status if line.startswith("VmRSS")).split()[1])

    sbs.cl("CHGSYSVAL QLOGMAX 8")
    before = resident_kb()
    job = sbs.shell("head -c 2G /dev/zero")
    assert sbs.wait(job) == 0
    assert resident_kb() - before < 16 << 10
    assert (sbs.job(job)["log_bytes"], sbs.job(job)["log_dropped_bytes"]) == (8 << 20, (2 << 30) - (8 << 20))
    log = sbs.run("log", job, text=False)
    assert log.stdout == bytes(8 << 20) and log.stderr


def test_oversized_requests_are_taken_or_refused_with_a_reason(sbs):
    words = ["x" * 1023] * 1024
    assert sbs.output(sbs.submit("--", "sh", "-c", 'echo $# $(echo "$@" | wc -c)', "sh", *words)) == "1024 1048576\n"
    error = sbs.run("submit", "--each-line", "-", input="true\n" + "x" * (1 << 20) + "\n", status=None)
    assert error.returncode in (1, 2) and "131071" in error.stderr.replace(",", "")
    assert len(sbs.list("jobs")) == 1

    sbs.cl("HLDJOBQ QBATCH")
    parents = sbs.submit("--each-line", "-", input="true\n" * 5000).split()
    last = sbs.submit("--queue", "QSYSNOMAX", *(f"--after={parent}" for parent in parents), "--", "true")
    assert sbs.statuses(last) == ["queued"]
    sbs.cl("CLRJOBQ QBATCH")
    assert sbs.wait(last) == 125


def test_waiting_jobs_cost_nothing(sbs):
    def wakeups():
        total = 0
        for pid in daemon, monitor:
            with open(f"/proc/{pid}/status") as status:
                total += sum(int(line.split()[1]) for line in status if "ctxt_switches" in line)
        return total

    def sleeps_for_two_seconds():
        before = wakeups()
        subprocess.run(["sleep", "2"], check=True)
        return wakeups() == before

    sbs.subsystem("ONE", maxact=1)
    sbs.wait_for_pid(sbs.submit("--queue", "ONE", "--", "sleep", "600"))
    sbs.submit("--queue", "ONE", "--each-line", "-", input="true\n" * 500)
    daemon, monitor = sbs.daemon_pid(), sbs.named("subsystems", "ONE")["monitor_pid"]
    wait_until(sleeps_for_two_seconds)


def test_ended_jobs_are_pruned_with_their_logs(sbs):
    def kept():
        return [job["id"] for job in sbs.list("jobs")], len(os.listdir(sbs.state / "logs"))

    jobs = [sbs.shell("head -c 600K /dev/zero", "--wait") for _ in range(5)]
    sbs.cl("CHGSYSVAL QJOBMAX 4")
    assert kept() == (jobs[1:], 4)
    sbs.cl("CHGSYSVAL QLOGTOTAL 2")
    assert kept() == (jobs[2:], 3)
    waiting = sbs.submit("--hold", "--", "true")
    sbs.cl("CHGSYSVAL QJOBKEEP 0")
    assert kept() == ([waiting], 0)
    assert jobs[0] not in sbs.history()
