"""Memory grants, on real cgroups. SBSMGR_MEMORY_ORDERS=10 tries the mixes in ten orders in place of one."""

import json
import os
import re
from pathlib import Path

import pytest

import memory_work
from harness import paused, wait_until
from memory_work import HOG, fast_allocators, mixed, real_programs, table

guest = pytest.mark.modes("system")
orders = pytest.mark.parametrize("seed", range(int(os.environ.get("SBSMGR_MEMORY_ORDERS", 1))))


@pytest.fixture
def pool(sbs):
    """The queue "reports", whose pool has 64 MB and a level of 2."""
    memory_work.prepare(sbs.folder)
    sbs.run("create", "reports", "--memory", "64M", "--level", "2")
    return sbs


def submit_lines(sbs, lines, queue="reports", *flags):
    return sbs.submit("--queue", queue, *flags, "--each-line", "-", input=lines).split()


def submit(sbs, line, *flags):
    return sbs.shell(line, "--queue", "reports", *flags)


def failures(sbs):
    sbs.run("wait", "--all", status=None)
    return [(job["command"], job["end_reason"], job["detail"]) for job in sbs.list("jobs") if job["exit_code"] != 0]


def keeper(sbs, megabytes, name, *flags):
    """A job that has taken its memory, and sleeps."""
    job = submit(sbs, f"exec {HOG} {megabytes} --keep={name}", *flags)
    wait_until((sbs.folder / name).exists)
    return job


def reason(sbs, job):
    answer = json.loads(sbs.busctl("--json=short", "call", "ExplainJob", "s", job))["data"]
    return dict(zip(("reason", "text", "remedy"), answer))


def wait_for_lack(sbs, job):
    return wait_until(lambda: (why := reason(sbs, job))["reason"] == "no-room" and why, f"{job} to lack memory")


@guest
@orders
def test_real_programs_of_mixed_sizes_all_succeed_at_once(pool, seed):
    submit_lines(pool, mixed(real_programs, 40, seed))
    assert failures(pool) == []


@guest
@orders
def test_fast_allocators_all_succeed_at_once(pool, seed):
    submit_lines(pool, mixed(fast_allocators, 40, seed))
    assert failures(pool) == []


@guest
@orders
def test_a_bare_submit_is_as_safe_across_restarts_of_the_daemon(sbs, seed):
    memory_work.prepare(sbs.folder)
    sbs.leave_base(64 + 8)  # the four monitors have theirs from *BASE
    jobs = sbs.submit("--each-line", "-", input=mixed(real_programs, 40, 100 + seed)).split()
    for job in jobs[5::12]:
        sbs.wait(job)
        sbs.kill_daemon()
    assert failures(sbs) == []
    assert {job["pool"] for job in sbs.list("jobs")} == {"*BASE"}


@guest
@orders
def test_two_subsystems_share_a_pool_safely(sbs, seed):
    memory_work.prepare(sbs.folder)
    sbs.cl("CHGSHRPOOL *SHRPOOL1 SIZE(65536) ACTLVL(2)")
    for name in "LEFT", "RIGHT":
        sbs.subsystem(name, "(1 *SHRPOOL1)", maxact=2)
    submit_lines(sbs, mixed(real_programs, 20, 200 + seed), "LEFT")
    submit_lines(sbs, mixed(fast_allocators, 20, 300 + seed), "RIGHT")
    assert failures(sbs) == []


