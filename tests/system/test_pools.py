"""Storage pools and activity levels. Whatever exhausts memory or tasks runs only in the guest."""

import os
import re
import signal
from pathlib import Path

import pytest

from harness import process_field, wait_until
from memory_work import HOG

guest = pytest.mark.modes("system")


def hog(sbs, queue, megabytes, *flags):
    return sbs.submit("--queue", queue, "--", *HOG.split(), str(megabytes), *flags)


def sizes(sbs):
    return {pool["name"]: pool["allocated_kb"] for pool in sbs.list("pools")}


def keyed(path, key):
    return int(dict(line.split() for line in path.read_text().splitlines())[key])


def test_pools_come_out_of_base_and_are_topped_up_oldest_first(sbs):
    sbs.leave_base(132)
    sbs.subsystem("FIRST", "(1 60 1 *MB)")
    assert "40M of its 60M" in sbs.subsystem("SECOND", "(1 60 1 *MB)").stderr
    assert "run in *BASE" in sbs.subsystem("THIRD", "(1 60 1 *MB)").stderr
    assert sbs.job(sbs.submit("--queue", "THIRD", "--wait", "--", "true"))["pool"] == "*BASE"
    sbs.kill_daemon()
    assert [sizes(sbs)[name] >> 10 for name in ("*BASE", "FIRST:1", "SECOND:1", "THIRD:1")] == [32, 60, 40, 0]

    sbs.cl("ENDSBS FIRST")
    assert [sizes(sbs)[name] >> 10 for name in ("*BASE", "SECOND:1", "THIRD:1")] == [32, 60, 40]
    assert sum(sizes(sbs).values()) == sbs.list("status")["memory_kb"]
    assert "Pool SECOND:1 has its 60M now" in sbs.history()
    assert sbs.job(sbs.submit("--queue", "THIRD", "--wait", "--", "true"))["pool"] == "THIRD:1"
    assert "more than" in sbs.refused("CHGSYSVAL QBASPOOL 200000")


def test_no_more_than_64_pools_are_active(sbs):
    ten = " ".join(f"({n} 8 1 *MB)" for n in range(1, 11))
    for n in range(6):
        sbs.subsystem(f"TEN{n}", ten)
    assert "64 pools" in sbs.subsystem("LAST", "(1 *NOSTG) (2 8 1 *MB) (3 8 1 *MB) (4 8 1 *MB)", pool_id=4).stderr
    assert sum(size > 0 for size in sizes(sbs).values()) == 64
    assert "LAST:1" not in sizes(sbs)
    assert sbs.job(sbs.submit("--queue", "LAST", "--wait", "--", "true"))["pool"] == "*BASE"
    sbs.cl("CHGSBSD TEN0 POOLS((10 *NOSTG))")
    assert sbs.job(sbs.submit("--queue", "LAST", "--wait", "--", "true"))["pool"] == "LAST:4"
    sbs.script("ENDSBS TEN1\nCHGSBSD LAST POOLS((1 16 2 *MB))")
    assert sizes(sbs)["LAST:1"] == 16 << 10


def test_a_shared_pool_is_allocated_once(sbs):
    base = sizes(sbs)["*BASE"]
    assert "no size" in sbs.subsystem("LEFT", "(1 *SHRPOOL7)").stderr
    sbs.cl("CHGSHRPOOL *SHRPOOL7 SIZE(65536) ACTLVL(3)")
    sbs.subsystem("RIGHT", "(1 *SHRPOOL7)")
    pool = sbs.named("pools", "*SHRPOOL7")
    assert (pool["allocated_kb"], pool["activity_level"], pool["subsystems"]) == (65536, 3, ["LEFT", "RIGHT"])
    assert sizes(sbs)["*BASE"] == base - 65536
    assert "*SHRPOOL60" in sbs.cl("WRKSHRPOOL").stdout and "*SHRPOOL7" in sbs.cl("WRKSYSSTS").stdout
    sbs.script("ENDSBS LEFT\nENDSBS RIGHT\nCHGSHRPOOL *BASE ACTLVL(11)")
    assert (sizes(sbs)["*BASE"], sbs.named("pools", "*BASE")["activity_level"]) == (base, 11)
    assert "QBASPOOL" in sbs.refused("CHGSHRPOOL *BASE SIZE(4096)")


