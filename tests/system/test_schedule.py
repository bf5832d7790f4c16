"""Jobs for later, and schedule entries."""

import datetime
import sqlite3

from harness import wait_until


def soon(seconds):
    return datetime.datetime.now() + datetime.timedelta(seconds=seconds)


def test_a_job_waits_for_its_time(sbs):
    moment = soon(10)
    by_cl = sbs.cl(f"SBMJOB CMD(QSH CMD('date +%s')) SCDDATE({moment:%Y%m%d}) SCDTIME('{moment:%T}')").stdout.split()[2]
    by_verb = sbs.submit("--at", f"{moment:%F %T}", "--", "date", "+%s")
    tomorrow = sbs.submit("--at", "+1d", "--", "true")
    sbs.kill_daemon()
    for job in by_cl, by_verb:
        assert int(sbs.output(job)) >= int(moment.timestamp())
    assert sbs.statuses(tomorrow) == ["scheduled"]
    assert "in the past" in sbs.run("submit", "--at", "2001-01-01", "--", "true", status=2).stderr
    error = sbs.refused("SBMJOB CMD(QSH CMD('true')) SCDDATE('2001-01-01')")
    assert "has passed" in error and "CPF1338" in error
    assert "year first" in sbs.refused("SBMJOB CMD(QSH CMD('true')) SCDDATE('01/02/2031')")


def test_an_entry_submits_its_job_and_waits_for_the_next_time(sbs):
    moment = soon(10)
    sbs.script(
        f"""
        ADDJOBSCDE DAILY CMD(QSH CMD('echo daily')) FRQ(*WEEKLY) SCDDAY(*ALL) SCDTIME({moment:%H%M%S})
        ADDJOBSCDE ONCE CMD(QSH CMD('echo once')) FRQ(*ONCE)
    """
    )
    wait_until(lambda: len(sbs.list("jobs")) == 2)
    assert [sbs.output(name) for name in ("DAILY", "ONCE")] == ["daily\n", "once\n"]
    sbs.kill_daemon()
    (entry,) = sbs.list("schedule")
    assert (
        datetime.datetime.fromisoformat(entry["next_at"][:-1] + "+00:00").timestamp() > moment.timestamp() + 22 * 3600
    )
    assert entry["last_job"] in sbs.cl("WRKJOBSCDE").stdout and len(sbs.list("jobs")) == 2
    assert "never run" in sbs.refused("CHGJOBSCDE DAILY FRQ(*ONCE) SCDDAY(*NONE) SCDDATE(20010101)")
    sbs.cl("RMVJOBSCDE DAILY")
    assert sbs.list("schedule") == []


def test_missed_runs_follow_the_recovery_action(sbs):
    for action in "SBMRLS", "SBMHLD", "NOSBM":
        sbs.cl(
            f"ADDJOBSCDE {action} CMD(QSH CMD('true')) FRQ(*WEEKLY) SCDDAY(*ALL) SCDTIME({soon(7200):%H%M}) "
            f"RCYACN(*{action})"
        )
    sbs.stop()
    with sqlite3.connect(sbs.state / "state.db") as state:
        state.execute(
            "UPDATE objects SET record = json_set(record, '$.state.after', ?) WHERE type = '*JOBSCDE'",
            [int(soon(-3 * 86400).timestamp()) * 10**6],
        )
    state.close()
    sbs.start()
    assert sbs.wait("SBMRLS") == 0
    assert sorted((job["name"], job["status"]) for job in sbs.list("jobs")) == [("SBMHLD", "held"), ("SBMRLS", "ended")]
    assert sbs.history().count("missed its run") == 3


def test_an_entry_keeps_the_library_list_that_it_was_added_under(sbs):
    entry = "ADDJOBSCDE {} CMD(QSH CMD('echo $SBSMGR_LIBL')) FRQ(*ONCE) {}\n"
    sbs.script(
        "CRTLIB MINE\nCRTLIB MORE\nCHGCURLIB MINE\nCHGLIBL MORE\n"
        + entry.format("KEPT", "")
        + entry.format("NAMED", "CURLIB(*CRTDFT) INLLIBL(QGPL MINE)")
    )
    wait_until(lambda: len(sbs.list("jobs")) == 2)
    assert [sbs.output(name) for name in ("KEPT", "NAMED")] == ["QSYS MINE MORE\n", "QSYS QGPL MINE\n"]


def test_an_entry_with_its_library_list_in_its_state_keeps_it(sbs):
    sbs.script("CRTLIB MINE\nADDJOBSCDE OLD CMD(DSPLIBL) FRQ(*WEEKLY) SCDDAY(*ALL) SCDTIME(0400)")
    sbs.stop()
    with sqlite3.connect(sbs.state / "state.db") as state:
        state.execute(
            "UPDATE objects SET record = json_set(json_remove(record, '$.attributes.CURLIB', '$.attributes.INLLIBL'), "
            "'$.state.context', json(?)) WHERE type = '*JOBSCDE'",
            ['{"current_library": "MINE", "library_list": []}'],
        )
    state.close()
    sbs.start()
    text = sbs.run("export").stdout
    assert "CURLIB(MINE)" in text and "INLLIBL(*NONE)" in text
