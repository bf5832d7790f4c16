"""The installed system as a member of a spool, with real accounts and cgroups. A user's sandbox is the other host.
tests/spool has all that needs neither."""

import os
import pwd
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import memory_work
from harness import Sandbox, be, wait_until
from memory_work import HOG

sys.path.append(str(Path(__file__).resolve().parents[1] / "spool"))

from postgres import Server, make_cluster, url  # noqa: E402

pytestmark = [pytest.mark.modes("system"), pytest.mark.usefixtures("accounts")]


@pytest.fixture(scope="module")
def database():
    folder = Path(tempfile.mkdtemp(prefix="sbs"))
    shutil.chown(folder, "nobody")
    make_cluster(folder / "pg")
    server = Server(folder / "pg").start()
    yield server
    server.stop()
    shutil.rmtree(folder)


@pytest.fixture
def other_host(sbs, database):
    """Makes `sbs` the member "real", with the shared queue "farm". Gives a function that adds a user's sandbox."""
    sandboxes = []

    def join(user):
        (sbs.folder / user).mkdir()
        shutil.chown(sbs.folder / user, user)
        sandbox = Sandbox(sbs.folder / user / "work")
        identity = be(user)
        sandbox.start(options=identity)
        sandboxes.append(sandbox)
        sandbox.folder, run = sbs.folder, sandbox.run
        sandbox.run = lambda *arguments, **options: run(*arguments, **identity, **options)
        sandbox.run("spool", "join", "-", input=sbs.run("spool", "invite", url(database.address), user).stdout)
        wait_until(lambda: sandbox.named("queues", "FARM"))
        return sandbox

    database.sql("DROP SCHEMA IF EXISTS sbsmgr CASCADE")
    sbs.run("spool", "init", url(database.address), "--name", "real")
    sbs.run("create", "farm", "--shared", "--memory", "64M", "--level", "2", "--jobs", "8")
    yield join
    for sandbox in sandboxes:
        sandbox.stop()


def why(host, job):
    return " ".join(host.run("why", job).stdout.split())


def test_jobs_run_by_their_users_name_and_not_for_strangers_or_root(sbs, other_host):
    desk, roots = other_host("owner"), other_host("root")
    job = desk.shell("id -un; cat /proc/self/cgroup", "-q", "farm")
    assert desk.output(job).startswith("owner\n0::/sbs.slice/sbs-FARM.slice/sbs-FARM-pool2.slice/")
    assert "not authorized" in sbs.run("log", job, status=1, **be("stranger")).stderr
    for command in ["drain"], ["leave"], ["trust"], ["invite", "postgresql:///x", "x"]:
        assert "not authorized" in sbs.run("spool", *command, status=1, **be("stranger")).stderr
    assert "not authorized" in sbs.run("create", "mine", "--shared", status=1, **be("opr")).stderr
    assert "not authorized" in sbs.refused("CHGJOBCLS A SHARED(*YES)", **be("opr"))

    helper, = sbs.sh_output("pgrep -f --cgroup $(systemctl show --value -p ControlGroup 'sbsmgr-spool@*') .").split()
    assert os.stat(f"/proc/{helper}").st_uid not in (0, pwd.getpwnam("owner").pw_uid)

    assert sbs.output(sbs.submit("-q", "farm", "--", "id", "-un")) == "root\n"
    foreign = roots.submit("-q", "farm", "--", "id", "-un")
    wait_until(lambda: "sbsmgr spool trust" in why(roots, foreign))
    sbs.run("spool", "trust")
    assert roots.output(foreign) == "root\n"

    sbs.cl("GRTOBJAUT FARM *JOBQ USER('owner') AUT(*EXCLUDE)")
    excluded = desk.shell("true", "-q", "farm")
    wait_until(lambda: "real does not let its user use the queue" in why(desk, excluded))

    sbs.sh("useradd nomad")
    try:
        nomad = other_host("nomad")
        sbs.run("spool", "drain")
        unknown = nomad.submit("-q", "farm", "--", "id", "-u")
        # usermod refuses while the user has processes.
        sbs.sh("cd /etc && sed -i 's/^nomad:/departed:/' passwd shadow group gshadow")
        wait_until(lambda: "real has no account for its user" in why(sbs, unknown))
        sbs.run("spool", "undrain")
        sbs.sh("useradd --uid 4321 nomad")
        assert sbs.output(unknown) == "4321\n"
    finally:
        sbs.sh("for name in nomad departed; do userdel -f $name || true; done 2>/dev/null")


def test_a_member_takes_only_what_it_has_memory_and_turns_for(sbs, other_host):
    desk = other_host("owner")
    memory_work.prepare(sbs.folder)
    large = f"exec {HOG} 36 --keep=kept"
    first = desk.shell(large, "-q", "farm", "--memory", "48M")
    wait_until((sbs.folder / "kept").exists)
    second = desk.shell("true", "-q", "farm", "--memory", "48M")
    wait_until(lambda: sbs.run("show", second, status=None).returncode == 0 and "waits for 48M" in why(sbs, second))
    assert (desk.job(second)["status"], desk.job(second)["member"]) == ("queued", None)
    desk.run("cancel", first)
    assert desk.wait(second) == 0

    busy = [desk.shell("until [ -e go ]; do :; done; sleep 999", "-q", "farm") for _ in range(4)]
    wait_until(lambda: desk.statuses(*busy) == ["running"] * 2 + ["queued"] * 2)
    wait_until(lambda: sbs.job(busy[1])["cpu_ms"] > 2000)
    assert sbs.statuses(*busy) == ["running"] * 2 + ["queued"] * 2
    sbs.open_gate("go")
    wait_until(lambda: desk.statuses(*busy) == ["running"] * 4)


def test_a_size_that_one_member_has_learned_serves_another(sbs, other_host, database):
    memory_work.prepare(sbs.folder)
    line = f"exec {HOG} 36 --passes=2"
    assert sbs.wait(sbs.shell(line, "-q", "farm", **be("owner"))) == 0
    desk = other_host("owner")
    desk.run("create", "farm", "--shared", "--memory", "24M")
    sbs.run("spool", "drain")
    wait_until(lambda: desk.named("members", "real")["status"] == "draining")
    job = desk.shell(line, "-q", "farm")
    assert "owner has too small a pool" in why(desk, job)
    sbs.run("spool", "undrain")
    assert desk.wait(job) == 0 and desk.job(job)["member"] == "real"