@pytest.mark.modes("system", "user")
def test_only_a_kill_for_memory_says_so(sbs):
    sbs.subsystem("SMALL", "(1 24 1 *MB)", maxact=1)
    greedy, next_in_line = hog(sbs, "SMALL", 48), sbs.shell("kill -9 $$", "--queue", "SMALL")
    assert sbs.wait(greedy) == sbs.wait(next_in_line) == 128 + signal.SIGKILL
    record = sbs.job(greedy)
    assert (record["end_reason"], sbs.job(next_in_line)["end_reason"]) == ("out-of-memory", "signaled")
    assert "SMALL:1" in record["detail"] and "24M" in record["detail"]
    sbs.sh(re.search("enlarge the pool: (.*)", record["detail"])[1])
    assert sbs.wait(hog(sbs, "SMALL", 24)) == 0

    sbs.cl("CHGCLS SMALL MAXTMPSTG(12)")
    capped = hog(sbs, "SMALL", 24)
    sbs.wait(capped)
    assert "MAXTMPSTG" in sbs.job(capped)["detail"]


@guest
def test_the_smallest_pool_outlasts_the_jobs_that_it_cannot_hold(sbs):
    sbs.subsystem("TINY", "(1 256 1)", maxact=1)
    scopes = list(sbs.cgroup("sbs-TINY-pool1.slice").glob("*.scope"))
    starved = [hog(sbs, "TINY", 8) for _ in range(3)]
    sbs.wait(*starved)
    assert [sbs.job(job)["end_reason"] for job in starved] == ["out-of-memory"] * 3
    assert list(sbs.cgroup("sbs-TINY-pool1.slice").glob("*.scope")) == scopes


@guest
def test_without_swap_none_is_killed_even_across_a_restart(sbs):
    sbs.subsystem("TIGHT", "(1 60 2 *MB)")
    # Submitted at once, all are active before any has grown. Later ones would wait on their queue.
    line = f"exec {HOG} 24 --seconds=5 --until=go\n"
    jobs = sbs.submit("--queue", "TIGHT", "--each-line", "-", input=line * 6).split()
    wait_until(lambda: "no room" in sbs.run("why", jobs[-1]).stdout)
    assert sbs.named("pools", "TIGHT:1")["ineligible"] > 0
    assert sbs.job(jobs[-1])["pid"] is None
    sbs.kill_daemon()
    sbs.open_gate("go")
    assert sbs.wait(*jobs) == 0
    assert sbs.job(jobs[-1])["peak_kb"] > 24 << 10 and sbs.job(jobs[-1])["cpu_ms"] > 4000
    assert sbs.job(jobs[-1])["ineligible_ms"] > 0


@guest
def test_sleepers_that_wake_together_do_not_thrash(sbs, swap):
    sbs.subsystem("TIGHT", "(1 60 2 *MB)")
    jobs = [hog(sbs, "TIGHT", 24, "--seconds=2", "--gate=gate") for _ in range(6)]
    wait_until(lambda: len(list(sbs.folder.glob("gate.*"))) == 6 and sbs.statuses(*jobs) == ["running"] * 6)
    sbs.open_gate("gate")
    assert sbs.wait(*jobs) == 0
    # Each page may come back from swap a few times. Thrashing brings it back at every pass.
    assert sbs.named("pools", "TIGHT:1")["faults"] < 2 * 6 * 24 * 256


