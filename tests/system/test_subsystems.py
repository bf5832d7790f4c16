"""Subsystem descriptions, STRSBS and ENDSBS, queues and selection."""

import json
import re
import signal

import pytest

from harness import wait_until


def test_what_ships(sbs):
    status = {s["name"]: s["status"] for s in sbs.list("subsystems")}
    assert {name for name in status if status[name] == "active"} == {"QCTL", "QBATCH", "QSYSWRK", "QUSRWRK"}
    assert {"QINTER", "QSERVER", "QSPL", "QCMN"} <= status.keys()
    for name in status.keys() - {"QCTL", "QBATCH", "QSYSWRK", "QUSRWRK"}:
        assert sbs.cl(f"STRSBS {name}").stderr == ""


def test_descriptions_with_files_and_libraries_that_are_named_ahead(sbs):
    sbs.script(
        """
        CRTSBSD   SBSD(BAKER)  POOLS((1 *BASE)(2 2000 4))
                  SGNDSPF(*LIBL/NEWSGNON)
                  TEXT ('Subsystem for running Baker Department jobs')
    """
    )
    medical = """
        CRTSBSD   SBSD(MEDLIB/MEDICAL)
                  POOLS((1 1500 2) (2 *BASE) (3 *NOSTG))
                  MAXJOBS(5)  TEXT('Medical files inquiry and update')
    """
    error = sbs.script(medical, status=1).stderr
    assert error.index("no library MEDLIB") < error.index("CPF1696")
    sbs.cl("CRTLIB MEDLIB")
    assert "too little" in sbs.script(medical).stderr
    assert [sbs.named("subsystems", "MEDICAL")[key] for key in ("library", "status", "max_jobs")] == [
        "MEDLIB",
        "inactive",
        5,
    ]
    assert [sbs.named("subsystems", "BAKER")[key] for key in ("library", "max_jobs")] == ["QGPL", None]
    assert "*LIBL/NEWSGNON" in sbs.cl("DSPSBSD BAKER").stdout

    sbs.script("STRSBS BAKER\nSTRSBS MEDLIB/MEDICAL")
    pools = {p["name"]: (p["allocated_kb"], p["activity_level"]) for p in sbs.list("pools") if ":" in p["name"]}
    assert pools == {"BAKER:2": (2000, 4), "MEDICAL:1": (1500, 2)}
    assert "CPF1696" in sbs.refused("CRTSBSD BAKER ((1 *BASE))")
    assert "must name its library" in sbs.refused("CRTSBSD OTHER ((1 *BASE)) SGNDSPF(NEWSGNON)")


def test_the_eight_steps_and_autostart_jobs(sbs):
    sbs.script(
        """
        CRTSBSD AUTO POOLS((1 *BASE))
        CRTCLS AUTO
        CRTJOBD AUTO RQSDTA('QSH CMD(''echo $SBSMGR_JOB; exec sleep 600'')')
        ADDRTGE AUTO 10 QCMDI QCMD
        ADDAJE AUTO EARLY
    """
    )
    for _ in range(2):
        sbs.cl("STRSBS AUTO")
        job = sbs.list("jobs")[-1]
        assert (job["name"], job["type"], job["queue"], job["subsystem"]) == ("EARLY", "autostart", None, "AUTO")
        wait_until(lambda: sbs.log(job["id"]) == job["id"] + "\n")
        sbs.kill_daemon()
        sbs.cl("ENDSBS AUTO")
        assert sbs.wait(job["id"]) == 128 + signal.SIGTERM
        sbs.wait_for_subsystem("AUTO", "inactive")
    assert len(sbs.list("jobs")) == 2
    assert re.findall(r"AUTO, step (\d)", sbs.history()) == list("12345678") * 2


