"""CL scripts, programs and request data, against a real daemon."""

import os
import pty
import select
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import PATIENCE

SAMPLES = Path(__file__).with_name("samples")


def install(sbs, name, text, mode=0o755):
    path = Path(sbs.list("status")["libraries_directory"]) / name
    path.write_text(text)
    path.chmod(mode)
    return path


def submit(sbs, command):
    sbs.cl(f"SBMJOB CMD({command})")
    return sbs.list("jobs")[-1]["id"]


def test_pasted_forms_give_what_their_clean_twins_do(sbs):
    sbs.script("""crtsbsd sbsd(*curlib/kiln)pools((1 *shrpool3 *n *mb)) text(‘Kiln jobs’)
CL: CRTJOBQ QGPL/KILNQ TEXT('Kiln queue');
000100240131  ?CRTCLS CLS(KILN) RUNPTY(05)
ADDJOBQE SBSD(KILN)
         JOBQ(KILNQ) MAXACT(*NOMAX)
system "QSYS/STRSBS KILN"
""")
    assert sbs.named("subsystems", "KILN")["status"] == "active"
    twins = sbs.run("apply", "--dry-run", "-", input="""CRTSBSD SBSD(KILN) POOLS((1 *SHRPOOL3)) TEXT('Kiln jobs')
CRTJOBQ JOBQ(KILNQ) TEXT('Kiln queue')
CRTCLS CLS(KILN) RUNPTY(5)
ADDJOBQE SBSD(KILN) JOBQ(KILNQ) MAXACT(*NOMAX)
""")
    assert "No changes" in twins.stdout


def test_one_command_may_come_in_several_arguments_or_lines(sbs):
    sbs.run("cl", "CRTJOBQ", "ONE", "TEXT('a  b')")
    sbs.cl("CRTSBSD   SBSD(BAKER)  POOLS((1 *BASE)(2 2000 4))\n          SGNDSPF(*LIBL/NEWSGNON)\n"
           "          TEXT ('Subsystem for running Baker Department jobs')")
    assert sbs.named("queues", "ONE")["text"] == "a  b"
    assert sbs.named("subsystems", "BAKER")["text"] == "Subsystem for running Baker Department jobs"


@pytest.mark.parametrize("command, cause", [
    ("CRTSBSD A POOLS((11 *BASE))", "takes 1-10"),
    ("CRTSBSD A POOLS((1 *BASE)", "parenthesis is missing"),
    ("CRTSBSD A POOL((1 *BASE))", "Did you mean POOLS?"),
    ("CRTSBSD A POOLS((1 255 1))", "256 KB"),
])
def test_a_refused_command_gives_its_cause_and_then_its_message(sbs, command, cause):
    *causes, last = sbs.cl(command, status=2).stderr.splitlines()
    assert cause in "".join(causes)
    assert last.startswith("CPF1696")
    assert not sbs.named("subsystems", "A")


def test_a_script_stops_at_its_first_error_and_says_what_was_done(sbs):
    (sbs.folder / "site.cl").write_text("CRTJOBQ ONE\nDSPLIBL\nCRTJOBQ ONE\nCRTJOBQ TWO\n")
    result = sbs.run("run", "site.cl", status=1)
    assert "site.cl:3: CPF3323" in result.stderr
    assert "Stopped at line 3. 1 command had been done" in result.stderr
    assert sbs.named("queues", "ONE") and not sbs.named("queues", "TWO")


@pytest.mark.parametrize("encoding, options", [
    ("utf-8-sig", []), ("utf-16", []), ("cp1252", []), ("cp037", []), ("cp500", []), ("cp273", ["--ccsid", "273"]),
])
def test_files_read_alike_in_every_encoding(sbs, encoding, options):
    text = (SAMPLES / "kiln.cl").read_text()
    records = "".join(f"{line:<80}\r\n" for line in text.splitlines())
    (sbs.folder / "kiln.mbr").write_bytes((records + "\x1a").encode(encoding))
    sbs.run("run", *options, "kiln.mbr")
    assert sbs.named("subsystems", "KILN")["text"] == "Kiln jobs: Öfen, café"
    assert "No changes" in sbs.run("apply", "--dry-run", SAMPLES / "kiln.cl").stdout


def test_a_start_up_program_runs_twice(sbs):
    first = sbs.run("run", SAMPLES / "startup.clp", "YORK")
    monitor = sbs.named("subsystems", "KYORK")["monitor_pid"]
    second = sbs.run("run", SAMPLES / "startup.clp", "YORK")
    assert "CRTOUTQ is skipped" in first.stderr and "CRTOUTQ" not in second.stderr
    assert second.stdout.endswith("KYORK is up\n")
    assert sbs.named("subsystems", "KYORK")["monitor_pid"] not in (None, monitor)
    assert sbs.named("queues", "KYORK")["text"] == "Site YORK"
    assert "CPF9898: No start" in sbs.run("run", SAMPLES / "startup.clp", "NO GOOD", status=1).stderr


