"""The cases that run in a sandbox."""

import contextlib
import os
import signal
import statistics
import subprocess
from pathlib import Path

from measure import compare, harness, instance, main, released_sandbox, report, seconds
from prestart_cases import HOST_CASES
from spool_cases import SPOOL_CASES
from verb_cases import VERB_CASES

ROUNDS = 5


def repeat(sbs, count, line, then="true"):
    return lambda: sbs.sh(f"for n in $(seq {count}); do {line}; done; {then}")


def memory_mb(pid, file="status", key="VmRSS:"):
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(key)) / 1024


def own_cpu_seconds(sbs):
    """Gives the function that reads the CPU time of the daemon, and of the monitor of WORK with its spawner."""
    assert sbs.wait(sbs.submit("--queue", "WORK", "--", "true")) == 0
    monitor = sbs.named("subsystems", "WORK")["monitor_pid"]
    pids = [sbs.daemon_pid(), monitor, *harness.children_of(monitor)]
    return lambda: sum(int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) for pid in pids) / 1e9


@contextlib.contextmanager
def both_builds(maxact=2):
    """Today's and the released one, each with the subsystem WORK."""
    with instance() as new, released_sandbox() as old:
        for sbs in new, old:
            sbs.subsystem("WORK", maxact=maxact)
        yield new, old


def run_in_turn(title, count, sides, line, peer_name, peer):
    """Each side runs the line, which makes so many jobs. They change places in each round."""
    clocks = {sbs: own_cpu_seconds(sbs) for sbs in sides}
    times, cpu, peers = {sbs: [] for sbs in sides}, {sbs: [] for sbs in sides}, []
    for number in range(ROUNDS):
        for sbs in sides[::-1] if number % 2 else sides:
            before = clocks[sbs]()
            times[sbs].append(seconds(lambda: sbs.sh(line)))
            cpu[sbs].append((clocks[sbs]() - before) / count)
        peers.append(seconds(peer))
    new, old = sides
    report(f"{title}, against {peer_name}", list(zip(times[new], peers)))
    report(f"the released build, against {peer_name}", list(zip(times[old], peers)))
    report("against the released build", list(zip(times[new], times[old])))
    report("our own processes' CPU time for each job, against the released build", list(zip(cpu[new], cpu[old])))


def one_by_one():
    with both_builds() as sides:
        sbs = sides[0]
        sbs.env.update(TS_SOCKET=f"{sbs.folder}/spooler", TMPDIR=str(sbs.folder), TS_SLOTS="2", TS_MAXFINISHED="2000")
        line = "for n in $(seq 900); do sbsmgr submit --queue WORK -- /bin/true; done; sbsmgr wait --all"
        peer = repeat(sbs, 900, "tsp /bin/true", "tsp -w; tsp -C")
        run_in_turn("900 submits", 900, sides, line, "task-spooler", peer)
        synced_write = "LC_ALL=C dd if=/dev/zero of=block bs=512 count=1 conv=notrunc,fdatasync status=none"
        compare("900 programs that only sync one block, against task-spooler", repeat(sbs, 900, synced_write), peer)
        with instance(parent="/dev/shm") as diskless:
            diskless.subsystem("WORK", maxact=2)
            compare("900 submits with the state in memory, against task-spooler", lambda: diskless.sh(line), peer)
        sbs.sh("tsp -K")


def each_line():
    with both_builds() as sides:
        lines = sides[0].folder / "lines"
        lines.write_text("/bin/true\n" * 5000)
        run_in_turn("5,000 lines", 5000, sides, f"sbsmgr submit --queue WORK --each-line {lines} && sbsmgr wait --all",
                    "xargs", lambda: sides[0].sh("xargs -P2 -n1 sh -c <lines"))


