"""Who may do what, with real accounts."""

import os
import subprocess
import time
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pytest

from harness import BUS_NAME, BUS_PATH, be, wait_until

pytestmark = [pytest.mark.modes("system"), pytest.mark.usefixtures("accounts")]

EVERYONE, OWNERS, OPERATORS, ADMINISTRATORS = (("stranger", "owner", "opr", "adm2")[n:] for n in range(4))
# What those who may act on a spool are told here, where there is none.
WITHOUT_A_SPOOL = "no member of a spool", "no invitation"


def call(user, method, *arguments):
    """Through the broker. Gives whether the caller was authorized."""
    result = subprocess.run(
        ["busctl", "--allow-interactive-authorization=no", "call", BUS_NAME, BUS_PATH, BUS_NAME, method, *arguments],
        capture_output=True,
        text=True,
        cwd="/",
        **be(user),
    )
    is_authorized = result.returncode == 0 or any(cause in result.stderr for cause in WITHOUT_A_SPOOL)
    assert is_authorized or "not authorized" in result.stderr or "not a login account" in result.stderr, (
        user,
        method,
        result.stderr,
    )
    return is_authorized


def test_every_method_as_each_kind_of_caller(sbs):
    ended = sbs.submit("--wait", "--", "true", **be("owner"))
    sbs.cl("HLDJOBQ QBATCH")
    sbs.script("CRTDTAARA FLAG *LGL AUT(*EXCLUDE)\nGRTOBJAUT FLAG *DTAARA USER('owner' 'opr') AUT(*USE)")
    plain = iter(sbs.submit("--each-line", "-", input="true\n" * 12, **be("owner")).split())
    held = iter(sbs.submit("--hold", "--each-line", "-", input="true\n" * 4, **be("owner")).split())
    waiting = sbs.submit("--", "true", **be("owner"))
    active = sbs.submit("--queue", "QSYSNOMAX", "--", "sleep", "600", **be("owner"))
    sbs.wait_for_pid(active)
    sbs.cl("ADDJOBSCDE OWNED CMD(DLYJOB 1) CRON('@yearly')", **be("owner"))
    names = iter(range(100))
    startable, endable = iter(["QINTER", "QSPL", "QSERVER", "QCMN"]), iter(["QSERVER", "QCMN"] * 2)

    def create():
        return ["CRTCLS", "1", "CLS", "s", f"C{next(names)}"]

    # For each method: who may, and arguments that suit each next caller.
    table = {
        "GetStatus": (EVERYONE, lambda: []),
        "List": (EVERYONE, lambda: ["sa{sv}", "jobs", "0"]),
        "ListJson": (EVERYONE, lambda: ["sa{sv}", "jobs", "0"]),
        "ListDefinitions": (EVERYONE, lambda: []),
        "GetJob": (EVERYONE, lambda: ["s", ended]),
        "ExplainJob": (EVERYONE, lambda: ["s", ended]),
        "WaitJobs": (EVERYONE, lambda: ["as", "1", ended]),
        "ConnectDisplay": (EVERYONE, lambda: ["sa{sv}", "", "0"]),
        "MarkWaited": (EVERYONE, lambda: ["t", "0"]),
        "GetLatestJob": (EVERYONE, lambda: ["s", ended]),
        "FindJobs": (EVERYONE, lambda: ["a{sv}uu", "0", "0", "1"]),
        "GetTimeline": (EVERYONE, lambda: ["xxs", "0", "60000000", ""]),
        "GetPoolHistory": (EVERYONE, lambda: ["xx", "0", "60000000"]),
        "CheckAuthority": (EVERYONE, lambda: ["a(ss)", "1", "submit", ""]),
        "ControlMember": (OPERATORS, lambda: ["ss", "drain", ""]),
        "GetSpoolKey": (ADMINISTRATORS, lambda: []),
        "JoinSpool": (ADMINISTRATORS, lambda: ["a{sv}", "0"]),
        "LeaveSpool": (ADMINISTRATORS, lambda: ["b", "false"]),
        "ResumeSpool": (ADMINISTRATORS, lambda: []),
        "GetInput": (("owner", "adm2"), lambda: ["s", ended]),
        "RerunJobs": (("owner", "adm2"), lambda: ["asa{sv}", "1", ended, "0"]),
        "ChangeJob": (OWNERS, lambda: ["sa{sv}", waiting, "1", "retries", "x", "1"]),
        "SignalJob": (OWNERS, lambda: ["si", active, "18"]),
        "RunScheduleEntry": (("owner", "adm2"), lambda: ["ss", "OWNED", "owner"]),
        "SubmitJobs": (EVERYONE, lambda: ["aayaaya{sv}", "1", "1", "58", "0", "1", "queue", "s", "QSYSNOMAX"]),
        "OpenLog": (OWNERS, lambda: ["s", ended]),
        "GetJobSwitches": (OWNERS, lambda: ["s", ended]),
        "GetDataArea": (OWNERS, lambda: ["sa{sv}", "FLAG", "0"]),
        "LockObject": (OWNERS, lambda: ["sssua{sv}", "FLAG", "*DTAARA", "*SHRRD", "1", "0"]),
        "HoldJob": (OWNERS, lambda: ["s", next(plain)]),
        "ReleaseJob": (OWNERS, lambda: ["s", next(held)]),
        "CancelJob": (OWNERS, lambda: ["s", next(plain)]),
        "PurgeJob": (OWNERS, lambda: ["s", next(plain)]),
        "RunCommand": (ADMINISTRATORS, lambda: ["sa{sv}a{sv}", *create(), "0"]),
        "RunCommands": (ADMINISTRATORS, lambda: ["a(sa{sv})a{sv}", "1", *create(), "0"]),
        "StartSubsystem": (OPERATORS, lambda: ["s", next(startable)]),
        "EndSubsystem": (OPERATORS, lambda: ["ssu", next(endable), "immediate", "0"]),
        "ControlInitiators": (OPERATORS, lambda: ["sau", "halt", "1", "1"]),
        "SubmitJob": (EVERYONE, lambda: ["aaya{sv}", "1", "1", "58", "1", "queue", "s", "QSYSNOMAX"]),
        "SubmitLines": (EVERYONE, lambda: ["aaya{sv}", "1", "1", "58", "1", "queue", "s", "QSYSNOMAX"]),
    }
    for method, (allowed, arguments) in table.items():
        assert tuple(user for user in EVERYONE if call(user, method, *arguments())) == allowed, method
    # It counts the jobs that it refuses.
    assert "You may not hold 1 more" in sbs.run("hold", "--name", "SLEEP", status=1, **be("stranger")).stderr
    sbs.run("cancel", "--name", "SLEEP", **be("opr"))
    sbs.cl("CLRJOBQ QBATCH")
    assert all(call(user, "WaitAllJobs", "a{sv}", "0") for user in EVERYONE)
    # These take a descriptor, which busctl cannot pass.
    assert (
        tuple(user for user in EVERYONE if sbs.run("backup", user, status=None, **be(user)).returncode == 0)
        == ADMINISTRATORS
    )

    tree = ElementTree.fromstring(sbs.busctl("introspect", "--xml-interface", BUS_NAME, BUS_PATH))
    methods = {method.get("name") for method in tree.findall(f"interface[@name='{BUS_NAME}']/method")}
    assert methods == {*table, "WaitAllJobs", "ControlJobs", "Backup"}


