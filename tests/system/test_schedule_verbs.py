"""`sbsmgr schedule`: entries with no CL, and crontabs."""

import os
import pwd
import sqlite3
import time
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from harness import wait_until
from mail_tools import install_sendmail, sent_mail

ME = pwd.getpwuid(os.getuid())
GATED = ["--shell", "until [ -e gate ]; do sleep 0.1; done"]


def add(sbs, *arguments, **options):
    return sbs.run("schedule", "add", *arguments, **options)


def entries(sbs):
    return {entry["label"]: entry for entry in sbs.list("schedule")}


def run_now(sbs, name):
    return sbs.run("schedule", "run", name).stdout.strip()


def take_over(sbs, text, *flags, path="crontab", **options):
    (sbs.folder / path).write_bytes(text if isinstance(text, bytes) else text.encode())
    return sbs.run("schedule", "import", *flags, path, **options)


def edit_stored_entries(sbs, assignments, *values, **variables):
    sbs.stop()
    with sqlite3.connect(sbs.state / "state.db") as state:
        state.execute(f"UPDATE objects SET {assignments} WHERE type = '*JOBSCDE'", values)
    state.close()
    sbs.start(**variables)


def set_last_attended(sbs, seconds_from_now):
    moment = int(time.time() + seconds_from_now) * 10**6
    edit_stored_entries(sbs, "record = json_set(record, '$.state.after', ?)", moment)


def test_an_entry_keeps_its_place_and_only_the_variables_asked_for(sbs):
    sbs.env.update(SECRET="hush", KEPT="kept")
    add(sbs, "nightly-report", "@yearly", "--env", "KEPT", "-e", "SET=a=b", "--input", "-", "--output", "out",
        "--priority", "2", "--retries", "3", "--timeout", "5m", "--queue", "qusrnomax", "--shell", "--",
        'echo "$PWD $(umask) $KEPT $SET ${SECRET-none} ${LC_ALL-none} $PATH"; cat', input="given\n", umask=0o27)
    job = run_now(sbs, "nightly-report")
    said, given = sbs.output(job).splitlines()
    assert said.startswith(f"{sbs.folder} 0027 kept a=b none none ") and said.endswith(sbs.env["PATH"])
    record = sbs.job(job)
    assert [record[field] for field in ("label", "priority", "retries", "timeout_ms", "queue")] == [
        "nightly-report", 2, 3, 300000, "QUSRNOMAX"]
    sbs.run("schedule", "run", "--wait", "NIGHTLY_RE")
    assert (sbs.folder / "out").read_text() == f"{said}\ngiven\n" * 2
    assert "hush" not in sbs.run("export").stdout and "nightly-report" in sbs.run("schedule").stdout


@pytest.mark.parametrize("arguments, cause", [
    (["x", "30", "2", "true"], "needs quotes"),
    (["x", "61 * * * *", "true"], "'61' is not valid for the minute"),
    (["x", "* * * * * *", "true"], "is not five cron fields"),
    (["x", "0 0 31 2 *", "true"], "no month has such a day"),
    (["x", "every 0s", "true"], "from 1s"),
    (["x", "@daily"], "needs NAME WHEN"),
    (["a\nb", "@daily", "true"], "is not a name"),
    (["x", "@daily", "--queue", "nope", "true"], "no job queue NOPE"),
    (["x", "@daily", "--overlap", "never", "true"], "one of skip, queue, allow"),
    (["x", "@daily", "--time-zone", "../../etc/passwd", "true"], "a time zone of this host"),
    (["x", "@daily", "--env", "NOT_SET", "true"], "a variable that is set"),
    (["x", "@daily", "--mail", "-oQ/tmp", "true"], "mail addresses"),
    (["x", "@daily", "echo", "x" * 20000], "in a script"),
    (["x", "@daily", "echo", os.fsdecode(b"\xff")], "UTF-8"),
])
def test_a_bad_entry_is_refused(sbs, arguments, cause):
    refused = add(sbs, *arguments, status=None)
    assert refused.returncode in (1, 2) and cause in refused.stderr and entries(sbs) == {}


def test_names_that_shorten_alike_are_apart_and_replace_keeps_a_hold(sbs):
    for name in "nightly-backup-db", "nightly-backup-web", "备份", "清理":
        add(sbs, name, "@yearly", "echo", name)
    assert "--replace" in add(sbs, "Nightly-Backup-DB", "@daily", "true", status=1).stderr
    assert "whole name" in sbs.run("schedule", "remove", "NIGHTLY_BA", status=1).stderr
    sbs.run("schedule", "hold", "备份")
    add(sbs, "--replace", "备份", "@monthly", "echo", "new")
    sbs.run("schedule", "remove", "nightly-backup-web")
    sbs.kill_daemon()
    assert {name: (entry["when"], entry["held"]) for name, entry in entries(sbs).items()} == {
        "nightly-backup-db": ("@yearly", False), "备份": ("@monthly", True), "清理": ("@yearly", False)}
    assert [sbs.output(run_now(sbs, name)) for name in ("备份", "清理")] == ["new\n", "清理\n"]


