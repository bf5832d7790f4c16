"""What is refused directly is refused by every other path too."""

import subprocess

import pytest

from harness import be, direct_client, wait_until

pytestmark = [pytest.mark.modes("system"), pytest.mark.usefixtures("accounts")]

WEEKLY = "FRQ(*WEEKLY) SCDDAY(*SUN) SCDTIME('03:00:00')"
STUBBORN = "trap '' TERM; while :; do :; done"


def test_a_schedule_entry_stays_its_owners(sbs):
    for queue in "QBATCH", "QGPL/LATER":
        add = f"ADDJOBSCDE JOB(SLY) CMD(QSH CMD(true)) {WEEKLY} USER(root) JOBQ({queue})"
        assert "not authorized" in sbs.refused(add, **be("owner"))

    sbs.cl(f"ADDJOBSCDE JOB(BACKUP) CMD(QSH CMD(true)) {WEEKLY} TEXT('a'') /* b')", **be("owner"))
    sbs.run("apply", "-", input=f"ADDJOBSCDE JOB(BACKUP) CMD(QSH CMD('dump --token MARKER')) {WEEKLY}")
    assert "MARKER" not in sbs.run("schedule", "--json", **be("owner")).stdout
    exported = sbs.run("export").stdout
    sbs.cl("RMVJOBSCDE BACKUP", **be("owner"))
    sbs.run("apply", "-", input=exported)
    assert sorted(entry["owner"] for entry in sbs.list("schedule")) == ["owner", "root"]

    sbs.cl(f"ADDJOBSCDE JOB(ROOTS) CMD(QSH CMD(true)) {WEEKLY}")
    for command in "CHGJOBSCDE ROOTS TEXT('x')", "RMVJOBSCDE ROOTS":
        assert "not authorized" in sbs.refused(command, **be("opr"))


def test_no_text_of_a_users_spoils_roots_export(sbs):
    program = r"""
        texts = ["a') b", "a /* b", "a -- b", "a\nb", "a\x1b[31m", "a\u2019) b", "&X", "a +", "a\u202eb", "nosuch"]
        for index, text in enumerate(texts):
            for key in "TEXT", "MSGQ", "CMD":
                entry = {"JOB": f"R{key}{index}", "CMD": "QSH CMD(true)", "FRQ": "*WEEKLY", "SCDDAY": "*SUN", key: text}
                refusal("RunCommand", "sa{sv}a{sv}", "ADDJOBSCDE", entry, {})
    """
    subprocess.run(check=True, **direct_client("owner", program))
    exported = sbs.run("export").stdout
    assert "RTEXT0" in exported and "\x1b" not in exported and "\u202e" not in exported
    assert "No changes" in sbs.run("apply", "--dry-run", "-", input=exported).stdout


def test_a_job_has_its_own_keyring_and_its_users_login_id(sbs):
    program = (
        "import ctypes, platform; keyctl = {'x86_64': 250, 'aarch64': 219}[platform.machine()];"
        "print(ctypes.CDLL(None).syscall(keyctl, 0, -3, 0), open('/proc/self/loginuid').read())"
    )
    users = "owner", "stranger", "owner", "root"
    seen = [sbs.output(sbs.submit("--", "python3", "-c", program, **be(user))).split() for user in users]
    assert len({ring for ring, _ in seen if int(ring) > 0}) == len(users)
    assert [int(login) for _, login in seen] == [be(user)["user"] for user in users]


def test_a_delayed_end_lifts_neither_a_limit_nor_an_operators_hold(sbs):
    sbs.cl("CHGCLS QGPL/QBATCH CPUTIME(500)")
    job = sbs.shell(STUBBORN, **be("owner"))
    sbs.wait_for_status(job, "held")
    sbs.cl(f"ENDJOB {job} DELAY(999999)", **be("owner"))
    cgroup = sbs.job(job)["cgroup"]
    wait_until(lambda: sbs.job(job)["status"] == "held" and "frozen 1" in sbs.sh_output(f"cat {cgroup}/cgroup.events"))
    sbs.cl("CHGCLS QGPL/QBATCH CPUTIME(*NOMAX)")

    other = sbs.shell(STUBBORN, **be("owner"))
    sbs.wait_for_pid(other)
    sbs.run("hold", other, **be("opr"))
    inside = {**sbs.env, "SBSMGR_JOB": other}
    assert "operator" in sbs.refused("RRTJOB RQSDTA('QSH CMD(true)')", env=inside, **be("owner"))
    sbs.run("release", other, **be("opr"))
    sbs.cl(f"ENDJOB {other} DELAY(999999)", **be("owner"))
    sbs.run("hold", other, **be("opr"))
    assert "operator" in sbs.run("release", other, status=1, **be("owner")).stderr
    assert sbs.job(other)["status"] == "held"


