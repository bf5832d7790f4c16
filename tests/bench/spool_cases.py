"""Shared queues: sandboxes as members, and a PostgreSQL with its default durability, all on this machine."""

import contextlib
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import slurm
from measure import compare, harness, instance, report, seconds

sys.path.append(str(Path(__file__).resolve().parents[1] / "spool"))

from members import Spool  # noqa: E402
from postgres import AS_OWNER, Server, make_cluster  # noqa: E402

N_JOBS = 2000
N_SLOTS = 2


@contextlib.contextmanager
def farm(count):
    with tempfile.TemporaryDirectory(prefix="sbs", dir="/var/tmp") as folder:
        if "user" in AS_OWNER:
            shutil.chown(folder, AS_OWNER["user"])
        make_cluster(Path(folder) / "pg")
        spool = Spool(Path(folder), Server(Path(folder) / "pg").start(), has_proxies=False)
        try:
            members = spool.farm(*(f"m{number}" for number in range(count)), jobs=N_SLOTS)
            for member in members:
                member.run("spool", "trust")
            yield members
        finally:
            spool.close()


def trivial_jobs(sbs):
    lines = "printf x >>ran\n" * N_JOBS
    return lambda: sbs.run("submit", "-q", "farm", "--wait", "--each-line", "-", input=lines)


def spool_throughput():
    with farm(3) as (three, *_), instance() as alone:
        alone.run("create", "farm", "--jobs", str(3 * N_SLOTS))
        compare("2,000 jobs on three members, against one local queue", trivial_jobs(three), trivial_jobs(alone), 3)
        with farm(8) as (eight, *_):
            compare("the same on eight members, against three", trivial_jobs(eight), trivial_jobs(three), 3)


def spool_against_slurm():
    """One round, since Slurm's takes minutes."""
    with farm(3) as (three, *_):
        report("2,000 jobs on three members, against Slurm",
               [(seconds(trivial_jobs(three)), slurm.time_array(N_JOBS, 3, N_SLOTS))])


def spool_latency():
    with farm(2) as (first, second):
        delays = []
        for _ in range(50):
            time.sleep(0.2)
            before = time.time()
            job = first.submit("-q", "farm", "--on", second.name, "--", "date", "+%s.%N")
            delays.append(1000 * (float(first.output(job)) - before))
        print(f"from starting `submit` to the job's first output on another member: {statistics.median(delays):.0f} ms "
              f"({min(delays):.0f}-{max(delays):.0f})")


def spool_deep_queue():
    with farm(3) as deep, farm(3) as shallow:
        for members, depth in (deep, 200000), (shallow, 1000):
            for member in members:
                member.cl("CHGJOBQE FARM FARM MAXPTY9(0)")
            for _ in range(0, depth, 10000):
                members[0].submit("-q", "farm", "-p", "9", "--each-line", "-", input="true\n" * min(depth, 10000))
            for member in members:
                harness.wait_until(lambda: member.named("queues", "FARM")["waiting"] == depth)
        compare("2,000 jobs with 200,000 queued, against 1,000", trivial_jobs(deep[0]), trivial_jobs(shallow[0]), 3)
        status = Path(f"/proc/{deep[1].daemon_pid()}/status").read_text()
        print(f"a member's daemon then: {int(status.split('VmRSS:')[1].split()[0]) >> 10} MB resident")


SPOOL_CASES = [spool_throughput, spool_against_slurm, spool_latency, spool_deep_queue]
