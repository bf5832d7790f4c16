"""One test for each row of "One user's share" in docs/limits.md: "owner" takes all that it can of something, and
"stranger" is served all the same. They go by the clock, so tests/run gives them the machine to themselves."""

import contextlib
import os
import re
import statistics
import subprocess
import time
from pathlib import Path

import pytest

from harness import be, direct_client, wait_until

pytestmark = [pytest.mark.modes("system"), pytest.mark.usefixtures("accounts")]

THREADS = """
import threading, time
try:
    for _ in range(64):
        threading.Thread(target=time.sleep, args=(300,), daemon=True).start()
except RuntimeError:
    pass
print(threading.active_count(), flush=True)
time.sleep(300)
"""


def assert_another_is_served(sbs, queue="QBATCH"):
    """The second runs from the connection to the answer. It leaves out the start of the client, which is no work of
    the daemon's, and under emulation takes far longer than that."""
    submitter = f"""
        import time
        for _ in range(3):
            start = time.monotonic()
            job = call("SubmitJob", "aaya{{sv}}", [b"echo", b"served"], {{"queue": "{queue}"}})
            print(job, time.monotonic() - start)
    """
    jobs, times = zip(*map(str.split, python(submitter, "stranger").splitlines()))
    assert sbs.output(jobs[-1]) == "served\n"
    assert statistics.median(map(float, times)) < 1


def python(program, user="owner"):
    return subprocess.run(check=True, stdout=subprocess.PIPE, **direct_client(user, program)).stdout


@contextlib.contextmanager
def meanwhile(program):
    """Gives the first line that the program prints, and lets it go on until the block ends."""
    with subprocess.Popen(stdin=subprocess.PIPE, stdout=subprocess.PIPE, **direct_client("owner", program)) as process:
        try:
            yield process.stdout.readline()
            assert process.poll() is None
        finally:
            process.kill()


def lines(sbs, line, count, *flags, user="owner"):
    return sbs.submit(*flags, "--each-line", "-", input=f"{line}\n" * count, **be(user)).split()