def test_a_job_is_its_users_and_nobody_elses(sbs):
    Path("/etc/security/limits.d/owner.conf").write_text("owner - nofile 777\n")
    probe = (
        "id -un; id -Gn; ulimit -n; ls /proc/$$/fd; grep -E 'CapEff|CapAmb|NoNewPrivs|Seccomp:' /proc/self/status; env"
    )
    secret = {**sbs.env, "TOKEN": "hush-variable"}
    job = sbs.shell(f": hush-argument; {probe}", env=secret, **be("owner"))
    lines = sbs.output(job).splitlines()
    Path("/etc/security/limits.d/owner.conf").unlink()
    assert lines[:6] == ["owner", "owner games", "777", "0", "1", "2"]
    assert [int(line.split()[1], 16) for line in lines[6:10]] == [0] * 4
    assert {line.split("=")[0] for line in lines[10:] if "=" in line and not line.startswith("SBSMGR_")} <= {
        *secret,
        "PWD",
    }

    running = sbs.shell("sleep 600; : hush-argument", **be("owner"))
    for verb in "cancel", "hold", "log":
        assert "CPF1344" in sbs.run(verb, running, status=1, **be("stranger")).stderr
    sbs.cl(
        "ADDJOBSCDE MINE CMD(QSH CMD('hush-argument')) FRQ(*MONTHLY) SCDDATE(*MONTHEND) SCDTIME(2359)", **be("owner")
    )
    for command in ["jobs", "--json"], ["schedule", "--json"], ["export"], ["cl", f"DSPJOB {job}"], ["cl", "DSPLOG"]:
        assert "hush" not in sbs.run(*command, **be("stranger")).stdout
    assert "hush-argument" in sbs.run("jobs", "--json", **be("opr")).stdout
    assert "CPF1344" in sbs.refused(f"DSPJOBLOG {job}", **be("stranger"))
    objects = subprocess.check_output(
        ["busctl", "call", BUS_NAME, BUS_PATH, "org.freedesktop.DBus.ObjectManager", "GetManagedObjects"], text=True
    )
    assert running in objects and "hush" not in objects
    readable = subprocess.run(
        ["grep", "-rls", "hush", sbs.state, sbs.runtime], stdout=subprocess.PIPE, cwd="/", **be("stranger")
    )
    assert readable.stdout == b""
    connect = f"import socket; socket.socket(socket.AF_UNIX).connect('{sbs.runtime}/monitor')"
    assert (
        b"PermissionError"
        in subprocess.run(["/usr/bin/python3", "-Sc", connect], capture_output=True, cwd="/", **be("stranger")).stderr
    )

    private = sbs.folder / "private"
    private.mkdir()
    os.chown(private, be("owner")["user"], 0)
    late = sbs.submit("--hold", "--", "true", cwd=private, **be("owner"))
    os.chown(private, 0, 0)
    private.chmod(0o700)
    sbs.run("release", late)
    assert sbs.wait(late) == 125 and "Permission denied" in sbs.job(late)["detail"]

    subprocess.run(["usermod", "--expiredate", "1", "owner"], check=True)
    expired = sbs.submit("--", "true", **be("owner"))
    status = sbs.wait(expired)
    subprocess.run(["usermod", "--expiredate", "", "owner"], check=True)
    assert status == 125 and "PAM" in sbs.job(expired)["detail"]


