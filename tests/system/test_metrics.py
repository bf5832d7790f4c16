"""`sbsmgr metrics`, judged by Prometheus's own tool."""

import subprocess

import pytest


def samples(sbs):
    lines = [line.rpartition(" ") for line in sbs.run("metrics").stdout.splitlines() if not line.startswith("#")]
    assert len({series for series, _, _ in lines}) == len(lines), "a series is repeated"
    return {series: float(value) for series, _, value in lines}


def test_promtool_accepts_them(sbs):
    sbs.run("create", "PAY$#@.X", "--memory", "16M", "--text", 'a "quoted" \\ text')
    sbs.cl("$S I")
    sbs.wait_for_pid(sbs.gated("gate", "--queue", "PAY$#@.X"))
    text = sbs.run("metrics").stdout
    assert 'name="PAY$#@.X"' in text and "sbsmgr_initiator_status{" in text
    result = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


@pytest.mark.modes("sandbox", "system")
def test_they_follow_the_instance(sbs):
    sbs.run("create", "reports", "--memory", "32M", "--level", "3", "--jobs", "1")
    jobs = [sbs.gated("gate", "--queue", "REPORTS") for _ in range(3)]
    sbs.wait_for_pid(jobs[0])
    sbs.cl("HLDJOBQ REPORTS")

    queue = '{library="QGPL",name="REPORTS"}'
    expected = {
        "sbsmgr_active_jobs": 1,
        "sbsmgr_waiting_jobs": 2,
        "sbsmgr_queue_waiting" + queue: 2,
        "sbsmgr_queue_active" + queue: 1,
        "sbsmgr_queue_held" + queue: 1,
        'sbsmgr_pool_defined_bytes{name="REPORTS:2"}': 32 << 20,
        'sbsmgr_pool_activity_level{name="REPORTS:2"}': 3,
        'sbsmgr_subsystem_status{library="QGPL",name="REPORTS",status="active"}': 1,
        'sbsmgr_subsystem_status{library="QSYS",name="QSPL",status="inactive"}': 1,
    }
    found = samples(sbs)
    assert {series: found.get(series) for series in expected} == expected


def test_failures_are_counted_once_and_for_good(sbs):
    series = 'sbsmgr_queue_failed_jobs_total{{library="{}",name="{}"}}'.format
    assert samples(sbs)[series("QGPL", "QBATCH")] == 0
    retried, cancelled = sbs.shell("exit 3", "--retries", "1"), sbs.submit("--hold", "--", "true")
    sbs.submit("--", "true")
    sbs.submit("--queue", "QSYSNOMAX", "--", "/no/such/program")
    sbs.run("cancel", cancelled)
    sbs.run("wait", "--all", status=1)
    sbs.run("purge", retried)
    sbs.kill_daemon()

    counted = {name: count for name, count in samples(sbs).items() if "failed" in name and count}
    assert counted == {"sbsmgr_failed_jobs_total": 2, series("QGPL", "QBATCH"): 1, series("QSYS", "QSYSNOMAX"): 1}