@pytest.mark.parametrize(
    "limits, started", [(("*NOMAX",) * 3, [1, 2, 3]), ((1, 1, 1), [1, 4, 7]), ((2, 1, 1), [1, 2, 4])]
)
def test_three_queues(sbs, limits, started):
    sbs.script("CRTSBSD THREE ((1 *BASE)) 3\nADDRTGE THREE 9999 *ANY QCMD CLS(QBATCH)")
    for sequence, (queue, limit) in enumerate(zip("ABC", limits), 1):
        sbs.script(f"CRTJOBQ {queue}\nADDJOBQE THREE {queue} MAXACT({limit}) SEQNBR({sequence}0)")
    jobs = [sbs.submit("--queue", queue, "--", "sleep", "600") for queue in "AAABBBCCC"]
    sbs.cl("STRSBS THREE")
    assert [n for n, status in enumerate(sbs.statuses(*jobs), 1) if status == "running"] == started


def test_priority_then_arrival(sbs):
    sbs.subsystem("ONE", maxact=1)
    sbs.cl("HLDJOBQ ONE")
    jobs = {
        name: sbs.shell(f"echo {name} >>order", "--queue", "ONE", "--priority", name[0])
        for name in ("5a", "9", "5b", "1", "5c", "7")
    }
    sbs.run("hold", jobs["5a"])
    sbs.run("release", jobs["5a"])
    sbs.cl(f"CHGJOB {jobs['7']} JOBPTY(2)")
    sbs.kill_daemon()
    assert sbs.named("queues", "ONE")["held"] and sbs.named("queues", "ONE")["waiting"] == 6
    sbs.cl("RLSJOBQ ONE")
    assert sbs.wait("--all") == 0
    assert (sbs.folder / "order").read_text().split() == ["1", "7", "5a", "5b", "5c", "9"]


def test_a_full_priority_or_routing_entry_blocks_only_its_own_jobs(sbs):
    sbs.subsystem("PASS")
    sbs.script("CHGJOBQE PASS PASS MAXPTY1(1)\nADDRTGE PASS 10 SLOW QCMD MAXACT(1)")
    flags = [["--priority", "1"]] * 2 + [["--routing-data", "SLOW"]] * 2 + [["--priority", "9"]]
    jobs = [sbs.submit("--queue", "PASS", *these, "--", "sleep", "600") for these in flags]
    assert sbs.statuses(*jobs) == ["running", "queued", "running", "queued", "running"]
    assert "still active" in sbs.refused("RMVRTGE PASS 10")
    sbs.cl("CHGRTGE PASS 10 CMPVAL(OTHER)")
    assert sbs.statuses(jobs[3]) == ["running"]


def test_a_queue_passes_on_when_its_subsystem_ends(sbs):
    sbs.subsystem("FIRST")
    sbs.script(
        "CRTSBSD SECOND ((1 *BASE))\nADDJOBQE SECOND FIRST\nADDRTGE SECOND 1 *ANY QCMD CLS(QBATCH)\nSTRSBS SECOND"
    )
    running = sbs.gated("go", "--queue", "FIRST")
    sbs.kill_daemon()
    assert sbs.named("queues", "FIRST")["subsystem"] == "FIRST"
    sbs.cl("ENDSBS FIRST")
    later = sbs.submit("--queue", "FIRST", "--", "true")
    assert sbs.named("subsystems", "FIRST")["status"] == "ending" and sbs.statuses(later) == ["queued"]
    assert "CPF1055" in sbs.refused("ENDSBS FIRST") and "CPF1010" in sbs.refused("STRSBS FIRST")
    sbs.open_gate("go")
    assert sbs.wait(running, later) == 0
    assert sbs.job(later)["subsystem"] == "SECOND"