def test_a_run_of_short_jobs_shares_one_answer_of_pam_and_nothing_else(sbs):
    def run(user, count):
        jobs = sbs.submit("--each-line", "-", input=f"{probe}\n" * count, cwd="/", **be(user)).split()
        sbs.wait(*jobs)
        return jobs

    probe = ("ulimit -Hn; cd /proc/$$; echo fd/*; exec grep -hE '^(Uid|Gid|Groups|Umask|Cap|NoNew|SigBlk|SigIgn)|"
             "^-?[0-9]+$| 0 +0 keyring +_ses:' status loginuid oom_score_adj /proc/keys")
    Path("/etc/security/limits.d/owner.conf").write_text("owner - nofile 777\n")
    try:
        logs = [sbs.output(job).splitlines() for job in run("owner", 40)]
    finally:
        Path("/etc/security/limits.d/owner.conf").unlink()
    assert logs[0][0] == "777" and {tuple(log[:-1]) for log in logs} == {tuple(logs[0][:-1])}
    assert len({log[-1].split()[0] for log in logs}) < len(logs), "none shared a session"

    run("owner", 16)
    assert f"Uid:\t{be('stranger')['user']}\t" in sbs.output(run("stranger", 1)[0])
    subprocess.run(["usermod", "--expiredate", "1", "owner"], check=True)
    try:
        time.sleep(3)
        assert all("PAM" in sbs.job(job)["detail"] for job in run("owner", 12))
    finally:
        subprocess.run(["usermod", "--expiredate", "", "owner"], check=True)


