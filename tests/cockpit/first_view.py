"""A benchmark, which is no part of the tests: tests/cockpit/run -n 0 -s tests/cockpit/first_view.py

It runs 100,000 jobs, and then times how long a browser with an empty cache takes from asking for Cockpit until the page
shows each view. Cockpit's own page of accounts, loaded in the same way, is the peer."""

import os
import statistics
import time

import pytest

ROUNDS = 5
CASES = [
    ("sbsmgr#/jobs", "table[aria-label=Jobs] tbody tr"),
    ("sbsmgr#/jobs?status=failed", "table[aria-label=Jobs] tbody tr"),
    ("sbsmgr#/jobs?name=fal", "table[aria-label=Jobs] tbody tr"),
    ("sbsmgr#/overview", ".concerns"),
    ("sbsmgr#/timeline", ".track"),
    ("users", "table tbody tr"),
]
SHOWS = "return [...document.querySelectorAll('iframe')].some(f => f.contentDocument?.querySelector(arguments[0]))"


def time_first_view(page, path, selector):
    page.driver.get("about:blank")
    page.driver.execute_cdp_cmd("Network.clearBrowserCache", {})
    start = time.monotonic()
    page.driver.get(f"{page.address}/{path}")
    page.until(lambda: page.script(SHOWS, selector))
    return time.monotonic() - start


@pytest.mark.timeout(3600)
def test_first_view(sbs, page):
    sbs.run("submit", "--each", "-", "--", "false", "{}", input="x\n")
    sbs.run("submit", "--each", "-", "--", "true", "{}", input="x\n" * 99_999)
    while (status := sbs.list("status"))["active_jobs"] + status["waiting_jobs"] > 0:
        time.sleep(2)
    page.open("jobs")
    page.see("100,000 jobs")
    for path, selector in CASES:
        times = [time_first_view(page, path, selector) for _ in range(ROUNDS)]
        print(f"\n{path:30} median {statistics.median(times):.2f} s, {min(times):.2f} to {max(times):.2f} s, "
              f"load {os.getloadavg()[0]:.1f}", end="")
