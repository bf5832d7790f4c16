"""The command's own work: its options, what it prints, and its exit status."""

import json
import re
import shutil
import sqlite3
import subprocess

import pytest

from harness import ROOT, wait_until
from terminal import Terminal


def without_daemon(*arguments, status=0):
    result = subprocess.run(["sbsmgr", *arguments], capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_every_verb_has_help_with_an_example():
    overview = without_daemon("--help")
    verbs = re.findall(r"^  (\w+) {2,}", overview, re.M)
    assert {"submit", "wait", "jobs", "pools", "initiators", "cl", "sandbox", "top"} <= set(verbs)
    for verb in verbs:
        text = without_daemon(verb, "--help")
        assert text == without_daemon("help", verb)
        assert re.search(rf"^Example:\n  .*sbsmgr {verb}\b", text, re.M)
        assert max(map(len, (overview + text).splitlines())) <= 80
    assert "POOLS" in without_daemon("help", "crtsbsd")
    assert "CHGSYSVAL QJOBKEEP" in without_daemon("help", "qjobkeep")
    assert re.fullmatch(r"sbsmgr \d+\.\d+\.\d+\n", without_daemon("--version"))


@pytest.mark.parametrize("line, cause", [
    ("", "Usage: sbsmgr"),
    ("sumbit", "Did you mean submit?"),
    ("help stauts", "Did you mean status?"),
    ("wrkactjob", "sbsmgr cl 'WRKACTJOB"),
    ("submit", "needs a program or --each-line"),
    ("submit --each-line file true", "not both"),
    ("submit --prioriyt 3 true", "Did you mean --priority?"),
    ("submit --priority 10 true", "'10' is not valid for --priority, which takes 1-9"),
    ("submit --retries -1 true", "--retries"),
    ("submit --timeout soon true", "such as 90s"),
    ("submit --timeout 0 true", "--timeout"),
    ("submit --at 03/04/2031 true", "'03/04/2031' is not valid for --at"),
    ("submit --at 2001-01-01 true", "in the past"),
    ("submit --queue A --class B true", "not both"),
    ("submit --queue A --queue B true", "given twice"),
    ("submit --queue", "needs its QUEUE"),
    ("submit --hold=yes true", "takes no value"),
    ("submit --user bob make", "takes no name"),
    ("wait", "needs jobs or --all"),
    ("wait --all 1", "not both"),
    ("signal", "needs SIGNAL"),
    ("log -x 1", "no option -x"),
    ("why 1 2", "does not expect '2'"),
    ("jobs --colour red", "no option --colour"),
    ("jobs --columns id,stauts", "Did you mean status?"),
    ("create 9lives", "'9lives' is not a name"),
    ("create a --memory 2048", "a size with its unit"),
    ("create a --memory 0M", "256K or more"),
    ("create a --level 4", "needs --memory"),
])
def test_bad_usage_is_refused_before_the_daemon_is_asked(line, cause):
    assert cause in without_daemon(*line.split(), status=2)


def test_submit_and_wait_load_no_library_that_they_do_not_need():
    dynamic = subprocess.check_output(["readelf", "--dynamic", shutil.which("sbsmgr")], text=True)
    assert set(re.findall(r"NEEDED.*\[lib([\w-]+)", dynamic)) - {"asan", "ubsan"} == {"json-c", "c"}


def test_submit_prints_only_the_id_and_passes_its_options_on(sbs):
    result = sbs.run("submit", "-q", "qs36evoke", "-n", "mine", "-p2", "--hold", "--retries=3", "--routing-data", "Abc",
                     "ls", "--hold", "-l")
    assert re.fullmatch(r"\d{6}/[^/]+/MINE\n", result.stdout) and result.stderr == ""
    job = sbs.job(result.stdout.strip())
    assert [job[field] for field in ("queue", "priority", "status", "retries", "routing_data", "command")] == [
        "QS36EVOKE", 2, "held", 3, "Abc", ["ls", "--hold", "-l"]]
    later = sbs.submit("--at", "2090-03-04 05:06", "true", env={**sbs.env, "TZ": "Asia/Tokyo"})
    assert sbs.job(later)["scheduled_at"] == "2090-03-03T20:06:00.000Z"


def test_after_may_repeat(sbs):
    parents = [sbs.submit("--hold", "true"), sbs.submit("--hold", "false")]
    child = sbs.submit("--after", parents[0], "--after", parents[1], "true")
    sbs.run("release", *parents)
    assert f"Job {child} did not start." in sbs.run("wait", child, status=125).stderr


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_each_line_reads_a_file_however_it_was_saved(sbs, encoding, line_end):
    lines = ["echo é", "", "  ", "# note", "echo $((1 + 1))"]
    (sbs.folder / "lines").write_bytes(line_end.join(lines).encode(encoding))
    jobs = sbs.submit("--wait", "--each-line", "lines").split()
    assert [sbs.log(job) for job in jobs] == ["é\n", "2\n"]


def test_each_line_submits_nothing_from_a_bad_file(sbs):
    assert "standard input:2 has a NUL" in sbs.run("submit", "--each-line", "-", input="true\na\0b\n", status=2).stderr
    assert "Cannot read gone: No such file" in sbs.run("submit", "--each-line", "gone", status=1).stderr
    assert "larger than" in sbs.run("submit", "--each-line", "/dev/zero", status=1).stderr
    empty = sbs.run("submit", "--wait", "--each-line", "-", input="\n")
    assert empty.stdout == "" and "no commands" in empty.stderr
    assert sbs.list("jobs") == []


@pytest.mark.parametrize("arguments, status, said", [
    (["sh", "-c", "exit 3"], 3, "exited with 3"),
    (["sh", "-c", "kill -HUP $$"], 129, "was killed by SIGHUP"),
    (["no-such-program"], 125, "did not start"),
    (["--timeout", "100ms", "sleep", "999"], 143, "ran out of time"),
])
def test_wait_gives_the_status_and_says_why(sbs, arguments, status, said):
    result = sbs.run("submit", "--wait", *arguments, status=status)
    assert f"Job {result.stdout.strip()} {said}" in result.stderr


def test_a_cancelled_job_that_exits_with_0_has_not_succeeded(sbs):
    job = sbs.shell("trap 'exit 0' TERM; echo ready; while :; do sleep 0.1; done")
    wait_until(lambda: sbs.log(job))
    sbs.run("cancel", job)
    assert "was cancelled and exited with 0" in sbs.run("wait", job, status=125).stderr


def test_wait_for_several_names_the_first_failures_and_counts_all(sbs):
    jobs = sbs.submit("--each-line", "-", input="true\n" * 2 + "exit 9\n" * 25).split()
    assert sbs.run("wait", *jobs[:2]).stderr == ""
    for arguments in jobs, ["--all"]:
        said = sbs.run("wait", *arguments, status=1).stderr
        assert said.count("exited with 9") == 20 and "25 of 27 jobs failed" in said
    sbs.submit("true")
    assert sbs.run("wait", "--all").stderr == ""


@pytest.mark.parametrize("arguments", ["--all", "1 2 LAST"])
def test_wait_shows_progress_on_a_terminal_and_wipes_it(sbs, arguments):
    sbs.wait_for_pid(sbs.gated("first"))
    sbs.submit("--after", "1", "true")
    sbs.gated("last", "--name", "LAST", "--after", "2")
    with Terminal(sbs, f"sbsmgr wait {arguments}") as terminal:
        terminal.wait_for("0 of 3 jobs ended, 1 running")
        sbs.open_gate("first")
        terminal.wait_for("2 of 3 jobs ended")
        sbs.open_gate("last")
        assert terminal.wait_for("exit status").strip() == "exit status 0"


def test_log_follows_a_job_from_its_queue_to_its_end(sbs):
    job = sbs.shell(r"printf 'a\0\377\r\n'; until [ -e gate ]; do sleep 0.1; done; printf end >&2", "--hold")
    with subprocess.Popen(["sbsmgr", "log", "-f", job], env=sbs.env, stdout=subprocess.PIPE) as follower:
        sbs.run("release", job)
        assert follower.stdout.readline() == b"a\0\xff\r\n"
        sbs.kill_daemon()
        sbs.open_gate("gate")
        assert follower.stdout.read() == b"end"
    assert follower.returncode == 0


def test_a_cut_log_says_so_beside_its_bytes(sbs):
    sbs.cl("CHGSYSVAL QLOGMAX 1")
    job = sbs.submit("--wait", "head", "-c", "3000000", "/dev/zero")
    result = sbs.run("log", job)
    assert set(result.stdout) == {"\0"}
    assert f"{3000000 - len(result.stdout)} more bytes were not kept" in result.stderr


@pytest.mark.parametrize("line", ["log 1", "jobs", "jobs --json", "submit true"])
def test_output_that_cannot_be_written_is_a_failure(sbs, line):
    sbs.submit("--wait", "echo", "something")
    result = subprocess.run(f"sbsmgr {line} >/dev/full", shell=True, env=sbs.env, capture_output=True, text=True)
    assert result.returncode == 1 and "No space left" in result.stderr


def test_a_refused_job_does_not_spare_the_others(sbs):
    jobs = [sbs.submit("--hold", "true") for _ in range(2)]
    assert "NOSUCH" in sbs.run("cancel", jobs[0], "NOSUCH", jobs[1], status=1).stderr
    assert sbs.statuses(*jobs) == ["ended", "ended"]
    sbs.run("purge", *jobs)
    assert sbs.list("jobs") == []


def test_listings_cannot_drive_a_terminal(sbs):
    argument = "é \x1b[2J\x9b\x7f\u202e\n".encode() + b"\xe9"
    job = sbs.submit("--hold", "--", "echo", argument)
    for arguments in ["jobs"], ["jobs", "--json"], ["show", job], ["show", "--json", job], ["cl", "WRKJOBQ QBATCH"]:
        text = sbs.run(*arguments, text=False).stdout.decode("utf-8")
        assert "é" in text and text.replace("\n", "").isprintable()
    assert sbs.job(job)["command"] == ["echo", "é \x1b[2J\x9b\x7f\u202e\n\\xe9"]
    assert len(sbs.run("jobs").stdout.splitlines()) == 2


def test_json_has_null_for_none(sbs):
    job = sbs.submit("--hold", "true")
    record = json.loads(sbs.run("show", "--json", job).stdout)["job"]
    assert list(record) == list(sbs.job(job))
    assert [record[field] for field in ("subsystem", "pool", "pid", "exit_code", "signal", "end_reason")] == [None] * 6
    assert sbs.named("subsystems", "QBATCH")["max_jobs"] is None
    assert json.loads(sbs.run("schedule", "--json").stdout) == {"schedule": []}


def test_filters_and_columns(sbs):
    sbs.submit("--wait", "--name", "NIGHT1", "true")
    sbs.submit("--hold", "--name", "NIGHT2", "--queue", "QS36EVOKE", "true")
    sbs.submit("--at", "+1h", "--name", "DAY", "true")

    def names(*flags):
        return sbs.run("jobs", "--no-headings", "-o", "name", *flags).stdout.split()

    assert names("--name", "night*") == ["NIGHT1", "NIGHT2"]
    assert names("--status", "ended,scheduled") == names("--status=ended", "--status=scheduled") == ["NIGHT1", "DAY"]
    assert names("--status", "unfinished", "--queue", "qbatch") == ["DAY"]
    assert "ended" in sbs.run("jobs", "--status", "endde", status=2).stderr
    assert sbs.run("jobs", "--name", "DAY", "-o", "name,exit_code").stdout.split() == ["NAME", "EXIT", "DAY", "-"]


def test_a_listing_goes_past_one_page(sbs):
    jobs = sbs.submit("--hold", "--each-line", "-", input="true\n" * 2500).split()
    assert [job["id"] for job in sbs.list("jobs")] == jobs


def test_a_terminal_gets_whole_ids_and_a_cut_command(sbs):
    job = sbs.submit("--hold", "echo", "two words", "long" * 100)
    with Terminal(sbs, "sbsmgr jobs") as terminal:
        heading, row, status = terminal.wait_for("exit status 0").strip().splitlines()
    assert heading.split() == ["JOB", "STATUS", "QUEUE", "COMMAND"]
    assert row.startswith(job) and "echo 'two words' long" in row and row.endswith("...") and len(row) == 80


def test_a_narrow_terminal_gets_fewer_columns_and_a_pipe_gets_all(sbs):
    sbs.submit("--wait", "--name", "LONGERNAME", "echo", "long" * 100)
    every = "JOB STATUS QUEUE SUBSYSTEM POOL ELAPSED END EXIT COMMAND".split()
    assert sbs.run("jobs").stdout.split()[:9] == every
    with Terminal(sbs, "sbsmgr jobs") as terminal:
        heading, row, note, status = terminal.wait_for("exit status 0").strip().splitlines()
    assert heading.split() == ["JOB", "STATUS", "EXIT", "QUEUE", "ELAPSED", "COMMAND"]
    assert len(row) == 80 and "echo longlonglonglong" in row and note == "Left out for room: pool (--columns)."


def test_backup_is_a_private_whole_copy_that_replaces_nothing(sbs):
    sbs.submit("--hold", "true")
    sbs.run("backup", "copy.db")
    assert (sbs.folder / "copy.db").stat().st_mode & 0o777 == 0o600
    assert "exists" in sbs.run("backup", "copy.db", status=1).stderr
    assert "No such file" in sbs.run("backup", "gone/copy.db", status=1).stderr
    assert [path.name for path in sbs.folder.iterdir()] == ["copy.db"]
    database = sqlite3.connect(sbs.folder / "copy.db")
    assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert any("QBATCH" in line for line in database.iterdump())


def test_display_of_an_object_has_its_entries_in_order(sbs):
    sbs.run("run", ROOT / "packaging/examples/baker.cl")
    sbs.cl("ADDRTGE BAKER 20 ('it''s' 3) QCMD")
    text = sbs.cl("DSPSBSD baker").stdout
    assert text.startswith("Subsystem description QGPL/BAKER")
    assert re.search(r"POOLS +\(1 \*BASE\) \(2 64 4 \*MB\)", text) and "'Baker department'" in text
    assert re.search(r"JOBQ\(QGPL/BAKERQ\) MAXACT\(2\)", text)
    assert re.search(r"Routing entries\n  SEQNBR\(20\) CMPVAL\('it''s' 3\).*SEQNBR\(9999\)", text, re.S)
    marked = re.findall(r"^  (\w+) .*\(no effect\)$", sbs.cl("DSPCLS BAKER").stdout, re.M)
    assert marked == ["PURGE", "DFTWAIT"]
    assert re.search(r"BAKERQ +\*JOBQ", sbs.cl("DSPLIB QGPL").stdout)
    assert "Did you mean BAKER?" in sbs.refused("DSPSBSD BAKR")


def test_cl_listings_filter_by_their_keywords(sbs):
    ended = sbs.submit("--wait", "true")
    running = sbs.gated("gate", "--name", "RUNNER")
    held = sbs.submit("--hold", "true")
    sbs.wait_for_pid(running)

    def ids(command):
        return sorted(set(re.findall(r"\d{6}/[^/]+/\w+", sbs.cl(command).stdout)))

    assert ids("WRKJOBQ QBATCH") == [held]
    assert ids("WRKSBSJOB QBATCH") == [running, held]
    assert ids("WRKACTJOB") == ids("WRKACTJOB SBS(QCTL QBATCH) JOB(RUN*)") == ids("DSPJOB RUNNER") == [running]
    assert ids("WRKACTJOB SBS(QCTL)") == ids("WRKJOBQ") == []
    assert ids(f"DSPJOBLOG {ended}") == [ended]
    assert "QBATCH" in sbs.cl("WRKSBS").stdout and "QSPL" not in sbs.cl("WRKSBS").stdout
    assert "*PUBLIC" in sbs.cl("DSPOBJAUT QBATCH *JOBQ").stdout
    assert len(sbs.cl("DSPSYSVAL QJOBKEEP").stdout.splitlines()) == 2
    assert "CPF3307" in sbs.refused("WRKJOBQ NOSUCH")

    assert "this is not a job" in sbs.refused("DSPJOB")
    curious = sbs.submit("sbsmgr", "cl", "DSPJOB")
    assert f"id: {curious}\n" in sbs.output(curious)


def test_a_message_id_that_ends_in_zeros_is_generic(sbs):
    sbs.submit("--wait", "true")
    every = [message["id"] for message in sbs.list("history")]
    shown = re.findall(r"^\S+ \S+ (\S+)", sbs.cl("DSPLOG MSGID(cpf0000)").stdout, re.M)
    assert shown and shown == [id for id in every if id.startswith("CPF")] != every
    assert [message["id"] for message in sbs.list("history", "--id", "CPF0000,USR0000")] == shown


@pytest.mark.modes("sandbox", "system", "user")
def test_create_makes_a_working_subsystem_and_delete_undoes_it(sbs):
    before = sbs.run("export").stdout
    sbs.run("create", "reports", "--memory", "48M", "--level", "2")
    job = sbs.submit("--wait", "--queue", "reports", "true")
    assert sbs.job(job)["pool"] == "REPORTS:2"
    pool = sbs.named("pools", "REPORTS:2")
    assert (pool["defined_kb"], pool["activity_level"]) == (48 << 10, 2)
    sbs.run("delete", "reports")
    assert sbs.run("export").stdout == before


def test_create_prints_the_cl_that_it_stands_for(sbs):
    arguments = ["create", "reports", "--memory", "1.5M", "--jobs", "3", "--job-memory", "1G", "--run-priority", "80",
                 "--text", "Ann's"]
    script = without_daemon(*arguments, "--print")
    assert script.splitlines() == [
        "CRTSBSD SBSD(REPORTS) POOLS((1 *BASE) (2 1536 3)) TEXT('Ann''s')",
        "CRTJOBQ JOBQ(REPORTS) FAIRSHR(*YES)",
        "CRTCLS CLS(REPORTS) RUNPTY(80) MAXTMPSTG(1024)",
        "ADDJOBQE SBSD(REPORTS) JOBQ(REPORTS) MAXACT(3)",
        "ADDRTGE SBSD(REPORTS) SEQNBR(9999) CMPVAL(*ANY) PGM(QSYS/QCMD) POOLID(2)",
        "STRSBS SBSD(REPORTS) ATBOOT(*YES)",
    ]
    sbs.script(script)
    scripted = sbs.run("export").stdout
    sbs.run("delete", "reports")
    sbs.run(*arguments)
    assert sbs.run("export").stdout == scripted


def test_create_prints_any_text_so_that_it_reads_back(sbs):
    text = "two\nlines \x1b[2J"
    script = without_daemon("create", "reports", "--text", text, "--print")
    assert script.replace("\n", "").isprintable()
    sbs.script(script)
    assert sbs.named("subsystems", "REPORTS")["text"] == text


def test_create_that_is_refused_leaves_nothing(sbs):
    sbs.cl("CRTCLS REPORTS")
    before = sbs.run("export").stdout
    assert "CPF1064" in sbs.run("create", "reports", status=1).stderr
    assert sbs.run("export").stdout == before


def test_a_name_that_is_taken_is_refused_in_terms_of_verbs(sbs):
    sbs.run("create", "reports", "--no-start")
    for arguments in ["create", "reports"], ["serve", "reports", "--", "cat"]:
        error = sbs.run(*arguments, status=1).stderr
        assert "CPD1411" in error and "sbsmgr delete REPORTS" in error and "CHGSBSD" not in error


def test_delete_costs_no_job_unless_forced(sbs):
    sbs.run("create", "reports", "--jobs", "1")
    jobs = [sbs.gated("gate", "--queue", "REPORTS") for _ in range(2)]
    sbs.wait_for_pid(jobs[0])
    assert "1 active and 1 waiting" in sbs.run("delete", "reports", status=1).stderr
    assert sbs.statuses(*jobs) == ["running", "queued"]
    sbs.run("delete", "--force", "reports")
    assert [sbs.job(job)["end_reason"] for job in jobs] == ["cancelled"] * 2
    assert not sbs.named("queues", "REPORTS")


def test_delete_spares_what_others_use(sbs):
    sbs.run("create", "reports", "--no-start")
    sbs.cl("CRTJOBD MONTHLY JOBQ(REPORTS)")
    warning = sbs.run("delete", "reports").stderr
    assert "QGPL/MONTHLY" in warning and "DLTJOBQ QGPL/REPORTS" in warning and "DLTCLS" not in warning
    assert sbs.named("queues", "REPORTS") and not sbs.named("subsystems", "REPORTS")
    assert "part of the system" in sbs.run("delete", "qbatch", status=1).stderr


def test_stop_lets_jobs_finish_and_start_takes_up_the_queue(sbs):
    sbs.run("create", "reports", "--jobs", "1")
    jobs = [sbs.gated("gate", "--queue", "REPORTS") for _ in range(2)]
    sbs.wait_for_pid(jobs[0])
    sbs.run("stop", "reports")
    sbs.open_gate("gate")
    sbs.wait_for_subsystem("REPORTS", "inactive")
    assert sbs.wait(jobs[0]) == 0 and sbs.statuses(jobs[1]) == ["queued"]
    assert "sbsmgr start REPORTS" in sbs.run("why", jobs[1]).stdout
    sbs.run("start", "reports")
    assert sbs.wait(jobs[1]) == 0
    sbs.run("stop", "--now", "reports")
    assert sbs.named("subsystems", "REPORTS")["status"] == "inactive"


@pytest.mark.modes("user")
def test_user_and_system_choose_the_instance(sbs):
    assert sbs.list("status")["mode"] == sbs.list("status", "--user")["mode"] == "user"
    assert json.loads(sbs.run("--system", "status", "--json").stdout)["status"]["mode"] == "system"


SHELLS = {
    "bash": ("bash --norc", f". {ROOT}/packaging/completion/sbsmgr.bash"),
    "zsh": ("zsh -f", f"fpath+={ROOT}/packaging/completion; autoload compinit; compinit -u -D"),
}


@pytest.mark.parametrize("shell", SHELLS)
def test_completion_knows_live_names(sbs, shell):
    sbs.run("create", "PAY$ROLL")
    job = sbs.submit("--hold", "--name", "NIGHTLY", "true")
    (sbs.folder / "script.cl").touch()
    program, set_up = SHELLS[shell]
    with Terminal(sbs, program, columns=200) as terminal:
        terminal.press(f"{set_up}; echo ready$((1 + 1))", "Enter")
        terminal.wait_for("ready2")
        for typed, completed in [
            ("subm", "submit"),
            ("submit --prio", "submit --priority"),
            ("submit --queue pay", r"submit --queue PAY\$ROLL"),
            ("submit --queue=QBAT", "submit --queue=QBATCH"),
            ("release ", f"release {job}"),
            ("log NIG", "log NIGHTLY"),
            ("jobs --status ine", "jobs --status ineligible"),
            ("stop QSP", "stop QSPL"),
            ("cl STRSBS QSP", "cl STRSBS QSPL"),
            ("cl 'ENDSBS SBS(QSP", "cl 'ENDSBS SBS(QSPL'"),
            ("help CRTSB", "help CRTSBSD"),
            ("run scr", "run script.cl"),
        ]:
            terminal.press("C-u", f"sbsmgr {typed}", "Tab")
            terminal.wait_for(f"sbsmgr {completed}\n")


def test_a_long_listing_is_whole_in_every_form(sbs):
    lines = "true\n" * 2100 + "a-longer-name\n"
    jobs = sbs.submit("--hold", "--each-line", "-", input=lines).split()
    assert [job["id"] for job in sbs.list("jobs")] == jobs
    rows = sbs.run("jobs", "--columns", "id,priority,status").stdout.splitlines()
    assert [row.split() for row in rows] == [["JOB", "PTY", "STATUS"], *([job, "5", "held"] for job in jobs)]
    assert rows[0].index("STATUS") == rows[1].index("held") == rows[1500].index("held")


def test_a_long_listing_goes_on_after_the_daemon_has_died(sbs):
    jobs = sbs.submit("--hold", "--each-line", "-", input=f": {'x' * 1500}\n" * 3500).split()
    listing = ["sbsmgr", "jobs", "--no-headings"]
    with subprocess.Popen(listing, env=sbs.env, stdout=subprocess.PIPE, text=True) as reader:
        # The pipe has no room for the first page, and the second has been asked for.
        first = reader.stdout.readline()
        sbs.kill_daemon()
        assert [row.split()[0] for row in [first, *reader.stdout]] == jobs
    assert reader.returncode == 0


def test_a_terminal_gets_a_long_listing_in_order_and_to_its_width(sbs):
    jobs = sbs.submit("--hold", "--each-line", "-", input=f": {'x' * 100}\n" * 1100).split()
    sbs.run("cancel", *jobs[1090:1095])
    last_ended = [jobs[0], *jobs[1080:1088], jobs[-1]]
    sbs.run("cancel", *last_ended)
    with Terminal(sbs, "sbsmgr jobs") as terminal:
        terminal.wait_for("exit status 0")
        heading, *rows, note, status = terminal.screen("-S", "-").strip().splitlines()
    assert [row.split()[0] for row in rows] == jobs[:1090] + jobs[1095:]
    assert [row.split()[0] for row in rows if row.split()[1] == "cancelled"] == last_ended
    assert {(len(row), row.index("QBATCH"), row[-3:]) for row in rows} == {(80, heading.index("QUEUE"), "...")}
    assert note == "Left out: 5 jobs that ended earlier (--all)."