def test_only_an_administrator_has_code_run_as_someone_else(sbs):
    sbs.script(
        """
        CRTLIB MINE
        CHGOBJOWN MINE *LIB 'owner'
        CRTJOBD MINE/ASROOT USER('root') RQSDTA('QSH CMD(''id -un'')') AUT(*ALL)
        ADDJOBSCDE ROOTS CMD(QSH CMD('true')) FRQ(*MONTHLY) SCDDATE(*MONTHEND) SCDTIME(2359)
    """
    )
    sbs.script("CRTSBSD MINE/S ((1 *BASE))\nCRTJOBD MINE/D\nCRTJOBQ MINE/Q\nADDJOBQE MINE/S MINE/Q", **be("owner"))
    sbs.cl("ADDRTGE MINE/S 10 *ANY QCMD CLS(QBATCH)")
    victim = sbs.submit("--", "sleep", "600")
    before = sbs.run("export").stdout
    for command in [
        "SBMJOB CMD(QSH CMD('id')) USER('root')",
        "SBMJOB JOBD(MINE/ASROOT) USER(*JOBD)",
        "CRTJOBD MINE/E USER('root')",
        "CHGJOBD MINE/D USER('root')",
        "CHGJOBD MINE/D RQSDTA('QSH CMD(''id'')')",
        "CHGJOBD MINE/ASROOT INLLIBL(MINE)",
        "DLTJOBD MINE/ASROOT",
        "ADDAJE MINE/S EVIL MINE/ASROOT",
        "ADDRTGE MINE/S 5 QCMDB '/tmp/evil'",
        "CHGRTGE MINE/S 10 PGM('/tmp/evil')",
        "ADDPJE MINE/S '/tmp/evil' USER('root')",
        "ADDCMNE MINE/S DEV(*ALL) DFTUSR('root')",
        "ADDJOBQE MINE/S QBATCH SEQNBR(20)",
        "CHGSBSD MINE/S SYSLIBLE(MINE)",
        "CHGSYSVAL QUSRLIBL 'MINE'",
        "ADDJOBSCDE EVIL CMD(QSH CMD('id')) FRQ(*ONCE) USER('root')",
        "CHGJOBSCDE ROOTS CMD(QSH CMD('id'))",
        "CRTDEVASP EVIL MOUNTPOINT('/tmp')",
    ]:
        assert "not authorized" in sbs.refused(command, **be("owner")), command
    for user in "owner", "opr":
        assert "not authorized" in sbs.refused(
            "RRTJOB RQSDTA('QSH')", env={**sbs.env, "SBSMGR_JOB": victim}, **be(user)
        )
    assert "not authorized" in sbs.refused("SBMJOB CMD(QSH CMD('id')) USER('root')", **be("opr"))
    assert (
        subprocess.run(
            ["touch", sbs.state / "libraries/MINE/ls"], cwd="/", capture_output=True, **be("owner")
        ).returncode
        != 0
    )
    assert sbs.run("export").stdout == before
    journal = ["journalctl", "-o", "cat", "SBSMGR_USER=owner", "SBSMGR_MESSAGE_ID=SBS2010"]
    wait_until(lambda: "Refused ADDAJE to owner" in subprocess.check_output(journal, text=True))
    assert "Created job queue MINE/Q, by owner." in sbs.history()

    job = sbs.cl(
        "SBMJOB CMD(QSH CMD('id -un; pwd; echo $TOKEN')) USER(STRANGER)", env={**sbs.env, "TOKEN": "x"}, **be("adm2")
    )
    assert sbs.output(job.stdout.split()[2]) == "stranger\n/home/stranger\n\n"
    sbs.script("CHGJOBD MINE/D RQSDTA('QSH CMD(''id -un'')')\nADDAJE MINE/S AUTO MINE/D\nSTRSBS MINE/S")
    assert sbs.output("AUTO") == "quser\n"