@guest
def test_turns_go_round_where_there_is_room(sbs):
    sbs.subsystem("ROOMY", "(1 64 2 *MB)", cls="TIMESLICE(500)")
    sbs.submit("--queue", "ROOMY", "--each-line", "-", input="exec sleep 600\n" * 20)
    wait_until(lambda: [job["status"] == "running" and job["pid"] and process_field(job["pid"], "Name")
                        for job in sbs.list("jobs")] == ["sleep"] * 20, "all to sleep")
    cgroups = [Path(job["cgroup"]) for job in sbs.list("jobs")]
    before = [job["ineligible_ms"] for job in sbs.list("jobs")]

    assert (
        sbs.wait(sbs.shell("head -c 80M /dev/zero >cache; sync cache; cat cache >/dev/null", "--queue", "ROOMY")) == 0
    )
    assert sbs.named("pools", "ROOMY:1")["used_kb"] > 36 << 10, "page cache has what the sleepers are not granted"
    busy = [sbs.shell("while :; do :; done", "--queue", "ROOMY") for _ in range(2)]
    for job in busy:
        sbs.wait_for_pid(job)
    short = sbs.submit("--queue", "ROOMY", "--", "true")
    assert sbs.wait(short) == 0
    assert [job["ineligible_ms"] for job in sbs.list("jobs")[:20]] == before
    assert all((cgroup / "cgroup.freeze").read_text() == "0\n" for cgroup in cgroups)


@guest
def test_a_frozen_holder_of_a_lock_gets_a_turn(sbs):
    for name, megabytes in ("ROOM", 128), ("NOROOM", 60):
        sbs.subsystem(name, f"(1 {megabytes} 1 *MB)", cls="TIMESLICE(200)")
        holder = hog(sbs, name, 20, "--seconds=2", f"--lock={name}", f"--gate={name}1")
        wait_until(lambda: list(sbs.folder.glob(f"{name}1.*")))
        waiter = hog(sbs, name, 20, f"--until={name}3", f"--then-lock={name}", f"--gate={name}2")
        wait_until(lambda: list(sbs.folder.glob(f"{name}2.*")))
        sbs.cl(f"CHGJOB {holder} RUNPTY(90)")
        sbs.open_gate(f"{name}2")
        # Or it would wait for memory while the holder grows.
        wait_until(lambda: sbs.job(waiter)["memory_kb"] > 20 << 10)
        before = sbs.job(holder)["ineligible_ms"]
        sbs.open_gate(f"{name}1")
        wait_until(lambda: sbs.job(holder)["ineligible_ms"] > before + 500, "it to be frozen while it holds the lock")
        sbs.open_gate(f"{name}3")
        assert sbs.wait(holder, waiter) == 0


@guest
def test_a_shared_pool_has_one_limit_and_one_level(sbs):
    sbs.cl("CHGSHRPOOL *SHRPOOL1 SIZE(65536) ACTLVL(1)")
    for name in "LEFT", "RIGHT":
        sbs.subsystem(name, "(1 *SHRPOOL1)", cls="TIMESLICE(600000)")
    first = sbs.shell("while :; do :; done", "--queue", "LEFT")
    second = sbs.submit("--queue", "RIGHT", "--", "cat", "/proc/self/cgroup")
    assert sbs.statuses(first, second) == ["running", "ineligible"]
    assert "change --pool shrpool1 --level 2" in sbs.run("why", second).stdout
    sbs.run("hold", first)
    assert "/sbs.slice/sbs-shrpool1.slice/sbs-shrpool1-RIGHT.slice/" in sbs.output(second)

    assert sbs.wait(sbs.shell("head -c 100M /dev/zero >cache; cat cache >/dev/null", "--queue", "RIGHT")) == 0

    # Limits go through systemd, so that a reload leaves them as they are.
    sbs.cl("CHGSHRPOOL *SHRPOOL1 SIZE(98304) ACTLVL(3)")
    pool, base = sbs.cgroup("sbs-shrpool1.slice"), sbs.cgroup("sbs-QBATCH-base.slice")

    def limits():
        files = (
            pool / "memory.max",
            pool / "memory.low",
            pool / "pids.max",
            base / "memory.max",
            pool.parent / "memory.low",
        )
        return [int(path.read_text()) for path in files]

    wanted = [96 << 20, 96 << 20, 3 * 512 + 2, sizes(sbs)["*BASE"] >> 2 << 12, 96 << 20]
    wait_until(lambda: limits() == wanted)
    sbs.systemctl("daemon-reload")
    assert limits() == wanted