@pytest.mark.modes("system", "user")
def test_a_size_is_learned_and_shown_and_waited_for(pool):
    line = f"exec {HOG} 36 --passes=2"
    assert pool.wait(submit(pool, line)) == 0
    pool.kill_daemon()
    sleeper = keeper(pool, 30, "kept")
    wait_until(lambda: 30 << 10 < pool.job(sleeper)["granted_kb"] < 44 << 10, "the daemon to learn what it has taken")
    job = submit(pool, line)
    why = wait_for_lack(pool, job)
    found = re.search(r"waits for (\d+)[.\d]*M; (\d+)[.\d]*M is free; next to end is probably (\S+)\.", why["text"])
    assert 39 <= int(found[1]) <= 48 and 15 < int(found[2]) < 32 and found[3] == sleeper
    record = pool.job(job)
    assert (record["status"], record["granted_kb"]) == ("queued", None) and 36 << 10 < record["expected_kb"] < 44 << 10
    assert 30 << 10 < pool.job(sleeper)["granted_kb"] == pool.named("pools", "REPORTS:2")["granted_kb"] < 44 << 10
    assert 'sbsmgr_pool_expected_bytes{name="REPORTS:2"}' in pool.run("metrics").stdout

    assert pool.wait(pool.submit("--queue", "reports", "--", "true")) == 0, "a small one passes"
    pool.sh(why["remedy"])
    assert pool.wait(job) == 0 and pool.statuses(sleeper) == ["running"]


@guest
def test_changes_and_a_restart_leave_a_job_waiting_on_its_queue_for_memory(pool):
    keeper(pool, 1, "kept", "--memory", "40M")
    job = submit(pool, "true", "--memory", "40M")
    wait_for_lack(pool, job)
    pool.run("create", "other")
    pool.run("stop", "other")
    pool.kill_daemon()
    wait_for_lack(pool, job)
    assert pool.statuses(job) == ["queued"]
    pool.run("change", "--subsystem", "reports", "--memory", "96M")
    assert pool.wait(job) == 0


@guest
def test_a_larger_pool_is_granted_only_once_the_kernel_has_its_limit(pool):
    sleeper = keeper(pool, 36, "kept", "--memory", "48M")
    job = submit(pool, f"exec {HOG} 36", "--memory", "48M")
    wait_for_lack(pool, job)
    with paused(int(pool.systemctl("show", "--value", "-p", "MainPID", "dbus"))):
        pool.run("change", "--subsystem", "reports", "--memory", "128M")
        assert pool.statuses(job) == ["queued"]
    assert pool.wait(job) == 0 and pool.statuses(sleeper) == ["running"]


@guest
def test_a_job_that_can_never_fit_is_told_its_size_and_harms_no_other(pool):
    greedy, *others = submit_lines(pool, f"{table(100)}\n{table(30)}\n{table(5)}\n")
    assert pool.wait(*others) == 0 and pool.wait(greedy) != 0
    found = re.search(r"had reached (\d+)[.\d]*M\. .*enlarge the pool: (.*)", pool.job(greedy)["detail"])
    assert 48 <= int(found[1]) <= 64
    pool.sh(found[2])
    assert pool.wait(submit(pool, table(100))) == 0


@guest
def test_without_swap_only_the_youngest_late_grower_gives_way_and_only_once(pool):
    def run(*flags, is_known=False):
        older = submit(pool, "exec python3 late.py grow older", *flags)
        wait_until(lambda: pool.log(older))
        younger = submit(pool, "exec python3 late.py grow younger", *flags)
        if is_known:
            wait_for_lack(pool, younger)
        else:
            wait_until(lambda: pool.log(younger))
        pool.open_gate("grow")
        pool.wait(older, younger)
        (pool.folder / "grow").unlink()
        return [pool.job(job) for job in (older, younger)]

    older, younger = run()
    assert (older["exit_code"], younger["end_reason"]) == (0, "out-of-memory")
    assert "next run will wait" in younger["detail"]
    assert [job["exit_code"] for job in run(is_known=True)] == [0, 0]

    (pool.folder / "elsewhere").mkdir()
    pool.folder /= "elsewhere"
    memory_work.prepare(pool.folder)
    assert [(job["exit_code"], job["attempt"]) for job in run("--retries", "1")] == [(0, 1), (0, 1)]
    assert pool.history().count("gave way") == 1


@guest
def test_with_swap_late_growers_neither_die_nor_thrash(swap, pool):
    submit_lines(pool, "".join(f"exec python3 late.py {seconds}\n" for seconds in (7, 6, 5, 4)))
    assert failures(pool) == []
    # A job has some 11,000 pages. Thrashing would bring them back at every pass.
    assert pool.named("pools", "REPORTS:2")["faults"] < 4 * 11000