@pytest.mark.parametrize("command, message", [
    ("STRSBS QBATCH", "CPF1010"), ("STRSBS NONE", "CPF1013"), ("ENDSBS QSPL", "CPF1054"),
    ("CRTSBSD QSYS/QBATCH ((1 *BASE))", "CPF1696"), ("ADDJOBQE QBATCH QBATCH", "CPF1697"),
    ("CRTJOBQ QBATCH", "CPF3323"), ("CRTCLS QBATCH", "CPF1064"), ("CRTJOBD QBATCH", "CPF1621"),
    ("CHKOBJ NONE *PGM", "CPF9801"), ("CHKOBJ NONE/A *JOBQ", "CPF9810"), ("DLTCLS NONE", "CPF2105"),
    ("SBMJOB CMD(DSPLIBL) JOBQ(NONE)", "CPF1338"), ("QSH CMD('exit 3')", "QSH0005"), ("CALL NONE", "CPF0001"),
])
def test_programs_can_monitor_the_messages_that_they_expect(sbs, command, message):
    result = sbs.script(f"PGM\n{command}\nMONMSG {message} EXEC(SNDPGMMSG 'caught')\nENDPGM\n")
    assert (result.stdout, result.stderr) == ("caught\n", "")


def test_a_check_needs_no_daemon_and_counts(tmp_path):
    def check(*arguments):
        environment = {**os.environ, "SBSMGR_MODE": "sandbox", "SBSMGR_RUNTIME_DIR": str(tmp_path)}
        return subprocess.run(["sbsmgr", "run", *arguments], capture_output=True, text=True, env=environment)

    (tmp_path / "a.cl").write_text("CRTCLS A RUNPTY(0)\nCRTOUTQ A\nCRTCLS B PURGE(*NO)\nCRTJOBQ A TXT(B)\n")
    result = check(tmp_path / "a.cl", "--check")
    assert result.returncode == 2
    assert "a.cl:1: CPD0084" in result.stderr and "    CRTJOBQ A TXT(B)\n              ^\n" in result.stderr
    assert "1 command will run, 1 will be skipped, 1 keyword has no effect; 2 errors, 0 warnings." in result.stdout
    for sample in SAMPLES.iterdir():
        assert "0 errors, 0 warnings" in check("--check", sample).stdout


def test_unreadable_input_is_refused(sbs):
    assert "none.cl: SBS5001" in sbs.run("run", "none.cl", status=1).stderr
    assert "limit of 16 MB" in sbs.run("run", "/dev/zero", status=1).stderr
    assert "not a text file" in sbs.run("run", "-", input="CRTJOBQ A\n\0\1 x", status=2).stderr
    assert "JCL" in sbs.script("//PAY JOB CLASS=A\n//STEP EXEC PGM=X\n", status=2).stderr
    assert "no option --chek" in sbs.run("run", SAMPLES / "kiln.cl", "--chek", status=2).stderr
    assert not sbs.named("queues", "A") and not sbs.named("queues", "KILNQ")


def test_a_request_becomes_its_program(sbs):
    install(sbs, "QGPL/Fire", '#!/bin/sh\nprintf "<%s>" "$@"; echo; test -e /proc/self/fd/3 || exit 7\n')
    job = submit(sbs, "CALL fire PARM(kiln 'it''s $HOME;\n x' '' -1)")
    assert sbs.wait(job) == 7
    assert sbs.log(job) == "<KILN><it's $HOME;\n x><><-1>\n"
    job = submit(sbs, "QSH CMD('kill -USR1 $$')")
    assert sbs.wait(job) == 138 and sbs.job(job)["end_reason"] == "signaled"
    assert sbs.output(submit(sbs, f"CALL QP2SHELL2 ('{shutil.which('echo')}' 'a b')")) == "a b\n"
    assert sbs.output(submit(sbs, f"CALL PGM('{shutil.which('echo')}') PARM(c)")) == "C\n"
    assert "CPC2130" in sbs.output(submit(sbs, "CRTJOBQ FROMJOB"))


@pytest.mark.parametrize("request_data, reason", [
    ("CALL NONE", "no program NONE"), ("CALL PGM(''/dev/null'')", "Permission denied"),
    ("CALL PGM(X", "parenthesis is missing"), ("NONSENSE", "no command NONSENSE"),
])
def test_a_request_that_cannot_start_says_why(sbs, request_data, reason):
    sbs.cl(f"SBMJOB RQSDTA('{request_data}')")
    job = sbs.list("jobs")[-1]["id"]
    assert sbs.wait(job) == 125
    assert sbs.job(job)["end_reason"] == "not-started" and reason in sbs.job(job)["detail"]