@guest
def test_only_jobs_in_the_base_pool_are_offered_to_the_oom_killer(sbs):
    sbs.subsystem("MIXED", "(1 *BASE) (2 32 1 *MB)")
    sbs.cl("ADDRTGE MIXED 10 SAFE QCMD POOLID(2)")
    jobs = [
        sbs.submit("--queue", "MIXED", "--routing-data", data, "--", "cat", "/proc/self/oom_score_adj")
        for data in ("ANY", "SAFE", "ANY")
    ]
    assert [int(sbs.output(job)) for job in jobs] == [1000, 0, 1000]


@guest
def test_a_full_base_pool_harms_no_private_pool(sbs):
    sbs.leave_base(200)
    sbs.subsystem("SAFE", "(1 80 2 *MB)")
    sbs.wait(sbs.shell("head -c 24M /dev/urandom >cached; sync cached", "--queue", "SAFE"))
    private = hog(sbs, "SAFE", 40, "--keep=private")
    wait_until((sbs.folder / "private").exists)
    stat = sbs.cgroup("sbs-SAFE-pool1.slice") / "memory.stat"
    cached = keyed(stat, "file")
    greedy = [hog(sbs, queue, 100, "--seconds=5") for queue in ("QBATCH", "QSYSNOMAX")]
    assert sbs.wait(*greedy) == 1
    assert "out-of-memory" in [sbs.job(job)["end_reason"] for job in greedy]
    assert sbs.statuses(private) == ["running"] and keyed(stat, "file") >= cached >= 24 << 20

    # STRSBS takes only what *BASE has released, and the rest when it has.
    filler = hog(sbs, "QBATCH", 80, "--keep=filler")
    wait_until((sbs.folder / "filler").exists)
    assert "SBS3001" in sbs.subsystem("LATE", "(1 80 1 *MB)").stderr
    sbs.cl("CHGSBSD SAFE POOLS((1 8 2 *MB))")
    wait_until(lambda: int((stat.parent / "memory.max").read_text()) < 80 << 20)
    assert sbs.statuses(filler, private) == ["running"] * 2 and sizes(sbs)["SAFE:1"] > 40 << 10
    for job in filler, private:
        sbs.run("cancel", job)
    wait_until(lambda: (sizes(sbs)["LATE:1"], sizes(sbs)["SAFE:1"]) == (80 << 10, 8 << 10))


@guest
def test_task_and_cpu_limits(sbs):
    sbs.script("CHGSYSVAL QSLOTTASKS 40\nCHGSYSVAL QENDJOBLMT 1")
    sbs.subsystem("BOMB", "(1 128 1 *MB)")
    bomb = sbs.submit("--queue", "BOMB", "--", *HOG.split(), "0", "--fork")
    pool = sbs.cgroup("sbs-BOMB-pool1.slice")
    wait_until(lambda: int((pool / "pids.current").read_text()) == 41)
    assert sbs.wait(sbs.submit("--", "true")) == 0
    sbs.run("cancel", bomb)
    sbs.wait(bomb)
    wait_until(lambda: int((pool / "pids.current").read_text()) == 1)

    sbs.cl("CHGCLS BOMB CPUTIME(300) MAXTHD(5)")
    spinner = sbs.shell("until [ -e stop ]; do :; done", "--queue", "BOMB")
    record = sbs.wait_for_status(spinner, "held")
    assert record["cpu_ms"] >= 300 and (Path(record["cgroup"]) / "pids.max").read_text() == "5\n"
    assert "CPI112D" in sbs.history()
    sbs.open_gate("stop")
    sbs.script(f"CHGJOB {spinner} CPUTIME(*NOMAX)\nRLSJOB {spinner}")
    assert sbs.wait(spinner) == 0


