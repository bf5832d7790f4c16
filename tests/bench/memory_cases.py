"""Memory grants, in a pool of 64 MB and level 2 with nothing declared. For the test guest only."""

import random
import statistics
import subprocess

from measure import compare_with_released, instance, report, seconds
from memory_work import prepare, table

ROUNDS = 3
PLAIN_CGROUP = "systemd-run --quiet --scope --collect -p MemoryMax=64M -p OOMPolicy=continue"
# Each job that fails leaves a file.
XARGS = "xargs -d '\\n' -P%d -n1 sh -c 'sh -c \"$0\" 2>/dev/null || touch failed.$$' <lines"
PARALLEL = "parallel --will-cite -j2 --memsuspend 45M 'eval {} 2>/dev/null || touch failed.{#}' <lines"


def make_pool(sbs, lines):
    prepare(sbs.folder)
    (sbs.folder / "lines").write_text("".join(f"{line} # {n}\n" for n, line in enumerate(lines)))
    sbs.run("create", "reports", "--memory", "64M", "--level", "2")


def in_pool(sbs):
    return seconds(lambda: sbs.run("wait", *sbs.submit("--queue", "reports", "--each-line", "lines").split()))


def in_plain_cgroup(sbs, runner):
    """The seconds taken, and how many jobs were killed."""
    taken = seconds(lambda: subprocess.run(f"{PLAIN_CGROUP} {runner}", shell=True, cwd=sbs.folder, check=False))
    failed = list(sbs.folder.glob("failed.*"))
    for path in failed:
        path.unlink()
    return taken, len(failed)


def against_fixed_levels(title, lines):
    peers = {"level 1": XARGS % 1, "level 2": XARGS % 2, "GNU parallel --memsuspend": PARALLEL}
    first, second, runs = [], [], {name: [] for name in peers}
    for _ in range(ROUNDS):
        with instance() as sbs:
            make_pool(sbs, lines)
            first.append(in_pool(sbs))
            second.append(in_pool(sbs))
            for name, runner in peers.items():
                runs[name].append(in_plain_cgroup(sbs, runner))

    safe = []
    for name in peers:
        times, killed = zip(*runs[name])
        print(f"{title}, a plain cgroup with {name}: {statistics.median(times):.1f} s, killed {killed}")
        if name.startswith("level") and not any(killed):
            safe.append((statistics.median(times), name, times))
    _, level, times = min(safe)
    report(f"{title}, first run, against {level}", list(zip(first, times)))
    report(f"{title}, second run, against {level}", list(zip(second, times)))


def memory_large():
    against_fixed_levels("4 Python jobs of 45 MB", [table(40)] * 4)
    against_fixed_levels("4 xz -4", ["xz -4 -c input >/dev/null"] * 4)


def memory_mixed():
    small = [table(4), table(8), "xz -1 -c input >/dev/null", "LC_ALL=C sort --parallel=1 -S 8M numbers >/dev/null"]
    lines = small * 3 + [table(38), table(34), "xz -4 -c input >/dev/null"] * 2
    random.Random(1).shuffle(lines)
    against_fixed_levels("12 small and 6 large jobs", lines)


def memory_roomy():
    def fitting(sbs):
        make_pool(sbs, [table(size) for size in (1, 4, 8, 12) * 3])
        return in_pool(sbs)

    def reading(sbs):
        make_pool(sbs, ["cat big >/dev/null"])
        sbs.sh("dd if=/dev/zero of=big bs=8M count=80 oflag=direct status=none")
        return in_pool(sbs)

    compare_with_released("12 jobs that fit two at a time", fitting, rounds=9)
    compare_with_released("a job that reads 640 MB from disk", reading)


GUEST_CASES = [memory_large, memory_mixed, memory_roomy]
