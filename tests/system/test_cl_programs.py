"""What whole CL programs share and ask of a real daemon: data areas, locks, switches, dates and a site's commands."""

import datetime
import os
import signal

import pytest

from harness import wait_until
from test_cl import install

EVERYWHERE = pytest.mark.modes("sandbox", "system", "user")


def said(result):
    """What a program printed itself, without the messages of its commands."""
    return [line for line in result.stdout.splitlines() if not line.startswith(("CPC", "CPF"))]


def held(sbs, area, length=40, **options):
    text = f"DCL &V *CHAR {length}\nRTVDTAARA {area} &V\nSNDPGMMSG ('<' *CAT &V *TCAT '>')"
    return sbs.script(text, **options).stdout.strip()[1:-1]


def check(sbs, text):
    result = sbs.run("run", "--check", "-", input=text)
    return result.stdout + result.stderr


def test_a_data_area_tells_whether_a_program_runs_already(sbs):
    guard = """PGM
        CHKOBJ FIRING *DTAARA
        MONMSG CPF9801 EXEC(DO)
            CRTDTAARA FIRING *LGL
            SNDPGMMSG 'first'
            RETURN
        ENDDO
        SNDPGMMSG 'again'
    ENDPGM"""
    assert [said(sbs.script(guard)) for _ in range(2)] == [["first"], ["again"]]
    assert "CPF1023" in sbs.refused("CRTDTAARA FIRING *LGL")
    sbs.cl("DLTDTAARA FIRING")
    assert said(sbs.script(guard)) == ["first"]


def test_a_data_area_keeps_its_value_and_refuses_what_does_not_fit(sbs):
    sbs.script("""CRTDTAARA NOTE *CHAR 12 'cone six'
        CHGDTAARA (NOTE (6 5)) 'tén'
        CRTDTAARA HEAT *DEC (6 2)
        CHGDTAARA HEAT 1240.5""")
    for command, cause in [("CHGDTAARA HEAT 12345", "CPF1025"), ("CHGDTAARA HEAT 'hot'", "CPF1025"),
                           ("CHGDTAARA (NOTE (10 4)) 'a'", "CPF1089"), ("CHGDTAARA (NOTE (1 2)) 'abc'", "CPF1155"),
                           ("CHGDTAARA NONE 'a'", "CPF1015"), ("DLTDTAARA NONE", "CPF2105")]:
        assert cause in sbs.refused(command)
    sbs.kill_daemon()
    sbs.stop()
    sbs.start()
    assert (held(sbs, "NOTE"), held(sbs, "(NOTE (6 2))"), held(sbs, "HEAT", 8)) == ("cone tén", "té", "01240.50")
    assert "cone tén" in sbs.cl("DSPDTAARA NOTE").stdout
    assert "No changes" in sbs.run("apply", "--dry-run", "-", input=sbs.run("export").stdout).stdout


def test_qtemp_is_one_scripts_own_and_the_local_data_area_goes_to_its_jobs(sbs):
    install(sbs, "QGPL/tell", "PGM\nDCL &V *CHAR 5\nRTVDTAARA (*LDA (101 5)) &V\nSNDPGMMSG &V\nENDPGM\n")
    result = sbs.script("""CRTDTAARA QTEMP/MINE *CHAR 5 'glaze'
        DCL &V *CHAR 5
        RTVDTAARA MINE &V
        CHGDTAARA (*LDA (101 5)) &V
        SBMJOB CMD(CALL TELL) JOB(TELL)
        CLRLIB QTEMP
        CHKOBJ MINE *DTAARA
        MONMSG CPF9801 EXEC(SNDPGMMSG 'cleared')
        CRTDTAARA QTEMP/MINE *LGL""")
    assert said(result) == ["cleared"]
    assert sbs.output("TELL") == "glaze\n"
    assert "CPF9801" in sbs.refused("CHKOBJ MINE *DTAARA")


def hold_lock(sbs, state):
    """Gives a job that holds a lock on DOOR until the gate `unlock` opens, and then goes on."""
    install(sbs, "QGPL/holder", f"""PGM
        ALCOBJ ((DOOR *DTAARA {state})) WAIT(0)
        QSH 'touch {sbs.folder}/locked; until [ -e {sbs.folder}/unlock ]; do sleep 0.1; done'
        DLCOBJ ((QGPL/DOOR *DTAARA {state}))
        DLYJOB 999
    ENDPGM""")
    sbs.script("CRTDTAARA DOOR *CHAR 5\nSBMJOB CMD(CALL HOLDER) JOB(HOLDER)")
    wait_until((sbs.folder / "locked").exists, "the lock")
    return sbs.list("jobs")[-1]["id"]


def can_lock(sbs, state, name="DOOR *DTAARA"):
    return not said(sbs.script(f"ALCOBJ (({name} {state})) WAIT(0)\nMONMSG CPF1002 EXEC(SNDPGMMSG BUSY)"))


