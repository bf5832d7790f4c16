"""Making a spool, joining and leaving it, and whom it trusts."""

import json
import os
import subprocess

import pytest

from harness import ROOT, children_of, wait_until
from members import as_root, name_of
from postgres import PASSWORD, free_address, program, url


def test_a_host_that_is_no_member_has_no_helper_and_no_libpq(spool):
    host = spool.host("alone")
    assert host.wait(host.shell("true")) == 0 and host.list("members") == []
    assert "sbsmgr-spool" not in map(name_of, children_of(host.supervisor))
    assert "libpq" not in host.sh_output("ldd $(command -v sbsmgrd sbsmgr sbsmgr-verbs sbsmgr-monitor)")
    assert "no member of a spool" in host.run("create", "farm", "--shared", status=1).stderr
    assert "no member of a spool" in host.cl("CRTJOBQ FARM SHARED(*YES)").stderr
    assert "no member of a spool" in host.run("submit", "-q", "farm", "--", "true", status=1).stderr


def test_a_wrong_url_is_explained_without_its_password(spool):
    host, good = spool.host("a"), url(spool.address)
    for wrong, cause in [(url(free_address()), "Connection refused"), (good + "x", '"jobsx" does not exist'),
                         (good.replace(PASSWORD, PASSWORD + "x"), "password authentication failed"),
                         (good.replace("postgresql:", "mysql:"), "not the URL of a database")]:
        said = host.run("spool", "init", wrong, status=1).stderr
        assert cause in said and PASSWORD not in said
    assert "letters, digits" in host.run("spool", "init", good, "--name", "a b", status=1).stderr
    assert "has no spool" in host.run("spool", "upgrade", good, status=1).stderr
    host.run("spool", "init", good.replace(f":{PASSWORD}", ""), env={**host.env, "PGPASSWORD": PASSWORD})
    assert [member["name"] for member in host.list("members")] == [os.uname().nodename.split(".")[0][:32]]
    assert "member of a spool already" in host.run("spool", "init", good, status=1).stderr
    assert "has a spool already" in spool.host("b").run("spool", "init", good, status=1).stderr


def test_a_database_must_be_able_to_hold_any_name(spool):
    host = spool.host("a")
    for encoding in "LATIN1", "SQL_ASCII":
        spool.server.sql(f"CREATE DATABASE jobs_{encoding} OWNER admin TEMPLATE template0 LOCALE 'C' "
                         f"ENCODING {encoding}")
    assert "--encoding UTF8" in host.run("spool", "init", url(spool.address, "_latin1"), status=1).stderr
    host.run("spool", "init", url(spool.address, "_sql_ascii"))
    host.run("create", "farm", "--shared")
    host.run("schedule", "add", "5 \u20ac", "@yearly", "-q", "farm", "--", "true")
    host.run("schedule", "run", "--wait", "5 \u20ac")


def test_an_init_whose_member_cannot_connect_can_be_repeated(spool):
    rules = spool.server.folder / "pg_hba.conf"
    usual = rules.read_text()

    def set_rules(text):
        rules.write_text(text)
        spool.server.stop()
        spool.server.start()

    set_rules("local all all trust\nhost all admin 127.0.0.0/8 scram-sha-256\n")
    host = spool.host("a")
    assert "pg_hba.conf" in host.run("spool", "init", url(spool.address), status=1).stderr
    assert host.list("members") == []
    set_rules(usual)
    host.run("spool", "init", url(spool.address))


def test_a_lost_or_damaged_invitation_is_replaced_by_a_new_one(spool):
    a, = spool.farm("a")
    b = spool.host("b")
    old, new = spool.invite(b), spool.invite(b)
    assert "spool invite" in b.run("spool", "join", "nosuch.json", status=1).stderr
    assert "cut short" in b.run("spool", "join", "-", input=new[:-20], status=1).stderr
    assert "no invitation" in b.run("spool", "join", "-", input="{}", status=2).stderr
    assert "password authentication failed" in b.run("spool", "join", "-", input=old, status=1).stderr
    assert b.list("members") == []
    as_mailed = "\ufeff" + json.dumps(json.loads(new), indent=2).replace("\n", "\r\n") + "\r\n\r\n"
    b.run("spool", "join", "-", input=as_mailed)

    assert "invitation of its own" in spool.host("c").run("spool", "join", "-", input=new, status=1).stderr
    assert "password authentication failed" in b.run("spool", "join", "-", input=old, status=1).stderr
    assert b.wait(b.recorded("true")) == 0
    assert "--force" in a.run("spool", "invite", url(spool.address), "B", status=1).stderr
    b.run("spool", "join", "-", input=spool.invite(b, "--force"))
    assert b.wait(b.recorded("true")) == 0

    a.sh(f"umask 022; sbsmgr spool invite {url(spool.address)} d >d.json")
    assert (spool.folder / "d.json").stat().st_mode & 0o777 == 0o600


