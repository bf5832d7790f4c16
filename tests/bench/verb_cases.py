"""The command itself: how its verbs grow with their work, a long listing, and what its own D-Bus client saves."""

import contextlib
import fcntl
import os
import pty
import resource
import sqlite3
import statistics
import struct
import subprocess
import termios
from pathlib import Path

from measure import instance, report, seconds

ROUNDS = 3
USUAL_JOBS = 3000
KEPT_JOBS = 100000


def commands_cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost(daemon, action):
    """The time that it takes, and the CPU time of the daemon and the commands."""

    def cpu_seconds():
        return commands_cpu_seconds() + int(Path(f"/proc/{daemon}/schedstat").read_text().split()[0]) / 1e9

    before = cpu_seconds()
    return seconds(action), cpu_seconds() - before


def peak_mb(pid):
    """0 for a process that has ended."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM:")) / 1024


def read_through(sbs, *arguments, on_terminal=False, quits_at=None):
    """Runs sbsmgr and takes its output as it comes. Gives the peak memory that it had come to by the last of that."""
    ours, theirs = pty.openpty() if on_terminal else os.pipe()
    if on_terminal:
        fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", 40, 120, 0, 0))
    with subprocess.Popen(["sbsmgr", *arguments], env={**sbs.env, "TERM": "xterm"}, stdout=theirs,
                          stdin=theirs if on_terminal else subprocess.DEVNULL) as command:
        os.close(theirs)
        peak = 0
        # A terminal ends with an error.
        with contextlib.suppress(OSError):
            for number, block in enumerate(iter(lambda: os.read(ours, 1 << 16), b"")):
                if number % 16 == 0:
                    peak = max(peak, peak_mb(command.pid))
                if quits_at and quits_at in block:
                    os.write(ours, b"q")
    os.close(ours)
    assert command.returncode == 0, arguments
    return peak


def top_once(sbs):
    read_through(sbs, "top", on_terminal=True, quits_at=b"quit")


def at_two_sizes(what, usual, prepare, steps):
    """Each step is a shell line or a function of the instance. Together they leave things as they found them."""
    print(f"{10 * usual:,} {what}, against {usual:,}:")
    with instance() as large, instance() as small:
        daemons, costs = {}, {}
        for sbs, size in (large, 10 * usual), (small, usual):
            sbs.env["SIZE"] = str(size)
            prepare(sbs, size)
            daemons[sbs] = sbs.daemon_pid()
        for _ in range(ROUNDS):
            for title, step in steps.items():
                for sbs in large, small:
                    action = (lambda: step(sbs)) if callable(step) else (lambda: sbs.sh(step))
                    costs.setdefault((title, sbs), []).append(cost(daemons[sbs], action))
        for title in steps:
            (time, cpu), (usual_time, usual_cpu) = (map(statistics.median, zip(*costs[title, sbs]))
                                                    for sbs in (large, small))
            print(f"  {title}: {time / usual_time:.1f}x its time and {cpu / usual_cpu:.1f}x its CPU time,",
                  f"{time * 1000:.0f} ms against {usual_time * 1000:.0f} ms", flush=True)


def verbs_on_jobs():
    """No job runs, since that would be most of the time. So those that have ended were cancelled."""

    def prepare(sbs, size):
        sbs.run("pause", "QBATCH")
        (sbs.folder / "items").write_text("".join(f"item-{number}\n" for number in range(size)))

    at_two_sizes("jobs", USUAL_JOBS, prepare, {
        "submit --each": "sbsmgr submit --each items -- true >ids 2>/dev/null",
        "jobs, queued": "sbsmgr jobs",
        "jobs --json": "sbsmgr jobs --json",
        "jobs on a terminal": lambda sbs: read_through(sbs, "jobs", on_terminal=True),
        "WRKJOBQ": "sbsmgr cl 'WRKJOBQ QBATCH'",
        "why": "sbsmgr why $(tail -n1 ids)",
        "show": "sbsmgr show $(tail -n1 ids)",
        "queues": "sbsmgr queues",
        "status": "sbsmgr status",
        "metrics": "sbsmgr metrics",
        "top, one screen": top_once,
        "backup": "rm -f copy; sbsmgr backup copy",
        "hold --mine": "sbsmgr hold --mine",
        "release --mine": "sbsmgr release --mine",
        "change, of every tenth by its id": "sbsmgr change --priority 4 $(sed -n 0~10p ids)",
        "submit --after every tenth": "sbsmgr submit $(sed -n '0~10s/^/--after=/p' ids) -- true >follower 2>/dev/null",
        "why, of that": "sbsmgr why $(cat follower)",
        "cancel --mine": "sbsmgr cancel --mine",
        "jobs, ended": "sbsmgr jobs",
        "wait --mine": "sbsmgr wait --mine 2>&1 | grep SBS0021",
        "wait --all": "sbsmgr wait --all 2>&1 | grep SBS0021",
        "usage": "sbsmgr usage --by name",
        "history": "sbsmgr history",
        "rerun --mine": "sbsmgr rerun --mine --alone 2>/dev/null",
        "CLRJOBQ": "sbsmgr cl 'CLRJOBQ QBATCH'",
        "purge --mine": "sbsmgr purge --mine",
    })


def verbs_on_definitions():
    """Each subsystem has a queue, a class and two entries. One in ten is active, with a pool of its own."""

    def prepare(sbs, size):
        def script(name, lines, numbers):
            (sbs.folder / name).write_text("".join(lines.format(f"S{number}") + "\n" for number in numbers))

        script("site.cl", "CRTSBSD {0} POOLS((1 4096 1))\nCRTJOBQ {0}\nCRTCLS {0}\nADDJOBQE {0} {0}\n"
                          "ADDRTGE {0} 9999 *ANY QCMD", range(size))
        script("start.cl", "STRSBS {0}", range(0, size, 10))
        script("end.cl", "ENDSBS {0} *IMMED", range(0, size, 10))
        script("delete.cl", "DLTSBSD {0}\nDLTJOBQ {0}\nDLTCLS {0}", range(size))

    at_two_sizes("subsystems", 50, prepare, {
        "run --check": "sbsmgr run --check site.cl",
        "apply": "sbsmgr apply site.cl",
        "apply, with nothing to change": "sbsmgr apply site.cl",
        "export": "sbsmgr export",
        "run, to start them": "sbsmgr run start.cl",
        **{verb: f"sbsmgr {verb}" for verb in ("subsystems", "queues", "pools", "status", "metrics")},
        "top, one screen": top_once,
        "run, to end them": "sbsmgr run end.cl",
        "run, to delete them": "sbsmgr run delete.cl",
    })


def verbs_on_entries():
    def prepare(sbs, size):
        # A day that seldom comes, so that no job runs meanwhile.
        (sbs.folder / "full").write_text("".join(f"{n % 60} {n // 60} 29 2 * true {n}\n" for n in range(size)))

    at_two_sizes("schedule entries", 100, prepare, {
        "schedule import": "cp full crontab; sbsmgr schedule import crontab",
        "the same, with nothing to change": "sbsmgr schedule import crontab",
        "schedule": "sbsmgr schedule",
        "export": "sbsmgr export",
        "schedule import, to remove all but one": "head -n1 full >crontab; sbsmgr schedule import crontab",
    })


def verbs_on_logs():
    def prepare(sbs, size):
        sbs.submit("--wait", "--", "seq", str(size))

    at_two_sizes("lines of output", 500000, prepare, {
        "log": "sbsmgr log 1",
        "log --tail 10": "sbsmgr log 1 --tail 10",
        "log --tail, of half": "sbsmgr log 1 --tail $((SIZE / 2))",
    })


def fill_with_ended_jobs(sbs, n_run=500):
    """Running them all would take minutes. So some are run, and their rows are copied while the daemon is away."""
    sbs.submit("--wait", "--each-line", "-", input="".join(f"true item-{number}\n" for number in range(n_run)))
    sbs.stop()
    with contextlib.closing(sqlite3.connect(sbs.state / "state.db")) as state, state:
        for table, renumbered in ("jobs", ("serial", "number")), ("commands", ("serial",)):
            names = [column[1] for column in state.execute(f"PRAGMA table_info({table})")]
            columns = ", ".join(f"{name} + :shift" if name in renumbered else name for name in names)
            state.executemany(f"INSERT INTO {table} SELECT {columns} FROM {table} WHERE serial <= {n_run}",
                              ({"shift": shift} for shift in range(n_run, KEPT_JOBS, n_run)))
    sbs.start()


def fill_with_queued_jobs(sbs):
    sbs.run("pause", "QBATCH")
    sbs.submit("--each-line", "-", input="".join(f"true item-{number}\n" for number in range(KEPT_JOBS)))


def long_listing():
    for kind, fill in ("ended", fill_with_ended_jobs), ("queued", fill_with_queued_jobs):
        with instance() as sbs:
            fill(sbs)
            assert int(sbs.sh_output("sbsmgr jobs --no-headings | wc -l")) == KEPT_JOBS
            daemon = sbs.daemon_pid()
            for title, flags, on_terminal in [("jobs", [], False), ("jobs --json", ["--json"], False),
                                              ("jobs on a terminal", [], True)]:
                # This has the daemon's peak begin again.
                Path(f"/proc/{daemon}/clear_refs").write_text("5")
                before, peaks = peak_mb(daemon), []
                times, cpu = zip(*[
                    cost(daemon, lambda: peaks.append(read_through(sbs, "jobs", *flags, on_terminal=on_terminal)))
                    for _ in range(ROUNDS)])
                print(f"{title}, of {KEPT_JOBS:,} {kind}: {statistics.median(times):.2f} s",
                      f"({min(times):.2f}-{max(times):.2f}), {statistics.median(cpu):.2f} s of CPU time,",
                      f"{max(peaks):.0f} MB in the command and {peak_mb(daemon) - before:.0f} MB more in the daemon",
                      flush=True)
            first = statistics.median(seconds(lambda: sbs.sh("sbsmgr jobs | head")) for _ in range(ROUNDS))
            print(f"jobs | head, of the same: {first * 1000:.0f} ms", flush=True)


def own_client(count=300, rounds=9):
    """To a paused queue, so that only the submission counts. Each is on disk before it is answered."""
    lines = ["sbsmgr submit -- /bin/true 2>/dev/null", "sbsmgr-bench-submit /bin/true 2>/dev/null"]
    times, cpu = {line: [] for line in lines}, {line: [] for line in lines}
    with instance() as sbs:
        sbs.run("pause", "QBATCH")
        for number in range(rounds):
            for line in lines[::-1] if number % 2 else lines:
                before = commands_cpu_seconds()
                times[line].append(seconds(lambda: sbs.sh(f"for n in $(seq {count}); do {line}; done")) / count)
                cpu[line].append((commands_cpu_seconds() - before) / count)
        assert sbs.named("queues", "QBATCH")["waiting"] == 2 * count * rounds
    report("one submit, against the same call through sd-bus", list(zip(*times.values())))
    report("the command's CPU time, against the same", list(zip(*cpu.values())))


VERB_CASES = [verbs_on_jobs, verbs_on_definitions, verbs_on_entries, verbs_on_logs, long_listing, own_client]