def test_a_run_is_skipped_while_the_last_is_unfinished_even_across_a_crash(sbs):
    add(sbs, "slow", "every 1s", *GATED)
    wait_until(lambda: entries(sbs)["slow"]["skipped"] >= 1)
    sbs.kill_daemon()
    skipped = entries(sbs)["slow"]["skipped"]
    wait_until(lambda: entries(sbs)["slow"]["skipped"] > skipped)
    assert len(sbs.list("jobs")) == 1 and sbs.history().count("skips a run") == 1
    assert "has not ended" in sbs.run("schedule", "run", "slow", status=1).stderr
    sbs.open_gate("gate")
    wait_until(lambda: len(sbs.list("jobs")) > 1)


@pytest.mark.parametrize("overlap, statuses", [("queue", ["running", "queued", "queued"]), ("allow", ["running"] * 3)])
def test_runs_may_queue_or_overlap(sbs, overlap, statuses):
    add(sbs, "slow", "@yearly", "--overlap", overlap, "--queue", "QUSRNOMAX", *GATED)
    jobs = [run_now(sbs, "slow") for _ in statuses]
    wait_until(lambda: sbs.statuses(*jobs) == statuses)
    sbs.open_gate("gate")
    assert sbs.wait(*jobs) == 0
    first, second, _ = map(sbs.job, jobs)
    assert (second["started_at"] >= first["ended_at"]) == (overlap == "queue")


def test_a_held_entry_lets_its_times_pass(sbs):
    add(sbs, "daily", "0 0 1 1 *", "true")
    sbs.cl("ADDJOBSCDE CARDING CMD(DLYJOB 1) FRQ(*WEEKLY) SCDDAY(*ALL) SCDTIME(0400)")
    sbs.cl("HLDJOBSCDE JOB(*ALL) ENTRYNBR(*ALL)")
    set_last_attended(sbs, -400 * 86400)
    assert [(entry["held"], entry["next_at"]) for entry in entries(sbs).values()] == [(True, None)] * 2
    sbs.run("schedule", "release", "daily")
    sbs.cl("RLSJOBSCDE CARD*")
    assert all(entry["next_at"] and not entry["held"] for entry in entries(sbs).values()) and sbs.list("jobs") == []
    assert "CPF1630" in sbs.refused("HLDJOBSCDE NOPE")


def test_downtime_is_made_up_for_once_and_reboot_means_a_boot(sbs):
    for missed in "run", "hold", "skip":
        add(sbs, missed, "0 0 1 1 *", "--missed", missed, "true")
    add(sbs, "boot", "@reboot", "true")
    sbs.kill_daemon()
    assert sbs.list("jobs") == []
    set_last_attended(sbs, -1000 * 86400)
    assert sbs.wait("run", "boot") == 0
    sbs.kill_daemon()
    assert sorted((job["label"], job["status"]) for job in sbs.list("jobs")) == [
        ("boot", "ended"), ("hold", "held"), ("run", "ended")]


def test_a_clock_that_was_once_ahead_stops_no_entry(sbs):
    add(sbs, "often", "every 1s", "--queue", "QUSRNOMAX", "true")
    moment = datetime.now() + timedelta(seconds=12)
    sbs.cl(f"ADDJOBSCDE DAILY CMD(DSPLIBL) FRQ(*WEEKLY) SCDDAY(*ALL) SCDTIME({moment:%H%M%S})")
    set_last_attended(sbs, 365 * 86400)
    count = len(sbs.list("jobs", "--name", "often"))
    wait_until(lambda: sbs.list("jobs", "--name", "DAILY") and len(sbs.list("jobs", "--name", "often")) > count)


def test_a_new_time_zone_is_seen_at_once(sbs):
    link = sbs.folder / "localtime"
    link.symlink_to("/usr/share/zoneinfo/UTC")
    sbs.stop()
    sbs.start(TZ=f":{link}")
    moment = datetime.now(ZoneInfo("Asia/Tokyo")) + timedelta(seconds=10)
    sbs.cl(f"ADDJOBSCDE TOKYO CMD(DSPLIBL) FRQ(*WEEKLY) SCDDAY(*ALL) SCDTIME({moment:%H%M%S}) RCYACN(*NOSBM)")
    sbs.sh("ln -s /usr/share/zoneinfo/Asia/Tokyo new && mv -T new localtime")
    wait_until(lambda: sbs.list("jobs"), patience=30)