def peak_mb(sbs):
    status = dict(line.split(":") for line in Path(f"/proc/{sbs.daemon_pid()}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) >> 10


def test_places_of_the_default_queue(sbs):
    places = sbs.named("queues", "QBATCH")["max_active"]
    jobs = lines(sbs, "sleep 300", places + 50, "--priority", "1")
    sbs.wait_for_pid(jobs[places - 1])
    sbs.run("hold", *jobs[:places], **be("owner"))
    assert_another_is_served(sbs)
    assert sbs.job(jobs[places])["status"] == "queued"


@pytest.mark.parametrize("is_fair", [True, False])
def test_order_on_a_queue(sbs, is_fair):
    sbs.run("create", "one", "--jobs", "1")
    if not is_fair:
        sbs.run("change", "--subsystem", "one", "--fair-share", "no")
    sbs.cl("HLDJOBQ ONE")
    (sbs.folder / "order").touch()
    (sbs.folder / "order").chmod(0o666)
    first = lines(sbs, "printf a >>order", 4, "--queue", "ONE")
    second = lines(sbs, "printf b >>order", 1, "--queue", "ONE", user="stranger")
    sbs.cl("RLSJOBQ ONE")
    assert sbs.wait(*first, *second) == 0
    assert (sbs.folder / "order").read_text() == ("abaaa" if is_fair else "aaaab")


@pytest.mark.parametrize("share, place", [("yes", "number 5 in line"), ("no", "number 7 in line")])
def test_why_counts_another_users_jobs_as_the_queue_would(sbs, share, place):
    sbs.run("create", "one", "--jobs", "1")
    sbs.run("change", "--subsystem", "one", "--fair-share", share)
    sbs.cl("CHGJOBQE ONE ONE MAXPTY5(0)")
    lines(sbs, "true", 4, "--queue", "ONE")
    assert place in sbs.run("why", lines(sbs, "true", 3, "--queue", "ONE", user="stranger")[2]).stdout


def test_active_jobs_from_a_queue_without_a_limit(sbs):
    assert sbs.named("queues", "QUSRNOMAX")["max_active_per_user"] == 256
    sbs.run("change", "--subsystem", "QUSRWRK", "--user-jobs", "2")
    jobs = lines(sbs, "sleep 300", 3, "--queue", "QUSRNOMAX")
    assert_another_is_served(sbs, "QUSRNOMAX")
    assert "--user-jobs 3" in sbs.run("why", jobs[2]).stdout
    sbs.run("change", "--subsystem", "QUSRWRK", "--user-jobs", "3")
    sbs.wait_for_pid(jobs[2])


def test_turns_in_a_pool(sbs):
    assert "not authorized" in sbs.run("submit", "--queue", "QCTL", "--", "true", status=1, **be("owner")).stderr
    sbs.script("CHGSYSVAL QBASACTLVL 2\nCHGCLS QGPL/QBATCH TIMESLICE(900000)")
    jobs = lines(sbs, "nice -n 19 sh -c 'while :; do :; done'", 6, "--queue", "QS36EVOKE")
    wait_until(lambda: sorted(sbs.statuses(*jobs)) == ["ineligible"] * 4 + ["running"] * 2)
    assert_another_is_served(sbs)


def test_status_tells_what_to_tighten(sbs):
    assert sbs.list("status")["notes"] == []
    sbs.script("GRTOBJAUT QCTL *JOBQ *PUBLIC *USE\nCHGJOBQ QBATCH FAIRSHR(*NO)\nCHGJOBQ QUSRNOMAX USRMAXACT(*NOMAX)")
    notes = sbs.list("status")["notes"]
    assert len(notes) == 3
    for note, queue in zip(notes, ["QBATCH", "QCTL", "QUSRNOMAX"]):
        assert queue in note
        command = note.split("'")[1].replace("NAME", queue)
        sbs.sh(command) if command.startswith("sbsmgr") else sbs.cl(command)
    assert sbs.list("status")["notes"] == []


def test_tasks(sbs):
    sbs.script("CHGSYSVAL QBASACTLVL 8\nCHGSYSVAL QSLOTTASKS 4")
    first = sbs.submit("--queue", "QS36EVOKE", "--", "python3", "-c", THREADS, **be("owner"))
    assert wait_until(lambda: sbs.log(first)) == "24\n"
    assert_another_is_served(sbs)
    second = sbs.submit("--queue", "QS36EVOKE", "--", "python3", "-c", THREADS, **be("owner"))
    wait_until(lambda: sbs.log(second))
    assert_another_is_served(sbs)
    assert "ran out of tasks" in sbs.job(first)["detail"]
    assert sbs.job(second)["status"] == "running"


def test_the_daemons_time(sbs):
    lines(sbs, "true", 300, "--hold")
    flood = """
        users = [f"u{number}" for number in range(20000)]
        print([len(call("List", "sa{sv}", "jobs", {"user": users + [last]})[0]) for last in ("x", "OWN*", "owner")])
        buses = [connect() for _ in range(20)]
        while True:
            for bus in buses:
                send(bus, "List", "sa{sv}", "jobs", {"user": users[:256]})
            sys.stdout.flush()
            call("GetStatus", "")
    """
    with meanwhile(flood) as answer:
        assert answer == "[0, 300, 300]\n"
        assert_another_is_served(sbs)


def test_pages_of_jobs_and_the_timeline(sbs):
    lines(sbs, "true", 3000, "--hold")
    flood = """
        import time
        print(call("FindJobs", "a{sv}uu", {"status": "held"}, 0, 200)[1], flush=True)
        now = int(time.time() * 1e6)
        buses = [connect() for _ in range(20)]
        while True:
            for bus in buses:
                send(bus, "FindJobs", "a{sv}uu", {"name": "other*"}, 0, 200)
                send(bus, "GetTimeline", "xxs", now - 7 * 86400 * 10**6, now, "")
            refusal("CheckAuthority", "a(ss)", [("submit", "")] * 1000)
    """
    with meanwhile(flood) as answer:
        assert answer == "3000\n"
        assert_another_is_served(sbs)


def test_reading_of_the_state(sbs):
    jobs = sbs.submit("--hold", "--each-line", "-", input=f": {'x' * 120000}\n" * 40, **be("owner")).split()
    assert int(python('print(len(call("List", "sa{sv}", "jobs", {})[0]))')) < len(jobs)
    assert len(sbs.list("jobs", "--status", "held")) == len(jobs)
    assert_another_is_served(sbs)


def test_the_daemons_memory(sbs):
    job = sbs.submit("--hold", "--", "true", **be("owner"))
    before = peak_mb(sbs)
    assert "may repeat" in python(f'print(refusal("WaitJobs", "as", ["{job}"] * 10000))')
    assert "wait for 10000" in python(f'print(refusal("WaitJobs", "as", ["{job}"] * 10001))')
    assert peak_mb(sbs) - before < 10
    hoard = """
        held = []
        for _ in range(16):
            held.append(connect())
            send(held[-1], "WaitAllJobs", "a{sv}", {"padding": dbus.ByteArray(b"x" * (8 << 20))})
        print(refusal("WaitAllJobs", "a{sv}", {"padding": dbus.ByteArray(b"x" * (8 << 20))}), flush=True)
        sys.stdin.read()
    """
    with meanwhile(hoard) as answer:
        assert "128 MB of memory" in answer
        assert_another_is_served(sbs)


def test_connections_and_calls(sbs):
    job = sbs.submit("--hold", "--", "true", **be("owner"))
    hoard = f"""
        import socket
        bus = connect()
        for _ in range(1024):
            send(bus, "WaitJobs", "as", ["{job}"])
        answer = refusal("GetStatus", "", bus=bus)
        sockets = [socket.socket(socket.AF_UNIX) for _ in range(512)]
        for each in sockets:
            each.connect("/run/sbsmgr/bus")
        print(answer, sockets[-1].recv(1), flush=True)
        sys.stdin.read()
    """
    with meanwhile(hoard) as answer:
        assert "1024 calls" in answer and answer.endswith("b''\n")
        assert_another_is_served(sbs)


def test_unfinished_jobs(sbs):
    sbs.cl("CHGSYSVAL QUSRJOBMAX 100")
    lines(sbs, "true", 100, "--hold")
    assert "QUSRJOBMAX" in sbs.run("submit", "--", "true", status=1, **be("owner")).stderr
    assert_another_is_served(sbs)


def test_dependencies(sbs):
    parents = [job.split("/")[0] for job in lines(sbs, "true", 1000, "--hold")]
    program = f"""
        def submit(count, parents):
            return refusal("SubmitLines", "aaya{{sv}}", [b"true"] * count, {{"after": dbus.Array(parents, "s")}})
        print(submit(20, ["{parents[0]}"] * 1000), submit(1000, {parents}))
    """
    answers = python(program)
    assert answers.startswith("accepted") and "unfinished jobs may have 1000000 dependencies" in answers
    assert_another_is_served(sbs)


def test_stored_commands_and_input(sbs):
    program = """
        import itertools
        for count in itertools.count():
            answer = refusal("SubmitLines", "aaya{sv}", [b": " + b"x" * 130000] * 40, {"hold": True})
            if answer != "accepted":
                break
        print(count, answer)
    """
    environments = """
        def submit(letter, method=call):
            variables = [f"V{number}={letter * 120000}" for number in range(12)]
            return method("SubmitJob", "aaya{sv}", [b"true"], {"hold": True, "environment": variables})
        first, second = submit("a"), submit("a")
        submit("b")
        call("PurgeJob", "s", first)
        print(submit("c", refusal))
        call("PurgeJob", "s", second)
        print(submit("c", refusal))
    """
    assert python(program).startswith("51 SBS4011")
    assert [answer.split(":")[0] for answer in python(environments).splitlines()] == ["SBS4011", "accepted"]
    assert_another_is_served(sbs)


def test_ended_jobs_and_their_logs(sbs):
    sbs.script("CHGSYSVAL QLOGMAX 1\nCHGSYSVAL QLOGTOTAL 4\nCHGSYSVAL QJOBMAX 10")
    report = sbs.submit("--wait", "--", "echo", "report")
    noisy = lines(sbs, "head -c 2M /dev/zero", 6, "--wait")
    sbs.run("show", noisy[0], status=1)
    lines(sbs, "true", 12, "--wait")
    assert len(sbs.list("jobs", "--status", "ended")) == 10
    assert_another_is_served(sbs)
    assert sbs.log(report) == "report\n"


def test_logs_of_unfinished_jobs(sbs):
    sbs.script("CHGSYSVAL QLOGMAX 1\nCHGSYSVAL QLOGTOTAL 4")
    lines(sbs, "head -c 2M /dev/zero; mktemp -p .; sleep 300", 6, "--queue", "QUSRNOMAX")
    wait_until(lambda: len(list(sbs.folder.glob("tmp.*"))) == 6)
    assert sum(log.stat().st_size for log in (sbs.state / "logs").rglob("*") if log.is_file()) == 2 << 20
    assert_another_is_served(sbs, "QUSRNOMAX")


def test_messages(sbs):
    jobs = lines(sbs, "true", 500, "--at", "2099-01-01 23:59")
    program = f"""
        for _ in range(11):
            for action in "hold", "release":
                call("ControlJobs", "sas", action, {jobs})
    """
    python(program)
    assert sbs.cl(f"DSPJOBLOG {jobs[-1]}").stdout.count("by owner") == 20
    assert_another_is_served(sbs)


def test_definitions(sbs):
    sbs.script("CRTLIB TEAM\nGRTOBJAUT TEAM *LIB USER('owner') AUT(*CHANGE)")
    program = """
        def create(numbers):
            commands = [("CRTCLS", {"CLS": f"TEAM/C{number}"}) for number in numbers]
            return refusal("RunCommands", "a(sa{sv})a{sv}", commands, {})
        first = create(range(2000))
        call("RunCommand", "sa{sv}a{sv}", "CHGOBJOWN", {"OBJ": "TEAM/C0", "OBJTYPE": "*CLS", "NEWOWN": "stranger"}, {})
        print(first, create([2000]))
    """
    answers = python(program)
    assert answers.startswith("accepted") and "2000 objects" in answers
    assert_another_is_served(sbs)


def test_displays(sbs):
    hoard = """
        lines = [call("ConnectDisplay", "sa{sv}", "", {}) for _ in range(32)]
        print(refusal("ConnectDisplay", "sa{sv}", "", {}), flush=True)
        sys.stdin.read()
    """
    with meanwhile(hoard) as answer:
        assert "32 devices" in answer
        assert_another_is_served(sbs)


@pytest.fixture
def slow_name_service(sbs):
    """Adds a source of users that answers only when the writer of a FIFO has gone. Gives the FIFO."""
    fifo, library, settings = Path("/run/slow-names"), Path("/usr/lib/libnss_slow.so.2"), Path("/etc/nsswitch.conf")
    source = f"""
        #include <nss.h>
        #include <stdio.h>
        enum nss_status _nss_slow_getpwnam_r(void) {{
            FILE *fifo = fopen("{fifo}", "r");
            if (fifo) {{
                fgetc(fifo);
                fclose(fifo);
            }}
            return NSS_STATUS_NOTFOUND;
        }}
    """
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, "-xc", "-"], input=source, text=True, check=True)
    before = settings.read_text()
    os.mkfifo(fifo, 0o600)
    settings.write_text(re.sub(r"(?m)^passwd:.*", r"\g<0> slow", before))
    yield fifo
    settings.write_text(before)
    fifo.unlink(missing_ok=True)
    library.unlink()