@pytest.mark.modes("sandbox", "system")
def test_ending_after_a_delay_and_at_once(sbs):
    sbs.cl("CHGSYSVAL QENDJOBLMT 1")
    sbs.subsystem("ENDS", maxact=1)
    job, queued = (sbs.shell("trap '' TERM; touch ready; sleep 600", "--queue", "ENDS") for _ in range(2))
    wait_until((sbs.folder / "ready").exists)
    sbs.cl("ENDSBS ENDS DELAY(1)")
    assert sbs.wait(job) == 128 + signal.SIGKILL
    sbs.wait_for_subsystem("ENDS", "inactive")
    assert sbs.statuses(queued) == ["queued"]

    sbs.cl("STRSBS ENDS")
    sbs.wait_for_pid(queued)
    sbs.cl("ENDSBS ENDS *IMMED")
    assert (sbs.named("subsystems", "ENDS")["status"], sbs.job(queued)["end_reason"]) == ("inactive", "cancelled")
    assert "CPF1054" in sbs.refused("ENDSBS ENDS")
    sbs.cl("ENDSBS *ALL *IMMED")
    assert [s["name"] for s in sbs.list("subsystems") if s["status"] != "inactive"] == ["QCTL"]


def test_what_is_in_use_cannot_be_deleted(sbs):
    sbs.script(
        "CRTLIB POTS\nCRTSBSD POTS/KILN ((1 *BASE) (2 *NOSTG))\nCRTJOBQ POTS/KILN\n"
        "ADDJOBQE POTS/KILN POTS/KILN\nSTRSBS POTS/KILN"
    )
    before = sbs.run("export").stdout
    for command, cause in {
        "DLTSBSD POTS/KILN": "active",
        "DLTLIB POTS": "active",
        "DLTJOBQ POTS/KILN": "CPF3324",
        "DLTSBSD QCTL": "QCTL",
        "CHGSBSD POTS/KILN POOLS((2 *RMV))": "CPF1697",
        "CHGSBSD POTS/KILN ASPGRP(X)": "CPF1697",
        "DLTLIB QSYS": "system",
    }.items():
        assert cause in sbs.refused(command)
    assert sbs.run("export").stdout == before
    sbs.cl("ENDSBS KILN")
    sbs.submit("--queue", "POTS/KILN", "--", "true")
    assert "CLRJOBQ" in sbs.refused("DLTLIB POTS")
    sbs.script("CLRJOBQ POTS/KILN\nDLTLIB POTS")
    assert not sbs.named("subsystems", "KILN") and not (sbs.state / "libraries/POTS").exists()


def test_why_names_the_obstacle_and_its_remedy_clears_it(sbs):
    sbs.script(
        """
        CRTSBSD STUCK ((1 *BASE)) MAXJOBS(0)
        CRTJOBQ STUCK
        ADDJOBQE STUCK STUCK MAXACT(0) MAXPTY5(0)
        ADDRTGE STUCK 10 *ANY QCMD CLS(QBATCH) MAXACT(0)
        HLDJOBQ STUCK
    """
    )
    job = sbs.submit("--queue", "STUCK", "--hold", "--at", "+1h", "--", "sleep", "600")
    for reason in (
        "held",
        "scheduled",
        "queue-held",
        "no-subsystem",
        "entry-full",
        "priority-full",
        "route-full",
        "subsystem-full",
    ):
        answer = json.loads(sbs.busctl("--json=short", "call", "ExplainJob", "s", job))["data"]
        assert answer[0] == reason
        assert answer[1] in sbs.run("why", job).stdout
        sbs.sh(answer[2])
    assert sbs.statuses(job) == ["running"]


def test_a_new_boot_keeps_the_queues_and_starts_the_controlling_subsystem(sbs):
    sbs.subsystem("NIGHT", maxact=1)
    running, queued = (sbs.submit("--queue", "NIGHT", "--", "sleep", "600") for _ in range(2))
    sbs.cl("CHGSYSVAL QCTLSBSD 'QBASE QSYS'")
    sbs.stop()
    sbs.start()
    assert {s["name"] for s in sbs.list("subsystems") if s["status"] == "active"} == {
        "QBASE",
        "QBATCH",
        "QSYSWRK",
        "QUSRWRK",
    }
    assert (sbs.job(running)["end_reason"], sbs.job(queued)["status"]) == ("cancelled", "queued")