def test_a_user_may_lower_what_only_an_operator_may_raise(sbs):
    job = sbs.gated("never", **be("owner"))
    sbs.wait_for_pid(job)
    sbs.cl(f"CHGJOB {job} RUNPTY(70) CPUTIME(900000)", **be("owner"))
    assert sbs.job(job)["run_priority"] == 70
    for change in "RUNPTY(60)", "CPUTIME(*NOMAX)":
        assert "not authorized" in sbs.refused(f"CHGJOB {job} {change}", **be("owner"))
    sbs.cl(f"CHGJOB {job} RUNPTY(10)", **be("opr"))


def test_an_owner_cannot_grow_an_active_pool(sbs):
    sbs.script("CRTLIB TEAM\nGRTOBJAUT TEAM *LIB USER('owner') AUT(*CHANGE)")
    sbs.cl("CRTSBSD TEAM/MINE POOLS((1 16 1 *MB))", **be("owner"))
    sbs.cl("STRSBS TEAM/MINE")
    for pools in "(1 100000 1 *MB)", "(1 16 99 *MB)", "(2 16 1 *MB)":
        assert "not authorized" in sbs.refused(f"CHGSBSD TEAM/MINE POOLS({pools})", **be("owner"))
    sbs.cl("CHGSBSD TEAM/MINE POOLS((1 12 1 *MB))", **be("owner"))


def test_no_folder_of_an_asp_group_is_a_users(sbs):
    safe, below = sbs.folder.parent / "safe", sbs.folder.parent / "theirs/asp"
    sbs.sh("mkdir -p ../safe ../theirs/asp && chown owner ../theirs")
    sbs.sh(f"for path in {safe} {below}; do mount -t tmpfs -o mode=755 none $path; done")
    try:
        sbs.sh(f"install -d -o owner {safe}/APPS")
        sbs.script(f"CRTDEVASP SAFE MOUNTPOINT('{safe}')\nCRTDEVASP BELOW MOUNTPOINT('{below}')\nVRYCFG SAFE *DEV *ON")
        assert "theirs" in sbs.refused("VRYCFG BELOW *DEV *ON")
        sbs.cl("CRTLIB APPS ASPDEV(SAFE)", status=None, env={**sbs.env, "SBSMGR_ASPGRP": "SAFE"})
        assert subprocess.run(["touch", sbs.state / "libraries/APPS/x"], **be("owner")).returncode != 0
    finally:
        sbs.sh(f"umount --lazy {safe} {below}")


def test_an_exclusion_holds_on_every_path(sbs):
    sbs.script(
        """
        CRTLIB CLOSED CRTAUT(*EXCLUDE)
        CRTJOBQ CLOSED/Q
        CRTSBSD CLOSED/HIDDEN ((1 *BASE))
        GRTOBJAUT JES2 *LIB USER('owner') AUT(*EXCLUDE)
        GRTOBJAUT QGPL/QDFTJOBD *JOBD USER('stranger') AUT(*EXCLUDE)
    """
    )
    for user, flags in ("owner", ["--queue", "CLOSED/Q"]), ("owner", ["--class", "Z"]), ("stranger", []):
        assert "not authorized" in sbs.run("submit", *flags, "--", "true", status=1, **be(user)).stderr
    for verb in "subsystems", "queues":
        assert "CLOSED" in sbs.run(verb, "--json").stdout
        assert "CLOSED" not in sbs.run(verb, "--json", **be("owner")).stdout

    program = sbs.state / "libraries/CLOSED/prog"
    program.write_text("#!/bin/sh\necho ran\n")
    program.chmod(0o755)
    sbs.script("GRTOBJAUT CLOSED *LIB USER(*PUBLIC) AUT(*EXCLUDE)\nGRTOBJAUT CLOSED *LIB USER('%games') AUT(*USE)")
    sbs.refused("CALL CLOSED/PROG", **be("stranger"))
    assert sbs.cl("CALL CLOSED/PROG", **be("owner")).stdout == "ran\n"


def test_a_refusal_is_journaled_though_its_caller_leaves(sbs):
    program = """
        bus = connect()
        call("GetStatus", "", bus=bus)
        send(bus, "StartSubsystem", "s", "QSPL")
        bus.close()
    """
    subprocess.run(check=True, **direct_client("service", program))
    wait_until(lambda: "StartSubsystem" in sbs.sh_output("journalctl -q SBSMGR_USER=service || true"))
