"""Subsystems as systemd units."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from harness import BUS_NAME, MODE, is_alive, wait_until

guest = pytest.mark.modes("system")


@pytest.mark.modes("system", "user")
def test_systemctl_and_cl_see_each_other(sbs):
    version = sbs.systemctl("show", "--value", "-p", "Version").strip()
    journal = ["journalctl", f"--{MODE}", "-o", "cat", f"_PID={sbs.daemon_pid()}"]
    wait_until(lambda: f"with systemd {version} and SQLite 3." in subprocess.check_output(journal, text=True))

    sbs.script(
        "CRTLIB POTS\nCRTSBSD POTS/K$LN ((1 16 1 *MB))\nCRTJOBQ K\nADDJOBQE POTS/K$LN K\n"
        "ADDRTGE POTS/K$LN 1 *ANY QCMD CLS(QBATCH)"
    )
    unit = "sbs@K\\x24LN.service"
    sbs.systemctl("start", unit)
    assert sbs.named("subsystems", "K$LN")["status"] == "active"
    job, queued = (sbs.gated("go", "--queue", "K") for _ in range(2))
    wait_until(lambda: "1 jobs active, 1 waiting" in sbs.systemctl("status", unit))

    stop = subprocess.Popen(["systemctl", f"--{MODE}", "restart", unit])
    sbs.wait_for_subsystem("K$LN", "ending")
    sbs.open_gate("go")
    assert stop.wait() == 0 and sbs.wait(job, queued) == 0
    assert sbs.named("subsystems", "K$LN")["status"] == "active"

    sbs.cl("CHGSYSVAL QSTOPDLY 1")
    endless = sbs.submit("--queue", "K", "--", "sleep", "600")
    sbs.systemctl("stop", "sbs-K\\x24LN.slice")
    assert sbs.job(endless)["end_reason"] == "lost"
    sbs.wait_for_subsystem("K$LN", "inactive")
    sbs.cl("STRSBS POTS/K$LN")
    wait_until(lambda: sbs.systemctl("is-active", unit, check=False) == "active\n")
    sbs.cl("ENDSBS K$LN *IMMED")
    wait_until(lambda: sbs.systemctl("list-units", "--all", "--no-legend", "sbs*LN*") == "")
    control = "/run" if MODE == "system" else os.environ["XDG_RUNTIME_DIR"]
    assert list(Path(control, "systemd").glob("*/sbs*LN*")) == []


@guest
def test_a_name_that_will_not_do_says_what_to_type(sbs):
    sbs.script("CRTLIB A\nCRTLIB B\nCRTSBSD A/TWIN ((1 *BASE))\nCRTSBSD B/TWIN ((1 *BASE))")
    for name, advice in {"qspl": "sbs@QSPL.service", "TWIN": "A/TWIN or B/TWIN", "NONE": "sbsmgr subsystems"}.items():
        assert subprocess.run(["systemctl", "start", f"sbs@{name}"], capture_output=True).returncode != 0
        wait_until(lambda: advice in subprocess.check_output(["journalctl", "-o", "cat", "-n", "60"], text=True))
    verify = subprocess.run(
        ["systemd-analyze", "verify", "--man=no", "sbsmgrd.service", "sbs@X.service", "sbs.slice"], capture_output=True
    )
    assert (verify.returncode, verify.stdout + verify.stderr) == (0, b"")

    sbs.systemctl("stop", "sbsmgrd")
    job = sbs.busctl("call", "SubmitJob", "aaya{sv}", "1", "4", *map(str, b"true"), "0").split('"')[1]
    journal = ["journalctl", "-o", "cat", f"SBSMGR_JOB={job}", "SBSMGR_SUBSYSTEM=QBATCH", "SBSMGR_MESSAGE_ID=CPF1164"]
    wait_until(lambda: "exit code 0" in subprocess.check_output(journal, text=True))


@guest
def test_freeze_weight_and_stop_reach_shared_pools(sbs):
    sbs.script("CHGSHRPOOL *SHRPOOL2 SIZE(32768)\nCHGSYSVAL QSTOPDLY 0")
    sbs.subsystem("COLD", "(1 *SHRPOOL2)")
    job = sbs.submit("--queue", "COLD", "--", "sleep", "600")
    pid = sbs.wait_for_pid(job)
    shared = sbs.cgroup("sbs-shrpool2-COLD.slice")
    assert sbs.systemctl("show", "--value", "-p", "PartOf", shared.name) == "sbs-COLD.slice\n"

    sbs.systemctl("freeze", "sbs-COLD.slice")
    wait_until(lambda: "frozen 1" in (shared / "cgroup.events").read_text())
    later = sbs.submit("--queue", "COLD", "--", "true")
    assert "frozen" in sbs.run("why", later).stdout and sbs.named("subsystems", "COLD")["frozen"]
    assert sbs.wait(sbs.submit("--", "true")) == 0
    sbs.systemctl("thaw", "sbs-COLD.slice")
    assert sbs.wait(later) == 0

    # A thaw while the daemon is away.
    sbs.systemctl("freeze", "sbs-COLD.slice")
    wait_until(lambda: "frozen 1" in (shared / "cgroup.events").read_text())
    sbs.systemctl("stop", "sbsmgrd")
    sbs.systemctl("thaw", "sbs-COLD.slice")
    sbs.systemctl("start", "sbsmgrd")
    wait_until(lambda: "frozen 0" in (shared / "cgroup.events").read_text())

    sbs.systemctl("set-property", "--runtime", "sbs-COLD.slice", "CPUWeight=777")
    wait_until(lambda: (shared / "cpu.weight").read_text() == "777\n")
    sbs.kill_daemon()
    sbs.wait(sbs.shell("sleep 2"))
    assert (sbs.cgroup("sbs-COLD.slice") / "cpu.weight").read_text() == "777\n"
    sbs.systemctl("stop", "sbs-COLD.slice")
    wait_until(lambda: not is_alive(pid) and not shared.exists())
    assert sbs.wait(job) == 128 + signal.SIGTERM


@guest
def test_reloads_and_a_restart_of_the_bus_lose_nothing(sbs):
    sbs.subsystem("STEADY", "(1 32 2 *MB)", maxact=2)
    jobs = sbs.submit(
        "--queue", "STEADY", "--each-line", "-", input="".join(f"sleep 1; exit {n}\n" for n in range(12))
    ).split()
    waiters = [subprocess.Popen(["sbsmgr", "wait", job], stderr=subprocess.DEVNULL) for job in jobs]
    daemon = sbs.daemon_pid()
    for action in ["daemon-reload"], ["daemon-reexec"], ["restart", "dbus"], ["daemon-reload"], ["daemon-reexec"]:
        sbs.systemctl(*action)
    assert [waiter.wait() for waiter in waiters] == list(range(12))
    assert sbs.named("queues", "STEADY")["active"] == 0 and sbs.daemon_pid() == daemon
    assert int((sbs.cgroup("sbs-STEADY-pool1.slice") / "memory.max").read_text()) == 32 << 20
    wait_until(lambda: BUS_NAME in sbs.busctl("list", "--acquired"))
    sbs.busctl("call", "StartSubsystem", "s", "QSPL")


@guest
def test_a_scope_or_a_slice_that_is_stopped_comes_back(sbs):
    sbs.subsystem("BACK", "(1 32 2 *MB)")
    for unit in "sbs-BACK-pool1-jobs-*.scope", "sbs-BACK-pool1.slice":
        job = sbs.submit("--queue", "BACK", "--", "sleep", "600")
        sbs.wait_for_pid(job)
        sbs.systemctl("stop", unit)
        assert sbs.wait(job) > 128
        assert "/sbs-BACK-pool1.slice/" in sbs.output(sbs.submit("--queue", "BACK", "--", "cat", "/proc/self/cgroup"))
        assert int((sbs.cgroup("sbs-BACK-pool1.slice") / "memory.max").read_text()) == 32 << 20

    # So does its task limit. One past the kernel's largest is none.
    limit = sbs.cgroup("sbs-BACK-pool1.slice") / "pids.max"
    assert int(limit.read_text()) == 2 * 512 + 1
    sbs.cl("CHGSBSD BACK POOLS((1 32 32767 *MB))")
    wait_until(lambda: limit.read_text() == "max\n")


@guest
def test_a_new_state_does_not_take_an_old_job_for_its_own(sbs):
    old = sbs.gated("old", then="echo stale; exit 9")
    pid = sbs.wait_for_pid(old)
    sbs.systemctl("stop", "sbsmgrd")
    subprocess.run(["rm", "-r", sbs.state], check=True)
    sbs.systemctl("start", "sbsmgrd")
    new = sbs.gated("new", then="echo fresh")
    assert new == old and sbs.wait_for_pid(new) != pid and is_alive(pid)
    sbs.open_gate("old")
    wait_until(lambda: not is_alive(pid))
    assert sbs.statuses(new) == ["running"]
    sbs.open_gate("new")
    assert sbs.output(new) == "fresh\n"


@guest
def test_a_cgroup_file_that_is_mounted_by_itself_does_not_hide_the_hierarchy(sbs):
    """Debian 13's systemd does this of its own accord."""
    drop_ins = Path("/run/systemd/system/sbsmgrd.service.d")
    drop_ins.mkdir()
    (drop_ins / "file.conf").write_text("[Service]\nBindReadOnlyPaths=/sys/fs/cgroup/cgroup.stat\n")
    try:
        sbs.systemctl("daemon-reload")
        sbs.systemctl("restart", "sbsmgrd")
        assert " /sys/fs/cgroup/cgroup.stat " in Path(f"/proc/{sbs.daemon_pid()}/mounts").read_text()
    finally:
        shutil.rmtree(drop_ins)
        sbs.systemctl("daemon-reload")