@guest
def test_a_large_job_starts_behind_an_endless_stream_of_small_ones(pool):
    pool.cl("CHGJOBQE REPORTS REPORTS MAXACT(4)")
    small = "".join(f"sleep 1.{n % 7}\n" for n in range(3))
    submit_lines(pool, small, "reports", "--memory", "12M")
    large = submit(pool, "true", "--memory", "56M")
    stream = submit_lines(pool, small * 300, "reports", "--memory", "12M")
    assert pool.wait(large) == 0
    ends = {job["id"]: job["ended_at"] for job in pool.list("jobs") if job["ended_at"]}
    assert sum(job in ends and ends[job] <= ends[large] for job in stream) < 30


@guest
def test_nothing_hangs_on_the_lock_of_a_job_that_waits_for_memory(swap, pool):
    pool.cl("CHGSYSVAL QMEMWAIT 3")
    waiter = submit(pool, f"exec {HOG} 36 --then-lock=lock  --pause=go")
    wait_until((pool.folder / "go.paused").exists)
    holder = submit(pool, f"exec {HOG} 36 --lock=lock")
    wait_until(lambda: "has reached" in reason(pool, holder)["text"] or pool.job(holder)["status"] == "ended")
    pool.open_gate("go")
    assert pool.wait(waiter, holder) == 0


@guest
def test_jobs_that_wait_for_memory_finish_with_the_daemon_gone_for_good(pool):
    pool.cl("CHGJOBQE REPORTS REPORTS MAXACT(3)")
    jobs = submit_lines(pool, "".join(f"exec {HOG} 40 --gate=go --mark=done{n}\n" for n in range(3)))
    wait_until(lambda: len(list(pool.folder.glob("go.*"))) == 3)
    pool.systemctl("stop", "sbsmgrd")
    pool.open_gate("go")
    wait_until(lambda: len(list(pool.folder.glob("done*"))) == 3)
    assert pool.wait(*jobs) == 0


@guest
def test_declared_memory_and_cpus_are_held_to(pool):
    job = submit(pool, f"exec {HOG} 30", "--memory", "16M")
    pool.wait(job)
    assert "16M" in pool.job(job)["detail"] and "--memory" in pool.job(job)["detail"]

    wide = keeper(pool, 1, "kept", "--cpus", "2", "--memory", "20M")
    record = pool.job(wide)
    assert (Path(record["cgroup"]) / "cpu.max").read_text() == "200000 100000\n"
    assert (record["cpus"], record["expected_kb"], record["granted_kb"]) == (2, 20 << 10, 20 << 10)


def test_a_job_takes_a_place_for_each_cpu_and_no_more_memory_than_its_class_allows(sbs):
    sbs.run("create", "wide", "--jobs", "3", "--job-memory", "32M")
    assert "may have 32M" in sbs.run("submit", "-q", "wide", "--memory", "33M", "--", "true", status=2).stderr
    for option, value in ("--memory", "5"), ("--memory", "1K"), ("--cpus", "0"):
        assert option in sbs.run("submit", option, value, "--", "true", status=2).stderr

    first, second, third = (sbs.gated(f"gate{n}", "-q", "wide", "--cpus", cpus) for n, cpus in enumerate("229"))
    assert sbs.statuses(first, second, third) == ["running", "queued", "queued"]
    assert reason(sbs, second)["reason"] == "no-cpus"
    sbs.kill_daemon()
    for n, job in enumerate((first, second, third)):
        sbs.wait_for_status(job, "running")
        assert sbs.named("queues", "WIDE")["active"] == 1
        sbs.open_gate(f"gate{n}")