def test_a_run_that_cannot_be_submitted_shows_and_is_told_once(sbs):
    sbs.run("create", "gone")
    add(sbs, "orphan", "every 1s", "--queue", "gone", "true")
    sbs.run("schedule", "hold", "orphan")
    sbs.run("delete", "--force", "gone")
    sbs.script("CLRJOBQ GONE\nDLTJOBQ GONE")
    sbs.run("schedule", "release", "orphan")
    first = wait_until(lambda: (entry := entries(sbs)["orphan"])["problem"] and entry)
    wait_until(lambda: entries(sbs)["orphan"]["last_at"] != first["last_at"])
    assert "GONE" in first["problem"] and sbs.history().count("could not submit") == 1


def test_entries_go_through_export_and_apply(sbs):
    words = ["it's", "", "*SAME", "&X", "a  b", "a\nb", "\x1b[31m", "/* x", "a +", "007", "’)"]
    add(sbs, "odd words", "*/5 3 1 1 *", "--time-zone", "Europe/Oslo", "--on-end", "echo 'a'", "--input", "-", "--",
        "sh", "-c", 'printf "%s|" "$@"; cat', "sh", *words, input="a\tb\n")
    take_over(sbs, "A=b\n@reboot cat%in\n")
    before, text = entries(sbs), sbs.run("export").stdout
    assert "\x1b" not in text and "No changes" in sbs.run("apply", "-", input=text).stdout
    for name in before:
        sbs.run("schedule", "remove", name)
    sbs.run("apply", "-", input=text)
    assert entries(sbs) == before and sbs.run("export").stdout == text
    assert sbs.output(run_now(sbs, "odd words")) == "".join(f"{word}|" for word in words) + "a\tb\n"
    assert "0 entries were added, 0 changed" in sbs.run("schedule", "import", "crontab").stdout


def test_a_stored_entry_with_control_characters_leaves_the_export_loadable(sbs):
    sbs.cl("ADDJOBSCDE OLD CMD(DSPLIBL) FRQ(*WEEKLY) SCDDAY(*ALL) SCDTIME(0400)")
    edit_stored_entries(sbs, "key = '', record = json_set(record, '$.key', '', '$.attributes.TEXT', ?)", "a\x1b\u202eb")
    text = sbs.run("export").stdout
    assert "JOB(OLD)" in text and "\x1b" not in text and "\u202e" not in text
    assert "No changes" in sbs.run("apply", "-", input=text).stdout
    edit_stored_entries(sbs, "record = json_set(record, '$.attributes.CMD', 'DSPLIBL NOSUCH(1)')")
    exported = sbs.run("export")
    assert "JOB(OLD)" not in exported.stdout and "OLD could not be added again" in exported.stderr
    sbs.run("schedule", "remove", "old")
    sbs.kill_daemon()
    assert entries(sbs) == {}


CRONTAB = r"""# m h dom mon dow command
MAILTO=""
  GREETING = " hello "
'ODD NAME'=$HOME # no comment
HOME={home}

0 0 1 1 *	cd . && printenv GREETING 'ODD NAME' SHELL PWD
SHELL=/bin/bash
GREETING=later
CRON_TZ=Europe/Oslo
 0  0  1  JAN,jul  7   PW=hunter2 echo "${{BASH_VERSION:+bash}} $GREETING 100\% a\b" # comment
CRON_TZ=
@yearly cat%first%second 5\%
@reboot cat
0 0 31 2 * echo never"""


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_a_crontab_means_what_it_does_to_cron(sbs, encoding, line_end):
    text = CRONTAB.format(home=sbs.folder).replace("\n", line_end).encode(encoding)
    assert "4 entries would be added" in take_over(sbs, text, "--dry-run").stdout and entries(sbs) == {}
    assert "crontab:15: No month has such a day" in take_over(sbs, text).stderr
    assert {name: (entry["when"], entry["time_zone"]) for name, entry in entries(sbs).items()} == {
        "printenv": ("0 0 1 1 *", None), "echo": ("0 0 1 JAN,jul 7", "Europe/Oslo"), "cat": ("@yearly", None),
        "cat-2": ("@reboot", None)}
    assert [sbs.output(run_now(sbs, name)) for name in ("echo", "cat", "cat-2")] == [
        "bash later 100% a\\b\n", "first\nsecond 5%\n", ""]
    job = run_now(sbs, "printenv")
    sbs.wait(job)
    assert sbs.log(job).replace("$HOME # no comment\n", "") == f" hello \n/bin/sh\n{sbs.folder}\n"