def test_cl_programs_call_each_other(sbs):
    install(sbs, "QGPL/double", "PGM &N\nDCL &N *DEC (5 0)\nCHGVAR &N (&N * 2)\n"
            "IF (&N > 50) (SNDPGMMSG MSGID(USR0001) MSGDTA('too big') MSGTYPE(*ESCAPE))\nENDPGM\n", 0o644)
    install(sbs, "QGPL/outer", "PGM\nDCL &N *DEC (5 0) 21\nCALL DOUBLE &N\nSNDPGMMSG &N\nCALL DOUBLE &N\n"
            "MONMSG USR0000 EXEC(CALL QCMDEXC PARM('SNDMSG MSG(caught)' 18))\nENDPGM\n", 0o644)
    install(sbs, "QGPL/ever", "CALL EVER\n", 0o644)
    install(sbs, "QGPL/lenient", "QSH CMD('exit 1')\nMONMSG QSH0005\n", 0o644)
    assert sbs.wait(submit(sbs, "CALL LENIENT")) == 0
    assert sbs.output(submit(sbs, "CALL OUTER")) == "42\nCAUGHT\n"
    assert "deeper than the limit of 64" in sbs.refused("CALL EVER")


def test_a_script_passes_on_its_environment_and_library_list(sbs):
    sbs.cl("CRTLIB POTS")
    install(sbs, "POTS/show", '#!/bin/sh\necho "$GLAZE in $SBSMGR_LIBL"\n')
    result = sbs.script("ADDENVVAR GLAZE 'blue'\nADDLIBLE POTS\nQSH 'show'\nSBMJOB CMD(CALL SHOW)\n")
    assert result.stdout.startswith("blue in QSYS POTS QGPL\n")
    assert sbs.output(sbs.list("jobs")[-1]["id"]) == "blue in QSYS POTS QGPL\n"
    assert "on its own it changes nothing" in sbs.cl("ADDLIBLE POTS").stderr


def test_a_change_of_job_with_no_effect_needs_no_job(sbs):
    assert "LOG has no effect" in sbs.script("CHGJOB LOG(4 00 *SECLVL)\n").stderr
    sbs.refused("CHGJOB RUNPTY(20) LOG(4 00 *SECLVL)")


def test_a_calculated_system_value_is_retrieved_as_its_number(sbs):
    shown = sbs.script("DCL &N *DEC (10 0)\nRTVSYSVAL QBASACTLVL &N\nSNDPGMMSG &N\n").stdout
    assert int(shown) == sbs.named("pools", "*BASE")["activity_level"]


def test_help_gives_a_commands_keywords(sbs):
    text = sbs.run("help", "CRTSBSD").stdout
    assert all(word in text for word in ("POOLS", "0-32000", "default *NOMAX", "*SHRPOOL1-60", "CPF1696"))
    assert "EXEC" in sbs.run("help", "monmsg").stdout


def converse(sbs, *exchanges):
    """Types each text at the prompt, and waits for what is to come of it."""
    ours, theirs = pty.openpty()
    environment = {**sbs.env, "TERM": "xterm", "XDG_STATE_HOME": str(sbs.folder)}
    process = subprocess.Popen(["sbsmgr", "cl"], stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    for typed, expected in (("", "Tab completes"), *exchanges):
        os.write(ours, typed.encode())
        seen = ""
        while not any(prompt in seen.partition(expected)[2] for prompt in ("===> ", "   + ")):
            assert select.select([ours], [], [], PATIENCE)[0], f"no '{expected}' in {seen!r}"
            seen += os.read(ours, 4096).decode()
    os.write(ours, b"exit\n")
    assert process.wait(PATIENCE) == 0
    os.close(ours)
    os.close(theirs)


def test_the_prompt_completes_and_remembers(sbs):
    converse(sbs, ("crtjobq kiln opr\t*n\t) +\n", "+"), ("te\t'x')\n", "Created job queue"), ("nonsense\n", "CPD0030"),
             ("hldjobq\t\t\x15hldjobq ki\t\n", "KILN"), ("$d i1\n", "$HASP892"), ("rlsjobq kiln\n", "QGPL/KILN"))
    assert "OPRCTL(*NO)" in sbs.run("export").stdout
    sbs.cl("HLDJOBQ KILN")
    converse(sbs, ("\x10\x10\n", "QGPL/KILN"))
    assert not sbs.named("queues", "KILN")["held"]