def open_if_read(fifo):
    with contextlib.suppress(OSError):
        return os.fdopen(os.open(fifo, os.O_WRONLY | os.O_NONBLOCK), "w")


def test_a_name_service_that_hangs(sbs, slow_name_service):
    command = ["sbsmgr", "cl", "SBMJOB CMD(QSH CMD(true)) USER(NOSUCH)"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd="/", **be("owner")) as asker:
        with wait_until(lambda: open_if_read(slow_name_service), "the daemon to ask"):
            slow_name_service.unlink()
            assert_another_is_served(sbs)
            assert asker.poll() is None
        assert "There is no account" in asker.communicate()[1]


def test_a_subsystem_that_starts_waits_for_a_slow_name_service(sbs, slow_name_service):
    sbs.subsystem("SLOW")
    sbs.script("CRTJOBD FIRST RQSDTA('QSH CMD(''id -un'')')\nADDAJE SLOW FIRST FIRST")
    sbs.cl("ENDSBS SLOW *IMMED")
    sbs.cl("CHGJOBD FIRST USER(OWNER)")
    sbs.kill_daemon()
    with subprocess.Popen(["sbsmgr", "cl", "STRSBS SLOW"]) as starter:
        with wait_until(lambda: open_if_read(slow_name_service), "the daemon to ask"):
            slow_name_service.unlink()
            time.sleep(0.2)
    assert starter.returncode == 0 and sbs.output("FIRST") == "owner\n"