def test_object_authority_service_accounts_limits_and_polkit(sbs):
    def may_submit(user):
        return sbs.run("submit", "--queue", "SECRET", "--", "true", status=None, **be(user)).returncode == 0

    sbs.cl("CRTJOBQ SECRET AUT(*EXCLUDE)")
    assert not may_submit("owner")
    sbs.cl("GRTOBJAUT SECRET *JOBQ USER('%games') AUT(*USE)")
    assert may_submit("owner") and not may_submit("stranger")
    sbs.script(
        "CRTAUTL CREW AUT(*EXCLUDE)\nADDAUTLE CREW STRANGER *USE\nGRTOBJAUT SECRET *JOBQ AUTL(CREW)\n"
        "RVKOBJAUT SECRET *JOBQ '%games'"
    )
    assert may_submit("stranger") and not may_submit("owner")
    assert "CREW" in sbs.cl("DSPOBJAUT SECRET *JOBQ").stdout and "still uses" in sbs.refused("DLTAUTL CREW")
    sbs.cl("CHGSYSVAL QUSRJOBMAX 1")
    assert "QUSRJOBMAX" in sbs.run("submit", "--", "true", status=1, **be("stranger")).stderr

    assert "not a login account" in sbs.run("submit", "--", "true", status=1, **be("service")).stderr
    assert "not a login account" in sbs.refused("ADDJOBSCDE X CMD(QSH CMD('id')) FRQ(*ONCE)", **be("service"))
    sbs.cl("CHGSYSVAL QSBMUSERS 'service'")
    assert sbs.output(sbs.submit("--", "id", "-un", **be("service"))) == "service\n"

    rule = Path("/etc/polkit-1/rules.d/10-test.rules")
    rule.write_text(
        "polkit.addRule(function(action, subject) {\n"
        '  if (action.id == "org.sbsmgr.operate" && subject.user == "stranger") return polkit.Result.YES;\n});\n'
    )
    try:
        wait_until(lambda: sbs.cl("HLDJOBQ QBATCH", status=None, **be("stranger")).returncode == 0)
        assert call("stranger", "StartSubsystem", "s", "QSPL") and not call("owner", "StartSubsystem", "s", "QINTER")
        assert "not authorized" in sbs.refused("CRTLIB NO", **be("stranger"))
        sbs.systemctl("mask", "--runtime", "--now", "polkit")
        assert "not authorized" in sbs.refused("RLSJOBQ QBATCH", **be("stranger"))
        sbs.cl("RLSJOBQ QBATCH", **be("opr"))
    finally:
        rule.unlink()
        sbs.systemctl("unmask", "--runtime", "polkit")


def test_asp_groups(sbs):
    mount = sbs.folder.parent / "iasp"
    mount.mkdir()
    sbs.script(
        f"""
        CRTDEVASP IASP MOUNTPOINT('{mount}') AUT(*EXCLUDE)
        CRTLIB OPEN AUT(*CHANGE)
        CRTSBSD ON ((1 *BASE)) ASPGRP(IASP)
        ADDRTGE ON 10 *ANY QCMD CLS(QBATCH)
    """
    )
    for group in "IASP", "MISSING":
        error = sbs.refused(f"CRTSBSD OPEN/S ((1 *BASE)) ASPGRP({group})", **be("owner"))
        assert "not authorized" in error and "CPF1696" in error
    assert "not authorized" in sbs.refused("CRTSBSD QGPL/S ((1 *BASE))", **be("owner"))
    assert "nothing is mounted" in sbs.refused("VRYCFG IASP *DEV *ON")
    assert "varied off" in sbs.refused("STRSBS ON")

    subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=755", "iasp", mount], check=True)
    try:
        sbs.script("VRYCFG IASP *DEV *ON\nCRTLIB DATA ASPDEV(IASP)")
        (mount / "DATA/hello").write_text("#!/bin/sh\necho from the group\n")
        (mount / "DATA/hello").chmod(0o755)
        assert "name space" in sbs.refused("CRTJOBQ DATA/Q")
        inside = {**sbs.env, "SBSMGR_ASPGRP": "IASP"}
        sbs.script(
            """
            CRTJOBQ DATA/Q
            ADDJOBQE QBATCH DATA/Q SEQNBR(30)
            ADDJOBQE ON DATA/Q
            CRTJOBD DATA/D INLASPGRP(IASP) INLLIBL(DATA) RQSDTA('CALL HELLO')
            ADDAJE ON HELLO DATA/D
            STRSBS ON
        """,
            env=inside,
        )
        assert sbs.output("HELLO") == "from the group\n"
        assert sbs.named("queues", "Q")["subsystem"] == "ON", "only a monitor with the group can have its queue"
        assert "ended first" in sbs.refused("VRYCFG IASP *DEV *OFF")
        assert "while ON is active" in sbs.refused("CHGSBSD ON ASPGRP(*NONE)")
        sbs.cl("ENDSBS ON *IMMED")

        # As at a boot that comes before the mount.
        mount.chmod(0o777)
        sbs.kill_daemon()
        assert not (sbs.state / "libraries/DATA").exists()
        mount.chmod(0o755)
        sbs.cl("SBMJOB JOB(LATE) JOBD(DATA/D) JOBQ(QBATCH)", env=inside)
        assert sbs.output("LATE") == "from the group\n"
        sbs.cl("VRYCFG IASP *DEV *OFF")
    finally:
        subprocess.run(["umount", mount], check=True)
    for name in "QCTL", "QSYSWRK":
        sbs.script(f"ENDSBS {name} *IMMED\nCHGSBSD {name} ASPGRP(IASP)\nSTRSBS {name}")


