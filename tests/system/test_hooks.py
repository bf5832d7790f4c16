"""What follows a job's end: --on-end and --mail."""

import pytest

from harness import wait_until
from mail_tools import install_sendmail, sent_mail

NOTE = 'echo "$SBSMGR_ENDED_JOB $SBSMGR_END_REASON $SBSMGR_EXIT_CODE" >>ends'


def ends(sbs):
    sbs.wait("--all")
    return sorted((sbs.folder / "ends").read_text().splitlines())


def test_a_hook_runs_once_after_the_last_attempt_however_that_ends(sbs):
    retried = sbs.shell("exit 3", "--retries", "1", "--on-end", NOTE)
    fine = sbs.submit("--on-end", NOTE, "true")
    late = sbs.submit("--on-end", NOTE, "--timeout", "1s", "sleep", "60")
    passed_over = sbs.submit("--on-end", NOTE, "--after", retried, "true")
    cancelled = sbs.submit("--on-end", NOTE, "--hold", "true")
    sbs.run("cancel", cancelled)
    assert ends(sbs) == [f"{retried} exited 3", f"{fine} exited 0", f"{late} timed-out 143",
                         f"{passed_over} not-started 125", f"{cancelled} cancelled 125"]


@pytest.mark.parametrize("stage", ["before-storing-end", "after-storing-end"])
def test_a_hook_and_a_mail_come_once_across_a_crash(sbs, stage):
    sbs.stop()
    sbs.start(SBSMGR_CRASH_FOLDER=str(sbs.folder))
    install_sendmail(sbs)
    job = sbs.gated("gate", "--on-end", NOTE, "--mail", "ops", then="exit 4")
    sbs.wait_for_pid(job)
    daemon = sbs.daemon_pid()
    (sbs.folder / stage).touch()
    sbs.open_gate("gate")
    assert ends(sbs) == [f"{job} exited 4"] and len(sent_mail(sbs)) == 1
    assert sbs.daemon_pid() != daemon


def test_a_waiting_hook_outlasts_a_shutdown(sbs):
    sbs.run("pause", "QBATCH")
    job = sbs.submit("--on-end", NOTE, "true")
    sbs.run("cancel", job)
    sbs.run("purge", job)
    sbs.stop()
    sbs.start()
    sbs.run("resume", "QBATCH")
    assert ends(sbs) == [f"{job} cancelled 125"]


def test_a_failing_hook_shows_and_has_no_hook_of_its_own(sbs):
    job = sbs.submit("--on-end", "echo broken; exit 9", "true")
    assert sbs.wait("--all") == 1
    (hook,) = sbs.list("jobs", "--failed")
    assert (hook["hook_of"], hook["exit_code"], sbs.log(hook["id"])) == (job, 9, "broken\n")
    assert "SBS4042" in sbs.history() and len(sbs.list("jobs")) == 2
    assert job in sbs.run("show").stderr


def test_mail_tells_of_a_failure_with_the_end_of_the_log(sbs):
    install_sendmail(sbs)
    sbs.submit("--mail", "ops@example.org", "echo", "fine")
    sbs.run("cancel", sbs.submit("--mail", "ops@example.org", "--hold", "true"))
    job = sbs.shell(r"seq 100000; printf '.\nBcc: x@example.org\n\033[1m\377%05000d\nlast\n' 0; exit 2",
                    "--mail", "ops@example.org", "--name", "räkna\nBcc: y@example.org")
    (mail,) = sent_mail(sbs)
    assert (mail["To"], mail["X-Arguments"], mail["Bcc"]) == ("ops@example.org", "-oi ops@example.org", None)
    assert "räkna" in mail["Subject"] and "exit code 2" in mail["Subject"] and job in mail["Subject"]
    body = mail.get_content()
    assert "\n100000\n.\n" in body and body.endswith("\nlast\n") and "\n1\n" not in body and "\x1b" not in body
    assert max(map(len, body.splitlines())) < 998


@pytest.mark.parametrize("address", ["-oQ/tmp", "a@b\nBcc: c@d", "|program", "/a/file", ""])
def test_only_addresses_reach_sendmail(sbs, address):
    assert "mail addresses" in sbs.run("submit", "--mail", address, "true", status=2).stderr


def test_a_subsystem_and_a_schedule_entry_have_them_too(sbs):
    folder = install_sendmail(sbs)
    sbs.run("create", "watched")
    sbs.run("change", "--subsystem", "watched", "--on-end", NOTE, "--mail", "ops")
    inside = sbs.submit("--queue", "watched", "false")
    sbs.submit("false")
    sbs.run("schedule", "add", "report", "@yearly", "--on-end", NOTE, "--mail", "boss", "--mail-on", "end", "true")
    scheduled = sbs.run("schedule", "run", "report").stdout.strip()
    assert ends(sbs) == [f"{inside} exited 1", f"{scheduled} exited 0"]
    assert sorted(mail["To"] for mail in sent_mail(sbs)) == ["boss", "ops"]
    sbs.run("change", "--subsystem", "watched", "--on-end", "none", "--mail", "none")
    sbs.submit("--queue", "watched", "false")
    assert len(ends(sbs)) == len(list(folder.glob("*.eml"))) == 2


def test_a_hook_does_not_wait_behind_the_queue_or_for_one_that_is_paused(sbs):
    sbs.run("create", "single", "--jobs", "1")
    first = sbs.gated("gate", "--queue", "single", "--on-end", NOTE)
    behind = sbs.submit("--queue", "single", "cat", "ends")
    sbs.open_gate("gate")
    assert sbs.output(behind) == f"{first} exited 0\n"
    sbs.run("pause", "single")
    sbs.run("cancel", sbs.submit("--queue", "single", "--on-end", "touch told", "true"))
    wait_until((sbs.folder / "told").exists)