def test_a_member_leaves_and_its_jobs_stay_with_the_others(spool):
    a, b, c = spool.farm("a", "b", "c")
    running, waiting = b.gated("go", "-q", "farm", "--on", "b"), b.recorded("true", "--hold")
    b.wait_for_pid(running)
    assert "still has shared jobs" in b.run("spool", "leave", "--force", status=1).stderr
    b.open_gate("go")
    assert b.wait(running) == 0
    b.run("spool", "leave")
    assert b.list("members") == [] and [job["id"] for job in b.list("jobs")] == [running]
    wait_until(lambda: not b.processes("sbsmgr-spool"))
    assert spool.server.sql("SELECT rolcanlogin FROM pg_roles WHERE rolname LIKE 'sbsmgr%b'") == "f"

    spool.hasten()
    c.run("spool", "leave", "--force")
    wait_until(lambda: a.status_of(c) == "silent")
    a.run("spool", "remove", "c")
    assert [member["name"] for member in a.list("members")] == ["a"]
    b.run("spool", "join", "-", input=spool.invite(b))
    b.wait_to_see(waiting, "held")
    b.run("release", waiting)
    assert b.wait(waiting, running) == 0


def test_a_member_whose_role_is_gone_can_be_removed(spool):
    a, b = spool.farm("a", "b")
    spool.hasten()
    b.shut_down()
    role = spool.server.sql("SELECT role FROM members WHERE name = 'b'")
    spool.server.sql(f"DROP OWNED BY {role}; DROP ROLE {role}")
    wait_until(lambda: a.status_of(b) == "silent")
    a.run("spool", "remove", "b")
    assert [member["name"] for member in a.list("members")] == ["a"]


def test_members_of_an_older_version_work_until_the_spool_says_otherwise(spool):
    a, = spool.farm("a")
    assert "format 1" in a.run("spool", "upgrade", url(spool.address)).stdout
    spool.server.sql("UPDATE spool SET format = 2; ALTER TABLE jobs ADD novelty text DEFAULT 'new';"
                     "ALTER TABLE queues ADD novelty text DEFAULT 'new'")
    b = spool.join("b")
    assert b.wait(b.recorded("true")) == 0
    held = a.recorded("true", "--hold")
    assert "does not know" in a.run("spool", "upgrade", url(spool.address), status=1).stderr

    spool.server.sql("UPDATE spool SET oldest_client = 2")
    wait_until(lambda: a.status_of(a) == "silent")
    assert "too new for this sbsmgr" in a.run("release", held, status=1).stderr
    spool.server.sql("UPDATE spool SET oldest_client = 1")
    a.wait_for_spool()
    a.run("release", held)
    assert a.wait(held) == 0


def test_a_dump_shows_no_command_environment_input_or_output(spool):
    a, b = spool.farm("a", "b")
    (spool.folder / "plantedfolder").mkdir()
    options = {"env": {**a.env, "WORD": "plantedvariable"}, "cwd": spool.folder / "plantedfolder",
               "input": "plantedinput"}
    job = a.shell("cat; echo plantedoutput", "-q", "farm", "--on", "b", "--input", "-", "--name", "plantedname",
                  "--on-end", ": plantedhook", **options)
    assert a.output(job) == "plantedinputplantedoutput\n"
    assert a.wait(a.submit("-q", "farm", "--", "plantedprogram")) == 125
    dump = spool.server.dump()
    assert "QGPL/FARM" in dump and "planted" not in dump.lower() and "cGxhbnRlZ" not in dump


@pytest.mark.parametrize("forgery", ["submissions SET origin = 'b'", "jobs SET written_by = 'b'",
                                     "jobs SET secret = (SELECT secret FROM submissions)",
                                     "submissions SET secret = overlay(secret PLACING 'AAAA' FROM 60)"])
def test_what_the_databases_administrator_has_changed_does_not_run(spool, forgery):
    a, = spool.farm("a")
    a.run("spool", "drain")
    a.recorded("true")
    spool.server.sql(f"UPDATE {forgery}")
    b = spool.join("b")
    b.run("create", "farm", "--shared")
    assert b.wait(b.shell("true", "-q", "farm")) == 0
    assert "not as a member sealed it" in b.why("1000000") and spool.runs() == []
    b.run("cancel", "1000000")


