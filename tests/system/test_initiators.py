"""The states of initiators, and how they select jobs."""

import os
import signal

from harness import wait_until


def states(sbs):
    return [initiator["status"] for initiator in sbs.list("initiators")]


def sleeper(sbs, job_class="A"):
    return sbs.submit("--class", job_class, "--", "sleep", "600")


def test_a_job_in_a_class_needs_no_set_up(sbs):
    job = sbs.shell("echo done; exit 3", "--class", "a", "--name", "PAYROLL")
    assert (sbs.wait(job), sbs.log(job)) == (3, "done\n")
    assert [sbs.job(job)[key] for key in ("subsystem", "job_class", "initiator", "pool")] == ["JES2", "A", 1, "*BASE"]
    log = sbs.cl(f"DSPJOBLOG {job}").stdout
    assert "$HASP373 PAYROLL  STARTED - INIT 1    - CLASS A" in log and "$HASP395 PAYROLL  ENDED - RC=0003" in log
    assert "JOBCLASS(NIGHT)" in sbs.run("submit", "--class", "NIGHT", "--", "true", status=1).stderr


def test_class_order_then_priority_then_arrival(sbs):
    sbs.script("INITDEF PARTNUM=1\nINIT(1) CLASS=BA,START=NO")
    for name in "A1", "B5", "B5later", "B2", "A5":
        sbs.shell(f"echo {name} >>order", "--class", name[0], "--priority", name[1])
    unserved = sbs.submit("--class", "Z", "--", "true")
    assert "$S I1" in sbs.run("why", "1").stdout
    sbs.cl("$S I1")
    assert sbs.wait(*"12345") == 0
    assert (sbs.folder / "order").read_text().split() == ["B2", "B5", "B5later", "A1", "A5"]
    why = sbs.run("why", unserved).stdout
    assert "No initiator serves class Z" in why
    sbs.sh("sbsmgr cl" + why.partition("sbsmgr cl")[2])
    assert sbs.wait(unserved) == 0


def test_every_state_is_reached(sbs):
    sbs.script("INITDEF PARTNUM=1\nINIT(1) START=NO")
    assert states(sbs) == ["DRAINED"]
    assert "STATUS=STARTING" in sbs.cl("$S I1").stdout
    assert states(sbs) == ["INACTIVE"]
    job = sleeper(sbs)
    for command, state in [(None, "ACTIVE"), ("$P I1", "DRAINING"), ("$S I1", "ACTIVE"), ("$Z I1", "HALTING")]:
        if command:
            sbs.cl(command)
        sbs.kill_daemon()
        assert states(sbs) == [state] and sbs.statuses(job) == ["running"]
    waiting = sleeper(sbs)
    sbs.run("cancel", job)
    sbs.wait(job)
    assert states(sbs) == ["HALTED"] and sbs.statuses(waiting) == ["queued"]
    identity = [sbs.list("initiators")[0][key] for key in ("asid", "stc")]
    sbs.cl("$S I1")
    assert states(sbs) == ["ACTIVE"]

    # With the daemon's socket moved aside, the next monitor cannot report for as long as we look.
    monitor, daemon = sbs.named("subsystems", "JES2")["monitor_pid"], sbs.daemon_pid()
    os.rename(f"{sbs.env['SBSMGR_RUNTIME_DIR']}/monitor", f"{sbs.env['SBSMGR_RUNTIME_DIR']}/away")
    os.kill(monitor, signal.SIGKILL)
    wait_until(lambda: states(sbs) == ["RESTARTING"])
    assert sbs.job(waiting)["end_reason"] == "lost"
    os.rename(f"{sbs.env['SBSMGR_RUNTIME_DIR']}/away", f"{sbs.env['SBSMGR_RUNTIME_DIR']}/monitor")
    wait_until(lambda: states(sbs) == ["INACTIVE"])
    assert [sbs.list("initiators")[0][key] for key in ("asid", "stc")] == identity and sbs.daemon_pid() == daemon
    sbs.cl("$P I1")
    assert states(sbs) == ["DRAINED"] and sbs.list("initiators")[0]["asid"] is None


def test_a_bare_start_undoes_only_a_bare_stop(sbs):
    sbs.script("INITDEF PARTNUM=4\nINIT(1) START=NO\nINIT(5) START=YES")
    sbs.cl("$P I2")
    sbs.cl("$Z I")
    assert states(sbs) == ["DRAINED", "DRAINED", "HALTED", "HALTED"]
    sbs.cl("$P I4")
    sbs.cl("$P I")
    sbs.kill_daemon()
    assert sbs.cl("$S I").stdout == "$HASP000 OK\n"
    assert states(sbs) == ["DRAINED", "DRAINED", "INACTIVE", "DRAINED"]
    sbs.cl("$S I(1-*)")
    assert states(sbs) == ["INACTIVE"] * 4
    assert "$HASP003" in sbs.refused("$S I5")


def test_a_deck_leaves_running_jobs_and_old_initiators_alone(sbs):
    job = sleeper(sbs)
    pid = sbs.wait_for_pid(job)
    sbs.cl("$P I2")
    sbs.script(
        "INITDEF PARTNUM=5\nINIT(1) CLASS=B,START=NO\nINIT(4) START=NO\nJOBCLASS(B) QHELD=YES\nJOBCLASS(C) HOLD=YES"
    )
    assert states(sbs) == ["ACTIVE", "DRAINED", "INACTIVE", "DRAINED", "INACTIVE"]
    assert sbs.job(job)["pid"] == pid
    assert "held" in sbs.run("why", sleeper(sbs, "B")).stdout
    assert sbs.statuses(sleeper(sbs, "C")) == ["held"]
    sbs.cl("ENDSBS JES2 *IMMED")
    assert "sbsmgr start JES2" in sbs.run("why", sleeper(sbs)).stdout


def test_the_job_that_starts_jes2_is_not_warned_that_nothing_serves_it(sbs):
    assert "SBS0015" not in sbs.run("submit", "--class", "A", "--wait", "--", "true").stderr
    sbs.run("stop", "--now", "jes2")
    assert "SBS0015: No active subsystem" in sbs.run("submit", "--class", "A", "--", "true").stderr