RUDE_CLIENT = """
import socket, struct, sys

def connect():
    client = socket.socket(socket.AF_UNIX)
    client.connect(sys.argv[1])
    client.settimeout(2)
    client.sendall(b"\\0AUTH EXTERNAL\\r\\nDATA\\r\\nBEGIN\\r\\n")
    return client

def header(member, body_length):
    fields = b""
    for code, kind, text in (1, b"o", b"/org/sbsmgr/Manager1"), (2, b"s", b"org.sbsmgr.Manager1"), (3, b"s", member):
        fields += bytes(-len(fields) % 8) + struct.pack("<BBcBI", code, 1, kind, 0, len(text)) + text + b"\\0"
    return b"l\\1\\0\\1" + struct.pack("<III", body_length, 1, len(fields)) + fields + bytes(-len(fields) % 8)

def is_stopped(client, data):
    try:
        client.sendall(data)
    except OSError:
        return True

deaf, huge = connect(), [connect() for _ in range(6)]
assert is_stopped(deaf, header(b"ListDefinitions", 0) * 100000)
assert all([is_stopped(client, header(b"SubmitJob", 120 << 20) + bytes(100 << 20)) for client in huge])
print("stopped", flush=True)
sys.stdin.read()
"""


def test_a_client_that_floods_or_never_reads_holds_nobody_up(sbs):
    daemon = sbs.daemon_pid()
    command = ["/usr/bin/python3", "-c", RUDE_CLIENT, sbs.runtime / "bus"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd="/", **be("stranger")) as rude:
        assert rude.stdout.readline() == b"stopped\n"
        assert sbs.wait(sbs.submit("--", "true", **be("owner"))) == 0
        status = dict(line.split(":") for line in Path(f"/proc/{daemon}/status").read_text().splitlines())
        assert int(status["VmHWM"].split()[0]) < 160 << 10


def test_data_areas_and_their_locks_heed_authority(sbs):
    sbs.script("""CRTDTAARA RECIPE *CHAR 10 'celadon' AUT(*EXCLUDE)
        GRTOBJAUT RECIPE *DTAARA USER('opr') AUT(*USE)
        GRTOBJAUT RECIPE *DTAARA USER('owner') AUT(*CHANGE)""")
    for text, allowed in [
        ("DSPDTAARA RECIPE", {"opr", "owner"}),
        ("DCL &V *CHAR 10\nRTVDTAARA RECIPE &V", {"opr", "owner"}),
        ("ALCOBJ ((RECIPE *DTAARA *SHRRD)) WAIT(0)", {"opr", "owner"}),
        ("ALCOBJ ((RECIPE *DTAARA *EXCL)) WAIT(0)", {"owner"}),
        ("CHGDTAARA RECIPE 'celadon 2'", {"owner"}),
        ("GRTOBJAUT RECIPE *DTAARA *PUBLIC *USE", set()),
        ("DLTDTAARA RECIPE", set()),
        ("CRTDTAARA OTHER *LGL", set()),
        ("CRTDTAARA QTEMP/OTHER *LGL", {"stranger", "opr", "owner"}),
    ]:
        results = {user: sbs.script(text, status=None, **be(user)) for user in ("stranger", "opr", "owner")}
        assert {user for user, result in results.items() if result.returncode == 0} == allowed, (text, results)
    assert "celadon" not in sbs.run("export", status=None, **be("stranger")).stdout
    assert "celadon 2" in sbs.cl("DSPDTAARA RECIPE").stdout
