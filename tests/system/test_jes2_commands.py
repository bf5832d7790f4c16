"""The text of JES2: decks, and the syntax, subscripts, filters and answers of operator commands."""

import re
from pathlib import Path

import pytest

from harness import wait_until

SAMPLES = Path(__file__).with_name("samples")


def states(sbs):
    return [record["status"] for record in sbs.list("initiators")]


def settle(sbs, *expected):
    wait_until(lambda: states(sbs) == list(expected), f"the initiators to be {expected}")


def answered(sbs, command):
    return [int(number) for number in re.findall(r"^\$HASP892 INIT\((\d+)\)", sbs.cl(command).stdout, re.M)]


def number(job):
    return int(job.split("/")[0])


@pytest.fixture
def jes2(sbs):
    sbs.run("run", SAMPLES / "current.deck")
    settle(sbs, "INACTIVE", "INACTIVE", "DRAINED", "DRAINED")
    return sbs


def test_a_deck_is_loaded_and_lists_what_it_skipped(sbs):
    result = sbs.run("run", SAMPLES / "current.deck")
    assert "current.deck:3: note: SBS5113: JOBDEF is skipped" in result.stderr and "TIME has no effect" in result.stderr
    assert [(record["name"], record["classes"]) for record in sbs.list("initiators")] == [
        ("1", ["A", "B"]), ("W", ["NIGHT", "A"]), ("3", ["A", "B", "C"]), ("W", ["Q"])]
    assert sbs.output(sbs.submit("--class", "NIGHT", "--", "echo", "done")) == "done\n"


def test_an_old_deck_ends_with_commands(sbs):
    (sbs.folder / "member").write_bytes((SAMPLES / "old.deck").read_text().replace("\n", "").encode("cp037"))
    assert "&NUMBUF, $SPRT1 are skipped" in sbs.run("run", "member").stderr
    settle(sbs, "INACTIVE", "DRAINED")
    assert [record["classes"] for record in sbs.list("initiators")] == [["B", "A"], ["Q", "R"]]
    assert sbs.statuses(sbs.submit("--class", "Q", "--", "true")) == ["held"]


def test_a_faulty_deck_changes_nothing(sbs):
    result = sbs.script("INITDEF PARTNUM=9\nINIT(1) CLASS=A+\nINIT(2) NAEM=X\n", status=2)
    assert "stdin:2:" in result.stderr and "stdin:3:" in result.stderr and "Nothing was loaded" in result.stderr
    assert states(sbs) == ["DRAINED"] * 3


def test_a_deck_may_be_loaded_while_jobs_run(jes2):
    job = jes2.gated("gate", "--class", "B")
    pid = jes2.wait_for_pid(job)
    jes2.script("INITDEF PARTNUM=6\nINIT(1) CLASS=Z\nINIT(6) START=NO\n")
    settle(jes2, "ACTIVE", "INACTIVE", "DRAINED", "DRAINED", "INACTIVE", "DRAINED")
    assert jes2.job(job)["pid"] == pid
    jes2.open_gate("gate")
    assert jes2.wait(job) == 0


def test_start_answers_as_the_manual_shows(jes2):
    assert jes2.cl("$s i3").stdout == "$HASP892 INIT(3)    STATUS=STARTING,CLASS=ABC,NAME=3\n"
    settle(jes2, "INACTIVE", "INACTIVE", "INACTIVE", "DRAINED")


def test_the_bare_forms_answer_ok_and_spare_the_others(jes2):
    assert jes2.cl("$Z I").stdout == "$HASP000 OK\n"
    settle(jes2, "HALTED", "HALTED", "DRAINED", "DRAINED")
    assert jes2.cl("$S I").stdout == "$HASP000 OK\n"
    settle(jes2, "INACTIVE", "INACTIVE", "DRAINED", "DRAINED")
    assert answered(jes2, "$SI (1–*)") == [1, 2, 3, 4]
    settle(jes2, *["INACTIVE"] * 4)


def test_subscripts_and_filters_select(jes2):
    asid, stc = re.search(r"ASID=([0-9A-F]{4}),STC=(STC\d{5})$", jes2.cl("$DI2").stdout).groups()
    for command, expected in {
        "$DI": [1, 2, 3, 4], "/£d init2-3": [2, 3], "$D I(W)": [2, 4], "$DI'3'": [3], "$DI(1,3-*)": [1, 3, 4],
        "$DI,/STATUS=DRAINED": [3, 4], "$DI(*),STATUS^=DRAINED": [1, 2], f"$DI,ASID={asid}": [2],
        f"$DI,ASID<{asid}": [1], f"$DI,ASID^={asid}": [1, 3, 4], f"$DI,STC={stc}": [2], f"$DI,STC<{stc}": [1],
        "$DI,STC>0": [1, 2], f"$ZI(*),/ASID={asid}": [2],
    }.items():
        assert answered(jes2, command) == expected, command
    assert answered(jes2, "$S I(W),/STATUS=DRAINED") == [4]
    settle(jes2, "INACTIVE", "HALTED", "DRAINED", "INACTIVE")