def test_a_backup_to_a_disk_that_hangs(sbs):
    sbs.sh("truncate -s 32M disk && mkfs.ext4 -q -E lazy_itable_init=0 disk")
    sbs.sh("mkdir mount && mount -o loop,noinit_itable disk mount")
    program = """
        file = open(sys.stdin.readline().strip(), "w")
        print(flush=True)
        sys.stdin.readline()
        bus = connect()
        call("GetStatus", "", bus=bus)
        call("Backup", "h", file.fileno(), bus=bus)
    """
    try:
        client = direct_client("root", program)
        with subprocess.Popen(stdin=subprocess.PIPE, stdout=subprocess.PIPE, **client) as backup:
            print(sbs.folder / "mount/copy", file=backup.stdin, flush=True)
            backup.stdout.readline()
            sbs.sh("fsfreeze --freeze mount")
            try:
                print(file=backup.stdin, flush=True)
                wait_until(lambda: "D (disk sleep)" in sbs.sh_output(f"cat /proc/{sbs.daemon_pid()}/task/*/status"))
                assert_another_is_served(sbs)
                assert backup.poll() is None
            finally:
                sbs.sh("fsfreeze --unfreeze mount")
        assert backup.returncode == 0 and (sbs.folder / "mount/copy").read_bytes().startswith(b"SQLite format 3")
    finally:
        sbs.sh("umount --lazy mount")
