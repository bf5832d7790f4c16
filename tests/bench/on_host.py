"""The cases that run in a sandbox."""

import os
import signal
import subprocess
from pathlib import Path

from measure import compare, harness, instance, main, seconds
from prestart_cases import HOST_CASES


def repeat(sbs, count, line, then="true"):
    return lambda: sbs.sh(f"for n in $(seq {count}); do {line}; done; {then}")


def memory_mb(pid, file="status", key="VmRSS:"):
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(key)) / 1024


def one_by_one():
    with instance() as sbs:
        sbs.subsystem("TWO", maxact=2)
        sbs.env.update(TS_SOCKET=f"{sbs.folder}/spooler", TMPDIR=str(sbs.folder), TS_SLOTS="2", TS_MAXFINISHED="2000")
        ours = repeat(sbs, 900, "sbsmgr submit --queue TWO -- /bin/true", "sbsmgr wait --all")
        compare("900 submits, against task-spooler", ours, repeat(sbs, 900, "tsp /bin/true", "tsp -w; tsp -C"))
        sbs.sh("tsp -K")


def each_line():
    with instance() as sbs:
        sbs.subsystem("TWO", maxact=2)
        (sbs.folder / "lines").write_text("/bin/true\n" * 5000)
        compare(
            "5,000 lines, against xargs",
            lambda: sbs.sh("sbsmgr submit --queue TWO --each-line lines && sbsmgr wait --all"),
            lambda: sbs.sh("xargs -P2 -n1 sh -c <lines"),
        )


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
        family = [monitor, *Path(f"/proc/{monitor}/task/{monitor}/children").read_text().split()]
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


main([one_by_one, each_line, deep_queue, crowded, long_life, *HOST_CASES])