def test_initiators_are_changed_and_shown_by_field(jes2):
    assert jes2.cl("$T I3,CL=(NIGHT,Q),NAME=N").stdout == "$HASP892 INIT(3)    STATUS=DRAINED,CLASS=(NIGHT,Q),NAME=N\n"
    assert answered(jes2, "$T I(*),/CLASS=AB,C=BA") == [1]
    job = jes2.gated("gate", "--class", "B", "--name", "PAY")
    jes2.wait_for_pid(job)
    assert jes2.cl("$DI1,CLASS,JOBID,JOBNAME,ACTCLASS").stdout == (
        f"$HASP892 INIT(1)    CLASS=BA,JOBID=JOB{number(job):05},JOBNAME=PAY,ACTCLASS=B\n")
    jes2.cl("$T JOBCLASS(A),QHELD=YES")
    assert "INELIGIBLE_CLASS=(A-HELD)" in jes2.cl("$DI1,L").stdout
    jes2.open_gate("gate")


@pytest.mark.parametrize("command, status, cause", [
    ("$S I5", 1, "RC=(52)"), ("$S I(X)", 1, "RC=(52)"), ("$S I1,STATUS=HALTED", 1, "RC=(52)"),
    ("$D J99", 1, "RC=(52)"), ("$S I10000", 2, "1 to 9999"), ("$S I3-1", 2, "reversed"),
    ("$S I1,COLOUR=RED", 2, "not an operand"), ("$P", 2, "bare $P"), ("$D INITINFO", 2, "not a command"),
])
def test_refusals(jes2, command, status, cause):
    result = jes2.cl(command, status=status)
    assert result.stderr.startswith("$HASP003 ") and cause in result.stderr and not result.stdout
    assert states(jes2) == ["INACTIVE", "INACTIVE", "DRAINED", "DRAINED"]


def test_a_waiting_job_is_held_changed_and_released(jes2):
    job = jes2.submit("--class", "Z", "--name", "PAY", "--", "sh", "-c", "exit 4")
    assert jes2.cl("$HJ'PAY'").stdout == (
        "$HASP890 JOB(PAY)\n$HASP890 JOB(PAY)       STATUS=(AWAITING EXECUTION),CLASS=Z,\n"
        f"$HASP890                PRIORITY=7,SYSAFF=(ANY),HOLD=(JOB),JOBID=JOB{number(job):05}\n")
    assert "PRIORITY=15" in jes2.cl(f"$T JOB{number(job):05},P=15,C=A").stdout
    assert [jes2.job(job)[field] for field in ("status", "priority", "job_class")] == ["held", 1, "A"]
    jes2.cl(f"$TJ{number(job)},P=-1")
    assert jes2.job(job)["priority"] == 2
    jes2.cl(f"$A J{number(job)}")
    assert jes2.wait(job) == 4
    assert jes2.cl(f"$DJ{number(job)},CC").stdout == "$HASP890 JOB(PAY)       CC=(COMPLETED,RC=4)\n"
    jes2.cl(f"$PJ{number(job)}")
    assert jes2.list("jobs") == []


def test_hold_does_not_freeze_a_running_job(jes2):
    job = jes2.gated("gate", "--class", "A")
    jes2.wait_for_pid(job)
    assert "STATUS=(EXECUTING)" in jes2.cl(f"$HJ{number(job)}").stdout
    jes2.open_gate("gate")
    assert jes2.wait(job) == 0


def test_ranges_and_filters_spare_jobs_that_have_no_class(jes2):
    other = jes2.submit("--hold", "--name", "PAY0", "--", "true")
    jobs = [jes2.submit("--class", name[-1], "--name", name, "--", "true") for name in ("PAYX", "PAYY", "TAXY")]
    jes2.cl("$CJQ,JM=PAY*,Q=Y")
    assert jes2.statuses(other, *jobs) == ["held", "queued", "ended", "queued"]
    jes2.cl("$CJ1-*,P")
    assert [record["id"] for record in jes2.list("jobs")] == [other]


def test_classes_and_the_count_are_changed_by_command(jes2):
    jes2.cl("$ADD JOBCLASS(DAY),XEQCOUNT=(MAX=2)")
    assert jes2.cl("$DJOBCLASS(DA*)").stdout == "$HASP837 JOBCLASS(DAY)      HOLD=NO,QHELD=NO,XEQCOUNT=(MAXIMUM=2)\n"
    assert "exists already" in jes2.refused("$ADD JOBCLASS(DAY)")
    assert jes2.cl("$T INITDEF,PARTNUM=2").stdout == "$HASP468 INITDEF PARTNUM=2\n"
    assert "RC=(52)" in jes2.refused("$S I3")