def test_a_member_cannot_pass_its_change_of_roots_job_off_as_the_home_members(spool):
    spool.identity = as_root()
    a, b = spool.farm("a", "b")
    job = a.recorded("true", "--hold")
    b.wait_to_see(job, "held")
    b.run("change", job, "--timeout", "1h")
    written = spool.server.sql("SELECT written_by, written_rev FROM jobs")
    assert written.startswith("b|")
    assert spool.server.sql("""SELECT answer(jsonb_build_object('kind', 'change', 'number', number, 'token', token,
                               'written_by', 'a', 'written_rev', 0), false, 'b') FROM jobs""") == "{}"
    assert spool.server.sql("SELECT written_by, written_rev FROM jobs") == written
    a.run("release", job)
    assert "Member a takes no administrator's job from another host" in a.why(job) and spool.runs() == []


def test_roots_job_from_another_member_is_run_again_only_with_trust(spool):
    spool.identity = as_root()
    a, b = spool.farm("a", "b")
    job = a.recorded("exit 3")
    assert b.wait_here(job) == 3
    assert "sbsmgr spool trust" in b.run("rerun", "--failed", status=1).stderr
    assert a.wait(a.run("rerun", job).stdout.strip()) == 3
    b.run("spool", "trust")
    assert b.wait(b.run("rerun", "--on", "b", job).stdout.strip()) == 3
    assert [run[3] for run in spool.runs()] == ["a", "a", "b"]


def test_roots_job_from_another_member_needs_trust_on_a_local_queue_too(spool):
    spool.identity = as_root()
    a, = spool.farm("a")
    b = spool.join("b")
    b.run("create", "farm")
    job = a.recorded("exit 3")
    assert b.wait_here(job) == 3
    assert "sbsmgr spool trust" in b.run("rerun", job, status=1).stderr
    b.run("spool", "trust")
    again = b.run("rerun", job).stdout.strip()
    assert b.wait(again) == 3 and int(again.split("/")[0]) < 1000000


def test_a_members_role_can_only_call_the_functions(spool):
    spool.farm("a")
    database = json.loads(spool.invite(spool.host("b")))["database"]
    settings = " ".join(f"{key}={value}" for key, value in database.items())
    for statement in "SELECT * FROM sbsmgr.jobs", "DELETE FROM sbsmgr.members", "SELECT sbsmgr.resume()":
        result = subprocess.run([program("psql"), "-Xc", statement, settings], capture_output=True, text=True)
        assert "permission denied" in result.stderr


def test_a_database_on_another_host_must_prove_who_it_is(spool):
    def certify(name):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=db.test", "-keyout",
                        f"{name}.key", "-out", f"{name}.crt"], cwd=spool.base, check=True, capture_output=True)
        return spool.base / f"{name}.crt"

    def remote(query, name="db.test"):
        """The name makes it another host's, and the address keeps it on this one."""
        return url((name, spool.address[1]), f"?hostaddr={spool.address[0]}{query}")

    a, b, real, other = spool.host("a"), spool.host("b"), certify("real"), certify("other")
    assert "does not support SSL" in a.run("spool", "init", remote(""), status=1).stderr
    spool.server.sql(f"ALTER SYSTEM SET ssl_cert_file = '{real}'")
    spool.server.sql(f"ALTER SYSTEM SET ssl_key_file = '{real.with_suffix('.key')}'")
    spool.server.sql("ALTER SYSTEM SET ssl = on")
    spool.server.stop()
    spool.server.start()
    for wrong, cause in [(remote("&sslmode=require"), "can only be verify-full"),
                         (remote(f"&sslrootcert={other}"), "certificate verify failed"),
                         (remote(f"&sslrootcert={real}", "evil.test"), "does not match host name")]:
        assert cause in a.run("spool", "init", wrong, status=1).stderr

    a.run("spool", "init", remote(f"&sslrootcert={real}"), "--name", "a")
    invitation = json.loads(a.run("spool", "invite", remote(f"&sslrootcert={real}"), "b").stdout)
    real.unlink()
    weakened = {**invitation, "database": {**invitation["database"], "sslmode": "disable"}}
    assert "verify-full" in b.run("spool", "join", "-", input=json.dumps(weakened), status=1).stderr
    b.run("spool", "join", "-", input=json.dumps(invitation))
    assert spool.server.sql("SELECT bool_and(ssl), count(*) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) "
                            "WHERE usename LIKE 'sbsmgr%'") == "t|2"


def test_the_example_runs_work_on_three_sandboxes():
    said = subprocess.run([ROOT / "packaging/examples/three-hosts"], check=True, capture_output=True, text=True).stdout
    assert all(f"ran on {name}" in said for name in ("alpha", "beta", "gamma"))