def test_importing_again_follows_the_file_and_duplicates_nothing(sbs):
    add(sbs, "echo", "@yearly", "true")
    lines = ["0 1 1 1 * echo a\n", "0 2 1 1 * echo a\n", "0 3 1 1 * echo b\n", "0 3 1 1 * echo b\n"]
    take_over(sbs, "".join(lines))
    take_over(sbs, "WHICH=other\n" + lines[0], path="other")
    sbs.run("schedule", "hold", "echo-3")
    before = entries(sbs)
    assert len(before) == 6
    for again in take_over(sbs, "".join(reversed(lines))), sbs.run("schedule", "import", "-", input="".join(lines)):
        assert "0 entries were added, 0 changed and 0 removed" in again.stdout and entries(sbs) == before
    assert "1 changed and 1 removed" in take_over(sbs, "0 9 1 1 * echo a\n" + lines[0] + lines[2]).stdout
    assert {name: (entry["when"][:3], entry["held"]) for name, entry in entries(sbs).items()} == {
        "echo": ("@ye", False), "echo-2": ("0 1", False), "echo-3": ("0 9", True), "echo-4": ("0 3", False),
        "echo-6": ("0 1", False)}


def test_one_pipe_does_not_remove_what_another_brought(sbs):
    sbs.run("schedule", "import", "-", input="@yearly date\n")
    assert "will go on running" in sbs.run("schedule", "import", "-", input="@yearly id\n").stderr
    assert entries(sbs).keys() == {"date", "id"}


@pytest.mark.parametrize("line, cause", [
    (b"* * * * backup", "day of the week"),
    (b"0 24 * * * true", "for the hour"),
    (b"0 0 * * *", "no command"),
    (b"@dayly true", "@dayly"),
    (b"export A=b", "neither a job"),
    (b"CRON_TZ=Mars/Olympus", "no time zone"),
    (b"@daily echo caf\xe9", "not UTF-8"),
    (b"@daily echo " + b"x" * 11990, "in a script"),
    (b"@daily echo \0", "NUL"),
])
def test_a_line_that_cannot_be_taken_is_named_and_nothing_is_imported(sbs, line, cause):
    refused = take_over(sbs, b"# caf\xe9\n@daily true\n" + line + b"\n@daily date\n", status=None)
    assert refused.returncode in (1, 2) and "crontab:3" in refused.stderr and cause in refused.stderr
    assert entries(sbs) == {}


def test_a_crontab_has_a_bound(sbs):
    assert "crontab:1001: A crontab may have 1000" in take_over(sbs, "@yearly true\n" * 5000, status=None).stderr


def test_a_column_of_users_is_told_from_programs(sbs):
    take_over(sbs, f"MAILTO=\nHOME=/\n@yearly {ME.pw_name} echo mine\n")
    assert sbs.output(run_now(sbs, "echo")) == "mine\n"
    take_over(sbs, "@yearly sync /tmp\n", path="other")
    assert entries(sbs)["sync"]["command"] == "/bin/sh -c 'sync /tmp'"
    (sbs.folder / "cron.d").mkdir()
    for user, cause in ("root", "only the system's instance"), ("no-such-user", "no user 'no-such-user'"):
        assert cause in take_over(sbs, f"@yearly {user} date\n", path="cron.d/site", status=1).stderr
    warned = take_over(sbs, "@yearly no-such-user date +%F\n", path="third").stderr
    assert "no program 'no-such-user'" in warned and "ends the command" in warned


def test_mailto_gets_all_output_as_from_cron(sbs):
    folder = install_sendmail(sbs)
    take_over(sbs, f"PATH={folder}:/usr/bin:/bin\nHOME=/\n@yearly echo to-owner\nMAILTO=a@example.org, b@example.org\n"
                   "@yearly true\n@yearly printf to-both\n@yearly -n date\nMAILTO=\n@yearly id\n")
    for name in entries(sbs):
        run_now(sbs, name)
    assert {mail["X-Arguments"]: mail.get_content().split()[-1] for mail in sent_mail(sbs)} == {
        f"-oi {ME.pw_name}": "to-owner", "-oi a@example.org b@example.org": "to-both"}
    assert len(sbs.list("jobs", "--name", "MAIL")) == 2


def test_run_points_a_crontab_to_import_and_starts_nothing(sbs):
    assert "schedule import" in sbs.run("run", "-", input="MAILTO=root\n0 2 * * * backup\n", status=2).stderr
    assert sbs.named("subsystems", "JES2")["status"] == "inactive"