@guest
def test_run_priority_counts_across_subsystems_and_delays_are_shown(sbs):
    accounting = Path("/proc/sys/kernel/task_delayacct")
    accounting.write_text("0")
    sbs.subsystem("FAST", cls="RUNPTY(20)")
    sbs.subsystem("SLOW", "(1 32 2 *MB)", cls="RUNPTY(70)")
    jobs = [
        sbs.submit("--queue", queue, "--", "taskset", "1", "sh", "-c", "while :; do :; done")
        for queue in ("FAST", "SLOW")
    ]
    weights = [sbs.cgroup(f"sbs-{name}.slice") / "cpu.weight" for name in ("FAST", "SLOW")]
    wait_until(lambda: [int(path.read_text()) for path in weights] == [800, 25])

    def cpu():
        return [job["cpu_ms"] for job in sbs.list("jobs")]

    wait_until(lambda: None not in cpu(), "both jobs to have a figure for CPU time")
    start = cpu()
    wait_until(lambda: cpu()[0] > start[0] + 2000)
    fast, slow = (now - then for now, then in zip(cpu(), start))
    assert fast > 8 * slow
    wait_until(lambda: sbs.job(jobs[1])["cpu_delay_ms"], "the slow job to have a figure for its delay")
    record = sbs.job(jobs[1])
    assert record["cpu_delay_ms"] > 0 and record["io_delay_ms"] is None and record["swap_delay_ms"] is None

    accounting.write_text("1")
    writer = sbs.submit("--wait", "--", "dd", "if=/dev/zero", "of=direct", "bs=64k", "count=64", "oflag=direct")
    accounting.write_text("0")
    record = sbs.job(writer)
    assert record["io_delay_ms"] is not None and record["swap_delay_ms"] == 0 and record["written_kb"] >= 4096


@guest
def test_ineligible_jobs_finish_with_the_daemon_gone_for_good(sbs):
    sbs.subsystem("ALONE", "(1 400 2 *MB)", cls="TIMESLICE(600000)")
    jobs = [hog(sbs, "ALONE", 1, "--seconds=2", "--until=go", f"--mark=done{n}") for n in range(6)]
    assert "ineligible" in sbs.statuses(*jobs)
    sbs.systemctl("stop", "sbsmgrd")
    sbs.open_gate("go")
    wait_until(lambda: len([name for name in os.listdir(sbs.folder) if name.startswith("done")]) == 6)
    sbs.systemctl("stop", "sbs@ALONE")
    assert sbs.wait(*jobs) == 0
    assert sbs.named("subsystems", "ALONE")["status"] == "inactive"


@guest
def test_tuning_moves_memory_to_a_pool_under_pressure(sbs, swap):
    sbs.script("CHGSHRPOOL *SHRPOOL1 SIZE(24576) MAXPCT(5)\nCHGSYSVAL QPFRADJ 3")
    sbs.subsystem("NEEDY", "(1 *SHRPOOL1)")
    hog(sbs, "NEEDY", 100, "--seconds=600")
    most = sbs.list("status")["memory_kb"] * 5 // 100
    wait_until(lambda: sizes(sbs)["*SHRPOOL1"] > 32 << 10)
    assert sizes(sbs)["*SHRPOOL1"] <= most and sbs.named("pools", "*SHRPOOL1")["defined_kb"] == 24576
    assert sbs.named("pools", "*SHRPOOL1")["pressure"] > 0

    # The job needs more than MAXPCT allows, so only that bound stops the growth, and it is what a higher one lifts.
    wait_until(lambda: sizes(sbs)["*SHRPOOL1"] >= most, "the pool to grow to its MAXPCT")
    assert sizes(sbs)["*SHRPOOL1"] == most
    higher = sbs.list("status")["memory_kb"] * 6 // 100
    sbs.cl("CHGSHRPOOL *SHRPOOL1 MAXPCT(6)")
    wait_until(lambda: sizes(sbs)["*SHRPOOL1"] >= higher, "the pool to grow to its new MAXPCT")
    assert sizes(sbs)["*SHRPOOL1"] == higher
    sbs.cl("ENDSBS NEEDY *IMMED")