@guest
def test_more_units_at_once_than_the_bus_has_calls_for(sbs):
    """dbus-daemon's limit is 128. Each job's unit is a call, and these all start in one turn."""
    # Runners that are never let run cost little.
    defaults = Path("/run/systemd/system/sbs-MANY-base-pj-.service.d")
    defaults.mkdir(parents=True)
    (defaults / "wait.conf").write_text("[Unit]\nConditionPathExists=/none\n")
    try:
        sbs.script("CRTSBSD MANY ((1 *BASE))\nADDPJE MANY PGM('/bin/cat') INLJOBS(160) STRJOBS(*NO)\nSTRSBS MANY")
        sbs.cl("STRPJ MANY CAT")
        journal = ["journalctl", "-o", "cat", "-u", "sbs-MANY-base-pj-*"]

        def all_were_asked_for():
            assert sbs.list("prestart")[0]["status"] == "active", sbs.history()
            return subprocess.run(journal, capture_output=True, text=True).stdout.count("skipped") >= 160

        wait_until(all_were_asked_for)
    finally:
        shutil.rmtree(defaults)


@guest
def test_a_call_that_is_lost_with_the_bus_is_made_again(sbs):
    sbs.script(
        "CRTSBSD WARM ((1 *BASE))\nADDPJE WARM PGM('/bin/cat') INLJOBS(1) THRESHOLD(1) STRJOBS(*NO)\nSTRSBS WARM"
    )
    broker = int(sbs.systemctl("show", "--value", "-p", "MainPID", "dbus"))
    os.kill(broker, signal.SIGSTOP)
    start = subprocess.Popen(["sbsmgr", "cl", "STRPJ WARM CAT"])
    try:
        wait_until(lambda: list(Path("/run/systemd/system").glob("sbs-WARM-gate-*.service")))
    finally:
        os.kill(broker, signal.SIGKILL)
    assert start.wait() == 0
    assert sbs.run("call", "WARM", "CAT", input="again").stdout == "again"


@guest
def test_what_goes_through_a_volume_manager_is_counted_once(sbs):
    sbs.subsystem("DISK")
    sbs.sh("truncate -s 32M /run/disk")
    loop = subprocess.check_output(["losetup", "--find", "--show", "/run/disk"], text=True).strip()
    try:
        sbs.sh(f"dmsetup create volume --table '0 65536 linear {loop} 0'")
        job = sbs.shell("dd if=/dev/zero of=/dev/mapper/volume bs=1M count=16 oflag=direct", "--queue", "DISK")
        sbs.output(job)
        assert 16384 <= sbs.job(job)["written_kb"] < 17000
    finally:
        sbs.sh(f"dmsetup remove --retry volume; losetup --detach {loop}; rm /run/disk")