@guest
def test_swap_lifts_neither_the_limit_of_a_job_nor_that_of_a_pool(swap, pool):
    pool.run("create", "spill", "--memory", "24M", "--job-memory", "16M")
    pool.run("create", "small", "--memory", "16M")
    jobs = [pool.shell(table(megabytes, 0), "-q", queue) for queue, megabytes in (("spill", 40), ("small", 200))]
    assert pool.wait(pool.shell(table(30, 0), "-q", "small")) == 0
    pool.wait(*jobs)
    assert [pool.job(job)["end_reason"] for job in jobs] == ["out-of-memory"] * 2


@guest
def test_a_pool_protects_what_its_jobs_use_and_not_what_they_have_read(pool):
    def protection():
        return [int((pool.cgroup(unit) / name).read_text()) >> 20
                for unit in ("sbs-REPORTS-pool2.slice", "sbs.slice") for name in ("memory.min", "memory.low")]

    job = keeper(pool, 24, "kept")
    wait_until(lambda: protection() in ([32, 64] * 2, [40, 64] * 2))
    pool.run("cancel", job)
    wait_until(lambda: protection() == [0] * 4)


@guest
def test_systemd_does_not_wake_for_a_job_at_its_limit(pool):
    def is_watched(cgroup):
        inode = f"ino:{(cgroup / 'memory.events').stat().st_ino:x} "
        return inode in pool.sh_output("cat /proc/1/fdinfo/* 2>/dev/null || true")

    scope = Path(pool.job(keeper(pool, 1, "kept"))["cgroup"]).parent
    assert is_watched(pool.cgroup("sbsmgrd")) and not is_watched(scope)


@guest
def test_files_left_in_tmpfs_are_counted_and_named(pool):
    litter = Path("/dev/shm/litter")
    try:
        assert pool.wait(submit(pool, f"head -c 50M /dev/zero >{litter}")) == 0
        assert pool.named("pools", "REPORTS:2")["leftover_kb"] >> 10 == 50
        pool.cl("CHGSYSVAL QMEMWAIT 1")
        killed = submit(pool, table(21))
        pool.wait(killed)
        assert "tmpfs" in pool.job(killed)["detail"] and "enlarge" not in pool.job(killed)["detail"]

        pool.cl("CHGSYSVAL QMEMWAIT 300")
        job = submit(pool, table(20))
        why = wait_for_lack(pool, job)
        assert "tmpfs" in why["text"] and not why["remedy"]
    finally:
        litter.unlink()
    assert pool.wait(job) == 0


@guest
def test_mapped_files_count_as_memory(sbs):
    sbs.subsystem("MAPS", "(1 64 1 *MB)", cls="TIMESLICE(300)")
    sbs.sh("for n in 1 2 3; do dd if=/dev/zero of=data$n bs=1M count=40 oflag=direct status=none; done")
    submit_lines(sbs, "".join(f"exec {HOG} 40 --map=data{n} --seconds=4\n" for n in (1, 2, 3)), "MAPS")
    assert failures(sbs) == []
    assert 120 << 10 <= sum(job["read_kb"] for job in sbs.list("jobs")) < 200 << 10


@guest
def test_only_a_small_pool_has_no_transparent_huge_pages(pool):
    pool.run("create", "large", "--memory", "512M")
    line = "grep THP_enabled /proc/self/status"
    assert [pool.output(pool.shell(line, "-q", queue)).split()[1] for queue in ("reports", "large")] == ["0", "1"]


@guest
def test_reserved_huge_pages_are_no_memory_for_pools(sbs):
    before = sbs.list("status")["memory_kb"]
    setting = Path("/proc/sys/vm/nr_hugepages")
    setting.write_text("16")
    try:
        sbs.kill_daemon()
        assert sbs.list("status")["memory_kb"] == before - int(setting.read_text()) * 2048 < before
    finally:
        setting.write_text("0")


@guest
def test_pressure_that_the_kernel_does_not_give_is_unknown(pool):
    assert pool.named("pools", "REPORTS:2")["pressure"] is not None
    (pool.cgroup("sbs-REPORTS-pool2.slice") / "cgroup.pressure").write_text("0")
    assert pool.named("pools", "REPORTS:2")["pressure"] is None