@pytest.mark.parametrize("state, shares_with", [
    ("*EXCL", ""),
    ("*EXCLRD", "*SHRRD"),
    ("*SHRUPD", "*SHRUPD *SHRRD"),
    ("*SHRNUP", "*SHRNUP *SHRRD"),
    ("*SHRRD", "*EXCLRD *SHRUPD *SHRNUP *SHRRD"),
])
def test_a_lock_keeps_out_those_that_conflict(sbs, state, shares_with):
    hold_lock(sbs, state)
    states = "*EXCL *EXCLRD *SHRUPD *SHRNUP *SHRRD".split()
    assert [other for other in states if can_lock(sbs, other)] == shares_with.split()
    sbs.open_gate("unlock")
    sbs.script("ALCOBJ ((DOOR *DTAARA *EXCL)) WAIT(100)\nCHGDTAARA DOOR 'ours'")
    assert sbs.list("jobs")[-1]["status"] == "running"


@EVERYWHERE
def test_a_lock_outlasts_the_daemon_and_ends_with_its_holder(sbs):
    job = hold_lock(sbs, "*EXCL")
    sbs.kill_daemon()
    assert not can_lock(sbs, "*SHRRD")
    os.kill(sbs.wait_for_pid(job), signal.SIGKILL)
    sbs.wait(job)
    assert can_lock(sbs, "*EXCL")


def test_programs_that_count_under_a_lock_lose_no_step(sbs):
    install(sbs, "QGPL/count", """PGM
        DCL &I *INT
        DCL &N *DEC 5
        DOFOR &I 1 25
            ALCOBJ ((TOTAL *DTAARA *EXCL))
            RTVDTAARA TOTAL &N
            CHGDTAARA TOTAL (&N + 1)
            DLCOBJ ((TOTAL *DTAARA *EXCL))
        ENDDO
    ENDPGM""")
    sbs.script("CRTDTAARA TOTAL *DEC 5\n" + "SBMJOB CMD(CALL COUNT) JOBQ(QUSRNOMAX)\n" * 4)
    assert sbs.wait(*(job["id"] for job in sbs.list("jobs"))) == 0
    assert held(sbs, "TOTAL", 3) == "100"


def test_an_active_subsystem_cannot_be_locked(sbs):
    assert not can_lock(sbs, "*EXCL", "QBATCH *SBSD")
    assert can_lock(sbs, "*EXCL", "QSPL *SBSD")


def test_a_program_learns_which_job_it_submitted(sbs):
    result = sbs.script("""PGM
        DCL &ID *CHAR 7
        DCL &DATA *CHAR 50
        SBMJOB CMD(DLYJOB 1) JOB(SAME) HOLD(*YES)
        SBMJOB CMD(DLYJOB 1) JOB(SAME) HOLD(*YES)
        RCVMSG MSGTYPE(*LAST) MSGID(&ID) RMV(*NO)
        RCVMSG PGMQ(*SAME *) MSGTYPE(*COMP) MSGDTA(&DATA)
        SNDPGMMSG ('got' *BCAT &ID)
        ENDJOB JOB(%SST(&DATA 21 6)/%SST(&DATA 11 10)/%SST(&DATA 1 10))
    ENDPGM""")
    assert said(result) == ["got CPC1221"]
    assert [job["status"] for job in sorted(sbs.list("jobs"), key=lambda job: job["id"])] == ["held", "ended"]


def test_switches_come_from_the_description_the_submitter_and_the_job(sbs):
    install(sbs, "QGPL/steer", """PGM
        DCL &ALL *CHAR 8
        CHGJOB SWS(XXXXXXX1)
        RTVJOBA SWS(&ALL)
        IF %SWITCH(1X1XXXX1) THEN(SNDPGMMSG ('on' *BCAT &ALL))
        ELSE (SNDPGMMSG ('off' *BCAT &ALL))
    ENDPGM""")
    sbs.script("""CRTJOBD STEER SWS(11000000)
        SBMJOB CMD(CALL STEER) JOBD(STEER) SWS(X0X1XXXX) HOLD(*YES)
        CHGJOB STEER SWS(XX1XXXXX)
        RLSJOB STEER""")
    assert sbs.output("STEER").splitlines()[-1] == "on 10110001"
    assert said(sbs.cl("CALL STEER")) == ["off 00000001"]