def gap():
    """From the last thing that one job does to the first thing that the next does, with one slot."""

    def median_gap(sbs, line):
        sbs.sh(f"rm -f stamps; {line}")
        stamps = [int(stamp) / 1e9 for stamp in (sbs.folder / "stamps").read_text().split()]
        return statistics.median(later - earlier for earlier, later in zip(stamps, stamps[1:]))

    with both_builds(maxact=1) as (new, old):
        for sbs in new, old:
            (sbs.folder / "lines").write_text("exec date +%s%N >>stamps\n" * 1000)
        line = "sbsmgr submit --queue WORK --each-line lines && sbsmgr wait --all"
        ours, released, peer = zip(*[
            (median_gap(new, line), median_gap(old, line), median_gap(new, "xargs -d '\\n' -n1 sh -c <lines"))
            for _ in range(ROUNDS)])
        report("the gap between two jobs, against xargs", list(zip(ours, peer)))
        report("against the released build", list(zip(ours, released)))
        report("what it has beyond that of xargs, against the released build",
               [(mine - least, theirs - least) for mine, theirs, least in zip(ours, released, peer)])


def deep_queue():
    with instance() as deep, instance() as shallow:
        print(f"the idle daemon: {memory_mb(deep.daemon_pid()):.1f} MB resident")
        for sbs, depth in (deep, 100000), (shallow, 1000):
            sbs.subsystem("ONE", maxact=1)
            sbs.cl("CHGJOBQE ONE ONE MAXPTY5(0)")
            sbs.submit("--queue", "ONE", "--each-line", "-", input="true\n" * depth)
        for title, line in {
            "submit": "sbsmgr submit --queue ONE --priority 5 -- true",
            "select and run": "sbsmgr submit --queue ONE --priority 9 --wait -- true",
            "why": "sbsmgr why 900",
            "one job's status": "sbsmgr cl 'DSPJOB 900'",
        }.items():
            compare(f"{title} with 100,000 queued, against 1,000", repeat(deep, 100, line), repeat(shallow, 100, line))
        daemon = deep.daemon_pid()
        print(f"the daemon with 100,000 queued: {memory_mb(daemon):.1f} MB resident")
        os.kill(daemon, signal.SIGKILL)
        print(f"from its death to its successor's first answer: {seconds(lambda: deep.run('why', '900')):.2f} s")
        monitor = deep.named("subsystems", "ONE")["monitor_pid"]
        family = [monitor, *harness.children_of(monitor)]
        own = sum(memory_mb(pid, "smaps_rollup", "Private_") for pid in family)
        print(f"a monitor and its spawner: {own:.1f} MB of their own")


def crowded():
    with instance() as busy, instance() as idle:
        for number in range(56):
            busy.subsystem(f"S{number}")
            busy.submit(
                "--queue", f"S{number}", "--each-line", "-", input="exec sleep 3600\n" * (18 if number < 48 else 17)
            )
        harness.wait_until(lambda: sum(bool(job["pid"]) for job in busy.list("jobs")) == 1000)
        line = "sbsmgr submit --wait -- /bin/true"
        compare(
            "one more job beside 1,000 in 60 subsystems, against none", repeat(busy, 200, line), repeat(idle, 200, line)
        )


def long_life():
    with instance() as sbs:
        sbs.cl("CHGSYSVAL QJOBMAX 1000")
        for done in range(10000, 100001, 10000):
            sbs.submit("--each-line", "-", input="echo\n" * 10000)
            assert sbs.wait("--all") == 0
            if done in (20000, 100000):
                daemon, size = sbs.daemon_pid(), subprocess.check_output(["du", "-sk", sbs.state]).split()[0]
                descriptors = len(os.listdir(f"/proc/{daemon}/fd"))
                print(
                    f"after {done} jobs, 1,000 kept: {memory_mb(daemon):.1f} MB resident, {descriptors} descriptors,",
                    f"{int(size) / 1024:.1f} MB of state",
                    flush=True,
                )


main([one_by_one, each_line, gap, deep_queue, crowded, long_life, *HOST_CASES, *SPOOL_CASES, *VERB_CASES])
