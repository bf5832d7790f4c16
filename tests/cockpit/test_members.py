"""The page on one of two hosts that share a queue, through a real PostgreSQL."""

import tempfile
from pathlib import Path

import pytest

from members import Spool
from postgres import Server, make_cluster


@pytest.fixture
def spool():
    with tempfile.TemporaryDirectory(prefix="sbs") as folder:
        make_cluster(Path(folder, "pg"))
        made = Spool(Path(folder), Server(Path(folder, "pg")).start(), has_proxies=False)
        yield made
        made.close()


@pytest.fixture
def sbs(spool):
    return spool.farm("near", "far")[0]


def test_members_and_their_jobs_are_shown(spool, sbs, page):
    job = sbs.shell("echo from afar; sleep 900", "--queue", "farm", "--on", "far", "--name", "remote")
    title = f"{int(job.split('/')[0])} remote"
    page.open()
    page.see_row("Members", Member="near (this host)", Status="Active", Active="0")
    page.see_row("Members", Member="far", Status="Active", Active="1")
    page.click("Jobs")
    page.see_row("Jobs", Job=title, Member="far", Status="Running")
    page.click("Timeline")
    page.until(lambda: page.count(".track > .running") == 1)
    page.click(title)
    page.see_in("Log", "from afar")

    spool.hasten()
    spool.members[1].cut_power()
    page.click("Overview")
    page.see_in("Attention", "The member far is silent")