def test_dates_are_in_the_order_of_qdatfmt(sbs):
    sbs.cl("CHGSYSVAL QDATFMT DMY")
    before = datetime.date.today()
    today, = said(sbs.script("DCL &D *CHAR 6\nRTVJOBA DATE(&D)\nSNDPGMMSG &D"))
    assert today in {f"{day:%d%m%y}" for day in (before, datetime.date.today())}
    entry = "ADDJOBSCDE {} CMD(DLYJOB 1) FRQ(*ONCE) SCDDATE({}) SCDTIME(0100)\n"
    result = sbs.script(entry.format("A", "040339") + entry.format("B", "'2039-03-05'")
                        + "CHGJOB DATFMT(*MDY)\n" + entry.format("C", "'3/6/39'"))
    assert [line.split()[-2] for line in result.stdout.splitlines() if "next run" in line] == [
        "2039-03-04", "2039-03-05", "2039-03-06"]


def test_a_program_holds_and_releases_schedule_entries(sbs):
    text = """PGM
        ADDJOBSCDE BISQUE CMD(DLYJOB 1) FRQ(*WEEKLY) SCDDATE(*NONE) SCDDAY(*MON) SCDTIME(0300)
        ADDJOBSCDE GLAZE CMD(DLYJOB 1) FRQ(*WEEKLY) SCDDATE(*NONE) SCDDAY(*TUE) SCDTIME(0300)
        HLDJOBSCDE *ALL ENTRYNBR(*ALL)
        RLSJOBSCDE GLAZE
    ENDPGM"""
    assert "0 errors, 0 warnings" in check(sbs, text)
    sbs.script(text)
    assert [sbs.named("schedule", name)["held"] for name in ("BISQUE", "GLAZE")] == [True, False]


def test_a_start_up_program_gets_past_what_linux_lacks(sbs):
    text = """PGM
        CHGJOB RUNPTY(20) LOG(4 0 *SECLVL)
        CLRLIB SCRAP
        STRTCPSVR *ALL
        GRTOBJAUT QGPL/FIRE *PGM *PUBLIC *USE
        CPYF OLD NEW
        MONMSG CPF0000
        STRSBS QSPL
    ENDPGM"""
    assert "3 will be skipped" in check(sbs, text)
    notes = sbs.script(text).stderr
    assert notes.count("is skipped") == 3 and "none for CHGJOB to change" in notes and "CPYF cannot be done" in notes
    assert sbs.named("subsystems", "QSPL")["status"] == "active"


def test_any_other_name_is_a_file_in_a_library(sbs):
    text = ("PGM\nDCL &H *DEC 4 900\nFIRE 'big one' HEAT(&H)\nQGPL/COOL FAN(ON)\n"
            "SBMJOB CMD(FIRE HEAT(&H)) JOB(F)\nENDPGM")
    assert "FIRE is no command of sbsmgr's" in check(sbs, text)
    assert "There is no command FIRE" in sbs.script(text, status=2).stderr
    install(sbs, "QGPL/fire", '#!/bin/sh\nprintf "[%s]" "$@"; echo\n')
    install(sbs, "QGPL/cool", "PGM (&HOURS &FAN)\nDCL &HOURS *DEC 2\nDCL &FAN *CHAR 3\nSNDPGMMSG ('fan' *BCAT &FAN)\n")
    assert said(sbs.script(text)) == ["[big one][HEAT(900)]", "fan ON"]
    assert sbs.output("F") == "[HEAT(900)]\n"


def test_a_run_warns_of_answers_that_it_cannot_give(sbs):
    install(sbs, "QGPL/ask", "#!/bin/sh\n")
    warnings = sbs.script("""DCL &ANSWER *CHAR 1
        DCL &NUMBER *CHAR 6
        DCL &I *INT
        DOFOR &I 1 3
            CALL ASK &ANSWER
            CHKOBJ CLAY *FILE
            MONMSG CPF9801
        ENDDO
        RTVJOBA NBR(&NUMBER)""").stderr
    assert [warnings.count(text) for text in ("leaves &ANSWER blank", "always says", "NBR is 000000")] == [1, 1, 1]


@pytest.mark.parametrize("verb", [["run"], ["run", "--check"], ["apply"]])
def test_a_file_without_a_command_is_an_error(sbs, verb):
    assert "No command was found" in sbs.run(*verb, "-", input="/* CRTJOBQ A */\n-- CRTJOBQ B\n", status=2).stderr


def test_the_export_of_a_new_instance_still_loads(sbs):
    text = sbs.run("export").stdout
    sbs.script(text)
    sbs.run("apply", "-", input=text)


def test_a_description_warns_of_a_missing_display_file_or_library(sbs):
    warnings = sbs.cl("CRTSBSD KILN ((1 *BASE)) SGNDSPF(*LIBL/WELCOME) SYSLIBLE(FRENCH)").stderr
    assert "no sign-on display file WELCOME" in warnings and "no library FRENCH" in warnings


def test_a_script_outside_a_job_goes_on_without_its_job_log(sbs):
    result = sbs.script("DSPJOBLOG OUTPUT(*PRINT)\nDSPJOB\nSNDPGMMSG 'fired'")
    assert result.stderr.count("is skipped: outside a job") == 2 and "fired" in result.stdout
